"""Values carried down a block of epochs by clocks.

Each result has one row more than the block: `start`, then the value after each epoch. The
arithmetic goes in order of epoch, so the last bit does not depend on where a block begins.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tsk.tables.arrays import Bools, Floats, Ints

T = TypeVar("T", bound=np.generic)


def held(start: NDArray[T], values: NDArray[T], taken: Bools) -> NDArray[T]:
    """The latest of the `values` that was `taken`. One column of them serves all clocks."""
    rows = np.vstack([np.zeros_like(taken[0]), taken]) * np.arange(len(taken) + 1)[:, None]
    offered = np.vstack([start, np.broadcast_to(values, taken.shape)])
    return np.take_along_axis(offered, np.maximum.accumulate(rows), axis=0)


def summed(start: NDArray[T], values: NDArray[T] | Bools) -> NDArray[T]:
    """The sum so far."""
    sums: NDArray[T] = np.vstack([start, values]).cumsum(axis=0)
    return sums


def counted_since(start: Ints, counts: Bools, reset: Bools) -> Ints:
    """The number of epochs that count, after the last `reset`."""
    total = summed(start, counts)
    return total - held(np.zeros_like(start), total[1:], reset)


def followed(start: Floats, values: Floats, gains: Floats) -> Floats:
    """A mean that moves towards each value by the share `gains` of the way."""
    means = [mean := start]
    for value, gain in zip(values, gains, strict=True):
        means.append(mean := mean + gain * (value - mean))
    return np.array(means)
