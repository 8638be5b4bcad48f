"""The unit of a counter's readings: in a heading, beside each reading, or given by the user."""

import re
from dataclasses import replace

import polars as pl

from tsk.diagnostics import UsageError, listing
from tsk.formats.sources import Source
from tsk.formats.text import headings
from tsk.formats.text.cells import Cells

HERTZ_POWERS = {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9}
SECOND_POWERS = {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12, "fs": -15}

UNIT_WORD = r"(?i:[kmg]?hz|[muµμnpf]?s)"
_WITH_UNIT = rf"^(.*[\d.])\s*({UNIT_WORD})$"
_HERTZ_IN_HEADING = re.compile(r"[\W_]([kmg]?hz)\W*$", re.IGNORECASE)
# A copy of the display, with the decimals in groups of three: 10.000,000,001,2 MHz.
_DISPLAYED = re.compile(rb"(?m)^ *[+-]?\d{1,3}\.\d{3}((?:,\d{3})*),\d{1,3} +[a-zA-Z]{1,3}\s*$")


def without_digit_groups(source: Source, decimal: str | None) -> Source:
    """The log without the commas that some counters print between groups of decimals."""
    if decimal == "comma" or not _DISPLAYED.search(source.head().encode()):
        return source
    data = source.ascii_bytes()
    if decimal is None and not any(_DISPLAYED.findall(data)):
        raise UsageError(
            f"{source.name}: a reading such as 1.000,5 could be 1.0005 or 1000.5; "
            "give --decimal point or --decimal comma"
        )
    return replace(source, data=_DISPLAYED.sub(lambda m: m[0].replace(b",", b""), data))


def without_units(cells: Cells, column: str) -> tuple[Cells, pl.Series | None]:
    """Split the unit off readings such as `999.5 ns`; None if the first rows have none."""
    text = cells.frame[column]
    if not text.head(100).str.contains(_WITH_UNIT).any():
        return cells, None
    numbers, units = (text.str.extract(_WITH_UNIT, group) for group in (1, 2))
    units = units.str.to_lowercase().str.replace("[µμ]", "u")
    return cells.with_columns(numbers.fill_null(text)), units


def in_base_unit(text: pl.Series, units: pl.Series) -> pl.Series:
    """Numbers as text in s or Hz. Only the exponent changes, so every digit stays."""
    powers = units.replace_strict(HERTZ_POWERS | SECOND_POWERS, return_dtype=pl.Int64)
    exponents = text.str.extract("[eE](.*)").cast(pl.Int64, strict=False).fill_null(0) + powers
    return text.str.replace("[eE].*", "") + "e" + exponents.cast(pl.String)


def unit_in_heading(heading: str) -> str | None:
    """The unit of a heading such as `Frequency (MHz)` or `interval_ns`."""
    in_hertz = _HERTZ_IN_HEADING.search(heading)
    return in_hertz[1].lower() if in_hertz else headings.split_unit(heading)[1]


def power_of_unit(source: str, method: str, given: str | None, stated: str | None) -> int:
    """The power of ten of the unit that the user gave or the file states; s or Hz by default."""
    if given and stated and given != stated:
        raise UsageError(f"--unit {given} contradicts {source}, whose readings are in {stated}")
    powers = HERTZ_POWERS if method == "frequency" else SECOND_POWERS
    unit = given or stated or next(iter(powers))
    if unit not in powers:
        raise UsageError(f"--method {method} takes readings in {listing(powers)}, not in {unit}")
    return powers[unit]
