"""The forecasts that one record gave after each of its values.

The forecaster is made for daily values that scatter by about a nanosecond. Clock noise has no
scale of its own, so any record is given to it in units that make it such a one.
"""

import math
from typing import Any

import numpy as np

from tsk.clocks.description import NOISE_ALPHAS, ClockSpec
from tsk.diagnostics import InputError
from tsk.prediction.bank import SCALE_POINTS
from tsk.prediction.forecaster import Forecaster
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import OUTLIER_SIGMA, Anomaly, Screen
from tsk.prediction.record import LEAST_VALUES, RECENT, Record, Values, rounding_ns
from tsk.series import robust
from tsk.tables.arrays import Ints
from tsk.tables.units import NS_PER_DAY, NS_PER_S, SECONDS_PER_DAY


class Hindcasts:
    """The epochs `t` count usual spacings, of `unit_s` seconds, from the record's last reading.

    `x_ns` are the values, `kept` the rows that are no outliers, and `trusted` the last row that
    was beyond doubt at each. `steps` counts the steps so far.
    """

    def __init__(self, record: Record, values: Values) -> None:
        _require(record, len(values.t_s))
        self.values, self._digit_ns = values, record.digit_ns
        self.unit_s = float(np.median(np.diff(values.t_s)))
        self.t, self.x_ns = values.t_s / self.unit_s, values.x_ns + values.steps_ns
        stated = _stated_ns(record, self.unit_s)
        least_ns = max(rounding_ns(values.x_ns[-RECENT:]), 1e-30)
        self._unit_ns = max(values.roughness_ns(), least_ns, *stated.values())
        self.is_silent = self._unit_ns == least_ns
        # The forecaster expects no drift far above the noise, so such a one is taken out first.
        rate = robust.centre(Offsets(self.t, values.x_ns)[-RECENT:].rates())
        drift = robust.centre(values.bends_ns())
        drift *= abs(drift) > self._unit_ns
        self._trend = np.polynomial.Polynomial([values.x_ns[-1], rate, drift / 2])
        scaled = Offsets(self.t, (values.x_ns - self._trend(self.t)) / self._unit_ns)
        self.screened = Screen(OUTLIER_SIGMA)(scaled)
        self._follow(self.screened.anomalies)
        _require(record, len(self.kept))
        levels: dict[str, Any] = {
            key: ns / self._unit_ns / NS_PER_DAY for key, ns in stated.items()
        }
        self._is_stated = any(level for key, level in stated.items() if key != "white_pm")
        forecasts = Forecaster(ClockSpec("", kind="maser", **levels)).each(self.screened)
        forecasts = forecasts if record.drifts else [each.doubting_drift() for each in forecasts]
        self._ranks = np.searchsorted(self.kept, self.trusted).tolist()
        self._forecasts = [forecasts[rank] for rank in self._ranks]

    def _follow(self, anomalies: Ints) -> None:
        self.kept = np.flatnonzero(anomalies != Anomaly.OUTLIER)
        is_step = anomalies > Anomaly.OUTLIER
        # Until a third value has shown a step, the two before it were mere suspects.
        is_suspect = (anomalies != Anomaly.NONE) | np.append(False, is_step[:-1])
        self.trusted = np.maximum.accumulate(np.arange(len(anomalies)) * ~is_suspect)
        self.steps = np.cumsum(is_step | np.append(False, np.diff(self.values.steps_ns) != 0))

    def offset(self, row: int, t: float) -> tuple[float, float, float]:
        """The forecast made at a row, its uncertainty, and that with a value's noise; all in ns."""
        forecast, student = self._forecasts[row], self._student(row)
        off_ns, rate_off_ns = self.departure_ns(row)
        doubt_ns = off_ns + rate_off_ns * (t - self.t[row])
        u_ns = math.hypot(
            forecast.u_ns(t) * student * self._unit_ns, doubt_ns, self._digit_ns / 12**0.5
        )
        u_value_ns = math.hypot(u_ns, forecast.link_variance**0.5 * student * self._unit_ns)
        start_ns, rate, half_drift = self._trend.coef.tolist()
        known_ns = self.values.steps_ns[row] + start_ns + t * (rate + t * half_drift)
        return forecast.x_ns(t) * self._unit_ns + known_ns, u_ns, u_value_ns

    def frequency(self, row: int, t: float) -> tuple[float, float]:
        """The same for the fractional frequency."""
        rate, u_rate = (each * self._unit_ns for each in self._forecasts[row].rate(t))
        u_rate = math.hypot(u_rate * self._student(row), self.departure_ns(row)[1])
        rate += float(self._trend.deriv()(t))
        return rate / self.unit_s / NS_PER_S, u_rate / self.unit_s / NS_PER_S

    def departure_ns(self, row: int) -> tuple[float, float]:
        """How far a suspect value is from the forecast, and how fast the last two move away."""
        if not (suspects := row - self.trusted[row]):
            return self.values.doubt_ns * (row == len(self.t) - 1), 0.0
        forecast, last = self._forecasts[row], self.screened.record[row - 1 : row + 1]
        before, off = (last.x_ns - [forecast.x_ns(t) for t in last.mjd]) * self._unit_ns
        return off, (off - before) / last.span_d() if suspects > 1 else 0.0

    def _student(self, row: int) -> float:
        """Student's t over two, by its series: the size of the noise rests on few values."""
        dof = min(max(self._ranks[row] - 2, 1), 2 * SCALE_POINTS)
        return 1.0 if self._is_stated else float(1 + 1.25 / dof + 1.53 / dof**2 + 1.5 / dof**3)


def _stated_ns(record: Record, unit_s: float) -> dict[str, float]:
    """Each stated Allan deviation at `unit_s`, times that interval."""
    exponents = {key: (1 - min(alpha, 1)) / 2 for key, alpha in NOISE_ALPHAS.items()}
    return {
        key: level * NS_PER_DAY * (unit_s / SECONDS_PER_DAY) ** exponents[key]
        for key, level in record.stated.items()
        if key in exponents
    }


def _require(record: Record, count: int) -> None:
    if count < LEAST_VALUES:
        raise InputError(
            f"{record.series.name}: only {count} of its values are sound and well apart, and a "
            f"forecast needs {LEAST_VALUES}; look at them with 'tsk plot'"
        )
