"""Readings that have come to a standstill."""

import numpy as np

from tsk.diagnostics import warn
from tsk.series.grid.spacing import runs_of
from tsk.tables.arrays import Floats
from tsk.tables.series import Series

# A reading is stuck when it repeats so often that chance would do so this rarely.
STUCK_CHANCE = 1e-9
LEAST_REPEATS = 3
# Within a record, a standstill below both this share and this many repeats hardly moves a result.
LEAST_SHARE, MANY_REPEATS = 0.01, 100
# Coarse readings have runs without number, of which only the longest are judged.
MOST_JUDGED = 100
# Readings that changed this often in a row had not been settling on a last digit.
LIVELY_STEPS = 10
# Nor had those that crossed the value twice, or this often if only by one digit.
MANY_CROSSINGS = 20


def stuck_from(values: Floats) -> int | None:
    """The first row of a run of equal values that ends the record and is too long for chance."""
    changes = np.flatnonzero(np.diff(values))
    if not changes.size:
        return None
    before = int(changes[-1]) + 1
    repeats = len(values) - 1 - before
    # A coarse counter repeats itself now and then. Its longest such run is no fault.
    longest = int(np.diff(changes, prepend=-1).max()) - 1
    chance_of_one = (before - changes.size + 1) / (before + 1)
    is_stuck = repeats >= max(LEAST_REPEATS, 3 * longest) and chance_of_one**repeats < STUCK_CHANCE
    return before if is_stuck else None


def standstills(values: Floats, *, may_be_held: bool = False) -> list[tuple[int, int]]:
    """The first and last row of each run of equal values that a stuck instrument would explain.

    Each is judged by as many values before it, since coarse readings slow down towards a turning
    point. A quantity that `may_be_held`, as a chamber's temperature, can also stop abruptly.
    """
    starts, repeats = runs_of(values[1:] == values[:-1])
    ends = starts + repeats
    is_long = repeats >= min(LEAST_SHARE * len(values), MANY_REPEATS)
    matters = np.flatnonzero(is_long | (ends == len(values) - 1))
    matters = matters[np.argsort(repeats[matters])[-MOST_JUDGED:]]
    found = []
    for first, last in zip(starts[matters].tolist(), ends[matters].tolist(), strict=True):
        # A run that opens the record can only be judged by what follows.
        part = values[max(2 * first - last, 0) : last + 1] if first else values[2 * last :: -1]
        if (row := stuck_from(part)) is None:
            continue
        was_lively = row > LIVELY_STEPS and np.diff(part[row - LIVELY_STEPS : row + 1]).all()
        if (was_lively and not may_be_held) or _pass_through_zero(part[:row] - part[row]):
            found.append((first, last))
    return found


def _pass_through_zero(offsets: Floats) -> bool:
    offsets = offsets[offsets != 0]
    clear = offsets[np.abs(offsets) > 1.5 * np.abs(offsets).min()]
    crossings, clear_crossings = (int(np.diff(each > 0).sum()) for each in (offsets, clear))
    return clear_crossings > 1 or crossings >= MANY_CROSSINGS


def warn_if_stuck(
    series: Series, start: float | None = None, end: float | None = None, column: str | None = None
) -> bool:
    """Warn of the longest standstill in a period, of the readings or else of a further column."""
    series = series.present()
    values, epochs = series.rows[column].to_numpy() if column else series.values, series.epochs
    runs = [
        (first, last)
        for first, last in standstills(values, may_be_held=bool(column))
        if (start is None or epochs[last] > start) and (end is None or epochs[first] < end)
    ]
    if not runs:
        return False
    first, last = max(runs, key=lambda run: run[1] - run[0])
    parts = [f"'tsk select --to {epoch:.12g}'" for epoch in epochs[:first][-1:]]
    parts += [f"'tsk select --from {epoch:.12g}'" for epoch in epochs[last + 1 :][:1]]
    warn(
        f"{series.name}: {column or 'the reading'} seems stuck at {last - first + 1:,} of "
        f"{len(values):,} epochs, from {series.epoch_column} {epochs[first]:.12g}; they are "
        f"included, and {' or '.join(parts)} leaves them out"
    )
    return True
