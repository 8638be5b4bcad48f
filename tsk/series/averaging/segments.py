"""A record of any length as a few short runs of block means, that show its noise at all scales."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tsk.series.averaging.covariances import Noise, phase_covariances, rate_covariances
from tsk.series.averaging.record import Record
from tsk.series.fitting.block_means import block_means
from tsk.tables.arrays import Floats, Ints

# A record this short is taken whole, reading by reading.
WHOLE = 100
# The trend of a segment takes up about as many of its blocks as the next coarser scale sees, so
# that the scales are nearly independent. The segments of one scale fix a level to 6 %.
BLOCKS, LARGEST_RATIO, MOST_PER_SCALE = 40, 16, 16


@dataclass(frozen=True, eq=False)
class Segment:
    """The readings `rows` of a record, in blocks that begin at `starts` among them."""

    record: Record
    rows: slice
    starts: Ints

    @property
    def t_s(self) -> Floats:
        return self.record.t_s[self.rows]

    @property
    def gates(self) -> Floats | None:
        return None if self.record.gates is None else self.record.gates[self.rows]

    def means(self) -> Floats:
        return block_means(self.record.residuals[self.rows], self.starts, self.gates)

    def design(self, origin_s: float | None = None) -> Floats:
        """The block means of the trend's powers of time, counted in the segment's own span."""
        t_s = self.t_s if self.gates is None else self.t_s + self.gates / 2
        times = (t_s - (t_s.mean() if origin_s is None else origin_s)) / self.span_s
        powers = range(self.record.trend.degree() + 1)
        return np.transpose([block_means(times**p, self.starts, self.gates) for p in powers])

    @property
    def span_s(self) -> float:
        return float(self.t_s[-1] - self.t_s[0])

    def covariances(self, noises: Sequence[Noise]) -> Floats:
        t_s, joined = self.t_s - self.t_s[0], self.record.joined
        if self.gates is None or joined is None:
            return phase_covariances(noises, t_s, self.starts)
        return rate_covariances(noises, t_s, self.gates, joined[self.rows], self.starts)


def segments_of(record: Record) -> Iterator[Segment]:
    """Segments of equally many blocks. The first is the whole record, the last single readings."""
    count = len(record.t_s)
    if count <= WHOLE:
        yield Segment(record, slice(0, count), np.arange(count))
        return
    scales = math.ceil(math.log(count / BLOCKS, LARGEST_RATIO))
    for length in np.geomspace(count, BLOCKS, scales + 1).round().astype(int):
        firsts = np.linspace(0, count - length, min(count // length, MOST_PER_SCALE)).astype(int)
        for rows in (slice(first, first + length) for first in firsts):
            yield Segment(record, rows, _starts(record.t_s[rows]))


def _starts(t_s: Floats) -> Ints:
    """Blocks of equal counts, but cut at the long gaps, within which no block is well described."""
    starts = np.arange(BLOCKS) * len(t_s) // BLOCKS
    steps = np.diff(t_s)
    gaps = np.flatnonzero(steps > 1.9 * np.median(steps) * len(t_s) / BLOCKS) + 1
    for gap in gaps[np.argsort(steps[gaps - 1].round(2), kind="stable")][-BLOCKS:]:
        starts[1 + np.abs(starts[1:] - gap).argmin()] = gap
    return starts
