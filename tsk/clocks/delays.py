"""Declared changes of a GNSS receiver's delay, and the error that they leave in its tracks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tsk.tables.arrays import Floats
from tsk.tables.epochs import SAME_EPOCH_D
from tsk.tables.gnss import combination_of, names_in, parse_signal


@dataclass(frozen=True)
class DelayChange:
    """From `mjd` on (None: always), a signal's delay (None: every signal's) is not the header's.

    Either it is `x_ns` longer than before, so that the tracks read that much higher, or it is
    `delay_ns`, whatever the header and earlier entries say.
    """

    mjd: float | None = None
    signal: str | None = None
    x_ns: float | None = None
    delay_ns: float | None = None

    @property
    def start(self) -> float:
        return -math.inf if self.mjd is None else self.mjd - SAME_EPOCH_D

    def concerns(self, system: str, names: Iterable[str]) -> bool:
        """Whether it is for one of these signals, by constellation's letter and usual name."""
        return self.signal is None or parse_signal(self.signal) in [(system, n) for n in names]


class CodeErrors(NamedTuple):
    """The true delay minus the header's of each signal in a code, and what that adds to a track."""

    signals_ns: dict[str, Floats]
    refsys_ns: Floats
    msio_ns: Floats


def code_errors(
    changes: Sequence[DelayChange],
    system: str,
    frc: str,
    signals: str | None,
    start_mjd: Floats,
    headers_ns: Sequence[Floats],
) -> CodeErrors:
    """The errors of tracks with this code that start at `start_mjd`.

    `headers_ns` are the header's delays of the code's first and second signal. An error is NaN
    where a true delay is declared and the header gives none.
    """
    code, *two = names_in(system, frc, signals)
    errors_ns = {
        name: _error_ns(changes, system, [name, code], start_mjd, header_ns)
        for name, header_ns in zip(two or [code], headers_ns, strict=False)
    }
    if two and (pair := combination_of(system, signals)):
        return CodeErrors(errors_ns, *pair.combined(*errors_ns.values()))
    return CodeErrors(errors_ns, errors_ns[code], np.zeros(len(start_mjd)))


def _error_ns(
    changes: Sequence[DelayChange],
    system: str,
    names: Sequence[str],
    start_mjd: Floats,
    header_ns: Floats,
) -> Floats:
    """The error of one signal. `names` are the signal and any code that it is part of."""
    error_ns = np.zeros(len(start_mjd))
    own = (change for change in changes if change.concerns(system, names))
    for change in sorted(own, key=lambda change: (change.start, change.delay_ns is not None)):
        after = start_mjd >= change.start
        if change.delay_ns is None:
            error_ns[after] += change.x_ns or 0.0
        else:
            error_ns[after] = change.delay_ns - header_ns[after]
    return error_ns
