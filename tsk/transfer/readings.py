"""A station's tracks by single signal, and which signal of another station each is set against."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import polars as pl

from tsk.diagnostics import InputError, explain, listing, warn
from tsk.tables.gnss import are_unlike, carrier_mhz, combination_of, signal_name, spelt, usual_name
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.settings import Settings
from tsk.transfer.signals import Side, Signal

COLUMNS = ("msio_ns", "delay_ns", "delay_f2_ns", "error_ns", "error_f2_ns", "elevation_deg")
"""What the usable tracks must keep for a calibration."""


@dataclass(frozen=True)
class Reading:
    """A station's tracks as one signal gave them, with that signal's `delay_ns` and `error_ns`.

    `code` is that of the tracks, and `label` the signal's, which differs for one of a pair.
    """

    code: Signal
    label: str
    tracks: pl.DataFrame

    @property
    def signal(self) -> tuple[str, str]:
        return self.code.system, usual_name(self.code.system, self.label)

    def __str__(self) -> str:
        return signal_name(self.code.system, self.label)


def readings_of(side: Side) -> Iterator[Reading]:
    """REFSYS + MSIO and REFSYS + (f1 / f2)^2 MSIO are the readings of a code's two signals."""
    for code, kept in side.tracks.items():
        tracks = kept.whole()
        if not code.is_ionosphere_free:
            yield Reading(code, code.frc, tracks)
            continue
        newest = tracks["signals"][tracks["epoch_s"].arg_max() or 0]
        tracks = tracks.filter(pl.col("signals").eq_missing(newest))
        measured = tracks.drop_nulls("msio_ns")
        if (pair := combination_of(code.system, newest)) is None or measured.is_empty():
            lack = "its tracks have no MSIO" if pair else "its header does not name the two"
            warn(f"{side.station}: {code} cannot be taken apart into its signals, since {lack}")
            yield Reading(code, code.frc, tracks.with_columns(delay_ns=pl.lit(None, pl.Float64)))
            continue
        x_ns, msio_ns = pl.col("x_ns"), pl.col("msio_ns")
        second = {"delay_ns": "delay_f2_ns", "error_ns": "error_f2_ns"}
        yield Reading(code, spelt(pair.first), measured.with_columns(x_ns + msio_ns))
        yield Reading(
            code, spelt(pair.second), measured.with_columns(x_ns + pair.gamma * msio_ns, **second)
        )


def paired(
    ours: list[Reading], theirs: list[Reading], name: str, settings: Settings
) -> list[tuple[Reading, Reading]]:
    """For each of our signals, once, the pair of readings that serves best."""
    best: dict[tuple[str, str], tuple[Reading, Reading]] = {}
    pairs = [pair for pair in product(ours, theirs) if _are_comparable(*pair, settings)]
    for pair in sorted(pairs, key=_best_first):
        best.setdefault(pair[0].signal, pair)
    if not best:
        raise InputError(
            f"{name}: no signal is common: one has {listing(map(str, ours))} and the other "
            f"{listing(map(str, theirs))}; pair two on one carrier with --frc and --ref-frc"
        )
    if alone := [str(reading) for reading in ours if reading.signal not in best]:
        warn(f"{name}: the reference lacks {listing(alone)}; --frc and --constellation choose")
    for one, other in best.values():
        explain(f"{name}: {one} from {one.code}, against {other} from {other.code}")
    return [
        best[signal] for signal in dict.fromkeys(each.signal for each in ours) if signal in best
    ]


def _are_comparable(one: Reading, other: Reading, settings: Settings) -> bool:
    (system, ours), (other_system, theirs) = one.signal, other.signal
    are_free = one.code.is_ionosphere_free, other.code.is_ionosphere_free
    # A reading from a pair holds the whole ionosphere, so the other must too.
    if system != other_system or (are_free[0] != are_free[1] and settings.iono != "none"):
        return False
    if ours == theirs:
        return True
    carrier = carrier_mhz(system, ours)
    is_meant = settings.ref_frc or (all(are_free) and not are_unlike(ours, theirs))
    return bool(is_meant and carrier and carrier == carrier_mhz(system, theirs))


def _best_first(pair: tuple[Reading, Reading]) -> tuple[bool, bool, int]:
    """The very same signal first, then the same code, and then the most days."""
    days = [set(reading.tracks["epoch_s"].unique() // SECONDS_PER_DAY) for reading in pair]
    return pair[0].signal != pair[1].signal, pair[0].code != pair[1].code, -len(days[0] & days[1])
