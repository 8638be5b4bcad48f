"""The members of a combined link: their names, their order and their usable readings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, explain, suggest, warn
from tsk.series.events.detection import LEAST_VALUES
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.joining import short_names
from tsk.tables.kinds import SERIES_KEY
from tsk.tables.series import Series, in_one_time_system, split_series

APART = ("signal", "station")
"""Rows of one clock and reference that differ in these columns are two members."""
_STUCK_CHANCE = 1e-9
_ROUNDING_NS = 1e-9
# Independent members that are equal at this share of their epochs differ by a digit or so at most.
_SHARED, _DIGITS_APART = 1 / 3, 4


@dataclass(frozen=True, eq=False)
class Member:
    """One link. Its `series` has no missing values, and runs the same way round as the first.

    `stuck` holds the epochs of the readings that were taken out of it for not changing.
    """

    name: str
    file: str
    series: Series
    stuck: tuple[float, ...] = ()

    def __str__(self) -> str:
        return f"{self.name} ({self.series.name} in {self.file})"


def members_of(tables: Sequence[tuple[str, pl.DataFrame]]) -> list[Member]:
    """Each series of each table, in the order of the tables and of their rows."""
    facts, found = [], []
    for (file, table), stem in zip(tables, short_names([file for file, _ in tables]), strict=True):
        apart = [column for column in APART if column in table.columns]
        for key, part in table.partition_by([*SERIES_KEY, *apart], as_dict=True).items():
            rest = " ".join(str(each) for each in key[2:] if each is not None)
            facts.append({"file": stem, "clock": key[0], "ref": key[1], "rest": rest})
            found.append((file, split_series(part, "phase")[0].present()))
    if len({series.epoch_column for _, series in found}) != 1:
        raise InputError("the links to combine must all have dates, or all have none")
    alike = in_one_time_system([series for _, series in found])
    members = [
        Member(name, file, _turned_like(series, alike[0]))
        for name, (file, _), series in zip(_names(facts), found, alike, strict=True)
    ]
    # Where no member keeps changing, the data are made up and have no noise.
    is_any_alive = any(2 * len(_changes(each.values)) > len(each.values) > 2 for each in alike)
    return [*map(_without_stuck, members)] if is_any_alive and members[1:] else members


def _without_stuck(member: Member) -> Member:
    series = member.series
    if not (is_stuck := _is_stuck(series.values)).any():
        return member
    alive = replace(series, rows=series.rows.filter(~is_stuck))
    return replace(member, series=alive, stuck=tuple(series.epochs[is_stuck]))


def _changes(x_ns: Floats) -> Ints:
    """The first reading, and each that differs from the one before by more than rounding."""
    return np.flatnonzero(np.abs(np.diff(x_ns, prepend=np.inf)) > _ROUNDING_NS).astype(np.int64)


def _is_stuck(x_ns: Floats) -> Bools:
    """Mark the runs of one value that are too long for a link which repeats as often as this."""
    starts = _changes(x_ns)
    lengths = np.diff(starts, append=len(x_ns))
    elsewhere = len(x_ns) - lengths
    chance_of_one = (elsewhere - len(starts) + 2) / (elsewhere + 2)
    is_run = (lengths >= LEAST_VALUES) & (chance_of_one ** (lengths - 1) < _STUCK_CHANCE)
    return np.repeat(is_run | ((elsewhere == 0) & (lengths >= LEAST_VALUES)), lengths)


def _names(facts: list[dict[str, str]]) -> list[str]:
    """The least that tells the members apart."""
    varying = [key for key in facts[0] if len({each[key] for each in facts}) > 1] or ["clock"]
    for keys in (SERIES_KEY, ["rest"], ["file"], ["clock", "rest"], varying):
        names = [" ".join(each[k] for k in keys if k in varying).strip() for each in facts]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"{name} {number}".strip() for number, name in enumerate(names, 1)]


def _turned_like(series: Series, first: Series) -> Series:
    if first.clock == first.ref or not (series.clock == first.ref or series.ref == first.clock):
        return series
    explain(f"{series.name} is turned round, to run like {first.name}")
    rows = series.rows.with_columns(-pl.col("x_ns"))
    return replace(series, clock=series.ref, ref=series.clock, rows=rows)


def chosen(members: Sequence[Member], names: Sequence[str]) -> list[Member]:
    """The members with these names or numbers, or `all`; without any, the first."""
    known = {str(number): member for number, member in enumerate(members, 1)}
    known |= {member.name: member for member in members}
    if list(names) == ["all"] and "all" not in known:
        return list(members)
    for name in names:
        if name not in known:
            others = (member.name for member in members)
            raise UsageError(f"--calibrated: there is no member '{name}'{suggest(name, others)}")
    return list(dict.fromkeys(known[name] for name in names or ["1"]))


def usable(members: Sequence[Member], calibrated: Sequence[Member]) -> list[Member]:
    """Leave out members without values, and copies, which would vote twice."""
    if not any(member.series.rows.height for member in calibrated):
        raise InputError(
            f"{calibrated[0]} has no values, or never changes, so its calibration cannot be kept; "
            "name another member with --calibrated"
        )
    kept: list[Member] = []
    for member in members:
        twin = next((other for other in kept if _share_data(member.series, other.series)), None)
        if member.series.rows.is_empty():
            warn(f"{member} has no values, or never changes, and is left out")
        elif twin and (member not in calibrated or twin in calibrated):
            warn(f"{member} repeats {twin.name} and is left out")
        else:
            kept.append(member)
    return kept


def _share_data(one: Series, other: Series) -> bool:
    """Whether two members are equal throughout, or more often than their last digit explains.

    Their median difference would then be zero, and every other reading would pass for an outlier.
    """
    if not np.array_equal(one.epochs, other.epochs):
        return False
    apart_ns = np.abs(one.values - other.values)
    unequal_ns = apart_ns[apart_ns > _ROUNDING_NS]
    if len(unequal_ns) < LEAST_VALUES or len(unequal_ns) > (1 - _SHARED) * len(apart_ns):
        return not len(unequal_ns)
    return bool(np.median(unequal_ns) > _DIGITS_APART * unequal_ns.min())
