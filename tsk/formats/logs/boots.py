"""Logs whose seconds count from a boot, in files given in any order."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from tsk.diagnostics import InputError, warn
from tsk.formats.logs.offsets import where
from tsk.formats.sources import Source
from tsk.tables.joining import short_names

_SWAPPED_S = 2.0  # a smaller fall is a line out of order
_ROTATION_S = 600.0  # a file that begins this soon after another has ended continues it
_MOST_BOOTS = 100
_ROWS_COMPARED = 10


class Boot(NamedTuple):
    """A run's rows in order of `t_s`, and what goes around the names of its clocks."""

    rows: pl.DataFrame
    prefix: str = ""
    suffix: str = ""


def boots_of(rows: pl.DataFrame, sources: Sequence[Source]) -> list[Boot]:
    """One process's rows for each boot or machine."""
    begins = (pl.col("t_s").diff() < -_SWAPPED_S) | (pl.col("file").diff() != 0)
    starts = [*rows.select(begins.fill_null(True).arg_true()).to_series(), rows.height]
    if len(starts) > _MOST_BOOTS + len(sources):
        raise InputError(
            f"{where(rows[starts[1] :], sources)}: the seconds fall back here and in "
            f"{len(starts) - 3:,} more places; give each machine's lines in a file of their own"
        )
    pieces = [rows[start:end] for start, end in pairwise(starts)]
    boots: list[list[int]] = []
    for index in sorted(range(len(pieces)), key=lambda i: pieces[i]["t_s"][0]):
        earlier = (boot for boot in boots if _continues(pieces[boot[-1]], pieces[index]))
        if boot := next(earlier, None):
            boot.append(index)
        else:
            boots.append([index])
    joined = [pl.concat(pieces[i] for i in boot) for boot in sorted(boots, key=min)]
    runs = [boot.sort("t_s", maintain_order=True) for boot in joined]
    if len(runs) == 1:
        return [Boot(runs[0])]
    cause = f"{where(joined[1], sources)}: the seconds of {rows['program'][0]} do not follow on"
    names = short_names([source.name for source in sources])
    files = [names[boot["file"][0]] for boot in joined]
    if len(set(files)) == len(runs):
        warn(f"{cause} from another file, so each run is named after its file")
        return [Boot(run, prefix=f"{file}:") for run, file in zip(runs, files, strict=True)]
    warn(f"{cause}, as after a reboot, so its {len(runs)} runs are series of their own, from #1 on")
    return [Boot(run, suffix=f"#{number}") for number, run in enumerate(runs, 1)]


def _continues(earlier: pl.DataFrame, later: pl.DataFrame) -> bool:
    """Whether a piece is the next file of a rotated log, or repeats the end of the last."""
    pause_s = later["t_s"][0] - earlier["t_s"][-1]
    if pause_s > 0:
        return bool(pause_s < _ROTATION_S and later["file"][0] != earlier["file"][0])
    first = later.head(_ROWS_COMPARED).filter(pl.col("t_s") <= earlier["t_s"][-1])
    return first.join(earlier, ["t_s", "x_ns"], how="anti", nulls_equal=True).is_empty()
