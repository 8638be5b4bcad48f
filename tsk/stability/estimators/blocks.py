"""Sums over long records, taken in pieces that stay in the processor's cache."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from tsk.tables.arrays import Floats

Item = TypeVar("Item")
Result = TypeVar("Result")

# Elements to a block: a few such arrays fit the cache, and each call outlasts its overhead.
BLOCK = 1 << 16
# With less work than this for each item, threads mostly wait for the interpreter.
_WORTH_A_THREAD = 200_000
# More threads than this only compete for memory.
_MAX_THREADS = 4
# BLAS leaves products of this many elements to one thread.
_STACK = 8192
_ROW = 16
_TRIANGLE = np.triu(np.ones((_ROW, _ROW)))
_TRIANGLE_SQUARED = _TRIANGLE @ _TRIANGLE.T
# Python waits for its threads before it exits, so after Ctrl-C they must give up by themselves.
_worker = threading.local()


def spans(count: int, size: int = BLOCK) -> Iterator[tuple[int, int]]:
    """Cut range(count) into (start, stop) pairs of at most `size`."""
    size = max(size, 1)
    abandoned = getattr(_worker, "abandoned", None)
    for start in range(0, count, size):
        if abandoned and abandoned.is_set():
            raise CancelledError
        yield start, min(start + size, count)


def sum_of_squares(values: Floats) -> float:
    """Return the sum of squares, the same to the last digit however many threads BLAS has."""
    flat = values.ravel()
    whole = len(flat) - len(flat) % _STACK
    total = float(np.dot(flat[whole:], flat[whole:]))
    if whole:
        rows = flat[:whole].reshape(-1, _STACK)
        total += float(np.vecdot(rows, rows).sum())
    return total


def squares_and_count(blocks: Iterable[Floats], *, gaps: bool = False) -> tuple[float, int]:
    """Return the sum of the squared terms and their number; with `gaps`, NaN is no term."""
    total, count = 0.0, 0
    for terms in blocks:
        count += terms.size
        if gaps:
            missing = np.isnan(terms)
            count -= int(np.count_nonzero(missing))
            terms[missing] = 0.0
        total += sum_of_squares(terms)
    return total, count


def running_sums(first: Floats, changes: Iterable[Floats]) -> Iterator[Floats]:
    """Yield `first`, then its running total with each block of changes, along the last axis."""
    level = first.copy()
    yield first[..., None]
    for block in changes:
        block[..., 0] += level
        sums = _cumulative(block)
        level = sums[..., -1].copy()
        yield sums


def squares_of_running_sums(first: float, changes: Iterable[Floats]) -> float:
    """Return the sum of the squares of what `running_sums` yields, mostly without forming it."""
    level, total = first, first**2
    for block in changes:
        block[0] += level
        if len(block) % _STACK:
            sums = np.cumsum(block)
            level, total = sums[-1], total + sum_of_squares(sums)
        else:
            # With T the triangle, |R T|^2 is the sum of the elements of (R' R) * (T T').
            rows = _carried_rows(block)
            level = rows[-1, -1].sum()
            total += float(((rows.mT @ rows).sum(axis=0) * _TRIANGLE_SQUARED).sum())
    return total


def _cumulative(block: Floats) -> Floats:
    """Return np.cumsum along the last axis, overwriting the block."""
    if block.shape[-1] % _STACK:
        return np.cumsum(block, axis=-1)
    return (_carried_rows(block) @ _TRIANGLE).reshape(block.shape)


def _carried_rows(block: Floats) -> Floats:
    """Cut the block into stacks of short rows, and add all that came before to each row's start.

    np.cumsum waits for each addition before the next. Here only the rows' totals do, and a
    triangular matrix product can then sum within all the rows at once.
    """
    rows = block.reshape(*block.shape[:-1], -1, _ROW)
    stacks = block.reshape(-1, _STACK // _ROW, _ROW)
    totals = (stacks @ _TRIANGLE[0]).reshape(rows.shape[:-1])
    rows[..., 1:, 0] += np.cumsum(totals[..., :-1], axis=-1)
    return stacks


def in_parallel(
    function: Callable[[Item], Result], items: Sequence[Item], work: float
) -> Iterator[Result]:
    """Map in order, on several cores when `work` (element operations in all) repays it."""
    threads = min(_cores(), _MAX_THREADS, len(items))
    if threads < 2 or work < _WORTH_A_THREAD * len(items):
        yield from map(function, items)
        return
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(
        threads, initializer=setattr, initargs=(_worker, "abandoned", abandoned)
    )
    try:
        for future in [pool.submit(function, item) for item in items]:
            # Once polars is loaded, Ctrl-C no longer ends a wait that has no timeout.
            while not wait([future], timeout=0.1).done:
                pass
            yield future.result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
