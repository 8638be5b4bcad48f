"""What a budget can be for, and how its tables name the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tsk.series.averaging.frequency import mean_frequencies
from tsk.series.averaging.model import Mean, Model
from tsk.series.averaging.offset import mean_offsets
from tsk.series.averaging.periods import Period
from tsk.tables.units import NS_PER_S

# The columns that are in the result's unit, beside the result itself.
IN_UNIT = (
    *("u_combined", "u_expanded", "u_rounded", "u_expanded_mc", "correction"),
    *("contribution", "component_correction"),
)


@dataclass(frozen=True)
class Measurand:
    """A quantity: its column, its unit, how it is estimated, and the statistic of its instability.

    `per_si_unit` is how many of the unit make the SI's. Beyond `largest`, a term of a budget has
    lost the minus sign of its exponent; a textbook's round numbers still pass.
    """

    name: str
    column: str
    unit: str
    means: Callable[[Model, Sequence[Period]], list[Mean]]
    stat: str
    stat_name: str
    per_si_unit: float
    largest: float

    def with_unit(self, name: str) -> str:
        """The name of a column or key that holds an amount of this measurand."""
        return f"{name}_{self.unit}" if self.unit else name

    @property
    def names(self) -> dict[str, str]:
        """This measurand's name for each column that a fractional frequency has without a unit."""
        return {"y": self.column} | {name: self.with_unit(name) for name in IN_UNIT}


MEASURANDS = {
    "frequency": Measurand(
        "fractional frequency", "y", "", mean_frequencies, "oadev", "Allan deviation", 1.0, 1e3
    ),
    "time": Measurand(
        "time offset", "x_ns", "ns", mean_offsets, "tdev", "time deviation", NS_PER_S, NS_PER_S
    ),
}
