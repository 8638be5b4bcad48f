"""Whether a result is within its tolerance, under a stated decision rule."""

from dataclasses import dataclass
from decimal import Decimal

from tsk.calibration.statement import Statement

# The guard band by which each rule narrows the tolerance, in expanded uncertainties.
GUARD_BANDS = {"simple": 0, "guard-banded": 1}


@dataclass(frozen=True)
class Tolerance:
    """Limits of a result, in the unit of the measurand with this `column`; both are allowed.

    Verdicts rest on the printed figures, so that a reader of the certificate comes to the same.
    """

    column: str
    lower: Decimal
    upper: Decimal
    rule: str
    source: str = ""

    def acceptance(self, statement: Statement) -> tuple[Decimal, Decimal]:
        """The limits within which the result passes; none does if they have crossed."""
        band = GUARD_BANDS[self.rule] * statement.uncertainty
        return self.lower + band, self.upper - band

    def passes(self, statement: Statement) -> bool:
        lower, upper = self.acceptance(statement)
        return lower <= statement.value <= upper

    def is_in_guard_band(self, statement: Statement) -> bool:
        """Whether the result is within the tolerance, but too near a limit to pass."""
        return self.lower <= statement.value <= self.upper and not self.passes(statement)
