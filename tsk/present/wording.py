"""Users' text made safe to show, and uncertainties rounded for print."""

import math

from tsk.calibration.rounding import round_like, round_up
from tsk.tables.notation import MINUS, fixed, power_of_ten, scientific

# Wide and narrow spaces, and the joiners that Persian and Indic spelling need.
_HARMLESS = "\xa0\u2009\u202f\u3000\u200c\u200d"


def visible(text: str, limit: int | None = None) -> str:
    """Spell out control characters, which could drive a terminal or break an SVG file.

    Text longer than `limit` loses its middle, since names tend to differ at their ends.
    """
    text = "".join(c if c.isprintable() or c in _HARMLESS else repr(c)[1:-1] for c in text)
    if limit is None or len(text) <= limit:
        return text
    return f"{text[: limit // 2]}…{text[len(text) - (limit - 1) // 2 :]}"


def rounded_up(u: float | None) -> str:
    """Write an uncertainty rounded up to two digits."""
    return scientific(float(round_up(u)) if u is not None and 0 < u < math.inf else u)


def plus_minus(value: float | None, u: float | None) -> str:
    """Write a value and its uncertainty, rounded up to two digits, with one power of ten."""
    if value is None or u is None or not 0 < u < math.inf or not math.isfinite(value):
        return scientific(value, 4)
    rounded_u = round_up(u)
    rounded = round_like(value, rounded_u)
    exponent = max(abs(rounded), rounded_u).adjusted()
    pair = f"{rounded.scaleb(-exponent):f}\xa0±\xa0{rounded_u.scaleb(-exponent):f}"
    return f"({pair.replace('-', MINUS)})\xa0×\xa0{power_of_ten(exponent)}"


def plus_minus_ns(x_ns: float | None, u_ns: float | None) -> str:
    """Write a time in ns to the last digit of its rounded uncertainty, without a power of ten."""
    if x_ns is None or u_ns is None or not 0 < u_ns < math.inf or not math.isfinite(x_ns):
        return fixed(x_ns, 2)
    rounded_u = round_up(u_ns)
    return f"{round_like(x_ns, rounded_u):f}\xa0±\xa0{rounded_u:f}".replace("-", MINUS)
