"""The forecasts that one record gave after each of its values, and how they turned out.

The forecaster is made for daily values that scatter by about a nanosecond. Clock noise has no
scale of its own, so any record is given to it in units that make it such a one.
"""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from tsk.clocks.description import NOISE_ALPHAS, ClockSpec
from tsk.diagnostics import InputError
from tsk.prediction.bank import SCALE_POINTS
from tsk.prediction.forecaster import Forecaster
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import OUTLIER_SIGMA, Anomaly, Screen
from tsk.prediction.record import LEAST_VALUES, Record, Values
from tsk.series import robust
from tsk.tables.arrays import Floats
from tsk.tables.units import NS_PER_DAY, NS_PER_S, SECONDS_PER_DAY

FIRST_ORIGIN = 30  # past forecasts are judged from so many values on
# Twice the uncertainty must have covered this share of the last so many errors, or it is widened.
LEAST_COVERAGE, RECENT, LEAST_ERRORS = 0.95, 500, 20


class Outlook(NamedTuple):
    """A forecast. `u_reading_ns` has the noise of a value at that epoch too."""

    x_ns: float
    u_ns: float
    y: float
    u_y: float
    u_reading_ns: float
    widening: float


class Errors(NamedTuple):
    """Later values minus their forecasts, and the uncertainties stated for those differences."""

    errors_ns: Floats
    u_ns: Floats


class Hindcasts:
    """`is_silent` says that the values have no noise above their rounding."""

    def __init__(self, record: Record, values: Values) -> None:
        t_s, x_ns, self._steps_ns, self.scatter_ns = values
        self.unit_s = float(np.median(np.diff(t_s))) if len(t_s) > 1 else record.spacing_s
        self._t = t = t_s / self.unit_s
        _require(record, len(t))
        recent = Offsets(t, x_ns)[-RECENT:]
        rates = recent.rates()
        bends = np.diff(rates) / (recent.mjd[2:] - recent.mjd[:-2]) * 2
        scatter_ns = robust.scale(bends - robust.centre(bends), 0.0)
        stated = _stated_ns(record, self.unit_s)
        self._unit_ns = max(scatter_ns, robust.resolution(recent.x_ns), *stated.values())
        self.is_silent = not any(stated.values()) and np.abs(np.diff(bends)).max() <= _rounding(
            x_ns
        )
        # The forecaster expects no drift far above the noise, so such a one is taken out first.
        drift = robust.centre(bends) * (abs(robust.centre(bends)) > self._unit_ns)
        self._trend = np.polynomial.Polynomial([x_ns[-1], robust.centre(rates), drift / 2])
        self._x = (x_ns - self._trend(t)) / self._unit_ns
        self.screened = Screen(OUTLIER_SIGMA)(Offsets(t, self._x))
        anomalies = self.screened.anomalies
        self._kept = np.flatnonzero(anomalies != Anomaly.OUTLIER)
        _require(record, len(self._kept))
        levels = {key: level / self._unit_ns / NS_PER_DAY for key, level in stated.items()}
        spec = ClockSpec("", kind="maser" if record.drifts else None, **levels)  # type: ignore[arg-type]
        self._is_stated = any(level for key, level in stated.items() if key != "white_pm")
        self._forecasts = Forecaster(spec).each(self.screened)
        # Until a third value has shown a step, the two before it were mere suspects.
        is_suspect = anomalies != Anomaly.NONE
        is_suspect[1:] |= anomalies[:-1] > Anomaly.OUTLIER
        self._trusted = np.maximum.accumulate(np.arange(len(t)) * ~is_suspect)
        self._ranks = np.searchsorted(self._kept, self._trusted)

    def outlook(self, horizon_s: float) -> Outlook:
        """The forecast from all values, `horizon_s` after the record's last reading."""
        last, t = len(self._t) - 1, horizon_s / self.unit_s
        x_ns, u_ns, u_reading_ns = self._from(last, t)
        _, widenings = self._judged(max(t, 1.0), max(last - RECENT - math.ceil(t), 0))
        widening, forecast = float(widenings[-1]), self._forecasts[self._ranks[last]]
        rate, u_rate = forecast.rate(t)
        u_rate = math.hypot(u_rate * self._student(last), self._departure(last)[1]) * widening
        to_y = 1 / self.unit_s / NS_PER_S
        return Outlook(
            x_ns + float(self._trend(t)),
            u_ns * widening,
            (rate * self._unit_ns + float(self._trend.deriv()(t))) * to_y,
            u_rate * self._unit_ns * to_y,
            math.hypot(u_reading_ns * widening, self.scatter_ns),
            widening,
        )

    def errors(self, horizon_s: float) -> Errors:
        """How each past forecast over this horizon did, where a value came to judge it by."""
        return self._judged(horizon_s / self.unit_s, 0)[0]

    def doubt_ns(self) -> float:
        """How far off the last value is, if it may be either an outlier or the start of a step."""
        return self._departure(len(self._t) - 1)[0] * self._unit_ns

    def _judged(self, horizon: float, first: int) -> tuple[Errors, Floats]:
        """The errors from row `first` on, and the widening in force at every row."""
        t, later = self._t, self._t[self._kept]
        origins = np.arange(max(first, FIRST_ORIGIN), len(t))
        targets = self._kept[np.searchsorted((later[1:] + later[:-1]) / 2, t[origins] + horizon)]
        is_met = (np.abs(t[targets] - t[origins] - horizon) <= 0.5 + 1e-6) & (targets > origins)
        origins, targets = origins[is_met], targets[is_met]
        made = [self._from(row, at) for row, at in zip(origins.tolist(), t[targets], strict=True)]
        x_ns, _, u_ns = np.reshape(made, (-1, 3)).T
        errors_ns = self._x[targets] * self._unit_ns + self._steps_ns[targets] - x_ns
        sigmas = pl.Series(np.abs(errors_ns) / u_ns).rolling_quantile(
            LEAST_COVERAGE, window_size=RECENT, min_samples=LEAST_ERRORS
        )
        widenings = np.append(1.0, np.fmax(sigmas.to_numpy() / 2, 1.0))
        widenings = widenings[np.searchsorted(targets, np.arange(len(t)), side="right")]
        return Errors(errors_ns, u_ns * widenings[origins]), widenings

    def _from(self, row: int, t: float) -> tuple[float, float, float]:
        """The forecast made at a row, less the trend, and its two uncertainties; all in ns."""
        forecast, (off, rate_off) = self._forecasts[self._ranks[row]], self._departure(row)
        student, doubt = self._student(row), off + rate_off * (t - self._t[row])
        u = math.hypot(forecast.u_ns(t) * student, doubt)
        u_reading = math.sqrt(u**2 + forecast.link_variance * student**2)
        x_ns = forecast.x_ns(t) * self._unit_ns + self._steps_ns[row]
        return x_ns, u * self._unit_ns, u_reading * self._unit_ns

    def _departure(self, row: int) -> tuple[float, float]:
        """How far a suspect value is from the forecast, and how fast the last two move away."""
        if not (suspects := row - self._trusted[row]):
            return 0.0, 0.0
        forecast, rows = self._forecasts[self._ranks[row]], [row - 1, row]
        before, off = (float(self._x[each] - forecast.x_ns(self._t[each])) for each in rows)
        return off, (off - before) / float(np.ptp(self._t[rows])) if suspects > 1 else 0.0

    def _student(self, row: int) -> float:
        """Student's t over two, by its series: the size of the noise rests on few values."""
        dof = min(max(int(self._ranks[row]) - 2, 1), 2 * SCALE_POINTS)
        return 1.0 if self._is_stated else 1 + 1.25 / dof + 1.53 / dof**2 + 1.5 / dof**3


def _stated_ns(record: Record, unit_s: float) -> dict[str, float]:
    """Each stated Allan deviation at `unit_s`, times that interval."""
    exponents = {key: (1 - min(alpha, 1)) / 2 for key, alpha in NOISE_ALPHAS.items()}
    return {
        key: level * NS_PER_DAY * (unit_s / SECONDS_PER_DAY) ** exponents[key]
        for key, level in record.stated.items()
        if key in exponents
    }


def _rounding(x_ns: Floats) -> float:
    return 4 * robust.ROUNDING * float(np.abs(x_ns).max())


def _require(record: Record, count: int) -> None:
    if count < LEAST_VALUES:
        raise InputError(
            f"{record.series.name}: only {count} of its values are sound and well apart, and a "
            f"forecast needs {LEAST_VALUES}; look at them with 'tsk plot'"
        )
