"""The uncertainty of any weighted sum of frequency readings, by the noise that a fit left.

A regressor may vary at any speed, so the noise must be known at every scale, as for a mean.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np
import polars as pl

from tsk.clocks.description import NOISE_ALPHAS
from tsk.clocks.power_law import difference_lags, of_differences
from tsk.series.averaging.covariances import WHITE_FM, WHITE_PM, Noise
from tsk.series.averaging.levels import Contrasts, Levels, contrasts_of, learn_levels, noises_of
from tsk.series.averaging.record import Record, record_of
from tsk.series.averaging.segments import segments_of
from tsk.series.fitting.uncertainty import UNKNOWN, Uncertainty, student_factor
from tsk.tables.arrays import Bools, Floats, matvec
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S

Doubt = Callable[[Floats], Uncertainty]
"""From a weight for each reading to the uncertainty of the weighted sum."""

# The coloured noises are summed on a grid. A finer one would lose the digits of a random walk.
_CELLS_PER_READING, _MOST_CELLS = 4, 2**15
# A noise must add this much to the log likelihood (Akaike's rule), unless so few values are spare.
_LEAST_EVIDENCE, _LEAST_TO_RULE_OUT = 1.0, 20
# One cycle can stand out by chance, so it is named only at this many times any other variance.
_CYCLE_RULES = 10


def doubt_from_noise(rates: Series, residuals: Floats, design: Floats) -> Doubt:
    """Learn the noise from the residuals of a fit, whose `design` has a constant first row."""
    if len(residuals) <= len(design):
        return lambda _: UNKNOWN

    def record(y: Floats) -> Record:
        return record_of(replace(rates, rows=rates.rows.with_columns(y=pl.Series(y))), len(y) + 1)

    left = record(residuals)
    noises = noises_of(left)
    contrasts = _without(contrasts_of(left, noises), [record(row) for row in design[1:]])
    levels = _shown(contrasts, learn_levels(contrasts, noises))
    unit_variances = _unit_variances(left, levels.noises)
    return lambda weights: _uncertainty(levels, unit_variances(weights / NS_PER_S))


def _without(contrasts: Contrasts, fitted: list[Record]) -> Contrasts:
    """Keep the contrasts that are blind to what was fitted, since the fit took noise with it."""
    means = np.array([[each.means() for each in segments_of(record)] for record in fitted])
    seen = contrasts.basis @ means.transpose(1, 2, 0)
    blind = np.linalg.qr(seen, mode="complete").Q[..., len(fitted) :].mT
    return replace(
        contrasts,
        basis=blind @ contrasts.basis,
        values=matvec(blind, contrasts.values),
        covariances=blind @ contrasts.covariances @ blind.mT,
    )


def _shown(contrasts: Contrasts, levels: Levels) -> Levels:
    """Learn the levels again, without the coloured noises and cycles that the record does not show.

    Their mere possibility would double or treble the uncertainties of a clean record.
    """
    if contrasts.values.size < _LEAST_TO_RULE_OUT or not levels.learnt.any():
        return levels

    def log_likelihood(kept: Bools) -> float:
        covariance = np.tensordot(levels.learnt * kept, contrasts.covariances, 1)
        whitened = np.linalg.solve(covariance, contrasts.values[..., None])[..., 0]
        misfit, count = (whitened * contrasts.values).sum(), whitened.size
        return -float(np.linalg.slogdet(covariance)[1].sum() + count * np.log(misfit)) / 2

    kept = np.full(len(levels.noises), True)
    for place, noise in enumerate(levels.noises):
        if noise not in (WHITE_PM, WHITE_FM):
            without = kept & (np.arange(len(kept)) != place)
            kept[place] = log_likelihood(kept) - log_likelihood(without) > _LEAST_EVIDENCE
    noises = tuple(compress(levels.noises, kept))
    return learn_levels(replace(contrasts, covariances=contrasts.covariances[kept]), noises)


def _uncertainty(levels: Levels, unit_variances: Floats) -> Uncertainty:
    parts = levels.learnt * unit_variances
    if not (variance := float(parts.sum())):
        return Uncertainty(0.0, np.inf, "none")
    dof = levels.degrees_of_freedom(parts, variance)
    ranks = parts / [_CYCLE_RULES if each.kind == "cycle" else 1 for each in levels.noises]
    noise = levels.noises[int(ranks.argmax())]
    by_alpha = {float(alpha): name for name, alpha in NOISE_ALPHAS.items()}
    names = {"white": "white_pm", "correlated": "correlated_pm", "cycle": "daily_cycle"}
    name = names.get(noise.kind) or by_alpha[noise.size]
    return Uncertainty(variance**0.5 * student_factor(dof), dof, name)


def _unit_variances(record: Record, noises: tuple[Noise, ...]) -> Callable[[Floats], Floats]:
    """Prepare to give w' C w, for weights w and the rates' covariance C under each noise."""
    gates = np.diff(record.t_s) if record.gates is None else record.gates
    joined = np.full(len(gates), True) if record.joined is None else record.joined
    starts, span_s = record.t_s[: len(gates)], record.span_s
    borders = np.maximum.accumulate(np.column_stack([starts, starts + gates]).ravel())
    count = min(round(_CELLS_PER_READING * span_s / float(np.median(gates))), _MOST_CELLS)
    grid = np.linspace(0, span_s, count + 1)
    by_lag = np.array([_cell_covariances(noise, grid) for noise in noises])
    by_lag[:, 1:] *= 2
    size = 2 ** (2 * count - 1).bit_length()
    spectra = np.fft.rfft(by_lag, size).real / size
    spectra[:, 1:-1] *= 2

    def variances(weights: Floats) -> Floats:
        running = np.repeat(np.append(0, np.cumsum(weights)), 2)[1:-1]
        cells = np.diff(np.interp(grid, borders, running))
        power = np.abs(np.fft.rfft(cells, size)) ** 2
        on_phase = weights / gates
        shared = (on_phase[1:] * on_phase[:-1] * joined[1:]).sum()
        exact = {WHITE_PM: 2 * ((on_phase**2).sum() - shared), WHITE_FM: (weights * on_phase).sum()}
        gridded = zip(noises, (spectra * power).sum(axis=1), strict=True)
        return np.array([max(exact.get(noise, value), 0.0) for noise, value in gridded])

    return variances


def _cell_covariances(noise: Noise, grid: Floats) -> Floats:
    """The covariance of the mean rates over two cells of an even grid, by their distance."""
    of_phase, span_s = noise.covariance(np.append(grid[1], grid)), grid[-1]
    covariances: Floats = -np.diff(of_phase, 2) / grid[1] ** 2
    if noise.kind == "device":
        # As in a plain fit, the mean of a wandering rate has the Allan variance at the span.
        allan = of_differences(noise.covariance(difference_lags(0, span_s, 2))) / 2
        covariances += (allan + 2 * of_phase[-1]) / span_s**2
    return covariances
