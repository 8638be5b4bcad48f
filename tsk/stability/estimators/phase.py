"""Evenly spaced phase with its gaps: what every estimator works on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tsk.tables.arrays import Floats, Ints

# At a lag this many times shorter than the block, differencing it repeatedly saves a pass.
_SHORT_LAG = 4


class Estimate(NamedTuple):
    """A variance and the number of terms behind it; NaN if there are none."""

    variance: float
    n: int

    @classmethod
    def mean_square(cls, total: float, n: int, scale: float) -> Self:
        """Return scale * total / n."""
        return cls(scale * total / n if n > 0 else np.nan, max(n, 0))


@dataclass(frozen=True)
class Phase:
    """Phase samples `tau0_s` apart, in units of `unit_s` seconds, NaN where missing.

    A gap in frequency leaves the phase after it unknown by a constant. `stretch` then numbers
    the unbroken stretch of each sample, and no difference is formed between two stretches.
    `rate` is a constant step from sample to sample that was taken out of `x` to keep its digits.
    `extremes` are those of a `Grid`, for the statistics of the worst case.
    """

    x: Floats
    tau0_s: float
    unit_s: float = 1.0
    stretch: NDArray[np.int32] | None = None
    rate: float = 0.0
    extremes: Floats | None = None

    @classmethod
    def from_frequency(cls, y: Floats, tau0_s: float) -> Self:
        """Integrate fractional frequencies, NaN where missing, to one more phase sample."""
        missing = np.isnan(y)
        mean = 0.0 if missing.all() else float(np.mean(y, where=~missing))
        x = np.zeros(len(y) + 1)
        np.subtract(y, mean, out=x[1:], where=~missing)
        np.cumsum(x, out=x)
        stretch = np.cumsum(np.append(False, missing), dtype=np.int32) if missing.any() else None
        return cls(x, tau0_s, tau0_s, stretch, mean)

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any phase or frequency sample is missing."""
        if self.stretch is not None and self.stretch[0] != self.stretch[-1]:
            return True
        return bool(np.isnan(self.x.sum()))

    def part(self, start: int, stop: int) -> Self:
        """Return the samples from `start` up to `stop`."""
        stretch = None if self.stretch is None else self.stretch[start:stop]
        extremes = None if self.extremes is None else self.extremes[:, start:stop]
        return replace(self, x=self.x[start:stop], stretch=stretch, extremes=extremes)

    def per_tau_squared(self, m: int) -> float:
        """Return the factor that turns a squared phase difference into a squared frequency."""
        return (self.unit_s / (m * self.tau0_s)) ** 2

    def differences(self, order: int, m: int, start: int, stop: int, step: int = 1) -> Floats:
        """Return the first, second or third differences at lag m that begin at start:stop:step.

        A difference that needs a missing sample, or spans a gap in frequency, is NaN. Samples
        are subtracted from each other first, so a large offset costs no digits.
        """
        at = [slice(start + k * m, stop + k * m, step) for k in range(order + 1)]
        if step == 1 and _SHORT_LAG * m < stop - start:
            terms = self.x[start : stop + order * m]
            for _ in range(order):
                terms = terms[m:] - terms[:-m]
        else:
            terms = _difference([self.x[each] for each in at])
        if self.stretch is not None:
            terms[self.stretch[at[0]] != self.stretch[at[-1]]] = np.nan
        return terms

    def steps_from(self, starts: Ints, m: int) -> Floats:
        """Return the first differences at lag m that begin at any given indices."""
        steps = self.x[starts + m] - self.x[starts]
        if self.stretch is not None:
            steps[self.stretch[starts] != self.stretch[starts + m]] = np.nan
        return steps


def _difference(x: list[Floats]) -> Floats:
    """Return the first, second or third difference of two, three or four arrays."""
    if len(x) == 4:
        terms, inner = x[3] - x[0], x[2] - x[1]
        inner *= 3
        terms -= inner
        return terms
    terms = x[-1] - x[-2]
    if len(x) == 3:
        terms -= x[1] - x[0]
    return terms
