"""Any input as a table: outside formats are recognised by content, the rest are tsk's own."""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol, cast

import polars as pl

from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source, expand, load
from tsk.formats.text.fields import is_number
from tsk.formats.text.parts import PARQUET_MARK, ZIP_MARK, combine, read_cells, to_part
from tsk.formats.text.truncation import check_ended
from tsk.formats.typed_spectra import spectrum_part
from tsk.tables.kinds import kind_of_columns
from tsk.tables.series import Series, split_series

# A format is one module of this package, and one name here. The first to recognise a file has it.
FORMATS = (
    "cggtts",
    "rinex",
    "circt",
    "bipm_clocks",
    "tempo2",
    "stable32",
    "timelab",
    "fswp",
    "e5052",
    "logs.ntp",
    "logs.kk",
    "logs.linuxptp",
)
_BINARY_MARKS = (PARQUET_MARK, ZIP_MARK)


class Format(Protocol):
    """What a format's module offers."""

    def recognises(self, head: str) -> bool:
        """Whether a file that starts with `head` is of this format."""

    def read(self, sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
        """All of its files at once, since one may revise another, in one part or in batches.

        It calls `options.use` for each option that it obeys; the others are reported.
        """


def read_table(
    paths: Sequence[str], options: ReadOptions | None = None, kinds: Sequence[str] = ()
) -> pl.DataFrame:
    """Files and folders as one table, which must be of one of the `kinds` if any are given."""
    files = expand(paths)
    options = replace(options or ReadOptions(), several=len(files) > 1)
    table = read_sources(map(load, files), options, kinds)
    options.report_unused()
    return table


def read_each(
    paths: Sequence[str], options: ReadOptions, kinds: Sequence[str] = ()
) -> list[tuple[str, pl.DataFrame]]:
    """Each file's name and table, which must be of one of the `kinds` if any are given."""
    files = expand(paths)
    options = replace(options, several=len(files) > 1)
    tables = [(source.name, read_sources([source], options, kinds)) for source in map(load, files)]
    options.report_unused()
    return tables


def read_sources(
    sources: Iterable[Source], options: ReadOptions, kinds: Sequence[str]
) -> pl.DataFrame:
    """Inputs that are already loaded, as one table."""
    options = replace(options, kinds=tuple(kinds))
    parts: list[Part] = []
    outside: dict[Format, list[Source]] = {}
    for source in sources:
        if options.unended and not source.data.startswith(_BINARY_MARKS):
            source.require_content()
            check_ended(source, options.unended)
        if form := _format_of(source):
            outside.setdefault(form, []).append(source)
        else:
            cells = read_cells(source, options)
            del source  # a large file's text would double the memory from here on
            parts.append(spectrum_part(cells) or to_part(cells, any_kind=not kinds))
    parts += [part for form, group in outside.items() for part in form.read(group, options)]
    return combine(parts, options, kinds)


def series_of(table: pl.DataFrame, options: ReadOptions) -> list[Series]:
    """A table's series. Where it has both phase and frequency, --type chooses."""
    return split_series(table, "frequency" if options.type == "freq" else None)


def with_nominal(table: pl.DataFrame, options: ReadOptions) -> pl.DataFrame:
    """The table with any --nominal as its column `nominal_hz`, as a counter's table has it."""
    if options.nominal_hz is None or "nominal_hz" in table.columns:
        return table
    return table.with_columns(nominal_hz=float(options.nominal_hz))


def _format_of(source: Source) -> Format | None:
    if source.data.startswith(_BINARY_MARKS):
        return None
    head = source.head()
    top = [line.strip() for line in head.strip().split("\n", 2)[:2]]
    if all(map(is_number, top)) or kind_of_columns(top[0].split(",")):
        return None  # without loading the readers of the other formats
    modules = (importlib.import_module(f"tsk.formats.{name}") for name in FORMATS)
    return next((cast(Format, module) for module in modules if module.recognises(head)), None)
