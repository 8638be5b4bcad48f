"""One link from several, as tables: the link, its members, and each member against it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from tsk.clocks.description import is_time_scale
from tsk.diagnostics import InputError, counted, explain, listing, warn
from tsk.series.grid.spacing import GAP_FACTOR, seconds_per_epoch_unit, usual_spacing
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.combining.faults import Fault
from tsk.transfer.combining.members import (
    Member,
    chosen,
    common_epochs,
    members_of,
    read_at,
    usable,
)
from tsk.transfer.combining.solution import Solution, solve

MAX_DRIFT_NS = 2.0
"""Sound GNSS receivers wander against each other by up to about this."""
COMBINED = "combined"
_LEAST_RUN = 3  # outliers that end a member's record; fewer are chance
_WORRYING_SHARE_REJECTED = 0.05
_MOST_FAULTS_TOLD = 3


@dataclass(frozen=True)
class CombinedLink:
    """The phase table of the link, a row for each member, and each member minus the link."""

    link: pl.DataFrame
    summary: pl.DataFrame
    residuals: pl.DataFrame


def combine_links(
    tables: Sequence[tuple[str, pl.DataFrame]],
    *,
    calibrated: Sequence[str] = (),
    max_drift_ns: float = MAX_DRIFT_NS,
    clock: str | None = None,
    ref: str | None = None,
) -> CombinedLink:
    """Combine every series of the phase tables, which are given with names, into one link.

    It keeps the calibration of the first member, or the mean of those `calibrated` (names, numbers
    from 1, or "all"). Its names are `clock` and `ref`, by default those of that member. A member
    that drifts from the others by over `max_drift_ns` has no weight while it does.
    """
    given = members_of(tables)
    anchors = chosen(given, calibrated)
    members = usable(given, anchors)
    first = next(member.series for member in anchors if member in members)
    if len(members) == 1:
        warn(f"{members[0]} is the only member, so nothing checks it")
    _warn_of_other_times(members, clock, ref)
    epochs = common_epochs(members)
    x_ns, stated_ns = read_at(members, epochs)
    numbers = [members.index(member) for member in anchors if member in members]
    days = (epochs - epochs[0]) * seconds_per_epoch_unit(first) / SECONDS_PER_DAY
    solution = solve(days, x_ns, stated_ns, numbers, max_drift_ns)

    def table(clock: str, ref: str, **columns: Any) -> pl.DataFrame:
        rows = pl.DataFrame({first.epoch_column: epochs, **columns}).fill_nan(None)
        return replace(first, clock=clock, ref=ref, rows=rows).present().table()

    link = table(
        clock or first.clock,
        ref or first.ref,
        x_ns=solution.x_ns,
        u_ns=solution.u_ns,
        n=np.count_nonzero(solution.shares > 1e-6, axis=0),
        n_rejected=np.count_nonzero(solution.is_outlier, axis=0),
    )
    if link.is_empty():
        raise InputError("the members disagree at every epoch; are they of one pair of clocks?")
    if (lost := epochs[np.isnan(solution.x_ns)]).size:
        warn(
            f"left out {counted(lost.size, 'epoch')} at which members disagree and none can be "
            f"trusted, the last at {_when(first, lost[-1])}"
        )
    reviews = (_Review(members, i, epochs, x_ns[i], solution) for i in range(len(members)))
    summary = pl.DataFrame([review.row() for review in reviews], infer_schema_length=None)
    residuals = (
        table(member.name, COMBINED, x_ns=x_ns[i] - solution.bias_ns[i] - solution.x_ns)
        for i, member in enumerate(members)
    )
    return CombinedLink(link, summary.fill_nan(None), pl.concat(residuals))


def _warn_of_other_times(members: Sequence[Member], clock: str | None, ref: str | None) -> None:
    """Two stations may well have one clock, but two time scales are never one."""
    for side, is_named in (("clock", clock), ("ref", ref)):
        names = dict.fromkeys(getattr(member.series, side) for member in members)
        if len(scales := [*filter(is_time_scale, names)]) > 1 and not is_named:
            warn(
                f"{listing(scales)} are taken as one time, so their difference counts as bias and "
                f"noise; confirm by naming the result with --{side}"
            )


def _when(series: Series, epoch: float) -> str:
    return f"MJD {epoch:.3f}" if series.epoch_column == "mjd" else f"{epoch:.12g} s"


@dataclass(frozen=True)
class _Review:
    """What became of one member."""

    members: Sequence[Member]
    number: int
    epochs: Floats
    x_ns: Floats
    solution: Solution

    @property
    def series(self) -> Series:
        return self.members[self.number].series

    def row(self) -> dict[str, Any]:
        """Its row of the summary. Whatever is wrong with it is also told in a warning."""
        i, solution, member = self.number, self.solution, self.members[self.number]
        troubles = dict(self._troubles())
        for text in filter(None, troubles.values()):
            warn(f"{member} {text}")
        own = [fault.change for fault in solution.faults if fault.member == i]
        drifts = [change for change in own if not change.is_step]
        per_day = SECONDS_PER_DAY / seconds_per_epoch_unit(self.series)
        days = sum(self.epochs[each.last] - self.epochs[each.first] for each in drifts) / per_day
        begins = [self.epochs[each.last if each.is_step else each.first] for each in own]
        dates = self.series.epochs[0], self.series.epochs[-1], min(begins, default=np.nan)
        is_dated = self.series.epoch_column == "mjd"
        names = (
            ("mjd_start", "mjd_end", "fault_mjd")
            if is_dated
            else ("t_start_s", "t_end_s", "fault_s")
        )
        weight = solution.shares[i, ~np.isnan(solution.x_ns)].mean()
        explain(
            f"{member}: bias {solution.bias_ns[i]:.3f} ns, noise {solution.noise_ns[i]:.3g} ns, "
            f"weight {weight:.1%}, {solution.is_outlier[i].sum():,} readings rejected"
        )
        return {
            "member": member.name,
            "clock": self.series.clock,
            "ref": self.series.ref,
            "status": "+".join(troubles) or "ok",
            "bias_ns": solution.bias_ns[i],
            "u_bias_ns": solution.u_bias_ns[i],
            "noise_ns": solution.noise_ns[i],
            "weight": round(weight, 8),
            "n": np.count_nonzero(~np.isnan(self.x_ns) & ~solution.is_outlier[i]),
            "n_rejected": np.count_nonzero(solution.is_outlier[i]),
            **dict(zip(names, dates, strict=True)),
            "step_ns": sum(c.size_ns for c in own if c.is_step)
            if len(own) > len(drifts)
            else np.nan,
            "drift_ns_per_day": sum(each.size_ns for each in drifts) / days if drifts else np.nan,
            "file": member.file,
        }

    def _troubles(self) -> Iterator[tuple[str, str]]:
        """Each status that applies, and the words for it if it is worth a warning."""
        i, solution = self.number, self.solution
        own = [fault for fault in solution.faults if fault.member == i]
        if steps := [fault for fault in own if fault.change.is_step and fault.rival is None]:
            yield "steps", f"{self._told(steps)}; it is corrected from then on"
        if drifts := [fault for fault in own if not fault.change.is_step and fault.rival is None]:
            yield "drifts", f"{self._told(drifts)}; meanwhile it has no weight"
        if rivals := [self.members[fault.rival].name for fault in own if fault.rival is not None]:
            told = self._told([fault for fault in own if fault.rival is not None])
            yield (
                "disagrees",
                f"{told} against {listing(dict.fromkeys(rivals))}, and no third member tells which "
                f"is at fault; the result follows {rivals[0]}, so check it",
            )
        elif any(fault.rival == i for fault in solution.faults):
            yield "disagrees", ""
        yield from self._rejections()
        if solution.is_unlinked[i]:
            yield (
                "unlinked",
                "shares no epoch with the calibrated member, nor through others, so the result may "
                "step where it comes or goes; give an overlap, or declare its delay",
            )
        reach = GAP_FACTOR * usual_spacing(self.series) / seconds_per_epoch_unit(self.series)
        if self.epochs[-1] - self.series.epochs[-1] > _LEAST_RUN * reach:
            yield "stopped", ""

    def _rejections(self) -> Iterator[tuple[str, str]]:
        rows = np.flatnonzero(~np.isnan(self.x_ns))
        is_outlier = self.solution.is_outlier[self.number, rows]
        spell = self.epochs[self.solution.in_spell[self.number]]
        run = int(np.append(is_outlier[::-1], False).argmin())
        if run >= _LEAST_RUN:
            since = _when(self.series, self.epochs[rows[-run]])
            yield "strays", f"has left the others since {since}, and is not used from then on"
        elif spell.size or is_outlier.sum() > max(_WORRYING_SHARE_REJECTED * len(rows), _LEAST_RUN):
            wild = spell if spell.size else self.epochs[rows[is_outlier]]
            yield (
                "noisy",
                f"has {is_outlier.sum():,} readings far from the others', from "
                f"{_when(self.series, wild[0])} to {_when(self.series, wild[-1])}; none is used",
            )

    def _told(self, faults: Sequence[Fault]) -> str:
        parts = []
        for change in (fault.change for fault in faults[:_MOST_FAULTS_TOLD]):
            first, last = (_when(self.series, self.epochs[i]) for i in (change.first, change.last))
            size = f"{change.size_ns:+.4g} ns"
            parts.append(
                f"steps by {size} at {last}"
                if change.is_step
                else f"drifts by {size} from {first} to {last}"
            )
        rest = len(faults) - _MOST_FAULTS_TOLD
        return ", ".join(parts) + f" and {counted(rest, 'time')} more" * (rest > 0)
