"""Any input as a table: outside formats are recognised by content, the rest are tsk's own."""

import importlib
from collections.abc import Iterable, Sequence
from typing import Protocol, cast

import polars as pl

from tsk.formats import stable32
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Source, expand, load
from tsk.formats.text.layout import is_number
from tsk.formats.text.parts import PARQUET_MARK, Part, combine, read_cells, to_part
from tsk.tables.kinds import kind_of_columns

# A format is one module of this package, and one name here.
FORMATS = ("cggtts", "rinex", "circt", "bipm_clocks", "tempo2")


class Format(Protocol):
    """What a format's module offers."""

    def recognises(self, head: str) -> bool: ...

    def read_table(self, sources: Sequence[Source]) -> pl.DataFrame: ...


def read_table(
    paths: Sequence[str], options: ReadOptions | None = None, kinds: Sequence[str] = ()
) -> pl.DataFrame:
    """Files and folders as one table, which must be of one of the `kinds` if any are given."""
    files = expand(paths)
    return read_sources(map(load, files), options or ReadOptions(), kinds, len(files) > 1)


def read_sources(
    sources: Iterable[Source], options: ReadOptions, kinds: Sequence[str], several: bool = False
) -> pl.DataFrame:
    """The same for inputs already loaded. Among `several`, a file lends its name to its clock."""
    parts: list[Part] = []
    outside: dict[Format, list[Source]] = {}
    for source in sources:
        if form := _format_of(source):
            outside.setdefault(form, []).append(source)
        elif stable32.recognises(source.head()):
            parts.append(stable32.read(source, options, several))
        else:
            cells = read_cells(source, options)
            del source  # a large file's text would double the memory from here on
            parts.append(to_part(cells, several, any_kind=not kinds))
    # Files of one format are read together, since a later one may revise an earlier.
    parts += [Part(group[0].name, form.read_table(group)) for form, group in outside.items()]
    return combine(parts, options, kinds)


def read_each(paths: Sequence[str], options: ReadOptions) -> list[tuple[str, pl.DataFrame]]:
    """Each file's name and table, of whatever kind."""
    files = expand(paths)
    return [
        (source.name, read_sources([source], options, (), len(files) > 1))
        for source in map(load, files)
    ]


def _format_of(source: Source) -> Format | None:
    head = source.head()
    first_line = head.partition("\n")[0].strip()
    plain = is_number(first_line) or kind_of_columns(first_line.split(","))
    if plain or source.data.startswith(PARQUET_MARK):
        return None  # without loading the readers of the other formats
    modules = (importlib.import_module(f"tsk.formats.{name}") for name in FORMATS)
    return next((cast(Format, module) for module in modules if module.recognises(head)), None)
