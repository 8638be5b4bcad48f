"""The noises of a comparison, and the covariance of block means under each, in ns and s.

The device has white, flicker and random-walk FM, whose levels are Allan variances at 1 s. The link
has white PM, Gauss-Markov noises and a daily cycle, whose levels are variances.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tsk.clocks.power_law import unit_covariance
from tsk.series.fitting.block_means import (
    between_spans,
    block_means,
    block_spans,
    frequency_blocks,
    phase_blocks,
)
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.units import SECONDS_PER_DAY


@dataclass(frozen=True)
class Noise:
    """A power law of exponent `size`, or a noise whose correlation time or period is `size` s."""

    kind: Literal["device", "white", "correlated", "cycle"]
    size: float = 0

    def covariance(self, lag_s: Floats) -> Floats:
        """The covariance of two phases at unit level; for the device, the generalised one."""
        if self.kind == "device":
            return unit_covariance(lag_s, int(self.size))
        if self.kind == "white":
            return np.where(lag_s == 0, 1.0, 0.0)
        if self.kind == "correlated":
            return np.exp(-np.abs(lag_s) / self.size)
        return np.cos(2 * np.pi * lag_s / self.size)


WHITE_PM = Noise("white")
DEVICE = tuple(Noise("device", alpha) for alpha in (0, -1, -2))
WHITE_FM = DEVICE[0]
CYCLES = (Noise("cycle", SECONDS_PER_DAY), Noise("cycle", SECONDS_PER_DAY / 2))


def cycle_basis(noise: Noise, t_s: Floats, gates: Floats | None = None) -> Floats:
    """A cycle's cosine and sine, in two rows, at each epoch or as a rate over each gate."""
    if gates is not None:
        return (cycle_basis(noise, t_s + gates) - cycle_basis(noise, t_s)) / gates
    angle = 2 * np.pi / noise.size * t_s
    return np.array([np.cos(angle), np.sin(angle)])


def cycle_means(noise: Noise, t_s: Floats, starts: Ints, gates: Floats | None = None) -> Floats:
    """The block means of `cycle_basis`, in two columns."""
    return np.transpose([block_means(row, starts, gates) for row in cycle_basis(noise, t_s, gates)])


def phase_covariances(noises: Iterable[Noise], t_s: Floats, starts: Ints) -> Floats:
    """The covariance of block means of phase, as (noise, block, block)."""
    blocks = phase_blocks(t_s, starts, unit_covariance)
    known = _power_laws(blocks.covariances)
    known[WHITE_FM] = known[WHITE_FM] / 2
    half_s = _half_widths(t_s, starts, blocks.times)

    def of(noise: Noise) -> Floats:
        if noise.kind == "correlated":
            return _gauss_markov(blocks.times / noise.size, half_s / noise.size)
        return _cyclic(noise, t_s, starts) if noise.kind == "cycle" else known[noise]

    return np.array([of(noise) for noise in noises])


def rate_covariances(
    noises: Iterable[Noise], t_s: Floats, gates: Floats, joined: Bools, starts: Ints
) -> Floats:
    """The same for rates over gates that begin at `t_s`."""
    middles = t_s + gates / 2
    known = _power_laws(
        frequency_blocks(middles, gates, joined, starts, unit_covariance).covariances
    )

    def of(noise: Noise) -> Floats:
        if noise.kind == "correlated":
            return between_spans(noise.covariance, *block_spans(middles, gates, starts))
        return _cyclic(noise, t_s, starts, gates) if noise.kind == "cycle" else known[noise]

    return np.array([of(noise) for noise in noises])


def _power_laws(by_name: dict[str, Floats]) -> dict[Noise, Floats]:
    names = ("white_pm", "white_fm", "flicker_fm", "random_walk_fm")
    return {noise: by_name[name] for noise, name in zip((WHITE_PM, *DEVICE), names, strict=True)}


def _cyclic(noise: Noise, t_s: Floats, starts: Ints, gates: Floats | None = None) -> Floats:
    means = cycle_means(noise, t_s, starts, gates)
    return means @ means.T


def _half_widths(t_s: Floats, starts: Ints, centres: Floats) -> Floats:
    """Each block stands as an even span of its own centre and spread, short of its neighbours."""
    offsets = t_s - np.repeat(centres, np.diff(starts, append=len(t_s)))
    spread = np.sqrt(block_means(offsets**2, starts))
    borders = np.concatenate([[-np.inf], (t_s[starts[1:] - 1] + t_s[starts[1:]]) / 2, [np.inf]])
    half: Floats = np.min([3**0.5 * spread, centres - borders[:-1], borders[1:] - centres], axis=0)
    return half


def _gauss_markov(centres: Floats, half: Floats) -> Floats:
    """The covariance of the means over even spans, which are given in correlation times."""
    width = np.maximum(2 * half, 1e-30)
    fading = -np.expm1(-width) / width
    apart = np.maximum(np.abs(centres[:, None] - centres) - half[:, None] - half, 0)
    covariance: Floats = np.outer(fading, fading) * np.exp(-apart)
    series = 1 - width / 3 + width**2 / 12
    np.fill_diagonal(covariance, np.where(width < 1e-3, series, 2 * (1 - fading) / width))
    return covariance
