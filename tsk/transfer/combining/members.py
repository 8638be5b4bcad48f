"""The members of a combined link: their names, their order and their values at common epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, explain, suggest, warn
from tsk.series.grid.alignment import bracket
from tsk.series.grid.spacing import seconds_per_epoch_unit, usual_spacing
from tsk.tables.arrays import Floats
from tsk.tables.joining import short_names
from tsk.tables.kinds import SERIES_KEY
from tsk.tables.series import Series, in_one_time_system, split_series

APART = ("signal", "station")
"""Rows of one clock and reference that differ in these columns are two members."""


@dataclass(frozen=True, eq=False)
class Member:
    """One link. Its `series` has no missing values, and runs the same way round as the first."""

    name: str
    file: str
    series: Series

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
    return [
        Member(name, file, _turned_like(series, alike[0]))
        for name, (file, _), series in zip(_names(facts), found, alike, strict=True)
    ]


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
            f"{calibrated[0]} has no values, so its calibration cannot be kept; "
            "name another member with --calibrated"
        )
    kept: list[Member] = []
    for member in members:
        twin = next((other for other in kept if _are_equal(member.series, other.series)), None)
        if member.series.rows.is_empty():
            warn(f"{member} has no values and is left out")
        elif twin and (member not in calibrated or twin in calibrated):
            warn(f"{member} repeats {twin.name} and is left out")
        else:
            kept.append(member)
    return kept


def _are_equal(one: Series, other: Series) -> bool:
    return np.array_equal(one.epochs, other.epochs) and np.array_equal(one.values, other.values)


def common_epochs(members: Sequence[Member]) -> Floats:
    """The first member's epochs and, in its gaps and beyond its ends, those of the next."""
    epochs = members[0].series.epochs
    for number, member in enumerate(members[1:], 1):
        own = member.series.epochs
        for earlier in members[:number]:
            own = own[~bracket(earlier.series, own).found]
        spacing_s = min(usual_spacing(each.series) or np.inf for each in members[: number + 1])
        least = np.nan_to_num(spacing_s, posinf=0) / 2 / seconds_per_epoch_unit(member.series)
        is_apart = np.searchsorted(epochs, own - least) == np.searchsorted(epochs, own + least)
        epochs = np.union1d(epochs, own[is_apart])
    return epochs


def read_at(members: Sequence[Member], epochs: Floats) -> tuple[Floats, Floats]:
    """`x_ns` and `u_ns` by member and epoch: interpolated, but NaN in a gap and beyond an end."""
    x_ns, u_ns = np.full((2, len(members), len(epochs)), np.nan)
    for number, member in enumerate(members):
        around, rows = bracket(member.series, epochs), member.series.rows
        x_ns[number] = around.read(member.series.values)
        if "u_ns" in rows.columns:
            u_ns[number] = around.read(rows["u_ns"].cast(pl.Float64).to_numpy())
    return x_ns, u_ns
