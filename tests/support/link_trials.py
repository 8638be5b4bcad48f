"""Links of one pair of clocks with known noise and faults, for tests and studies."""

import warnings

import numpy as np
import polars as pl
from scipy.signal import lfilter

from tsk import Series, TskWarning, read_table, split_series
from tsk.series.linking.holding import link_held
from tsk.tables.schedule import track_starts_s
from tsk.transfer import combine_links
from tsk.transfer.common_clock import constant_of

SIGMAS_NS = (0.7, 1.0, 1.5, 3.0)
BIASES_NS = (0.0, 12.0, -2447.0, 40.0)


def epochs_of(days):
    starts = [day + (track_starts_s(day) + 390) / 86400 for day in range(60000, 60000 + days)]
    return np.concatenate(starts)


def correlated(rng, count, hours):
    """Unit noise at 16 min that forgets its past in this time."""
    memory = np.exp(-16 / 60 / hours)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=count + 1000))[1000:]


def link_noise(rng, mjd, kind):
    """White noise of 1 ns, and what a real GNSS link has on top of it."""
    noise = rng.normal(size=len(mjd))
    if kind != "white":
        noise += 0.7 * correlated(rng, len(mjd), 3)
    if kind == "daily":
        noise += np.sin(2 * np.pi * (mjd + rng.uniform()))
    return noise


class Trial:
    """A caesium clock with a rate of 1e-12, read by members with these biases and noises."""

    def __init__(self, seed, days=10, sigmas=SIGMAS_NS, kind="white", clock_ns=0.3):
        rng = np.random.default_rng(seed)
        self.mjd = epochs_of(days)
        self.day = self.mjd - 60000
        self.truth = 86.4 * self.day + np.cumsum(rng.normal(0, clock_ns, len(self.mjd)))
        self.noise = np.array([sigma * link_noise(rng, self.mjd, kind) for sigma in sigmas])
        self.x = self.truth + self.noise + np.resize(BIASES_NS, len(sigmas))[:, None]

    def out(self, member, first, last):
        self.x[member, (self.day > first) & (self.day < last)] = np.nan
        return self

    def step(self, member, day, size_ns):
        self.x[member] += size_ns * (self.day >= day)
        return self

    def drift(self, member, day, ns_per_day, last=np.inf):
        self.x[member] += ns_per_day * (self.day.clip(day, last) - day)
        return self

    def tables(self):
        names = {"mjd": self.mjd, "clock": "A", "ref": "B"}
        frames = (pl.DataFrame(names | {"x_ns": x}).fill_nan(None).drop_nulls() for x in self.x)
        return [(f"m{number}.csv", frame) for number, frame in enumerate(frames)]

    def combine(self, **options):
        """The result, with its error by epoch and the warnings left on this trial."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", TskWarning)
            self.result = combine_links(self.tables(), **options)
        self.warnings = [str(each.message) for each in caught]
        link = self.result.link
        self.errors = link["x_ns"].to_numpy() - np.interp(link["mjd"], self.mjd, self.truth)
        self.statuses = self.result.summary["status"].to_list()
        return self

    @property
    def ratio(self):
        """The RMS error over that of the best weights, with every bias and fault known."""
        weights = ~np.isnan(self.x) / self.noise.var(axis=1)[:, None]
        return rms(self.errors) / rms((weights * self.noise).sum(axis=0) / weights.sum(axis=0))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def constant_trials(kind, days, runs):
    """Two receivers whose true difference is zero: each run's mean, uncertainty and alarms."""
    mjd, found = epochs_of(days), []
    for seed in range(runs):
        x_ns = link_noise(np.random.default_rng(seed), mjd, kind)
        rows = pl.DataFrame({"mjd": mjd, "x_ns": x_ns})
        found.append(constant_of(Series("A", "B", "phase", "mjd", rows))._asdict())
    return pl.DataFrame(found)


def held_trials(data, first_mjd):
    """Errors and uncertainties of GPS minus UTC, held 10 to 42 days after each month's values."""
    with warnings.catch_warnings(action="ignore", category=TskWarning):
        real = read_table(data / "clocks/long-series/gps2utc_cc.clk.gz")
    real = real.with_columns(clock=pl.lit("GPS"), ref=pl.lit("UTC"))
    today = real.with_columns(clock=pl.lit("K"), ref=pl.lit("GPS"), x_ns=0.0)
    mjd, parts = pl.col("mjd"), []
    for end in range(first_mjd, 61200, 30):
        known = real.filter(mjd.is_between(end - 60, end), (mjd - end) % 5 == 0)
        both = pl.concat([known, today.filter(mjd.is_between(end + 10, end + 42))])
        parts.append(link_held(split_series(both), "K", "UTC", "GPS", 45 * 86400).rows)
    rows = pl.concat(parts).join(real, on="mjd")
    return (rows["x_ns"] - rows["x_ns_right"]).to_numpy(), rows["u_ns"].to_numpy()
