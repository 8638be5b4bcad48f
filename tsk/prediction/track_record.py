"""How past forecasts turned out, and by how much that must widen the next one's uncertainty."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from tsk.prediction.hindcasts import Hindcasts
from tsk.prediction.record import RECENT
from tsk.tables.arrays import Floats

FIRST_ORIGIN = 30  # past forecasts are judged from so many values on
# Twice the uncertainty must have covered this share of the recent errors, or it is widened.
LEAST_COVERAGE, LEAST_ERRORS = 0.95, 20
HABITUAL_STEPS = 3  # fewer among the recent values are accidents, and widen nothing


class TrackRecord(NamedTuple):
    """Later values minus their forecasts, the uncertainties then stated, and today's widening."""

    errors_ns: Floats
    u_ns: Floats
    widening: float


def track_record(past: Hindcasts, horizon: float, only_recent: bool = False) -> TrackRecord:
    """Of the forecasts over `horizon` spacings, where a value came to judge them by."""
    t, later = past.t, past.t[past.kept]
    first = (len(t) - RECENT - math.ceil(horizon)) * only_recent
    origins = np.arange(max(first, FIRST_ORIGIN), len(t))
    targets = past.kept[np.searchsorted((later[1:] + later[:-1]) / 2, t[origins] + horizon)]
    is_met = (np.abs(t[targets] - t[origins] - horizon) <= 0.5 + 1e-6) & (targets > origins)
    origins, targets = origins[is_met], targets[is_met]
    made = list(map(past.offset, origins.tolist(), t[targets].tolist()))
    x_ns, _, u_ns = np.reshape(made, (-1, 3)).T
    errors_ns = past.x_ns[targets] - x_ns

    steps, sigmas = past.steps[past.trusted], np.abs(errors_ns) / u_ns
    is_habit = steps - np.append(np.zeros(RECENT), steps)[: len(t)] >= HABITUAL_STEPS
    calm_sigmas = np.where(past.steps[targets] == steps[origins], sigmas, np.nan)
    judged = np.searchsorted(targets, np.arange(len(t)), side="right")
    # Forecasts that overlap share their error, and few independent ones can be large by chance.
    by_chance = 1 + np.sqrt(max(horizon, 1) / judged.clip(1, RECENT))
    needed = np.where(is_habit, _needed(sigmas)[judged], _needed(calm_sigmas)[judged] / by_chance)
    widenings = np.fmax(needed, 1.0)
    return TrackRecord(errors_ns, u_ns * widenings[origins], float(widenings[-1]))


def _needed(sigmas: Floats) -> Floats:
    """The factor that would have covered enough recent errors: before any, and after each."""
    recent = pl.Series(sigmas, nan_to_null=True).rolling_quantile(
        LEAST_COVERAGE, window_size=RECENT, min_samples=LEAST_ERRORS
    )
    return np.append(1.0, recent.to_numpy() / 2)
