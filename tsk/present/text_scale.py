"""An axis laid over character cells, with each tick in the very middle of a cell."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from tsk.tables.arrays import Floats
from tsk.tables.notation import MINUS, power_of_ten

# A range narrower than this share of its values has no more digits to label.
_FINEST = 1e-13
_LABEL_GAP = 3


@dataclass(frozen=True)
class Scale:
    """Ticks at `first` to `last` times `step`, `pitch` cells apart; in decades if `log`."""

    first: int
    last: int
    step: float
    pitch: int
    log: bool

    @property
    def cells(self) -> int:
        return (self.last - self.first) * self.pitch + 1

    def place(self, values: Floats) -> Floats:
        """Return positions in which cell k reaches from k to k + 1."""
        steps: Floats = (np.log10(values) if self.log else values) / self.step - self.first
        return np.clip(steps, 0, self.last - self.first) * self.pitch + 0.5

    def labels(self) -> dict[int, str]:
        """Return the label of each cell that has a tick."""
        ticks = range(self.first, self.last + 1)
        return {(tick - self.first) * self.pitch: self._label(tick * self.step) for tick in ticks}

    def _label(self, value: float) -> str:
        if self.log:
            return power_of_ten(round(value))
        decimals = max(0, -math.floor(math.log10(self.step) + 1e-9))
        return f"{value:.{decimals}f}".replace("-", MINUS)


def scale_of(values: Floats, log: bool, cells: int, *, horizontal: bool) -> Scale:
    """Return the finest round scale that holds the values within `cells`, with room for labels."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if log:
        low, high = math.log10(low), math.log10(high)
    elif high - low <= _FINEST * abs(low):
        margin = max(1.0, 1e-6 * abs(low))
        low, high = low - margin, high + margin
    finest = 0 if log else math.floor(math.log10((high - low) / cells))
    for step in (digit * 10.0**power for power in count(finest) for digit in (1, 2, 5)):
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        scale = Scale(first, last, step, max(1, (cells - 1) // (last - first)), log)
        room = max(map(len, scale.labels().values())) + _LABEL_GAP if horizontal else 2
        if scale.pitch >= room or last - first <= 2:
            break
    return scale
