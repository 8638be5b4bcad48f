"""A maser steered by a simulated frequency standard that runs a quarter of the time."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tests.support.forecast_trials import DAY, MASER, covariance
from tests.support.steering_loop import NS_PER_DAY, START_MJD
from tsk import split_series
from tsk.simulation import ClockSpec, Sampling, clock_phase_ns, random_stream
from tsk.steering import Settings, replay

SLOTS = 4  # to a day; each measurement lasts for one
OPTICAL, FOUNTAIN = 1e-18, 5e-16  # the uncertainty of one measurement


def up_time(pattern, days):
    """The slots in which the standard runs."""
    slots = np.arange(days * SLOTS)
    if pattern == "at random":
        return np.union1d([0, slots[-1]], np.random.default_rng(0).permutation(slots)[: days - 2])
    period = {"6 h a day": SLOTS, "2 d in 8": 8 * SLOTS}[pattern]
    return slots[slots % period < period // 4]


@dataclass(frozen=True)
class Campaign:
    pattern: str = "6 h a day"
    u_y: float = OPTICAL
    days: int = 96
    maser: ClockSpec = MASER

    def measured(self, seed):
        """The maser's true time at each slot's start, and the table of its measurements."""
        true_ns = clock_phase_ns(self.maser, Sampling(self.days * SLOTS + 1, DAY / SLOTS), seed)
        up = up_time(self.pattern, self.days)
        y = np.diff(true_ns)[up] * SLOTS / NS_PER_DAY
        y += self.u_y * random_stream(seed, "standard").standard_normal(len(up))
        columns = {"mjd": START_MJD + up / SLOTS, "clock": "A", "ref": "F", "y": y}
        return true_ns, pl.DataFrame(columns | {"tau_s": DAY / SLOTS, "u_y": self.u_y})

    def steered(self, seed, law="predictive", **settings):
        """The replay, with the output's true time error as `true_ns`."""
        true_ns, table = self.measured(seed)
        return with_truth(replay(split_series(table), Settings(law, **settings)), true_ns)

    def formula_ns(self, days):
        """The time error after so many days of taking the up-time's mean frequency for the whole.

        It is the sum of c x(t) over the ends of the gates and of the period, whose variance is
        c'Kc, and the measurements' own errors. The drift is taken as known.
        """
        up = up_time(self.pattern, self.days)
        up = up[up < days * SLOTS]
        t_d = np.concatenate([up, up + 1, [0, days * SLOTS]]) / SLOTS
        stretch = days * SLOTS / len(up)
        c = np.concatenate([np.full(len(up), -stretch), np.full(len(up), stretch), [1, -1]])
        dead = c @ covariance(self.maser, t_d[:, None] - t_d) @ c
        return np.sqrt(dead + (self.u_y * days * NS_PER_DAY) ** 2 / len(up))


def with_truth(rows, true_ns):
    mjd, y_adj = rows["mjd"].to_numpy(), rows["y_adj"].to_numpy()
    added_ns = np.append(0, np.cumsum(y_adj[:-1] * np.diff(mjd))) * NS_PER_DAY
    source_ns = np.interp(mjd, START_MJD + np.arange(len(true_ns)) / SLOTS, true_ns)
    return rows.with_columns(true_ns=source_ns - source_ns[0] + added_ns)
