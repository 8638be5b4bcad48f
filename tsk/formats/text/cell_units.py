"""Units that stand beside the numbers: in their cells, or in a column of their own."""

import re
from dataclasses import replace

import polars as pl

from tsk.diagnostics import UsageError
from tsk.formats.text import headings, numbers
from tsk.formats.text.cells import Cells
from tsk.formats.text.heading_units import is_quantity, split_unit
from tsk.tables.kinds import SERIES_KEY
from tsk.tables.units import Unit, unit_named

_WITH_UNIT = r"^([+\-−]?[\d.,]+(?:[eE][+\-−]?\d+)?)\s*([\p{L}°][\p{L}/]*)$"
_CELLS_SAMPLED = 100
# A copy of a counter's display, with the decimals in groups of three: 10.000,000,001,2 MHz.
_DISPLAYED = re.compile(
    rb"(?m)(?<![^\s;])[+-]?(\d{1,3})\.\d{3}((?:,\d{3})*),\d{1,3}"
    rb" +(?:\xc2?\xb5)?[a-zA-Z]{1,3}[ \r]*$"
)


def without_digit_groups(data: bytes, source: str, decimal: str | None) -> bytes:
    """The text without the commas that some counters print between groups of decimals."""
    if decimal == "comma" or not _DISPLAYED.search(data, 0, 4096):
        return data
    # No thousands start with a zero, and none are followed by two commas.
    if not (decimal or any(int(whole) == 0 or more for whole, more in _DISPLAYED.findall(data))):
        raise UsageError(
            f"{source}: a reading such as 1.000,5 could be 1.0005 or 1000.5; "
            "give --decimal point or --decimal comma"
        )
    return _DISPLAYED.sub(lambda reading: reading[0].replace(b",", b""), data)


def with_unit_columns_joined(cells: Cells) -> Cells:
    """Put a column of units into the cells that it is about, unless a heading has the unit."""
    others = (*headings.EPOCH_HEADINGS, *SERIES_KEY)
    for column in cells.frame.select(pl.selectors.string()):
        names = [name for name in cells.frame.columns if name not in others]
        if headings.is_unnamed(column.name):
            names = cells.frame.columns
        elif not re.fullmatch(r"(?i)(?:\w+[_ ])?units?|uom", column.name):
            continue
        elif any(split_unit(cells.heading(name))[1] for name in names):
            return cells
        words = column.drop_nulls().head(_CELLS_SAMPLED).unique()
        if len(names) > 1 and len(words) and all(map(is_unit_word, words)):
            cells.need_all("it has a column of units")
            values = cells.frame[_described(names, column.name)].cast(pl.String)
            joined = values + " " + column.fill_null("")
            joined = joined.str.strip_chars().zip_with(values.str.contains(r"[\d.]$"), values)
            cells = cells.with_columns(joined).without(column.name)
    return cells


def _described(names: list[str], units: str) -> str:
    """The column that the units are about: the one they name, the readings, or a neighbour."""
    place, others = names.index(units), [name for name in names if name != units]
    fitting = [name for name in others if units.lower().startswith(f"{name.lower()}_")]
    fitting += [] if headings.is_unnamed(units) else filter(is_quantity, others)
    return next(iter(fitting), others[max(place - 1, 0)])


def is_unit_word(word: str) -> bool:
    """A lone letter other than s is more likely a mark."""
    return (len(word) > 1 or word in "s°") and not word[0].isdigit() and bool(unit_named(word))


def bare_numbers(cells: Cells, column: str) -> tuple[Cells, Unit | None]:
    """The column without any units in its cells, and the one unit that its numbers then have."""
    text, stated = cells.frame[column], cells.unit(column)
    if text.dtype != pl.String:
        return cells, stated
    first_words = text.head(_CELLS_SAMPLED).str.extract(_WITH_UNIT, 2).drop_nulls().unique()
    if not any(map(unit_named, first_words)):
        return cells, stated
    cells.need_all("it has units in its cells")
    digits, words = text.str.extract_groups(_WITH_UNIT).struct.unnest()
    units = {word: unit_named(word) for word in words.drop_nulls().unique(maintain_order=True)}
    first = next(unit for unit in units.values() if unit)
    alike = {w: u for w, u in units.items() if u and u._replace(power=first.power).is_same(first)}
    for word, other in units.items():
        if other and other.measures != first.measures:
            raise UsageError(
                f"{cells.where((words == word).arg_true()[0])}: the readings above are in "
                f"{first.symbol}, not in {word}; split the file where the measurement changes"
            )
    cells.refuse(~words.is_in([*alike]), column, f"is not in a unit like {first.symbol}")
    bare = cells.with_columns(digits.fill_null(text).alias(column))
    is_number = numbers.floats(bare, column).is_not_null()
    cells.refuse(words.is_null() & is_number, column, "lacks the unit of other rows")
    finest = min(alike.values(), key=lambda unit: unit.power)
    shifts = {word: unit.power - finest.power for word, unit in alike.items()}
    shifted = numbers.shifted(bare, column, words.replace_strict(shifts, return_dtype=pl.Int64))
    return replace(shifted, stated={**cells.stated, column: f"({finest.symbol})"}), finest
