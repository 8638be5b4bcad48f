"""From the series of a table to what is steered: each clock against its one target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsk.clocks.bulletins import BULLETIN_REFS, CIRCULAR_T, UTCR
from tsk.diagnostics import InputError
from tsk.prediction.offsets import Offsets
from tsk.steering.publication import Measurements
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

MAX_POINTS = 100_000  # values or corrections; hourly for eleven years. The work is quadratic.


@dataclass(frozen=True)
class Loop:
    """A clock, its target, and the measurements of the one minus the other."""

    clock: str
    ref: str
    measurements: Measurements

    @property
    def name(self) -> str:
        return f"{self.clock} - {self.ref}"


def loops_of(series: Sequence[Series]) -> list[Loop]:
    """One loop for each pair of clock and target, UTC and UTCr being one target.

    A log without dates counts its days from zero.
    """
    records: dict[tuple[str, str], dict[bool, Offsets]] = {}
    for one in series:
        _check(one)
        rapid = one.ref.casefold() == UTCR.ref.casefold()
        target = CIRCULAR_T.ref if rapid else one.ref
        records.setdefault((one.clock, target), {})[rapid] = _record(one)
    empty = Offsets.of()
    return [
        Loop(clock, ref, Measurements(both.get(False, empty), both.get(True, empty)))
        for (clock, ref), both in records.items()
    ]


def _check(series: Series) -> None:
    if series.kind != "phase":
        raise InputError(
            f"{series.name} is frequency, but steering needs time offsets (x_ns); "
            "for a replay, sum it with 'tsk convert --into phase'"
        )
    if series.clock.casefold() in map(str.casefold, BULLETIN_REFS):
        raise InputError(
            f"{series.name} has the sign reversed: steering needs the clock minus its target; "
            f"turn it round with: tsk link --clock '{series.ref}' --ref '{series.clock}'"
        )
    if series.rows.height > MAX_POINTS:
        raise InputError(
            f"{series.name} has {series.rows.height:,} values, above the limit of "
            f"{MAX_POINTS:,} for steering; thin them with 'tsk resample'"
        )


def _record(series: Series) -> Offsets:
    present = series.present()
    per_day = 1.0 if series.epoch_column == "mjd" else SECONDS_PER_DAY
    return Offsets(present.epochs / per_day, np.array(present.values))
