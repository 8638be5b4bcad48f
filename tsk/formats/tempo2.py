"""tempo2's clock files: a first line `# A B`, then rows of MJD and B minus A in seconds."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, explain, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.formats.text import headings, numbers
from tsk.formats.text.cells import Cells
from tsk.formats.text.truncation import check_last_line
from tsk.tables.epochs import far_ahead_mjd
from tsk.tables.units import NS_PER_S

_HEADER = re.compile(r"\s*#[ \t]*(\S+)[ \t]+(\S+)(?:[ \t]+[\d.]+)?[ \t]*(?:#.*)?\n")
# Any comment of two words has that shape, so one of them must be named like a time scale.
_SCALE = re.compile(r"(UTC|TAI|GPS|GPST|TT|TA|UT1|GLONASS|TCB|TCG)(\(.+\).*)?", re.IGNORECASE)
_ROW = re.compile(r"\s*\d{1,5}([.,]\d*)?\s+\S")
_FIRST_REAL_MJD = 15020  # 1900
_FAR_D, _FAR_STEPS = 100.0, 20


def recognises(head: str) -> bool:
    header = _HEADER.match(head)
    if not header or not any(map(_SCALE.fullmatch, header.groups())):
        return False
    if any(headings.own_name(word) not in (None, "utc") for word in header.groups()):
        return False  # the commented header of an ordinary table
    rows = [line for line in head.split("\n")[:-1] if line.partition("#")[0].strip()]
    return not rows or _ROW.match(rows[0]) is not None


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    """A minus B, the opposite of what the rows hold, with `clock` A and `ref` B."""
    return (Part(source.name, _read(source)) for source in sources)


def _read(source: Source) -> pl.DataFrame:
    text = source.text()
    header = _HEADER.match(text)
    if header is None:
        raise InputError(f"{source.name}: the first line must name two clocks, as '# UTC(OP) TAI'")
    cells = _cells(text, source.name)
    mjd, seconds = numbers.floats(cells, "mjd"), numbers.floats(cells, "offset")
    cells.refuse(mjd.is_null(), "mjd", "is not an MJD")
    frame = pl.DataFrame(mjd).with_columns(
        clock=pl.lit(header[1]), ref=pl.lit(header[2]), x_ns=(0.0 - seconds) * NS_PER_S
    )
    real = _without_placeholders(frame)
    if count := frame.height - real.height:
        explain(f"{source.name}: left out {counted(count, 'row')} at placeholder dates")
    return _last_of_each_epoch(real, source.name)


def _without_placeholders(frame: pl.DataFrame) -> pl.DataFrame:
    """Rows that only stretch the file's range for tempo2's interpolation are no readings.

    They have an impossible date, or lie far beyond an end with that end's value or with zero.
    """
    frame = frame.filter(pl.col("mjd").is_between(_FIRST_REAL_MJD, far_ahead_mjd(), closed="none"))
    mjd, x_ns = frame.sort("mjd")["mjd", "x_ns"].to_numpy().T
    if len(mjd) < 3:
        return frame
    far = max(_FAR_D, _FAR_STEPS * np.quantile(np.diff(mjd), 0.5, method="lower"))
    ends = [(0, 1), (-1, -2)]
    made_up = [mjd[i] for i, j in ends if abs(mjd[i] - mjd[j]) > far and x_ns[i] in (0, x_ns[j])]
    return frame.filter(~pl.col("mjd").is_in(made_up))


def _cells(text: str, source: str) -> Cells:
    split = (line.partition("#")[0].split() for line in text.split("\n"))
    rows = {number: words for number, words in enumerate(split, 1) if words}
    if not rows:
        raise InputError(f"{source} is empty: it has a header but no rows")
    for number, words in rows.items():
        if len(words) < 2:
            raise InputError(
                f"{source}, line {number}: an MJD without a value; it may be cut short"
            )
    frame = pl.DataFrame([words[:2] for words in rows.values()], ["mjd", "offset"], orient="row")
    cells = Cells(source, frame, np.array(list(rows)), ReadOptions())
    if not text.endswith("\n"):
        check_last_line(text.encode(), " ", cells.where(-1))
    return cells


def _last_of_each_epoch(frame: pl.DataFrame, source: str) -> pl.DataFrame:
    """These files mark a step or a revision by giving an epoch twice."""
    distinct = frame.unique(maintain_order=True, keep="last")
    twice = distinct.filter(pl.col("mjd").is_duplicated())["mjd"].unique().sort()
    if len(twice):
        warn(
            f"{source}: {counted(len(twice), 'duplicate epoch')} with different values, first at "
            f"MJD {twice[0]}; the later row of each was kept"
        )
    return distinct.unique("mjd", keep="last").sort("mjd")
