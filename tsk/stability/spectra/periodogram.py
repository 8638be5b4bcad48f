"""Welch's averaged periodogram, over the parts of a record that have no gap."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsk.tables.arrays import Floats, Ints

SHORTEST_SEGMENT = 8
# The two lowest bins lie within the Hann window's reach of the mean and trend that were removed.
FIRST_BIN = 2
# By default a segment is a quarter of the record, so that seven half-overlapping ones fit.
SEGMENTS_END_TO_END = 4
# Runs between gaps that are too short for a default segment hold at most this part of the samples.
UNUSED_SHARE = 0.1
_SAMPLES_PER_BLOCK = 1 << 20


def default_segment(run_lengths: Ints) -> int:
    """A quarter of the record, or less, so that runs this long hold nearly all samples."""
    lengths = np.sort(run_lengths)[::-1]
    total = int(lengths.sum())
    typical = int(lengths[np.searchsorted(np.cumsum(lengths), total * (1 - UNUSED_SHARE))])
    length = max(min(typical, total // SEGMENTS_END_TO_END), SHORTEST_SEGMENT)
    # Three significant bits keep the Fourier transform quick.
    spare_bits = length.bit_length() - 3
    return length >> spare_bits << spare_bits


def segment_starts(run_starts: Ints, run_lengths: Ints, length: int) -> Ints:
    """Segments spread evenly over each run that is long enough, overlapping by half or more."""
    long_enough = run_lengths >= length
    first, slack = run_starts[long_enough], run_lengths[long_enough] - length
    hops = -(-slack // (length // 2))
    run = np.repeat(np.arange(first.size), hops + 1)
    hop = np.arange(run.size) - np.searchsorted(run, run)
    starts: Ints = first[run] + hop * slack[run] // np.maximum(hops[run], 1)
    return starts


def welch(values: Floats, starts: Ints, length: int, tau0_s: float) -> tuple[Floats, Floats]:
    """Frequencies in Hz and the one-sided density there, in the values' unit squared per Hz.

    Each segment loses its mean and trend, weighted by the Hann window that is then applied.
    """
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    ramp = np.arange(length) - (length - 1) / 2
    power = np.zeros(length // 2 + 1)
    per_block = max(_SAMPLES_PER_BLOCK // length, 1)
    for first in range(0, starts.size, per_block):
        segments = sliding_window_view(values, length)[starts[first : first + per_block]]
        for shape in (np.ones(length), ramp):
            weights = window * shape / (window * shape**2).sum()
            segments -= (segments * weights).sum(axis=1, keepdims=True) * shape
        power += (np.abs(np.fft.rfft(segments * window)) ** 2).sum(axis=0)
    density = 2 * tau0_s * power / (starts.size * (window**2).sum())
    return np.arange(FIRST_BIN, power.size) / (length * tau0_s), density[FIRST_BIN:]


def log_bins(f_hz: Floats, density: Floats, per_decade: int) -> tuple[Floats, Floats, Ints]:
    """The geometric mean frequency, mean density and count in each occupied logarithmic bin."""
    bins = np.floor(per_decade * np.log10(f_hz) + 1e-9)
    _, firsts, counts = np.unique(bins, return_index=True, return_counts=True)
    centres = f_hz[firsts] * np.exp(
        np.add.reduceat(np.log(f_hz / np.repeat(f_hz[firsts], counts)), firsts) / counts
    )
    return centres, np.add.reduceat(density, firsts) / counts, counts
