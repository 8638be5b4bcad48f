"""Track lines to numbers, a whole column of characters at a time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tsk.formats.cggtts.columns import VERDICT_BY_ERROR, Checksum, Field, TrackLayout
from tsk.formats.cggtts.repair import repair
from tsk.tables.arrays import Bools, Ints

Bytes = NDArray[np.uint8]
Integers = NDArray[np.signedinteger[Any]]

_BLANK, _PLUS, _MINUS, _ZERO, _STAR, _LF, _CR = b" +-0*\n\r"
_TRANSPOSE_ROWS = 256  # a block that stays in the processor's first cache
_NO_HEX = 0x1000
_HEX = np.full(256, _NO_HEX, dtype=np.int32)
_HEX[[*b"0123456789ABCDEF", *b"abcdef"]] = [*range(16), *range(10, 16)]
_HEX[_BLANK] = 0
_VERDICTS = np.array([VERDICT_BY_ERROR.get(error, Checksum.BAD) for error in range(256)], np.uint8)

_DATE_AND_TIME = re.compile(rb" \d{5} \d{6} ")
_SHORTEST_TRACK = 100


@dataclass(frozen=True)
class Lines:
    """Every line of a text, track or not. A text field's value is its bytes as one integer."""

    starts: Ints
    values: dict[str, Integers]
    present: dict[str, Bools]
    verdict: Bytes
    realigned: Bools
    garbled: Bools
    runs_on: Bools


def parse_lines(text: bytes, layout: TrackLayout) -> Lines:
    """Read the lines of `text`, whose last line feed is followed by over a line of blanks.

    The few lines that do not keep to their columns are set right one by one, and then pass
    through the same bulk conversion as the rest.
    """
    buffer = np.frombuffer(text, dtype=np.uint8)
    ends = np.flatnonzero(buffer == _LF)
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths = np.maximum(ends - starts - (buffer[ends - 1] == _CR), 0)
    columns = _character_columns(buffer, starts, lengths, layout.width + 1)
    verdict = _checksum_verdicts(columns, layout)
    columns[:, lengths <= layout.places["STTIME"].start] = _BLANK
    repairs = {
        row: repair(text[starts[row] : ends[row]], layout)
        for row in _rows_to_repair(columns, lengths, layout).tolist()
    }
    realigned, garbled = np.zeros((2, starts.size), dtype=np.bool_)
    for row, each in repairs.items():
        columns[: layout.checksum_start, row] = np.frombuffer(each.line, dtype=np.uint8)
        verdict[row], realigned[row], garbled[row] = each.verdict, each.moved, each.garbled
    values, present = _read_fields(columns, layout)
    for row, each in repairs.items():
        for name, number in each.too_wide.items():
            values[name] = values[name].astype(np.int64, copy=False)
            values[name][row], present[name][row] = number, True
    runs_on = lengths >= layout.width + _SHORTEST_TRACK
    for row in np.flatnonzero(runs_on):
        runs_on[row] = bool(_DATE_AND_TIME.search(text, starts[row] + layout.width, ends[row]))
    return Lines(starts, values, present, verdict, realigned, garbled, runs_on)


def _character_columns(buffer: Bytes, starts: Ints, lengths: Ints, width: int) -> Bytes:
    """One row for each character position, short lines filled with blanks."""
    windows = sliding_window_view(buffer, width)
    columns = np.empty((width, starts.size), dtype=np.uint8)
    for first in range(0, starts.size, _TRANSPOSE_ROWS):
        block = slice(first, first + _TRANSPOSE_ROWS)
        columns[:, block] = windows[starts[block]].T
    columns[-1, lengths < width] = _BLANK
    short = np.flatnonzero(lengths < width - 1)
    columns[:, short] = np.where(
        np.arange(width)[:, None] < lengths[short], columns[:, short], _BLANK
    )
    return columns


def _checksum_verdicts(columns: Bytes, layout: TrackLayout) -> Bytes:
    if not layout.has_checksum:
        return np.full(columns.shape[1], Checksum.NOT_COMPUTED, dtype=np.uint8)
    high, low = columns[layout.checksum_start : layout.width]
    stated = _HEX.take(high) * 16 + _HEX.take(low)
    computed = columns[: layout.checksum_start].sum(axis=0, dtype=np.uint8)
    verdict: Bytes = _VERDICTS.take(stated.astype(np.uint8) - computed)
    verdict[(stated >= _NO_HEX) | (low == _BLANK)] = Checksum.BAD
    verdict[(high == ord("G")) & (low == ord("G"))] = Checksum.NOT_COMPUTED
    return verdict


def _rows_to_repair(columns: Bytes, lengths: Ints, layout: TrackLayout) -> Ints:
    """Irregular lines. Fields of asterisks, which some receivers always write, are blanked."""
    could_be_track = lengths > layout.places["STTIME"].start
    rows = np.flatnonzero(_is_irregular(columns, lengths, layout) & could_be_track)
    if not rows.size:
        return rows
    odd = columns[:, rows]
    for place in layout.places.values():
        odd[place, (odd[place] == _STAR).all(axis=0)] = _BLANK
    columns[:, rows] = odd
    still_odd: Ints = rows[_is_irregular(odd, lengths[rows], layout)]
    return still_odd


def _is_irregular(columns: Bytes, lengths: Ints, layout: TrackLayout) -> Bools:
    """Lines in which some field is not blanks, an optional sign and digits, or runs over."""
    irregular: Bools = lengths < (layout.width if layout.has_checksum else layout.width - 3)
    irregular |= columns[layout.width] != _BLANK
    for field in layout.fields:
        place = layout.places[field.name]
        irregular |= columns[place.stop] != _BLANK
        if not field.is_text:
            chars = columns[place]
            is_digit, is_blank = chars - _ZERO < 10, chars == _BLANK
            opens_number = (chars[:-1] == _PLUS) | (chars[:-1] == _MINUS) | is_digit[:-1]
            irregular |= ~(is_blank[:-1] | (opens_number & is_digit[1:])).all(axis=0)
            irregular |= ~(is_digit[-1] | is_blank[-1])
    return irregular


def _read_fields(
    columns: Bytes, layout: TrackLayout
) -> tuple[dict[str, Integers], dict[str, Bools]]:
    values, present = {}, {}
    for field in layout.fields:
        if field.column:
            chars = columns[layout.places[field.name]]
            read = _read_text(chars) if field.is_text else _read_number(chars, field)
            values[field.name], present[field.name] = read
    return values, present


def _read_number(chars: Bytes, field: Field) -> tuple[Integers, Bools]:
    """The integers of a field, and where they are neither blank nor filled with nines."""
    digits = chars - _ZERO
    is_digit = digits < 10
    digits *= is_digit
    # The narrowest type that holds the field makes the fewest bytes to move.
    number = digits[0].astype(np.min_scalar_type(-(10**field.width)))
    for row in digits[1:]:
        number *= 10
        number += row
    number *= 1 - 2 * (chars == _MINUS).any(axis=0).view(np.int8)
    first_is_filler = (digits[0] == 9) | (chars[0] == _PLUS) | (chars[0] == _MINUS)
    if field.signed:
        first_is_filler |= chars[0] == _BLANK
    is_filler = (digits[1:] == 9).all(axis=0) & first_is_filler
    if field.name == "FR":  # a GLONASS channel has one digit, so that -9 or +9 is no filler
        is_filler &= is_digit[0]
    return number, is_digit[-1] & ~is_filler


def _read_text(chars: Bytes) -> tuple[Integers, Bools]:
    packed = np.zeros(chars.shape[1], dtype=np.int32)
    for row in chars:
        packed <<= 8
        packed |= row
    return packed, np.asarray((chars != _BLANK).any(axis=0))
