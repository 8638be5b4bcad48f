"""Rounding for a certificate: the uncertainty up to two digits, and the value to match."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

# Floating-point dust beyond this many digits must not push 1.2e-13 up to 1.3e-13.
TRUSTED_DIGITS = 12
WIDE = Context(prec=700)  # any float, to the last place of any other


def round_up(uncertainty: float, digits: int = 2) -> Decimal:
    """Round an uncertainty up, as for a certificate.

    Parameters:
        uncertainty: A positive uncertainty, in any unit.
        digits: The number of significant digits.

    Returns:
        The rounded uncertainty, with its trailing zeros kept.

    Example:
        >>> from tsk import calibration
        >>> calibration.round_up(1.21e-13)
        Decimal('1.3E-13')
    """
    trusted = Context(prec=TRUSTED_DIGITS).create_decimal_from_float(uncertainty)
    rounded = Context(prec=digits, rounding=ROUND_CEILING).plus(trusted)
    return rounded.quantize(Decimal(1).scaleb(rounded.adjusted() - digits + 1))


def round_like(value: float | Decimal, uncertainty: Decimal) -> Decimal:
    """Round a value to the last place of a rounded uncertainty.

    Parameters:
        value: The measured value.
        uncertainty: Its uncertainty in the same unit, as `round_up` gives it.

    Returns:
        The rounded value. A tie goes to the even digit, and a zero is never negative.

    Example:
        >>> from tsk import calibration
        >>> calibration.round_like(12.34567, calibration.round_up(0.0231))
        Decimal('12.346')
    """
    rounded = Decimal(str(value)).quantize(uncertainty, ROUND_HALF_EVEN, WIDE)
    return rounded if rounded else rounded.copy_abs()
