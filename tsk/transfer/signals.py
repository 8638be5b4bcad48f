"""Which signal of each station is compared.

Each signal has its own receiver delay, and each constellation its own time. A mean over several
would step whenever the mix changed, so a comparison keeps to one on each side.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple, TypeVar

import polars as pl

from tsk.diagnostics import InputError, counted, explain, listing, warn
from tsk.tables.batches import Piece, batch_rows
from tsk.tables.gnss import CONSTELLATIONS, are_unlike, is_ionosphere_free, plain_code, signal_name
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.days import Days, Keep
from tsk.transfer.selection import usable_tracks
from tsk.transfer.settings import Settings
from tsk.transfer.stations import Station

T = TypeVar("T")

_GOOD_COVERAGE = 0.9
"""Among signals with this share of the best one's epochs a fixed order decides, so that the
choice does not flip from one day's run to the next."""
_FIRST_FREQUENCY = ("L1C", "E1", "B1I")


@dataclass(frozen=True)
class Signal:
    """A constellation's letter and a code, as `G` and `L1C`."""

    system: str
    frc: str

    def __str__(self) -> str:
        return signal_name(self.system, self.frc)

    @property
    def is_ionosphere_free(self) -> bool:
        return is_ionosphere_free(self.frc)

    @property
    def rank(self) -> tuple[int, bool, bool, str, str]:
        """Lowest first: GPS before the others, ionosphere-free codes, then the civil L1."""
        letters = [*CONSTELLATIONS, self.system]
        is_first = plain_code(self.frc) in _FIRST_FREQUENCY
        order = letters.index(self.system)
        return order, not self.is_ionosphere_free, not is_first, self.frc, self.system


class Spell(NamedTuple):
    """The epochs between which a station's headers name these signals for one code."""

    signals: str
    first_s: int
    last_s: int


class SignalTracks(Days):
    """The usable tracks of one signal, and what the choice of a signal needs to know of them."""

    def __init__(self, keep: Keep) -> None:
        super().__init__(pl.col("epoch_s") // int(SECONDS_PER_DAY), keep)
        self.epochs = pl.Series("epoch_s", dtype=pl.Int64)
        self._spans: list[pl.DataFrame] = []

    def add(self, tracks: pl.DataFrame) -> None:
        """Days that have not come before."""
        super().add(tracks)
        epoch = pl.col("epoch_s")
        self.epochs.append(tracks["epoch_s"].unique())
        self._spans.append(tracks.group_by("signals").agg(first=epoch.min(), last=epoch.max()))

    def spells(self) -> list[Spell]:
        spans = pl.concat(self._spans).group_by("signals").agg(pl.min("first"), pl.max("last"))
        return [Spell(*row) for row in spans.drop_nulls().sort("first", "signals").rows()]


@dataclass(frozen=True)
class Side:
    """One station's usable tracks, by signal."""

    station: str
    tracks: dict[Signal, SignalTracks]

    @classmethod
    def of(
        cls, station: Station, settings: Settings, *, is_ref: bool, also: Sequence[str] = ()
    ) -> "Side":
        # Only two sides are held at a time, so short ones are spared a second trip to the disk.
        keep = Piece.of if station.tracks.counts.total() <= batch_rows() else station.tracks.keep
        signals: dict[Signal, SignalTracks] = {}
        for usable in usable_tracks(station, settings, is_ref=is_ref, also=also):
            parts = usable.partition_by("system", "frc", as_dict=True, include_key=False)
            for key, part in parts.items():
                signals.setdefault(Signal(*key), SignalTracks(keep)).add(part)
        return cls(station.name, {s: signals[s] for s in sorted(signals, key=lambda s: s.rank)})

    def __str__(self) -> str:
        return f"{self.station} has {listing(map(str, self.tracks))}"


Pair = tuple[Signal, Signal]


def choose_signals(clock: Side, ref: Side, settings: Settings) -> Pair:
    """The signal of each side: the same one, unless the user pairs two or none is shared."""
    name = f"{clock.station} minus {ref.station}"
    epochs = {pair: _shared_epochs(clock, ref, pair) for pair in _candidates(clock, ref, settings)}
    chosen = _best_covered(name, epochs, describe)
    _warn_of_unlike(name, chosen, settings)
    _warn_of_unlike_headers(clock, ref, chosen, settings)
    return chosen


def choose_signal(name: str, side: Side, system: str) -> Signal:
    """The signal of one constellation by which a station is set against that system's time."""
    own = (signal for signal in side.tracks if signal.system == system)
    chosen = _best_covered(name, {s: side.tracks[s].epochs for s in own}, str)
    _warn_of_changed_signals(name, side, chosen)
    return chosen


def _best_covered(name: str, epochs: Mapping[T, pl.Series], spell: Callable[[T], str]) -> T:
    """The first of the choices that has nearly as many epochs as any."""
    most = max(map(len, epochs.values()))
    chosen = next(each for each in epochs if len(epochs[each]) >= _GOOD_COVERAGE * most)
    others = [spell(each) for each in epochs if each != chosen]
    explain(f"{name}: {spell(chosen)}" + f", not {listing(others)}" * bool(others))
    own, in_any = epochs[chosen].to_numpy(), pl.concat(epochs.values()).unique().to_numpy()
    # However long the record, the loss of its newest day is the loss of what is read first.
    if len(own) < _GOOD_COVERAGE * len(in_any) or (
        len(own) and in_any.max() - own.max() >= _GOOD_COVERAGE * SECONDS_PER_DAY
    ):
        warn(
            f"{name}: {spell(chosen)} is used, which leaves out "
            f"{counted(len(in_any) - len(own), 'epoch')} of {listing(others)}; "
            "choose with --frc and --constellation"
        )
    return chosen


def describe(pair: Pair) -> str:
    """'GPS L1C', or 'GPS L1C - GPS L2P' where the sides differ."""
    return " - ".join(dict.fromkeys(map(str, pair)))


def _candidates(clock: Side, ref: Side, settings: Settings) -> list[Pair]:
    every = [(ours, theirs) for ours in clock.tracks for theirs in ref.tracks]
    same_system = [(ours, theirs) for ours, theirs in every if ours.system == theirs.system]
    same_code = [(a, b) for a, b in same_system if plain_code(a.frc) == plain_code(b.frc)]
    if settings.mode == "aiv":
        return same_code or same_system or every
    if not same_system:
        raise InputError(
            f"no constellation is common: {clock}, and {ref}; only --mode aiv can compare them"
        )
    if settings.ref_frc:
        return same_code or same_system
    if not same_code:
        raise InputError(
            f"no signal is common: {clock}, and {ref}; pair two with --frc and --ref-frc"
        )
    return same_code


def _shared_epochs(clock: Side, ref: Side, pair: Pair) -> pl.Series:
    ours, theirs = clock.tracks[pair[0]].epochs, ref.tracks[pair[1]].epochs
    return ours.filter(ours.is_in(theirs.implode()))


def _warn_of_unlike(name: str, pair: Pair, settings: Settings) -> None:
    ours, theirs = pair
    if ours.system != theirs.system:
        is_meant = settings.ref_frc or settings.ref_constellation
        (explain if is_meant else warn)(
            f"{name}: {ours} is compared with {theirs}, so the result includes the offset "
            "between the two system times"
        )
    elif plain_code(ours.frc) != plain_code(theirs.frc) and not settings.ref_frc:
        warn(
            f"{name}: no signal is common, so {ours} is compared with {theirs}; "
            "confirm with --frc and --ref-frc"
        )
    if settings.iono == "none" and ours.is_ionosphere_free != theirs.is_ionosphere_free:
        warn(
            f"{name}: one signal is ionosphere-free, so --iono none leaves the whole "
            "ionosphere of the other in the result"
        )


def _warn_of_changed_signals(name: str, side: Side, signal: Signal) -> None:
    """One code can stand for other signals on another day."""
    for old, new in combinations(side.tracks[signal].spells(), 2):
        if are_unlike(old.signals, new.signals):
            warn(
                f"{name}: {signal} of {side.station} changes from {old.signals} to "
                f"{new.signals} on MJD {new.first_s // SECONDS_PER_DAY:.0f}; "
                "look for a time step there"
            )


def _warn_of_unlike_headers(clock: Side, ref: Side, pair: Pair, settings: Settings) -> None:
    """One code can stand for other signals at the other station."""
    name = f"{clock.station} minus {ref.station}"
    _warn_of_changed_signals(name, clock, pair[0])
    _warn_of_changed_signals(name, ref, pair[1])
    if pair[0].system != pair[1].system or plain_code(pair[0].frc) != plain_code(pair[1].frc):
        return
    for one, other in product(clock.tracks[pair[0]].spells(), ref.tracks[pair[1]].spells()):
        at_once = one.first_s <= other.last_s and other.first_s <= one.last_s
        if at_once and are_unlike(one.signals, other.signals):
            (explain if settings.ref_frc else warn)(
                f"{name}: by the headers, {pair[0]} is {one.signals} at {clock.station} but "
                f"{other.signals} at {ref.station}, so the result includes the bias between these "
                "signals" + f"; confirm with --ref-frc {pair[1].frc}" * (not settings.ref_frc)
            )
