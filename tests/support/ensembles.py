"""Small laboratories for the tests of time scales, and ways to read a scale table."""

import warnings

import numpy as np
import polars as pl

from tsk.diagnostics import TskWarning
from tsk.ensemble import Settings, compute_scale

REAL_TIME = ("mean", "at1", "crl", "rta30", "kalman")
ALGOS_FAMILY = ("algos", "algos-2014", "ntsc")
ALGORITHMS = REAL_TIME + ALGOS_FAMILY
# For long sweeps of what all algorithms inherit: a simple one, the filter, and one by intervals.
ONE_OF_EACH_KIND = ("at1", "kalman", "algos")
START = 60000
DAY = pl.col("mjd") - START
CLOCK = pl.col("clock")


def laboratory(noise_ns, epochs, spacing_d=1, seed=1):
    """Clocks A, B, C... minus TRUE: white FM of so many ns a day, and rates of tens of ns a day.

    RandomState's streams never change, so neither do the readings behind the sample states.
    """
    random = np.random.RandomState(seed)
    t_d = np.arange(epochs) * float(spacing_d)
    tables = []
    for number, noise in enumerate(noise_ns):
        walk = np.cumsum(random.normal(0, noise * spacing_d**0.5, epochs))
        x_ns = random.normal(0, 1000) + (-1) ** number * 20 * (number + 1) * t_d + walk
        columns = {"mjd": START + t_d, "clock": chr(65 + number), "ref": "TRUE", "x_ns": x_ns}
        tables.append(pl.DataFrame(columns))
    return pl.concat(tables)


def stepped(table, clock, day, x_ns=0.0, rate_ns_per_day=0.0):
    """The table after one clock, be it the reference, has stepped in time or rate."""
    sign = (clock == CLOCK).cast(int) - (pl.col("ref") == clock).cast(int)
    step = pl.when(day <= DAY).then(x_ns + rate_ns_per_day * (DAY - day)).otherwise(0.0)
    return table.with_columns(pl.col("x_ns") + sign * step)


def against(table, ref):
    """The same measurements with another reference; the old one becomes a clock."""
    base = table.filter(ref == CLOCK).select("mjd", base="x_ns")
    old = table.filter(ref == CLOCK).with_columns(clock="ref", x_ns=0.0)
    rows = pl.concat([table.filter(ref != CLOCK), old]).join(base, on="mjd")
    return rows.select("mjd", "clock", ref=pl.lit(ref), x_ns=pl.col("x_ns") - pl.col("base"))


def scale_of(table, algo, clocks=None, **options):
    """The scale, whatever it warns of."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TskWarning)
        return compute_scale(table, Settings(algo=algo, **options), clocks)


def against_truth(scale, truth="TRUE"):
    """The epochs, and the scale minus a truth that has had no weight."""
    rows = scale.filter(truth == CLOCK).drop_nulls("x_ns")
    assert rows.height and (rows["weight"] == 0).all()
    return rows["mjd"].to_numpy(), -rows["x_ns"].to_numpy()


def moved_ns(scale, base, first_day, last_day):
    """The largest distance between two scales at their common epochs in these days."""
    (mjd, x_ns), (base_mjd, base_ns) = against_truth(scale), against_truth(base)
    common, here, there = np.intersect1d(mjd, base_mjd, return_indices=True)
    within = (common >= START + first_day) & (common <= START + last_day)
    return np.abs(x_ns[here] - base_ns[there])[within].max()


def by_clock(scale, column):
    """One column as epochs by clocks, in order of name and without TRUE."""
    wide = scale.filter(CLOCK != "TRUE").pivot("clock", index="mjd", values=column)
    return wide.sort("mjd").select(sorted(wide.columns[1:])).to_numpy()


def status_of(scale, clock):
    """A clock's status by day."""
    return dict(scale.filter(clock == CLOCK).select(DAY, "status").iter_rows())
