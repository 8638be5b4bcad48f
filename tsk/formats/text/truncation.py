"""Whether a last line without its line end is whole. Editors leave such lines; so do crashes."""

import re

from tsk.diagnostics import InputError, warn
from tsk.formats import encodings
from tsk.formats.sources import Source
from tsk.formats.text.cells import quoted
from tsk.formats.text.fields import COMMENT_PATTERN, is_number, split_line

_TAIL_BYTES = 65_536
_ROWS_COMPARED = 30
_FEWEST_ROWS_FOR_A_PATTERN = 3


def check_ended(source: Source, unended: str) -> None:
    """For a job that saves what it reads: a stage that was killed may stop after any character."""
    if source.ascii_bytes().rstrip(b" \t\x1a")[-1:] in (b"\n", b"\r", b""):
        return
    message = (
        f"{source.name}: the last line has no line end, so the input may be cut short; see that "
        "the stage before has finished, or end the line with a line break"
    )
    if unended == "refuse":
        raise InputError(message)
    warn(message)


def check_last_line(data: bytes, separator: str, where: str) -> None:
    """Refuse a last field that is clearly cut short, and warn of one that might be."""
    *earlier, last = encodings.decode(data[-_TAIL_BYTES:]).split("\n")
    if not last.strip() or last[-1] in ' \t"' or re.match(COMMENT_PATTERN, last):
        return
    field = split_line(last, separator)[-1]
    above = [split_line(line, separator) for line in earlier[1:][-_ROWS_COMPARED:]]
    others = [row[-1] for row in above if row and is_number(row[-1]) == is_number(field)]
    shapes = {_shape(other) for other in others}
    if not is_number(field):
        if field in others and not any(o != field and o.startswith(field) for o in others):
            return
    elif len(others) >= _FEWEST_ROWS_FOR_A_PATTERN:
        if _breaks_a_pattern(field, others):
            raise InputError(
                f"{where}: the last line is cut short at {quoted(field)}; remove it, or end it "
                "with a line break if it is whole"
            )
        if _is_visibly_whole(_shape(field), shapes):
            return
    warn(
        f"{where}: the last line has no line end, so {quoted(field)} may be cut short; "
        "it was read as it stands"
    )


def _shape(number: str) -> tuple[int, int]:
    """The number of decimals and of exponent digits."""
    decimals = re.search(r"[.,](\d*)", number)
    exponent = re.search(r"[edED][+-]?(\d*)", number)
    return len(decimals[1]) if decimals else 0, len(exponent[1]) if exponent else 0


def _breaks_a_pattern(number: str, others: list[str]) -> bool:
    decimals, exponent = _shape(number)
    shapes = {_shape(other) for other in others}
    if exponent < min(digits for _, digits in shapes):
        return float(re.sub(r"[edED].*", "", number.replace(",", ".").replace("−", "-"))) != 0
    # Trailing zeros above show a fixed format, which a spreadsheet's would not be.
    fixed = len(shapes) == 1 and any(other.endswith("0") for other in others)
    return fixed and decimals < min(shapes)[0]


def _is_visibly_whole(shape: tuple[int, int], shapes: set[tuple[int, int]]) -> bool:
    """It ends in a full exponent, or has as many decimals as any row: a cut would be harmless."""
    decimals, exponent = shape
    if exponent:
        return exponent >= max(digits for _, digits in shapes)
    return not any(digits for _, digits in shapes) and decimals >= max(shapes)[0] > 0
