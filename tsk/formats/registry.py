"""Any input as a table: outside formats are recognised by content, the rest are tsk's own."""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import tee
from typing import Protocol, cast

import polars as pl

from tsk.diagnostics import progress
from tsk.formats.in_batches import add_in_batches, large_bytes, part_of
from tsk.formats.options import ReadOptions
from tsk.formats.scratch import Spool
from tsk.formats.sources import PARQUET_MARK, ZIP_MARK, Input, Part, Source, expand, input_of
from tsk.formats.text.fields import is_number
from tsk.formats.text.gathering import AllDatesNeeded, Gathering
from tsk.formats.text.parts import read_cells
from tsk.formats.text.truncation import check_ended
from tsk.tables.kinds import kind_of_columns
from tsk.tables.lazy_table import LazyTable
from tsk.tables.selection import Selection
from tsk.tables.series import Kind, Series, split_series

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


def scan_table(
    paths: Sequence[str],
    options: ReadOptions | None = None,
    kinds: Sequence[str] = (),
    wanted: Selection | None = None,
    held: bool = False,
) -> LazyTable:
    """Files and folders as one table, which must be of one of the `kinds` if any are given.

    Of a large input, rows that `wanted` would not select may be left out. For a caller that will
    load it all, it is `held` in memory and spared the way by the disk.
    """
    files = expand(paths)
    options = replace(options or ReadOptions(), several=len(files) > 1)
    wanted, (inputs, again) = wanted or Selection(), tee(_inputs(files))
    try:
        table = _scan(inputs, options, kinds, wanted, held)
    except AllDatesNeeded:
        table = _scan(again, options, kinds, replace(wanted, start=None, end=None), held)
    options.report_unused()
    return table


def read_table(
    paths: Sequence[str], options: ReadOptions | None = None, kinds: Sequence[str] = ()
) -> pl.DataFrame:
    """The same table in memory."""
    return scan_table(paths, options, kinds, held=True).frame()


def read_each(
    paths: Sequence[str], options: ReadOptions, kinds: Sequence[str] = ()
) -> list[tuple[str, pl.DataFrame]]:
    """Each file's name and table, which must be of one of the `kinds` if any are given."""
    files = expand(paths)
    options = replace(options, several=len(files) > 1)
    tables = [(file.name, _scan([file], options, kinds).frame()) for file in _inputs(files)]
    options.report_unused()
    return tables


def read_sources(
    sources: Iterable[Source], options: ReadOptions, kinds: Sequence[str]
) -> pl.DataFrame:
    """Inputs that are already loaded, as one table."""
    return _scan(map(Input.of, sources), options, kinds).frame()


def _inputs(files: Sequence[str]) -> Iterator[Input]:
    return (input_of(path, large_bytes()) for path in progress(files, "Reading files"))


def _scan(
    inputs: Iterable[Input],
    options: ReadOptions,
    kinds: Sequence[str],
    wanted: Selection | None = None,
    held: bool = True,
) -> LazyTable:
    options = replace(options, kinds=tuple(kinds))
    gathering = Gathering(options, Spool(held), wanted)
    outside: dict[Format, list[Source]] = {}
    for file in inputs:
        with file.held_open() as opened:
            if add_in_batches(gathering, opened, lambda head: _format_of(head) is None):
                continue
        source = file.load()
        if options.unended and not source.data.startswith(_BINARY_MARKS):
            source.require_content()
            check_ended(source, options.unended)
        if form := _format_of(source):
            outside.setdefault(form, []).append(source)
        else:
            cells = read_cells(source, options)
            del source  # a large file's text would double the memory from here on
            gathering.add(part_of(cells))
            del cells
    for form, group in outside.items():
        for part in form.read(group, options):
            gathering.add(part)
    return gathering.table()


def series_of(table: pl.DataFrame, options: ReadOptions) -> list[Series]:
    """A table's series."""
    return split_series(table, chosen_kind(options))


def chosen_kind(options: ReadOptions) -> Kind | None:
    """Where a table has both phase and frequency, --type chooses."""
    return "frequency" if options.type == "freq" else None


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
