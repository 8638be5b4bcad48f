"""What every algorithm offers the engine, and the loop that the real-time ones share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.ensemble.epoch import Epoch, Solution
from tsk.ensemble.equation import assign_weights, scale_offset
from tsk.ensemble.history import History, mean_rate
from tsk.ensemble.memory import Memory
from tsk.ensemble.settings import Settings
from tsk.ensemble.short_arrays import NAN, ZERO, any_of
from tsk.tables.arrays import Bools, Floats, Ints

# The scale can get back the rate of this long ago, carried on by its trend over as long again.
RECALL_D = 24.0
ONSET_DOUBT_D = 1.0  # a change may have begun this long before the date found for it


class Algorithm(Memory, ABC):
    """Turns epochs into solutions, at once or later.

    `x_ns` is each clock minus the scale at `seen_d`, its last solved epoch.
    """

    CLOCK_KEYS: ClassVar[tuple[str, ...]] = ()
    """The keys of the clock file that it reads, beyond monitor, steps and out."""
    SAVED = "x_ns seen_d"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        self._settings = settings
        self._members = np.array([not clock.monitor for clock in clocks], dtype=np.bool_)
        self.x_ns = np.full(len(clocks), np.nan)
        self.seen_d = np.full(len(clocks), np.nan)

    def wants(self, t_d: float, since_last_d: float) -> bool:
        """Whether the scale is computed at this epoch."""
        return True

    def recover_rate(self, stepped: Bools, onset_d: float) -> None:
        """Undo what these clocks have done to the scale's rate since they changed frequency.

        An algorithm that holds epochs back has no need: it can still deny them their weight.
        """

    @abstractmethod
    def feed(self, epoch: Epoch) -> list[Solution]:
        """Take the next epoch, and return all that can now be solved."""

    @abstractmethod
    def start_up(self) -> str:
        """How much data it takes until clocks are weighted by merit, for a message."""


class RealTimeAlgorithm(Algorithm):
    """Solves each epoch from the past alone. A subclass gives rates and precisions.

    `rate` is each clock's predicted rate, and `span_d` the time over which it has been learnt.

    A repaired reading follows from the other clocks', so it has no weight of its own. It keeps its
    place in the equation, or a scale that predicts those clocks poorly would jump.
    """

    SAVED = "span_d rate weights past_rates"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        super().__init__(settings, clocks)
        self.span_d = np.zeros(len(clocks))
        self.rate = np.zeros(len(clocks))
        self.weights = np.zeros(len(clocks))
        self.past_rates = History(len(clocks), RECALL_D, 2 * RECALL_D)

    def feed(self, epoch: Epoch) -> list[Solution]:
        dt_d = epoch.t_d - self.seen_d
        started = np.count_nonzero(self.weights)
        predicted_ns = self.predict(epoch, dt_d) if started else np.zeros(len(dt_d))
        weights, status = self.weigh(epoch, predicted_ns, dt_d)
        repaired = epoch.without_time_steps()
        self.weights = weights if repaired is epoch else self.weigh(repaired, predicted_ns, dt_d)[0]
        offset_ns = scale_offset(self.weights, predicted_ns, epoch.reading_ns)
        x_ns = epoch.reading_ns + offset_ns
        present = np.isfinite(x_ns)
        np.putmask(self.x_ns, present, x_ns)
        self.seen_d[present] = epoch.t_d
        self.learn(epoch, x_ns - predicted_ns, dt_d)
        np.putmask(self.span_d, present, epoch.t_d - epoch.since_d)
        if self.past_rates.is_due(epoch.t_d) or any_of(epoch.restart):
            self.past_rates.add(epoch.t_d, self.seen_d, self.lasting_rate(), epoch.restart)
        return [Solution(epoch, offset_ns, weights, status, self.reported_rate())]

    def recover_rate(self, stepped: Bools, onset_d: float) -> None:
        """The scale has followed them, so the other clocks' rates have all moved the other way."""
        now_d = float(np.fmax.reduce(self.seen_d))
        if not (ago_d := min(now_d - onset_d + ONSET_DOUBT_D, RECALL_D)) > 0:
            return
        lost = self.rates_before(now_d, ago_d) - self.lasting_rate()
        shares = np.where(stepped | np.isnan(lost), 0.0, self.weights)
        if shares.any() and self.weights[stepped].any():
            self.shift_rates(float(np.nansum(shares * lost) / shares.sum()), now_d - ago_d, now_d)

    def rates_before(self, now_d: float, ago_d: float) -> Floats:
        """Each clock's rate against the scale as it was so long ago, carried on by its trend."""
        then_d, then = self.past_rates.before(now_d, ago_d)
        earlier = self.past_rates.before(now_d, ago_d + RECALL_D)
        rates: Floats = then + np.nan_to_num(mean_rate(earlier, (then_d, then))) * (now_d - then_d)
        return rates

    def shift_rates(self, change: float, onset_d: float, now_d: float) -> None:
        """Add to every clock's rate what it has wrongly lost between these dates."""
        self.rate += change

    def predict(self, epoch: Epoch, dt_d: Floats) -> Floats:
        """Each clock minus the scale, `dt_d` after its last reading (equation 7)."""
        predicted_ns: Floats = self.x_ns + self.rate * dt_d
        return predicted_ns

    def weigh(self, epoch: Epoch, predicted_ns: Floats, dt_d: Floats) -> tuple[Floats, Ints]:
        """This epoch's weights and statuses."""
        known = np.isfinite(predicted_ns)
        return assign_weights(
            self.precision(epoch), epoch.status, epoch.since_d, known, self._settings.cap
        )

    def reported_rate(self) -> Floats:
        return np.where(self.span_d > ZERO, self.rate, NAN)

    def lasting_rate(self) -> Floats:
        """The rates without any part that is expected to fade."""
        return self.reported_rate()

    @abstractmethod
    def precision(self, epoch: Epoch) -> Floats:
        """Weights before normalising; NaN for a clock that cannot be judged yet."""

    @abstractmethod
    def learn(self, epoch: Epoch, error_ns: Floats, dt_d: Floats) -> None:
        """Update from this epoch's prediction errors. Only `span_d` is still the last epoch's."""
