"""Which values of the target a laboratory has in hand on a given day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from tsk.clocks.bulletins import BULLETINS, STANDARD_DATE_MJD, Bulletin
from tsk.prediction.offsets import Offsets
from tsk.tables.arrays import Floats
from tsk.tables.epochs import DATE_SLACK_D

# UTCr - UTC forgets itself within a month, so only what lasts a year is a bias to take out.
BIAS_WINDOW_D = 365.0


def quickest(publication: Sequence[str]) -> Bulletin | None:
    """The most frequent of the named bulletins; None where values are known at once."""
    named = (BULLETINS[name] for name in publication)
    return min(named, key=lambda bulletin: bulletin.period_d, default=None)


@dataclass(frozen=True)
class Measurements:
    """One clock against one target: `rapid` holds values against UTCr, `final` all others."""

    final: Offsets = field(default_factory=Offsets.of)
    rapid: Offsets = field(default_factory=Offsets.of)

    def map(self, function: Callable[[Offsets], Offsets]) -> "Measurements":
        """Both records changed alike."""
        return Measurements(function(self.final), function(self.rapid))

    def merged(self) -> Offsets:
        """Every epoch, with its final value where it has one."""
        return self.rapid.overruled_by(self.final)

    def spacing_d(self) -> float:
        """The usual time between values, of the denser record; 0 where there are too few."""
        records = (record for record in (self.final, self.rapid) if len(record) > 1)
        return min((record.spacing_d() for record in records), default=0.0)


def unpublished_target(measurements: Measurements, publication: Sequence[str]) -> str | None:
    """Where values against both UTC and UTCr are given, the one that no named bulletin prints."""
    if not (measurements.final and measurements.rapid and len(set(publication)) == 1):
        return None
    return "UTC" if "utcr" in publication else "UTCr"


class Feed:
    """Measurements released by the calendar of the named bulletins, or at once with none.

    Where only one kind of value is given, it stands in for both bulletins. `live` values have
    been fetched, so their last issue has come at whatever hour of its day it is asked for.
    """

    def __init__(self, measurements: Measurements, publication: Sequence[str], live: bool) -> None:
        final, rapid = measurements.final, measurements.rapid
        if publication:
            self._final = _issues(final or rapid, "circular-t", publication, live)
            self._rapid = _issues(rapid or final, "utcr", publication, live)
        else:
            self._final, self._rapid = (final, final.mjd), (rapid, rapid.mjd)
        self._counts = (0, 0)
        self._known = Offsets.of()

    def last_release(self) -> float | None:
        """The first MJD on which the newest value is known; None where there are no values."""
        ends = [(r.mjd[-1], float(dates[-1])) for r, dates in (self._final, self._rapid) if r]
        return min((date for mjd, date in ends if mjd == max(ends)[0]), default=None)

    def known(self, now: float) -> Offsets:
        """The values in hand at `now`: the same object for as long as nothing is released."""
        final, rapid = (
            int(np.searchsorted(dates, now + DATE_SLACK_D, side="right"))
            for _, dates in (self._final, self._rapid)
        )
        if (final, rapid) != self._counts:
            self._counts = (final, rapid)
            self._known = superseded(self._rapid[0][:rapid], by=self._final[0][:final])
        return self._known


def _issues(
    record: Offsets, name: str, publication: Sequence[str], live: bool
) -> tuple[Offsets, Floats]:
    """What a bulletin prints (the first value from each of its dates on), and when."""
    if name not in publication:
        return Offsets.of(), np.empty(0)
    bulletin = BULLETINS[name]
    slot = np.floor((record.mjd + DATE_SLACK_D - STANDARD_DATE_MJD) / bulletin.spacing_d)
    printed = record[np.diff(slot, prepend=-np.inf) > 0]
    dates = bulletin.dates(printed.mjd + DATE_SLACK_D)
    return printed, np.where(dates == dates[-1:], np.floor(dates), dates) if live else dates


def superseded(rapid: Offsets, by: Offsets) -> Offsets:
    """Final values as far as they reach; rapid ones, less their lasting bias, beyond that."""
    if not (rapid and by):
        return rapid or by
    outside = (rapid.mjd < by.mjd[0]) | (rapid.mjd > by.mjd[-1] + DATE_SLACK_D)
    beyond = rapid[outside]
    bias_ns = _rapid_bias_ns(rapid, by)
    return beyond.plus(np.where(beyond.mjd > by.mjd[-1], -bias_ns, 0.0)).overruled_by(by)


def _rapid_bias_ns(rapid: Offsets, final: Offsets) -> float:
    recent = final[final.start_of_last(BIAS_WINDOW_D) :]
    _, in_rapid, in_final = np.intersect1d(rapid.mjd, recent.mjd, True, return_indices=True)
    differences = rapid.x_ns[in_rapid] - recent.x_ns[in_final]
    return float(np.median(differences)) if len(differences) else 0.0
