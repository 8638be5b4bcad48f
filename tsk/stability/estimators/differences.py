"""All overlapping differences of a long record, block by block, in a few reused arrays."""

from collections.abc import Iterator

import numpy as np

from tsk.stability.estimators.blocks import spans
from tsk.tables.arrays import Floats

# Calls this long leave the interpreter free most of the time, so that a second thread pays.
_BLOCK = 1 << 17
# Up to this lag, a block's overlap with the next is a small part of it.
_SHORT_LAG = _BLOCK // 8


def overlapping_differences(x: Floats, order: int, m: int) -> Iterator[Floats]:
    """Yield each difference of this order at lag m once, in no particular sequence.

    A block may be changed by its receiver, and is overwritten by the next.
    """
    if len(x) > order * m:
        yield from (_along if m <= _SHORT_LAG else _across)(x, order, m)


def _along(x: Floats, order: int, m: int) -> Iterator[Floats]:
    """Difference each stretch of the record repeatedly."""
    count = len(x) - order * m
    scratch = np.empty((2, min(_BLOCK, count) + order * m))
    for start, stop in spans(count, _BLOCK):
        terms = x[start : stop + order * m]
        for level in range(order):
            terms = np.subtract(terms[m:], terms[:-m], out=scratch[level % 2, : len(terms) - m])
        yield terms


def _across(x: Floats, order: int, m: int) -> Iterator[Floats]:
    """Walk in strides of m, so that each lower difference is formed once and used twice."""
    newest, *lower = np.empty((order, min(_BLOCK, m)))
    for first, last in spans(min(m, len(x) - order * m), _BLOCK):
        for stride, start in enumerate(range(first, len(x) - m, m)):
            n = min(last - first, len(x) - m - start)
            np.subtract(x[start + m : start + m + n], x[start : start + n], out=newest[:n])
            for level in range(min(stride + 1, order - 1)):
                if level < stride:
                    np.subtract(newest[:n], lower[level][:n], out=lower[level][:n])
                newest, lower[level] = lower[level], newest
            if stride >= order - 1:
                yield newest[:n]
