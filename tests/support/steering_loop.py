"""Sources to steer, and a plant that obeys live advice."""

import warnings

import numpy as np
import polars as pl

from tsk.diagnostics import TskWarning
from tsk.steering import Limits, Settings, advise, replay
from tsk.steering.guards import Tripped
from tsk.tables.series import split_series

LAWS = ["crl", "proportional", "predictive"]
START_MJD = 60000.0
NS_PER_DAY = 86400e9


def phase(x_ns, clock="A", ref="UTC", spacing_d=1.0):
    """A phase table that begins at START_MJD."""
    mjd = START_MJD + spacing_d * np.arange(len(x_ns))
    return pl.DataFrame({"mjd": mjd, "clock": clock, "ref": ref, "x_ns": np.asarray(x_ns, float)})


def caesium_ns(days, seed=0, y=2e-13):
    """White FM of 2.7e-14 at one day on a rate offset."""
    rates = np.random.default_rng(seed).normal(y, 2.7e-14, days - 1)
    return np.concatenate([[0.0], np.cumsum(rates * NS_PER_DAY)])


def replayed(table, law, *publication, limits=None, **settings):
    """The steering table of a replay."""
    return replay(split_series(table), Settings(law, publication, **settings), limits or Limits())


def rms_after(table, days):
    """The RMS offset once so many days have passed."""
    scored = table.filter(pl.col("mjd") >= pl.col("mjd").min() + days)
    return (scored["x_ns"] ** 2).mean() ** 0.5


def output_ns(source_ns, y_adj):
    """A daily source, put on time at the start, plus what daily settings have added to it."""
    added = np.concatenate([[0.0], np.cumsum(np.asarray(y_adj) * NS_PER_DAY)])
    count = min(len(added), len(source_ns))
    return source_ns[:count] - source_ns[0] + added[:count]


def steered_live(source_ns, law, days, read=lambda x_ns: x_ns, deaf_from=np.inf, publication=()):
    """Daily live runs on a plant, from day 20 on. `read` turns its output into readings.

    Returns the output, and the guard that tripped on each day on which one did.
    """
    initial = -(source_ns[20] - source_ns[0]) / 20 / NS_PER_DAY
    y_adj, logbook, trips = [initial] * 20, None, {}
    for day in range(20, days):
        measured = split_series(phase(read(output_ns(source_ns, y_adj))))
        y_adj.append(y_adj[-1])
        options = {"now": START_MJD + day, "initial_y_adj": initial}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", TskWarning)
                outcome = advise(measured, logbook, Settings(law, publication), **options)
        except Tripped as refusal:
            trips[day] = refusal.guard
        else:
            logbook = outcome.logbook
            y_adj[-1] = outcome.table["y_adj"][0] if day < deaf_from else y_adj[-1]
    return output_ns(source_ns, y_adj), trips
