"""HM1 of four masers, steered through their scale or through GPS time, with its true offset."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tests.support.scenarios import four_masers
from tests.support.steering_loop import replayed
from tsk.clocks.description import Step
from tsk.diagnostics import TskWarning
from tsk.ensemble import Settings, compute_scale
from tsk.simulation import Sampling, random_stream, simulate_clocks

START_MJD = 60000


@dataclass(frozen=True)
class Laboratory:
    """HM1 minus UTC as published and as it truly is, and HM1 minus the flywheels TA and GPS."""

    published: pl.DataFrame
    true_ns: np.ndarray
    flywheels: dict[str, pl.DataFrame]

    def table(self, via):
        return pl.concat([self.published, self.flywheels[via]]) if via else self.published

    def steered(self, publication, via="TA", law="predictive", **options):
        """The replay, with the output's offset free of link noise as `true_ns`."""
        with warnings.catch_warnings(action="ignore", category=TskWarning):
            rows = replayed(self.table(via), law, publication, via=via, **options)
        noise_ns = self.published["x_ns"].to_numpy() - self.true_ns
        return rows.with_columns(true_ns=pl.col("x_ns") - noise_ns)


def laboratory(seed, days=2922, jump_mjd=None, gps=False):
    """Daily data. HM1 may jump by 1e-13. GPS is within 1 ns of UTC, and is read every 2 h."""
    scenario = replace(four_masers(seed), sampling=Sampling(days))
    first, *others = scenario.clocks
    clocks = [replace(first, steps=(Step(jump_mjd, y=1e-13),) if jump_mjd else ()), *others]
    truth = simulate_clocks(clocks, scenario.sampling, seed)
    with warnings.catch_warnings(action="ignore", category=TskWarning):
        scale = compute_scale(truth, Settings("kalman"))
    source = truth.filter(clock="HM1").with_columns(ref=pl.lit("UTC"))
    rng, true_ns = random_stream(seed, "link"), source["x_ns"].to_numpy()
    published = source.with_columns(pl.col("x_ns") + rng.normal(0, scenario.link_noise_ns, days))
    flywheels = {"TA": scale.filter(clock="HM1").select(source.columns)}
    if gps:
        mjd = START_MJD + np.arange(0.04, days - 1, 1 / 12)
        slow_ns = np.sin(2 * np.pi * mjd / rng.uniform(20, 60))
        link_ns = 7 + 2 * np.sin(2 * np.pi * mjd) + rng.normal(0, 1, mjd.size)
        x_ns = np.interp(mjd, source["mjd"], true_ns) + slow_ns + link_ns
        flywheels["GPS"] = pl.DataFrame({"mjd": mjd, "clock": "HM1", "ref": "GPS", "x_ns": x_ns})
    return Laboratory(published, true_ns, flywheels)


def scored(rows, after_d=730):
    """The true RMS offset; the share of next days' errors within 2 u; and their RMS over u's."""
    error = (pl.col("true_ns").shift(-1) - pl.col("x_next_ns")).alias("error")
    rows = rows.with_columns(error).filter(pl.col("mjd") >= START_MJD + after_d).drop_nulls("error")
    true, error, u = (rows[name].to_numpy() for name in ("true_ns", "error", "u_next_ns"))
    return (
        np.sqrt(np.mean(true**2)),
        np.mean(np.abs(error) <= 2 * u),
        np.sqrt(u @ u / (error @ error)),
    )


def after_jump(rows, jump_mjd):
    """The largest true offset after a jump, and the largest in the third week."""
    days, size = pl.col("mjd") - jump_mjd, pl.col("true_ns").abs().max()
    return [rows.filter(days.is_between(first, 21)).select(size).item() for first in (0, 14)]
