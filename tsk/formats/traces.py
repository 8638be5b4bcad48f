"""What the readers of bench instruments share: a file's numbers, and the names of its traces."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, explain
from tsk.formats.options import ReadOptions
from tsk.formats.sources import STANDARD_INPUT, Part, Source
from tsk.formats.text import numbers
from tsk.formats.text.cells import Cells, quoted
from tsk.tables.joining import short_names
from tsk.tables.kinds import EPOCH_COLUMNS, SERIES_KEY, UNNAMED_CLOCK, UNNAMED_REF

TRACE = "trace"
"""A reader's column for what tells the traces of one file apart. It becomes part of `clock`."""


def named_parts(
    sources: Sequence[Source],
    options: ReadOptions,
    read_one: Callable[[Source, ReadOptions], pl.DataFrame],
) -> Iterator[Part]:
    """Each file's table. Its `clock` is the file's name where it has none, or shares another's.

    Each file is a run of its own, which must not merge with another on the same inputs.
    """
    frames = [read_one(source, options) for source in sources]
    stated = [frame.select(SERIES_KEY).row(0) for frame in frames]
    stems, shared = short_names([source.name for source in sources]), Counter(stated)
    given = () if options.several else options.names or ()
    options.use(*["names"] * bool(given))
    for source, frame, stem, (clock, ref) in zip(sources, frames, stems, stated, strict=True):
        if clock and shared[clock, ref] > 1:
            explain(f"{source.name}: another file also has {clock}, so this one's is named {stem}")
            clock = None
        default = (clock or stem.replace(STANDARD_INPUT, UNNAMED_CLOCK), ref or UNNAMED_REF)
        clock, ref = [*given, *default[len(given) :]][:2]
        name = pl.lit(clock)
        if TRACE in frame.columns and frame[TRACE].n_unique() > 1:
            name = pl.concat_str(name, TRACE, separator=":")
        frame = frame.with_columns(clock=name, ref=pl.lit(ref)).drop(TRACE, strict=False)
        leading = [*(c for c in EPOCH_COLUMNS if c in frame.columns), *SERIES_KEY]
        yield Part(source.name, frame.select(*leading, pl.exclude(leading)))


def floats_of(
    source: Source,
    lines: Sequence[int] | pl.Series,
    columns: Mapping[str, Sequence[str] | pl.Series],
) -> pl.DataFrame:
    """Columns of text as numbers. A bad one is refused with its number among the `lines`."""
    frame = pl.DataFrame(columns, dict.fromkeys(columns, pl.String))
    cells = Cells(source.name, frame, np.asarray(lines), ReadOptions())
    return pl.DataFrame([numbers.floats(cells, name) for name in columns])


def positive(text: str | None, key: str, source: Source) -> float | None:
    """The number in a header's field, or None where that is absent, empty or zero."""
    try:
        if 0 <= (number := float((text or "0").replace(",", "."))) < math.inf:
            return number or None
    except ValueError:
        pass
    raise InputError(f"{source.name}: {quoted(text or '')} for {key} is no number above zero")
