"""What became of each member of a combined link: its row of the summary, and any warning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsk.diagnostics import counted, explain, listing, warn
from tsk.series import robust
from tsk.series.events.detection import LEAST_VALUES
from tsk.series.grid.spacing import GAP_FACTOR, seconds_per_epoch_unit, usual_spacing
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.combining.difference import LEAST_NOISE_NS
from tsk.transfer.combining.faults import Fault
from tsk.transfer.combining.members import Member
from tsk.transfer.combining.solution import Solution

_LEAST_RUN = 3  # outliers that begin or end a member's record; fewer are chance
_WORRYING_SHARE_REJECTED = 0.05
_WANDER_OVER_NOISE = 3.0
_MOST_FAULTS_TOLD = 3


def when(series: Series, epoch: float) -> str:
    return f"MJD {epoch:.3f}" if series.epoch_column == "mjd" else f"{epoch:.12g} s"


@dataclass(frozen=True)
class Review:
    """The member with this `number`. `readings_ns` are by member and epoch."""

    members: Sequence[Member]
    number: int
    epochs: Floats
    readings_ns: Floats
    solution: Solution
    max_drift_ns: float

    @property
    def x_ns(self) -> Floats:
        own: Floats = self.readings_ns[self.number]
        return own

    @property
    def series(self) -> Series:
        return self.members[self.number].series

    def row(self) -> dict[str, Any]:
        """Its row of the summary. Whatever is wrong with it is also told in a warning."""
        i, solution, member = self.number, self.solution, self.members[self.number]
        troubles = dict([*self._faults(), *self._rejections(), *self._doubts()])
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
            "n_rejected": np.count_nonzero(solution.is_outlier[i]) + len(member.stuck),
            **dict(zip(names, dates, strict=True)),
            "step_ns": sum(c.size_ns for c in own if c.is_step)
            if len(own) > len(drifts)
            else np.nan,
            "rate_ns_per_day": sum(each.size_ns for each in drifts) / days if drifts else np.nan,
            "file": member.file,
        }

    def _faults(self) -> Iterator[tuple[str, str]]:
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

    def _doubts(self) -> Iterator[tuple[str, str]]:
        i, solution = self.number, self.solution
        is_shared = ~np.isnan(self.readings_ns - self.x_ns)
        shared = np.delete(is_shared.sum(axis=1), i)
        if solution.is_unlinked[i]:
            yield (
                "unlinked",
                "shares no epoch with the calibrated member, nor through others, so the result may "
                "step where it comes or goes; give an overlap, or declare its delay",
            )
        elif 0 < shared.max(initial=0) < LEAST_VALUES:
            yield (
                "unchecked",
                f"shares only {counted(shared.max(), 'epoch')} with another member, too few to "
                "tell its bias from a fault",
            )
        elif solution.noise_ns[i] > self.max_drift_ns and self._wanders():
            yield (
                "wanders",
                f"wanders by {solution.noise_ns[i]:.3g} ns RMS against the others, so the result "
                "may move where it comes or goes; see --residuals",
            )
        reach = GAP_FACTOR * usual_spacing(self.series) / seconds_per_epoch_unit(self.series)
        if self.epochs[-1] - self.series.epochs[-1] > _LEAST_RUN * reach:
            yield "stopped", ""

    def _wanders(self) -> bool:
        """Whether most of its noise is slow, so that a constant bias describes it badly."""
        departures = self.solution.departures_ns[self.number]
        departures = departures[np.abs(departures) > LEAST_NOISE_NS]  # or it was alone
        noise_ns = robust.scale(np.diff(departures), 0.0) / np.sqrt(2)
        return departures.size > 1 and bool(departures.std() > _WANDER_OVER_NOISE * noise_ns)

    def _rejections(self) -> Iterator[tuple[str, str]]:
        if stuck := self.members[self.number].stuck:
            first, last = when(self.series, stuck[0]), when(self.series, stuck[-1])
            yield (
                "stuck",
                f"repeats itself in {len(stuck):,} readings from {first} to {last}; none is used",
            )
        rows = np.flatnonzero(~np.isnan(self.x_ns))
        is_outlier = self.solution.is_outlier[self.number, rows]
        run = int(np.append(is_outlier[::-1], False).argmin())
        if (start := int(is_outlier.argmin())) >= _LEAST_RUN:
            away_ns = np.median((self.x_ns - self.solution.x_ns)[rows[:start]])
            yield (
                "settles",
                f"is {away_ns - self.solution.bias_ns[self.number]:+.4g} ns off its later level "
                f"before {when(self.series, self.epochs[rows[start]])}; those readings are not "
                "used, and its bias or calibration is that of the later ones",
            )
        rows, is_outlier = rows[start:], is_outlier[start:]
        spell = self.epochs[rows[self.solution.in_spell[self.number, rows]]]
        if run >= _LEAST_RUN:
            since = when(self.series, self.epochs[rows[-run]])
            yield "strays", f"has left the others since {since}, and is not used from then on"
        elif spell.size or is_outlier.sum() > max(_WORRYING_SHARE_REJECTED * len(rows), _LEAST_RUN):
            wild = spell if spell.size else self.epochs[rows[is_outlier]]
            yield (
                "noisy",
                f"has {is_outlier.sum():,} readings far from the others', from "
                f"{when(self.series, wild[0])} to {when(self.series, wild[-1])}; none is used",
            )

    def _told(self, faults: Sequence[Fault]) -> str:
        parts = []
        for change in (fault.change for fault in faults[:_MOST_FAULTS_TOLD]):
            first, last = (when(self.series, self.epochs[i]) for i in (change.first, change.last))
            size = f"{change.size_ns:+.4g} ns"
            parts.append(
                f"steps by {size} at {last}"
                if change.is_step
                else f"drifts by {size} from {first} to {last}"
            )
        rest = len(faults) - _MOST_FAULTS_TOLD
        return ", ".join(parts) + f" and {counted(rest, 'time')} more" * (rest > 0)
