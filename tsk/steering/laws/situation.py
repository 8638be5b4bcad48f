"""What a steering law is told, and what it answers. Times are in days, rates in ns a day."""

from collections.abc import Callable
from dataclasses import dataclass

from tsk.prediction.bank import Forecast
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import Screened


@dataclass(frozen=True)
class Situation:
    """All that is known when a correction is due.

    source: the values of the source minus the target or a flywheel, with every known change
        taken out, so that the output minus the target is the source plus `added_ns(mjd)`.
    forecast: the Kalman forecast of those values.
    rate_added: the rate at which `added_ns` grows unless the law changes it.
    drift_added: the daily change of that rate, which a flywheel brings.
    period_d: the usual time between publications.
    fresh: whether a value has come since the last correction.
    """

    now: float
    interval_d: float
    period_d: float
    source: Screened
    forecast: Forecast
    added_ns: Callable[[float], float]
    rate_added: float
    drift_added: float
    fresh: bool

    def output_ns(self, source: Offsets, rate: float) -> float:
        """The steered output minus the target now, if the source has gone on at `rate`."""
        source_ns = float(source.x_ns[-1] + rate * (self.now - source.mjd[-1]))
        return source_ns + self.added_ns(self.now)


@dataclass(frozen=True)
class Decision:
    """The rate to add from now, and the forecast behind it.

    x_ns is the steered output minus the target now; source_rate is the source's own rate
    against the target over the coming interval.
    """

    rate_added: float
    x_ns: float
    source_rate: float


Law = Callable[[Situation], Decision]
