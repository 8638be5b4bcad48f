"""Numbers and periods as a certificate prints them."""

import math
import re
from decimal import Decimal

from tsk.calibration.certificate import Details
from tsk.calibration.gum import coverage_factor
from tsk.calibration.rounding import WIDE, round_like, round_up
from tsk.calibration.statement import Statement
from tsk.tables import notation
from tsk.tables.epochs import mjd_to_datetime
from tsk.tables.units import SECONDS_PER_DAY

MANY_DOF = 1000  # beyond this, Student's t is the normal distribution to three digits


def amount(number: Decimal, unit: str, exponent: int | None = None, signed: bool = False) -> str:
    """A number with its unit, or without one as a multiple of a power of ten, in its own digits."""
    sign = "+" * (signed and number > 0)
    if unit:
        return f"{sign}{_grouped(number)}\xa0{unit}"
    exponent = number.adjusted() if exponent is None else exponent
    digits = _grouped(number.scaleb(-exponent, WIDE))
    return f"{sign}{digits}\xa0×\xa0{notation.power_of_ten(exponent)}"


def offset(statement: Statement) -> str:
    exponent = max(statement.value.adjusted(), statement.uncertainty.adjusted())
    return amount(statement.value, statement.measurand.unit, exponent, signed=True)


def stated(number: float | Decimal, unit: str) -> str:
    """A limit or correction with its sign, in the digits that the laboratory gave."""
    exact = Decimal(f"{number:.12g}").normalize()
    return amount(exact, unit, signed=True) if exact else "0"


def frequency_hz(statement: Statement, nominal_hz: Decimal) -> tuple[Decimal, Decimal]:
    """The frequency and its expanded uncertainty, rounded."""
    uncertainty = round_up(statement.u_expanded * float(nominal_hz))
    exact = WIDE.fma(nominal_hz, Decimal(statement.y), nominal_hz)
    return round_like(exact, uncertainty), uncertainty


def drift(statement: Statement) -> tuple[Decimal, Decimal, float] | None:
    """The drift per day and its expanded uncertainty, rounded, and the coverage factor of that."""
    value, u, dof = statement.drift_per_day, statement.u_drift_per_day, statement.drift_dof
    if value is None or not (u and dof and u > 0 and dof > 0 and math.isfinite(value * u)):
        return None
    k = coverage_factor(statement.probability, dof)
    uncertainty = round_up(k * u)
    return round_like(value, uncertainty), uncertainty, k


def _grouped(number: Decimal) -> str:
    """Digits in groups of three from the point, as the SI Brochure writes them."""
    whole, point, decimals = f"{number:,f}".partition(".")
    size = 3 if len(decimals) > 4 else 4
    groups = (decimals[start : start + size] for start in range(0, len(decimals), size))
    return (whole + point + ",".join(groups)).replace(",", "\xa0").replace("-", notation.MINUS)


def percent(probability: float) -> str:
    """95.45 % is "approximately 95 %", but 99.73 % must not become 100 %."""
    decimals = max(0, math.ceil(-math.log10(max(1 - probability, 1e-9)) - 1e-6) - 2)
    return f"{100 * probability:.{decimals}f}"


def brief(number: float, digits: int = 2) -> str:
    if 0.001 <= abs(number) < 10_000:
        return f"{float(f'{number:.{digits}g}'):g}".replace("-", notation.MINUS)
    return notation.scientific(number, digits)


def parameters(settings: str) -> str:
    """`a=1 b=two words` as `a = 1, b = two words`."""
    return re.sub(r" (?=\w+=)", ", ", settings).replace("=", "\xa0=\xa0")


def share(part: float) -> str:
    digits = notation.fixed(100 * part)
    return "<\xa00.1\xa0%" if part and digits == "0.0" else f"{digits}\xa0%"


def degrees_of_freedom(dof: float) -> str:
    if math.isinf(dof):
        return "∞"
    return f">\xa0{MANY_DOF}" if dof > MANY_DOF else f"{dof:.0f}" if dof >= 10 else f"{dof:.2g}"


def duration(seconds: float) -> str:
    exact = f"{_grouped(Decimal(f'{seconds:.7g}'))}\xa0s"
    if seconds < 3600:
        return exact
    unit, size = ("d", SECONDS_PER_DAY) if seconds >= SECONDS_PER_DAY else ("h", 3600)
    return f"{exact} ({seconds / size:.3g}\xa0{unit})"


def instant(mjd: float) -> str:
    return f"{mjd_to_datetime(mjd + 30 / SECONDS_PER_DAY):%Y-%m-%d %H:%M}"


def period(mjds: tuple[float, float] | None, details: Details) -> str:
    if mjds is None:
        return " to ".join(dict.fromkeys(str(day) for day in (details.start, details.end)))
    return f"{' to '.join(map(instant, mjds))} UTC (MJD\xa0{mjds[0]:.3f} to {mjds[1]:.3f})"
