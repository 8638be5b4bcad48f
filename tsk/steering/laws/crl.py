"""The daily rule of UTC(CRL): Hanado et al. (2003), equations 29 to 31."""

from tsk.steering.laws.situation import Decision, Law, Situation
from tsk.steering.settings import Settings
from tsk.tables.units import SECONDS_PER_DAY

PAPER_GAIN = 1.0


def crl(settings: Settings) -> Law:
    """y_adj = -gain * x / T - y, with x the output minus the target and y the source's rate.

    The gain scales the time term only; on the rate term it would leave a standing offset.
    Where the newest value is old, x is carried to now with y and our own corrections.
    """
    gain = PAPER_GAIN if settings.gain is None else settings.gain
    window_d = settings.rate_window_s / SECONDS_PER_DAY

    def decide(situation: Situation) -> Decision:
        source = situation.source.since_last_step()
        rate = source[source.start_of_last(window_d) :].mean_rate()
        x_ns = situation.output_ns(source, rate)
        return Decision(-gain * x_ns / situation.interval_d - rate, x_ns, rate)

    return decide
