"""A sheet of an .xlsx workbook, as the text that its CSV would be.

openpyxl reads it, though readers built on calamine are nine times as fast: they give a cell with
an error such as #DIV/0! as an empty one, and fastexcel's text has nine decimals, so 1e-13 is 0.
"""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

import openpyxl

from tsk.diagnostics import InputError, TskError, UsageError, explain, listing, suggest, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Source

MAX_UNPACKED_BYTES = 1_000_000_000  # a full sheet of twenty columns
MAX_CELLS = 50_000_000
_UNCOMPUTED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def sheet_as_text(source: Source, options: ReadOptions) -> Source:
    """The one sheet that holds anything, or the one chosen. Its rows are the lines."""
    options.use("sheet")
    with _opened(source) as book:
        sheet = _chosen(book.worksheets, options.sheet, source.name)
        explain(f"{source.name}: reading the sheet {sheet.title}")
        rows = _rows(sheet, source.name, options.decimal == "comma")
    width, text = max(map(len, rows), default=0), io.StringIO()
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    writer.writerows(row and row + [""] * (width - len(row)) for row in rows)
    return Source(source.name, text.getvalue().encode())


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    try:
        _check_archive(source)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and charts
            yield openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    except (TskError, Warning, MemoryError):
        raise
    except Exception as error:  # zip, XML and the workbook's own structure each have their own
        raise InputError(
            f"{source.name} is damaged or cut short as a workbook ({error}); save the sheet as CSV"
        ) from None


def _check_archive(source: Source) -> None:
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(
            f"{source.name} is a zip archive, but no .xlsx workbook; unpack it, or save the sheet "
            "as CSV or .xlsx"
        )
    if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source.name} unpacks to more than {MAX_UNPACKED_BYTES:,} bytes; save it as CSV"
        )
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/sheet"))
    if any(_UNCOMPUTED.search(archive.read(name)) for name in sheets):
        warn(
            f"{source.name} has formulas that were never calculated, which count as empty cells; "
            "open it in a spreadsheet and save it"
        )


def _chosen(sheets: list[Any], wanted: str | None, source: str) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    if wanted is None:
        filled = [sheet for sheet in sheets if any(map(_content, sheet.values))]
        shown = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled or sheets
        if len(shown) > 1:
            titles = listing(sheet.title for sheet in shown)
            raise UsageError(f"{source} has the sheets {titles}; choose one with --sheet NAME")
        return shown[0]
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.title.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in by_name:
        titles = suggest(wanted, (sheet.title for sheet in sheets))
        raise UsageError(f"--sheet: {source} has no sheet '{wanted}'{titles}")
    return by_name[wanted.casefold()]


def _content(row: Iterable[object]) -> list[object]:
    """A row without the empty cells at its end, which may only have been formatted."""
    cells = list(row)
    while cells and cells[-1] in (None, ""):
        cells.pop()
    return cells


def _rows(sheet: Any, source: str, decimal_comma: bool) -> list[list[str]]:
    rows, width = [], 0
    for row in sheet.values:
        rows.append([_text(cell, decimal_comma) for cell in _content(row)])
        if len(rows) * (width := max(width, len(row))) > MAX_CELLS:
            raise InputError(
                f"{source}: the sheet spans more than {MAX_CELLS:,} cells by row {len(rows):,}; "
                "look for a stray cell, or save the table as CSV"
            )
    return rows


def _text(cell: object, decimal_comma: bool) -> str:
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()} s"
    if isinstance(cell, datetime):
        return cell.isoformat()
    if isinstance(cell, float) and decimal_comma:
        return repr(cell).replace(".", ",")
    return "" if cell is None else " ".join(str(cell).splitlines())
