"""The first half of the scale in hindsight: the screened epochs, for `hindsight` to solve."""

from collections.abc import Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError
from tsk.ensemble.algorithms.base import Algorithm
from tsk.ensemble.epoch import Epoch, Solution
from tsk.ensemble.noise_levels import MIN_TERMS
from tsk.ensemble.settings import Settings

# The covariance has 49 entries for each pair of members, and is updated at every epoch.
MAX_MEMBERS = 100


class Smooth(Algorithm):
    """Hands each epoch back unsolved, since nothing can be solved before the last."""

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        super().__init__(settings, clocks)
        if np.count_nonzero(self._members) > MAX_MEMBERS:
            raise InputError(
                f"smooth weights at most {MAX_MEMBERS} clocks, as its work grows with their cube; "
                "put the worst under --monitor"
            )
        self._unsolved = np.full(len(clocks), np.nan)

    def start_up(self) -> str:
        return f"{MIN_TERMS + 3} epochs"

    def feed(self, epoch: Epoch) -> list[Solution]:
        return [Solution(epoch, np.nan, self._unsolved, epoch.status, self._unsolved)]
