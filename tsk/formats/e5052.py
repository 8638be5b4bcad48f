"""Traces of the Keysight E5052 signal source analyser: the carrier, then offsets and dBc/Hz."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from tsk.diagnostics import InputError, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.formats.text import numbers
from tsk.formats.text.parts import read_cells
from tsk.formats.traces import named_parts, positive

_CARRIER = re.compile(
    r'^[ \t]*"?Carrier Frequency \(Hz\)"?[,; \t]+"?([-+.\d][^;\t"\n]*?)[,; \t"]*$'
    r'(?:\s*"?Carrier Power \(dBm\).*)?',
    re.MULTILINE | re.IGNORECASE,
)
_COLUMNS = {"f_hz": "1", "l_dbc_per_hz": "2"}


def recognises(head: str) -> bool:
    # A counter's log may well state its carrier too, but hardly with its power in these words.
    found = _CARRIER.search(head)
    return found is not None and "power" in found[0].lower()


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    return named_parts(sources, options, _read)


def _read(source: Source, options: ReadOptions) -> pl.DataFrame:
    text = source.text()
    carrier, *others = _CARRIER.finditer(text)
    if others:
        raise InputError(f"{source.name} holds several traces; give each as its own file")
    columns = {**_COLUMNS, **dict(options.columns)}
    skip = text.count("\n", 0, carrier.end()) + 1
    cells = read_cells(source, replace(options, skip=skip, columns=tuple(columns.items())))
    if cells.frame.width > len(columns) and not options.columns:
        warn(
            f"{source.name}: only the first trace was read; --column l_dbc_per_hz=3 takes the next"
        )
    return pl.DataFrame([numbers.measured(cells, name) for name in _COLUMNS]).with_columns(
        clock=None,
        ref=pl.lit("E5052"),
        carrier_hz=pl.lit(positive(carrier[1], "Carrier Frequency", source), pl.Float64),
    )
