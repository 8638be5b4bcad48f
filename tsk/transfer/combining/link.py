"""One link from several, as tables: the link, its members, and each member against it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from tsk.clocks.description import is_time_scale
from tsk.diagnostics import InputError, counted, listing, warn
from tsk.series.grid.spacing import seconds_per_epoch_unit
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.combining.alignment import common_epochs, read_at
from tsk.transfer.combining.members import Member, chosen, members_of, usable
from tsk.transfer.combining.review import Review, when
from tsk.transfer.combining.solution import solve

MAX_DRIFT_NS = 2.0
"""Sound GNSS receivers wander against each other by up to about this."""
COMBINED = "combined"


@dataclass(frozen=True)
class CombinedLink:
    """What `combine_links` gives.

    Parameters:
        link: The phase table of the link, with `x_ns` and `u_ns` in ns.
        summary: A row for each member, with its `bias_ns` and `noise_ns`.
        residuals: A phase table of each member, less its bias, minus the link, in ns.

    Example:
        >>> from tsk import transfer
        >>> from tsk.simulation import ClockSpec, Sampling, simulate_clocks
        >>> a = simulate_clocks([ClockSpec("A", x_ns=10)], Sampling(50), 1, link_noise_ns=0.1)
        >>> b = simulate_clocks([ClockSpec("A", x_ns=25)], Sampling(50), 2, link_noise_ns=0.1)
        >>> round(transfer.combine_links([("a", a), ("b", b)]).summary["bias_ns"][1])
        15
    """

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
    """Combine several links between the same two clocks into one.

    Every series of every table is a member. The result keeps the calibration of the first member,
    or the mean of those `calibrated`.

    Parameters:
        tables: Pairs of a name and a phase table, in ns.
        calibrated: Members by name or by number from "1", or ["all"].
        max_drift_ns: A member that drifts from the others by more ns has no weight while it does.
        clock, ref: The names of the result. By default they are the first calibrated member's.

    Returns:
        A `CombinedLink`, with the link, a summary of the members and their residuals.

    Example:
        >>> from tsk import transfer
        >>> from tsk.simulation import ClockSpec, Sampling, simulate_clocks
        >>> a = simulate_clocks([ClockSpec("A", x_ns=10)], Sampling(50), 1, link_noise_ns=0.1)
        >>> b = simulate_clocks([ClockSpec("A", x_ns=25)], Sampling(50), 2, link_noise_ns=0.1)
        >>> round(transfer.combine_links([("a", a), ("b", b)]).link["x_ns"].mean())
        10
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
            f"trusted, the last at {when(first, lost[-1])}"
        )
    reviews = (
        Review(members, i, epochs, x_ns, solution, max_drift_ns) for i in range(len(members))
    )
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
