"""The usual rule of thumb, applied whenever a bulletin arrives."""

import numpy as np

from tsk.prediction.offsets import Offsets
from tsk.steering.laws.situation import Decision, Law, Situation
from tsk.steering.settings import Settings
from tsk.tables.epochs import DATE_SLACK_D

USUAL_GAIN = 0.5


def proportional(settings: Settings) -> Law:
    """y_step = -gain * (y + x / P) on each publication, and no change in between.

    x is the last published offset of the steered output, y the rate fitted to its values over
    the last period P. The rule takes no account of corrections made since those values.
    """
    gain = USUAL_GAIN if settings.gain is None else settings.gain

    def decide(situation: Situation) -> Decision:
        source = situation.source.since_last_step()
        within = source.mjd > source.mjd[-1] - situation.period_d + DATE_SLACK_D
        source = source[-max(int(within.sum()), 2) :]
        output = source.plus(np.array([situation.added_ns(mjd) for mjd in source.mjd.tolist()]))
        period_d = max(situation.period_d, float(source.mjd[-1] - source.mjd[-2]))
        error_rate = _fitted_rate(output) + float(output.x_ns[-1]) / period_d
        step = -gain * error_rate if situation.fresh else 0.0
        rate = _fitted_rate(source)
        x_ns = situation.output_ns(source, rate)
        return Decision(situation.rate_added + step, x_ns, rate)

    return decide


def _fitted_rate(record: Offsets) -> float:
    days = record.mjd - record.mjd.mean()
    return float((days * (record.x_ns - record.x_ns[-1])).sum() / (days * days).sum())
