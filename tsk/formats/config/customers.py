"""The customers of a calibration service: a table with a row for each, or a folder of files."""

import csv
import io
import os
from collections import Counter
from typing import Any

from tsk.diagnostics import InputError, counted
from tsk.formats.config.certificate_file import Form, read_form
from tsk.formats.config.toml_table import TomlTable, check_legacy_text
from tsk.formats.sources import Source, expand, load


def read_customers(path: str) -> list[Form]:
    """Each customer's own details. A table's headings are the keys, such as `item.serial`."""
    if not os.path.isdir(path):
        return _rows(load(path))
    files = [name for name in expand([path]) if name.lower().endswith(".toml")]
    if not files:
        raise InputError(f"the folder {path} holds no .toml file; each customer needs one")
    return [read_form(load(name)) for name in files]


def _rows(source: Source) -> list[Form]:
    source.require_content()
    text = source.text().lstrip("\n")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader, forms = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True), []
    skipped = source.text().count("\n") - text.count("\n")
    try:
        keys = [heading.strip().lower() for heading in next(reader)]
        _check_headings(source, keys)
        for cells in reader:
            where = f"{source.name}, line {reader.line_num + skipped}"
            if not "".join(cells).strip():
                continue
            if len(cells) != len(keys):
                raise InputError(
                    f"{where} has {counted(len(cells), 'cell')} under {len(keys)} headings; "
                    f"put quotation marks around text that holds {delimiter!r}"
                )
            forms.append(Form(TomlTable(_nested(keys, cells), where), source))
    except csv.Error as error:
        raise InputError(f"{source.name}, line {reader.line_num + skipped}: {error}") from None
    if not forms:
        raise InputError(f"{source.name} has headings but no customers")
    return forms


def _check_headings(source: Source, keys: list[str]) -> None:
    check_legacy_text(source, source.text())
    if "item.clock" not in keys:
        raise InputError(
            f"{source.name} has no column item.clock; head the columns with the keys of a "
            "certificate file, such as number, item.clock and customer.name"
        )
    tables = {key.partition(".")[0] for key in keys if "." in key}
    for key, count in Counter(keys).items():
        if key and (count > 1 or key in tables):
            raise InputError(f"{source.name} gives {key} in more than one column; keep one")


def _nested(keys: list[str], cells: list[str]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, cell in zip(keys, cells, strict=True):
        table, dot, name = key.partition(".")
        if cell.strip():
            (nested.setdefault(table, {}) if dot else nested)[name or table] = cell.strip()
    return nested
