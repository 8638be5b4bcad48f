"""A station's tracks with the delays that the clock file declares."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from tsk.clocks.delays import DelayChange, code_errors
from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError, explain, listing, warn
from tsk.tables.gnss import (
    CONSTELLATIONS,
    carrier_mhz,
    is_ionosphere_free,
    names_in,
    parse_signal,
    signal_name,
)
from tsk.tables.names import warn_of_lookalikes
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.days import ROW
from tsk.transfer.settings import Settings

_HEADER_DELAYS = ("delay_ns", "delay_f2_ns")

_Code = tuple[str, str, str | None]  # system, frc and signals


def declared_for(station: str, settings: Settings) -> Sequence[DelayChange]:
    """The delays that the clock file gives for a station."""
    clocks = settings.clocks or {}
    return clocks[station].delays if station in clocks else ()


def warn_if_undeclared(stations: Collection[str], clocks: Mapping[str, ClockSpec] | None) -> None:
    """Report a clock file that has nothing to say of these stations, perhaps by a slip."""
    if clocks is None:
        return
    declared = [name for name, clock in clocks.items() if clock.delays]
    warn_of_lookalikes({*stations, *declared})
    if not any(name in stations for name in declared):
        others = f", only for {listing(declared)}" * bool(declared)
        warn(f"--clocks has no effect: it declares no delays for {listing(stations)}{others}")


def warn_of_idle_delays(tracks: pl.DataFrame, station: str, settings: Settings) -> None:
    """Report delays that seem meant for these tracks, yet do not reach them."""
    changes = [change for change in declared_for(station, settings) if change.signal]
    if not changes:
        return
    codes = tracks.select(pl.col("sat").str.head(1), "frc", "signals").unique().rows()
    for system in CONSTELLATIONS:
        names = {name for code in codes if code[0] == system for name in names_in(*code)}
        own = [change for change in changes if parse_signal(change.signal or "")[0] == system]
        idle = [change for change in own if not change.concerns(system, names)]
        bare = [name for name in names if not any(c.concerns(system, [name]) for c in own)]
        if len(idle) < len(own):  # one for another signal is a slip only if this one has none
            carriers = {carrier_mhz(system, name) for name in bare}
            idle = [c for c in idle if carrier_mhz(*parse_signal(c.signal or "")) in carriers]
        if names and idle:
            declared = listing(dict.fromkeys(change.signal or "" for change in idle))
            warn(
                f"{station}: the delays of {declared} have no effect, since its "
                f"{CONSTELLATIONS[system]} tracks are of {listing(sorted(names))}"
            )
    if settings.iono == "measured" and not all(is_ionosphere_free(frc) for _, frc, _ in codes):
        warn(
            f"{station}: declared delays do not reach the MSIO of single-frequency tracks, "
            "which --iono measured uses"
        )


@dataclass
class _Effect:
    """What declared delays did to one code. `lacks` says which signals had no header's delay."""

    first_row: int
    changed: int = 0
    lacks: dict[str, bool] = field(default_factory=dict)


class DeclaredDelays:
    """Corrects a station's tracks part by part, and counts for one report on them all."""

    def __init__(self, station: str, settings: Settings) -> None:
        self._station, self._changes = station, declared_for(station, settings)
        self._effects: dict[_Code, _Effect] = {}

    def apply(self, tracks: pl.DataFrame) -> pl.DataFrame:
        """REFSYS, and the MSIO of an ionosphere-free code, as the right header would give them.

        `error_ns` and `error_f2_ns` are what was taken off the code's first and second signal.
        """
        if not self._changes:
            return tracks.with_columns(error_ns=0.0, error_f2_ns=0.0)
        keyed = tracks.with_columns(system=pl.col("sat").str.head(1))
        parts = keyed.partition_by("system", "frc", "signals", as_dict=True)
        return pl.concat(self._corrected(part, code) for code, part in parts.items()).sort(ROW)

    def report(self) -> None:
        in_order = sorted(self._effects.items(), key=lambda item: item[1].first_row)
        for (system, frc, _), effect in in_order:
            for name in filter(effect.lacks.get, effect.lacks):
                raise InputError(
                    f"{self._station}: the clock file gives a delay_ns for "
                    f"{signal_name(system, name)}, but the tracks do not say what delay their "
                    "header had; declare the change as x_ns"
                )
            if effect.changed:
                tracks = f"{effect.changed:,} tracks of {signal_name(system, frc)}"
                explain(f"{self._station}: declared delays change {tracks}")

    def _corrected(self, tracks: pl.DataFrame, code: _Code) -> pl.DataFrame:
        start_mjd = (tracks["day"] + tracks["start_s"] / SECONDS_PER_DAY).to_numpy()
        headers_ns = [tracks[column].to_numpy() for column in _HEADER_DELAYS]
        errors = code_errors(self._changes, *code, start_mjd, headers_ns)
        effect = self._effects.setdefault(code, _Effect(tracks[ROW][0]))
        effect.first_row = min(effect.first_row, tracks[ROW][0])
        effect.changed += int(np.count_nonzero(errors.refsys_ns))
        for name, error_ns in errors.signals_ns.items():
            effect.lacks[name] = effect.lacks.get(name) or bool(np.isnan(error_ns).any())
        signals_ns = list(errors.signals_ns.values())
        return tracks.with_columns(
            refsys_ns=pl.col("refsys_ns") - errors.refsys_ns,
            msio_ns=pl.col("msio_ns") - errors.msio_ns,
            error_ns=signals_ns[0],
            error_f2_ns=signals_ns[-1],
        )
