"""Who votes on an epoch's steps, and what happens when the vote leaves a large one open."""

from typing import NamedTuple

import numpy as np

from tsk.ensemble.detection.consensus import Consensus, disputed_ns, find_consensus, plain_mean
from tsk.ensemble.memory import Memory
from tsk.ensemble.short_arrays import NAN, any_of
from tsk.tables.arrays import Bools, Floats


class Dispute(NamedTuple):
    """A large step between clocks, none of which has a majority, and who could settle it."""

    error_ns: Floats
    parties: Bools
    awaited: Bools


class Jury(Memory):
    """The members vote. Where they cannot settle it, monitored and long absent clocks join them.

    A `derived` clock such as UTC(k) never does, since it steps with the member that drives it.
    A jury that `holds` keeps a large step open until it is assigned; `open_ns` is then its size.
    """

    SAVED = "open_ns"

    def __init__(self, members: Bools, derived: Bools, sigmas: float, holds: bool) -> None:
        self._members, self._derived = members, derived
        self._sigmas, self._holds = sigmas, holds
        self.open_ns = 0.0

    def decide(
        self, error_ns: Floats, variance: Floats, foreseen: Bools, back: Bools
    ) -> Consensus | Dispute:
        """Judge the `foreseen` clocks, but not those `back` after long: they start afresh.

        Who is awaited in a dispute is for the caller to say.
        """
        judged = foreseen & ~back
        voters = judged & self._members
        if not (count := np.count_nonzero(voters)):
            return plain_mean(error_ns, self._members)
        if self.open_ns:
            # However long the wait, the step must not come to pass for noise.
            variance = np.minimum(variance, (self.open_ns / 3 / self._sigmas) ** 2)

        def ballot(voting: Bools) -> tuple[Consensus, float]:
            heard = judged | voting
            heard_ns = np.where(heard, error_ns, NAN)
            found = find_consensus(heard_ns, variance, voting, self._sigmas)
            open_ns = 0.0
            if self._holds and any_of(found.stepped):
                open_ns = disputed_ns(heard_ns, variance, voting, found, self._sigmas)
            return found.only_of(judged) if any_of(heard ^ judged) else found, open_ns

        if count == 1 and not self.open_ns:
            # A clock that has carried the scale alone is outvoted only by several that return.
            if np.count_nonzero(returned := foreseen & self._members) > 2:
                consensus, open_ns = ballot(returned)
                if not open_ns and consensus.stepped[voters].any():
                    return consensus
            return ballot(voters)[0]
        with_witnesses = foreseen & ~self._derived
        for voting in [voters, with_witnesses] if count > 2 else [with_witnesses]:
            consensus, open_ns = ballot(voting)
            if not open_ns and np.count_nonzero(voting) > 1:
                self.open_ns = 0.0
                return consensus
        self.open_ns = self.open_ns or open_ns
        return Dispute(error_ns, voters, awaited=np.zeros_like(voters))
