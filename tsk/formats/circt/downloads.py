"""One laboratory's series: the `utc-xxxx` files, and the web API's text, CSV and JSON."""

import json
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

from tsk.diagnostics import InputError, UsageError, warn
from tsk.formats.circt.sections import MICROSECONDS
from tsk.formats.circt.table import (
    QUANTITY,
    PrintedTable,
    PrintedValue,
    number,
    realisation,
    reference_name,
)
from tsk.formats.lines import Line, lines_of
from tsk.formats.sources import Source

ROW = re.compile(r"\s*\"?\d{5}(?:\.0*)?\"?(?:[\s,;]|$)")
FILE_NAME = re.compile(r"utcr?-([a-z0-9]+)(?:\.|$)", re.IGNORECASE)
REVERSED = re.compile(r"UTC\s*\(\w+\)\s*-\s*UTC", re.IGNORECASE)
MISSING = {"", "-", "nc", "na", "n/a", "nan", "null", "none"}
PARTS_OF_UNCERTAINTY = re.compile(r"\bu_?A\b.*\bu_?B\b", re.IGNORECASE)
# What the `utc-xxxx` files put before the uncertainties, and a note or its marker after them.
PLUS_OR_MINUS = re.compile(r"\+/-|±")
NOTE = re.compile(r"\s(?:\(\d|[A-Za-z]{4}).*")


class WrittenRow(NamedTuple):
    """One row, as written."""

    line: int | None
    mjd: str
    value: str
    u: str = ""
    u_a: str = ""
    u_b: str = ""


def read_text(source: Source, clock: str | None, ref: str | None) -> PrintedTable:
    """Read rows of MJD, value and any uncertainties; `clock` and `ref` stand in for a heading."""
    lines = [line for line in lines_of(source) if line.text.strip(' ,;"')]
    first_row = next((i for i, line in enumerate(lines) if _holds_data(line)), None)
    if first_row is None:
        raise InputError(
            f"{source.name}: no Circular T table and no rows of MJD and value; "
            "give a Circular T, a weekly UTCr file or a laboratory's series from the BIPM"
        )
    heading = "\n".join(line.text for line in lines[:first_row])
    clock, ref = _quantity(source.name, heading, clock, ref)
    has_parts = PARTS_OF_UNCERTAINTY.search(heading) is not None
    data = [line for line in lines[first_row:] if not _is_remark(line, lines[:first_row])]
    return _table(source.name, clock, ref, list(_rows(data, has_parts)))


def read_json(source: Source) -> Iterator[PrintedTable]:
    """Yield each series of an answer of the web API."""
    try:
        answer = json.loads(source.text())
        if answer.get("errorcode"):
            raise InputError(
                f"{source.name}: the BIPM answered with error {answer['errorcode']} "
                f"({answer.get('message', 'no message')}); correct the query and fetch it again"
            )
        for series in answer["data"]:
            yield _json_table(source.name, series)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{source.name}: not a whole answer of the BIPM's web API, with name, x and y "
            f"for each series ({error}); fetch it again"
        ) from error


def _json_table(file: str, series: Any) -> PrintedTable:
    quantity = QUANTITY.fullmatch(series["name"].strip())
    if quantity is None:
        raise InputError(f"{file}: holds {series['name']!r}; ask for UTC or UTCr minus UTC(k)")
    mjds = series.get("x", [])
    columns = zip(mjds, series.get("y", []), series.get("unc") or [None] * len(mjds), strict=True)
    rows = [WrittenRow(None, str(mjd), str(value), str(u)) for mjd, value, u in columns]
    return _table(file, realisation(quantity[2]), reference_name(quantity[1]), rows)


def _holds_data(line: Line) -> bool:
    return bool(ROW.match(line.text) or re.fullmatch(r"\W*\d\S*\s+-?\d+\.\d[-\d.\s]*", line.text))


def _is_remark(line: Line, heading: list[Line]) -> bool:
    """Tell a comment, or the heading repeated where two downloads were joined."""
    return line.text.lstrip().startswith("#") or any(line.text == top.text for top in heading)


def _rows(lines: list[Line], has_parts: bool) -> Iterator[WrittenRow]:
    """Name the cells after the value: uA, uB and u where the heading says so, else a lone u."""
    unnamed = []
    for line in lines:
        mjd, value, *rest = _split(line)
        if has_parts and len(rest) <= 3:
            u_a, u_b, u = [*rest, "", "", ""][:3]
            yield WrittenRow(line.number, mjd, value, u, u_a, u_b)
        elif len(rest) <= 1:
            yield WrittenRow(line.number, mjd, value, *rest)
        else:
            unnamed.append(line)
            yield WrittenRow(line.number, mjd, value)
    if unnamed:
        warn(
            f"{unnamed[0].place}: nothing says what the columns after the value are, so they are "
            "not read; keep only u, or head them uA uB u"
        )


def _split(line: Line) -> list[str]:
    """Return the MJD, the value and whatever follows it, without a note."""
    if not ROW.match(line.text):
        raise InputError(
            f"{line.place}: expected an MJD, a value in ns and any uncertainties; "
            "correct the line, or start it with # to skip it"
        )
    # The BIPM writes tenths of a nanosecond, so a last cell without them has lost its end.
    if line.unfinished and not re.search(r'(?:\.\d+|[;\s]-?\d+,\d+|")$', line.text):
        raise InputError(f"{line.place}: the last line looks cut short; if it is whole, end it")
    text = PLUS_OR_MINUS.sub(" ", line.text.replace('"', "")).strip(" ;,")
    if ";" in text:
        cells = text.replace(",", ".").split(";")
    elif re.match(r"[\d.]+\s*,", text):
        cells = text.split(",")
    else:
        mjd, value, rest = [*text.replace(",", ".").split(maxsplit=2), "", ""][:3]
        cells = [mjd, value, *NOTE.sub("", f" {rest}").split()]
    return [cell.strip() for cell in cells] + [""] * (len(cells) == 1)


def _quantity(file: str, heading: str, clock: str | None, ref: str | None) -> tuple[str, str]:
    """Return the clock and the reference: from the heading, the options, or the file's name."""
    stated = {(reference_name(r), lab.upper()) for r, lab in QUANTITY.findall(heading)}
    if len(stated) > 1 or REVERSED.search(heading) or MICROSECONDS.search(heading):
        raise InputError(
            f"{file}: the heading is not that of one series UTC - UTC(k) in ns; "
            "if the values are that, let it say so alone; if not, replace it with your own "
            "column names, such as mjd x_ns, and use tsk convert"
        )
    stated_ref, laboratory = stated.pop() if stated else (None, "K")
    if stated_ref and laboratory != "K":
        return realisation(laboratory), stated_ref
    if named := FILE_NAME.match(PurePath(file).name):
        clock = realisation(named[1]) if stated_ref else clock or realisation(named[1])
    ref = stated_ref or ref
    if clock is None or ref is None:
        example = "--clock 'UTC(PTB)'" + ("" if stated_ref else " --ref UTC (or --ref UTCr)")
        raise UsageError(
            f"{file}: the file does not say which series it holds; "
            f"name it, as in tsk ingest-circt {example}"
        )
    return clock, ref


def _table(file: str, clock: str, ref: str, rows: list[WrittenRow]) -> PrintedTable:
    values = []
    labels: list[str] = []
    for line, mjd_text, text, *u_texts in rows:
        mjd, printed_ns = number(mjd_text), number(text)
        if mjd is None or _is_label(text):
            place = f"{file}, line {line}" if line else f"{file}, MJD {mjd_text}"
            raise InputError(f"{place}: {text!r} is not a number; correct it, or write -")
        labels += filter(_is_label, u_texts)
        if printed_ns is not None:
            u_ns, u_a_ns, u_b_ns = map(number, u_texts)
            values.append(PrintedValue(mjd, clock, ref, printed_ns, u_ns, u_a_ns, u_b_ns, line))
    if labels:
        warn(
            f"{file}: uncertainties such as {labels[0]!r} are not numbers; {len(labels)} left empty"
        )
    return PrintedTable(file, values=_without_placeholders(file, values))


def _is_label(text: str) -> bool:
    return number(text) is None and text.lower() not in MISSING


def _without_placeholders(file: str, values: list[PrintedValue]) -> list[PrintedValue]:
    """Drop the zeros that the web API repeats on dates which also have a real value."""
    measured = {value.mjd for value in values if value.printed_ns != 0}
    kept = [value for value in values if value.printed_ns != 0 or value.mjd not in measured]
    if len(kept) < len(values):
        warn(
            f"{file}: {len(values) - len(kept)} zeros on dates that also have a value are left out"
        )
    return kept
