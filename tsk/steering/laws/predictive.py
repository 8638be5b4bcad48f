"""Forecast the source across the publication delay, and feed the forecast back."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from tsk.steering.laws.situation import Decision, Law, Situation
from tsk.steering.settings import Settings
from tsk.tables.units import SECONDS_PER_DAY


def critical_gains(intervals: float) -> tuple[float, float]:
    """The gains on offset and rate that put both poles at p = exp(-1 / intervals).

    The loop is v' = v + u, x' = x + v', with u = -g_x x - g_v v and v in ns per interval.
    Its characteristic polynomial z^2 - (2 - g_x - g_v) z + 1 - g_v must be (z - p)^2.
    """
    pole = math.exp(-1 / intervals)
    return (1 - pole) ** 2, 1 - pole**2


@cache
def lqg_gains(intervals: float) -> tuple[float, float]:
    """The gains of the same loop that minimise the sum of x^2 + (intervals^2 u)^2."""
    from scipy.linalg import solve_discrete_are

    # In units of the time constant the equation is well conditioned for any `intervals`.
    step = 1 / intervals
    advance, control = np.array([[1.0, step], [0.0, 1.0]]), np.array([[step**2], [step]])
    cost = solve_discrete_are(advance, control, np.diag([1.0, 0.0]), np.eye(1))
    gains = (control.T @ cost @ advance / (1 + control.T @ cost @ control))[0]
    return float(gains[0] * step**2), float(gains[1] * step)


FEEDBACKS: dict[str, Callable[[float], tuple[float, float]]] = {
    "critical": critical_gains,
    "lqg": lqg_gains,
}


def predictive(settings: Settings) -> Law:
    """y_step = -(the source's coming change of rate) - g_x x / T - g_v v.

    x and v are the offset and rate of the steered output now: the Kalman forecast of the
    source plus all our own corrections, also those that no published value shows yet.
    """
    gains = FEEDBACKS[settings.feedback or "critical"]

    def decide(situation: Situation) -> Decision:
        now, interval_d = situation.now, situation.interval_d
        interval_s = interval_d * SECONDS_PER_DAY
        offset_gain, rate_gain = gains((settings.time_constant_s or interval_s) / interval_s)
        forecast = situation.forecast
        source_ns = forecast.x_ns(now)
        coming_rate = (forecast.x_ns(now + interval_d) - source_ns) / interval_d
        rate_change = (forecast.drift + situation.drift_added) * interval_d
        x_ns = source_ns + situation.added_ns(now)
        output_rate = coming_rate - rate_change + situation.rate_added
        step = -rate_change - offset_gain * x_ns / interval_d - rate_gain * output_rate
        return Decision(situation.rate_added + step, x_ns, coming_rate)

    return decide
