"""Oscillators of known ageing and temperature coefficient, for the tests and the study."""

import warnings

import numpy as np
import polars as pl

from tsk.diagnostics import TskWarning
from tsk.series import fit
from tsk.simulation import power_law_phase_s
from tsk.tables.series import Series

DAY_S, HOUR_S = 86400.0, 3600.0
COEFFICIENT = 2e-12
# The exponent and level of each noise. All give an Allan deviation near 1e-12 at one hour.
NOISES = {
    "white PM": {2: 1.2e-12},
    "flicker PM": {1: 1e-16},
    "white FM": {0: 7e-21},
    "flicker FM": {-1: 7e-25},
    "random-walk FM": {-2: 4e-29},
}
NOISES["white PM and FM"] = NOISES["white PM"] | {0: 2e-22}
NOISES["white and random-walk FM"] = NOISES["white FM"] | {-2: 4e-32}


def temperature(kind, days, rng):
    """About 1 K of a daily cycle, of weather, of a thermostat's 5 h cycle or of the first two."""
    if kind == "both":
        return temperature("daily", days, rng) + temperature("slow", days, rng) - 23
    if kind == "slow":
        periods = rng.uniform(0.15, 1.0, 4) * days[-1]
    else:
        periods = np.array([1.0 if kind == "daily" else 0.21])
    angles = 2 * np.pi * (days[:, None] / periods + rng.random(len(periods)))
    return 23 + np.sin(angles).sum(axis=1) / len(periods) ** 0.5


def oscillator(noise, seed, gained, room=None, count=384, tau_s=HOUR_S, link_ns=0.0):
    """Phase with a column `temp_c`. `gained` is the integral of the ageing y over days."""
    rng, days = np.random.default_rng(seed), np.arange(count + 1) * tau_s / DAY_S
    x_s = gained(days) * DAY_S + link_ns * 1e-9 * np.sin(2 * np.pi * (days + rng.random()))
    for alpha, level in NOISES.get(noise, {}).items():
        x_s += power_law_phase_s(alpha, level, count + 1, tau_s, rng)
    columns = {"mjd": 60000 + days}
    if room:
        columns["temp_c"] = temp_c = temperature(room, days, rng)
        x_s[1:] += COEFFICIENT * tau_s * np.cumsum((temp_c[1:] + temp_c[:-1]) / 2 - 23)
    return Series("A", "B", "phase", "mjd", pl.DataFrame(columns | {"x_ns": x_s * 1e9}))


def linear(drift_per_day):
    return lambda days: drift_per_day * days**2 / 2


def logarithmic(a, b, c=0.0):
    return lambda days: a * ((days + 1 / b) * np.log1p(b * days) - days) + c * days


def results(seed, count, scatter=0.0, walk=0.0, drift_per_day=1e-13):
    """Yearly results of one day each, good to 1e-12, of a device that may scatter or wander."""
    rng, days = np.random.default_rng(seed), 365.0 * np.arange(count)
    y = drift_per_day * days + rng.normal(0, np.hypot(1e-12, scatter), count)
    y += np.cumsum(rng.normal(0, walk, count))
    rows = pl.DataFrame({"mjd": 55000 + days, "y": y})
    return Series(
        "A", "B", "frequency", "mjd", rows.with_columns(u_y=1e-12, dof=np.inf, tau_s=DAY_S)
    )


def fits(records, **options):
    """A row for each record."""
    with warnings.catch_warnings(action="ignore", category=TskWarning):
        return fit(list(records), **options)


def score(table, name, truth):
    """The share of values within twice their uncertainty, and its median over the rms error."""
    errors, u = (table[name] - truth).drop_nulls(), table[f"u_{name}"].drop_nulls()
    return (errors.abs() <= 2 * u).mean(), u.median() / (errors**2).mean() ** 0.5
