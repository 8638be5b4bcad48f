"""Cells to numbers, however they are spelt, with nothing misread in silence."""

from decimal import Decimal

import polars as pl

from tsk.diagnostics import UsageError, counted, warn
from tsk.formats.text.cells import Cells
from tsk.formats.text.fields import MISSING_WORDS
from tsk.formats.text.heading_units import split_unit

_INSTRUMENT_OVERFLOW = (9.9e37, 9.91e37)  # SCPI's infinity and not-a-number
_MAY_BE_INFINITE = ("dof", "component_dof", "edf")
_GROUPED = r"^[+-]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?$"
_DECIMAL_DIGITS = 38


def number_text(cells: Cells, column: str) -> pl.Series:
    """A text column respelt with decimal points and e exponents; null where a value is missing."""
    text = cells.frame[column]
    if text.cast(pl.Float64, strict=False).null_count() == text.null_count():
        return _with_decimal_points(cells, text) if cells.decimal_comma else text
    text = text.str.normalize("NFKC")  # full-width digits and no-break spaces
    text = text.set(text.str.to_lowercase().is_in(MISSING_WORDS).fill_null(False), None)
    text = text.str.replace_all("−", "-", literal=True).str.replace(
        r"([\d.])[dD]([+-]?\d)", "${1}e$2"
    )
    return _with_decimal_points(cells, text)


def floats(cells: Cells, column: str) -> pl.Series:
    """A column as finite floats, null where a value is missing."""
    values = cells.frame[column]
    if values.dtype == pl.String:
        text = number_text(cells, column)
        values = text.cast(pl.Float64, strict=False)
        unread = values.is_null() & text.is_not_null()
        cells.refuse(unread, column, "is not a number; mend it, or write nan for a missing value")
    elif not (values.dtype.is_numeric() or values.dtype == pl.Null):
        cells.refuse(values.is_not_null(), column, "is not a number")
    values = values.cast(pl.Float64)
    if values.is_nan().any():
        values = values.fill_nan(None)
    extremes = [abs(v) for v in (values.min(), values.max()) if isinstance(v, float)]
    if max(extremes, default=0) < min(_INSTRUMENT_OVERFLOW) or column in _MAY_BE_INFINITE:
        return values
    cells.refuse(values.is_infinite(), column, "is infinite; write nan for a missing value")
    overflow = values.abs().is_in(_INSTRUMENT_OVERFLOW).fill_null(False)
    cells.tally(("overflow", column), overflow, _warn_of_overflow)
    return values.set(overflow, None)


def _warn_of_overflow(where: str, count: int) -> None:
    warn(
        f"{where}: 9.91E+37 is a counter's mark for no reading; "
        f"{counted(count, 'value')} taken as missing"
    )


def measured(cells: Cells, column: str) -> pl.Series:
    """A column as floats in the unit that its name promises, whatever unit its heading has."""
    values, stated = floats(cells, column), cells.unit(column)
    if stated is None or stated.measures == "other":
        return values
    wanted = split_unit(column)[1] or stated._replace(power=0, factor=1.0)
    if wanted.measures != stated.measures:
        raise UsageError(f"{cells.source}: '{cells.heading(column)}' cannot be read as {column}")
    return values if stated.is_same(wanted) else stated.scale(values, wanted)


def shifted(cells: Cells, column: str, powers: int | pl.Series) -> Cells:
    """A column times a power of ten. In text only the exponent changes, so every digit stays."""
    if cells.frame[column].dtype != pl.String:
        return cells.with_columns(floats(cells, column) * 10.0**powers)
    text = number_text(cells, column).set(floats(cells, column).is_null(), None)
    exponents = text.str.extract("[eE](.*)").cast(pl.Int64, strict=False).fill_null(0) + powers
    text = text.str.replace("[eE].*", "") + "e" + exponents.cast(pl.String)
    if cells.options.decimal == "comma":
        text = text.str.replace(".", ",", literal=True)
    return cells.with_columns(text)


def integers(cells: Cells, column: str) -> pl.Series:
    """A column of whole numbers."""
    stored = cells.frame[column]
    if stored.dtype.is_integer() or stored.dtype == pl.String:
        whole = stored.cast(pl.Int64, strict=False)
        if whole.null_count() == stored.null_count():
            return whole
    values = floats(cells, column)
    cells.refuse(
        (values != values.round()) | (values.abs() > 2**53), column, "is not a whole number"
    )
    return values.cast(pl.Int64)


def booleans(cells: Cells, column: str) -> pl.Series:
    """A column of true and false, as any spreadsheet spells them."""
    stored = cells.frame[column]
    if stored.dtype == pl.Boolean:
        return stored
    text = stored.cast(pl.String).str.to_lowercase()
    true, false = text.is_in(["true", "1", "yes"]), text.is_in(["false", "0", "no"])
    cells.refuse(~(true | false), column, "is neither true nor false")
    return true


def difference_from(cells: Cells, values: pl.Series, offset: Decimal) -> pl.Series:
    """A column's `values` minus `offset`, subtracted in decimal so that no digit is lost."""
    column, rough = values.name, values - float(offset)
    if cells.frame[column].dtype != pl.String:
        return rough
    exact = pl.Decimal(_DECIMAL_DIGITS, _DECIMAL_DIGITS - max(offset.adjusted(), 0) - 3)
    readings = number_text(cells, column).cast(exact, strict=False)
    fine = (readings - pl.Series([f"{offset:f}"]).cast(exact)).cast(pl.Float64)
    # A reading too large for the decimal type is so far off that floats lose nothing.
    return fine.zip_with(fine.is_not_null() & rough.is_not_null(), rough).alias(column)


def without_loss(text: pl.Series) -> pl.Series:
    """Text as numbers or booleans if it would be written back the same, so 007 stays 007."""
    if text.dtype != pl.String or text.null_count() == len(text):
        return text
    if text.is_in(["true", "false"]).all():
        return text == "true"
    for dtype in (pl.Int64, pl.Float64):
        typed = text.cast(dtype, strict=False)
        if typed.null_count() == text.null_count() and (typed.cast(pl.String) == text).all():
            return text if typed.is_nan().any() else typed
    return text


def _with_decimal_points(cells: Cells, text: pl.Series) -> pl.Series:
    mark = cells.options.decimal or _decimal_mark(cells, text)
    decimal, group = (",", r"[. ']") if mark == "comma" else (r"\.", r"[, ']")
    grouped = text.str.contains(_GROUPED.format(group, decimal)).fill_null(False)
    text = text.str.replace_all(group, "").zip_with(grouped, text)
    return text.str.replace(",", ".", literal=True) if mark == "comma" else text


def _decimal_mark(cells: Cells, text: pl.Series) -> str:
    """Decide from the whole column, and refuse where 1,234 could be read either way."""
    either = "could be a decimal or have a thousands mark; give --decimal point or --decimal comma"
    comma, point = text.str.contains(",", literal=True), text.str.contains(".", literal=True)
    if comma.any() or cells.decimal_comma:
        cells.need_all("its numbers have commas, and --decimal is not given")
    if text.str.contains(r",\d{3}\.").any():
        return "point"
    if text.str.contains(r"\.\d{3},").any():
        return "comma"
    if comma.any():
        if point.any():
            rarer = comma if comma.sum() < point.sum() else point
            cells.refuse(rarer, text.name, "has another decimal mark than the rest of its column")
        if text.filter(comma).str.contains(_GROUPED.format(",", r"\.")).all():
            cells.refuse(comma, text.name, either)
        return "comma"
    if cells.decimal_comma and text.filter(point).str.contains(_GROUPED.format(r"\.", ",")).all():
        cells.refuse(point, text.name, either)
    return "point"
