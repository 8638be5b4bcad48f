"""A receiver's delays, from its tracks beside those of a calibrated receiver on the same clock."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from tsk.clocks.delays import DelayChange
from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError, each_possible, listing, warn
from tsk.tables.gnss import is_ionosphere_free, parse_signal
from tsk.tables.series import split_series
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.averaging import phase_table
from tsk.transfer.common_clock import LEAST_EPOCHS, constant_of
from tsk.transfer.compare import NAME_EACH, common_view, names_of, why_nothing_is_common
from tsk.transfer.delays import warn_if_undeclared
from tsk.transfer.readings import COLUMNS, Reading, paired, readings_of
from tsk.transfer.settings import Settings
from tsk.transfer.signals import Side
from tsk.transfer.stations import Tracks, against_reference

_SIDE_BY_SIDE = Settings(iono="none")
_NEARLY_A_DAY = 0.9
_SAME_SKY_DEG = 1.0  # about 150 km
_DECIMALS = 3  # of a declared delay in ns


def calibrate_delays(
    tracks: Tracks,
    ref_tracks: Tracks | None = None,
    settings: Settings = _SIDE_BY_SIDE,
    *,
    clocks: Sequence[str] = (),
    ref: str | None = None,
) -> pl.DataFrame:
    """Calibrate the delays of each station that shares its clock with the reference station.

    Parameters:
        tracks: A tracks table of the stations to calibrate.
        ref_tracks: That of the calibrated receiver. Without it, the station `ref` is in `tracks`.
        settings: How tracks are chosen and corrected. The default takes out no ionosphere, since
            receivers side by side share it; say `iono="none"` for the same in your own.
        clocks: The names of the stations to calibrate. By default all the others are taken.
        ref: The name of the reference station, where there are several to choose from.

    Returns:
        A row for each signal of each station, in ns. `x_ns` is the mean of station minus reference
        in common view: positive where the station's true delay is longer than `delay_ns`, the one
        in force. `delay_new_ns` is their sum.

    Example:
        >>> import tsk
        >>> from tsk import transfer
        >>> good = tsk.read_table("sample-data/cggtts/lab")
        >>> late = good.with_columns(good["station"] + "B", good["refsys_ns"] + 12)
        >>> round(transfer.calibrate_delays(late, good)["x_ns"][0], 1)
        12.0
    """
    stations, reference = against_reference(tracks, ref_tracks, clocks, ref)
    warn_if_undeclared(sorted({*stations, reference.name}), settings.clocks)
    standard = Side.of(reference, settings, is_ref=True, also=COLUMNS)
    theirs = list(readings_of(standard))

    def calibrate(station: str) -> pl.DataFrame:
        side = Side.of(stations[station], settings, is_ref=False, also=COLUMNS)
        name = f"{station} minus {standard.station}"
        pairs = paired(list(readings_of(side)), theirs, name, settings)
        names = names_of(side, standard, (pairs[0][0].code, pairs[0][1].code), settings)
        _warn_if_far_apart(name, *pairs[0])
        rows = each_possible(
            lambda pair: _row(*pair, names, settings), pairs, "Signals", lambda pair: str(pair[0])
        )
        table = pl.DataFrame(rows).cast({pl.Null: pl.Float64}).fill_nan(None)
        _warn_of_doubts(name, table)
        return table.drop("has_rate", "wanders")

    return pl.concat(each_possible(calibrate, stations, "Calibrating stations", str))


def as_declared(delays: pl.DataFrame, settings: Settings) -> list[ClockSpec]:
    """The clock file's entries with these results added, each from the first day of its record."""
    clocks = dict(settings.clocks or {})
    for row in delays.iter_rows(named=True):
        if (station := row["clock"].split(":")[0]) == row["ref"].split(":")[0]:
            raise InputError(f"both receivers are called {station}; {NAME_EACH}")
        clock = clocks.get(row["clock"], ClockSpec(row["clock"]))
        clocks[clock.name] = replace(clock, delays=_with_result(clock.delays, row))
    return list(clocks.values())


def _with_result(changes: Sequence[DelayChange], row: dict[str, Any]) -> tuple[DelayChange, ...]:
    earlier = [change.mjd for change in changes if change.mjd and change.mjd <= row["mjd_start"]]
    mjd, signal = max([float(math.floor(row["mjd_start"])), *earlier]), parse_signal(row["signal"])
    same = [c for c in changes if c.mjd == mjd and c.signal and parse_signal(c.signal) == signal]
    # A true delay stays right when the header is corrected, where a change would count twice.
    if row["delay_new_ns"] is None or is_ionosphere_free(signal[1]):
        x_ns = row["x_ns"] + sum(change.x_ns or 0 for change in same)
        result = DelayChange(mjd, row["signal"], x_ns=round(x_ns, _DECIMALS))
    else:
        result = DelayChange(mjd, row["signal"], delay_ns=round(row["delay_new_ns"], _DECIMALS))
    return *(change for change in changes if change not in same), result


def _row(
    one: Reading, other: Reading, names: tuple[str, str], settings: Settings
) -> dict[str, Any]:
    name = " minus ".join(names)
    shared = one.tracks.join(other.tracks, on=["epoch_s", "sat"], how="semi")
    if shared.is_empty():
        ours, theirs = one.tracks["epoch_s"], other.tracks["epoch_s"]
        cause = why_nothing_is_common(ours, theirs, "are they at one site?")
        raise InputError(f"{name}: {cause}")
    tracks, delay_ns = _since_last_change(shared, f"{names[0]}: the delay of {one}")
    epochs = common_view(tracks, other.tracks, settings.reject)
    (series,) = split_series(phase_table(epochs, *names, str(one)))
    constant = constant_of(series)
    return {
        "clock": names[0],
        "ref": names[1],
        "signal": str(one),
        "x_ns": constant.x_ns,
        "u_ns": constant.u_ns,
        "n": epochs.height,
        "delay_ns": delay_ns,
        "delay_new_ns": None if delay_ns is None else delay_ns + constant.x_ns,
        "mjd_start": series.epochs[0],
        "mjd_end": series.epochs[-1],
        "n_tracks": epochs["n"].sum(),
    } | constant._asdict()


def _warn_if_far_apart(name: str, one: Reading, other: Reading) -> None:
    both = one.tracks.join(other.tracks, on=["epoch_s", "sat"])
    apart = (pl.col("elevation_deg") - pl.col("elevation_deg_right")).abs().median()
    if (degrees := both.select(apart).item() or 0) > _SAME_SKY_DEG:
        warn(
            f"{name}: the satellites' elevations differ by {degrees:.1f} degrees, so the receivers "
            "are not at one site, and the result holds the ionosphere between them"
        )


def _since_last_change(tracks: pl.DataFrame, what: str) -> tuple[pl.DataFrame, float | None]:
    """The tracks under the latest delay in force, which is the header's plus what is declared."""
    in_force = (pl.col("delay_ns").fill_null(0) + pl.col("error_ns")).round(_DECIMALS + 3)
    tracks = tracks.sort("epoch_s").with_columns(in_force=in_force)
    latest = tracks.row(-1, named=True)
    if (other := tracks.filter(pl.col("in_force") != latest["in_force"])).height:
        tracks = tracks.filter(
            pl.col("epoch_s") >= other["epoch_s"][-1], in_force=latest["in_force"]
        )
        warn(
            f"{what} changes after MJD {other['epoch_s'][-1] / SECONDS_PER_DAY:.3f}, "
            "so only the tracks since then are used"
        )
    return tracks, None if latest["delay_ns"] is None else latest["in_force"]


def _warn_of_doubts(name: str, table: pl.DataFrame) -> None:
    def signals(holds: pl.Expr) -> str:
        return listing(table.filter(holds)["signal"])

    if rated := signals(pl.col("has_rate")):
        rate = table.filter("has_rate")["rate_ns_per_day"][0]
        warn(
            f"{name} has a rate of {rate:+.3g} ns a day on {rated}, so the receivers are not on "
            "one clock, or one has stepped; look at 'tsk cv-diff A B | tsk plot'"
        )
    elif wandering := signals(pl.col("wanders")):
        warn(
            f"{name} wanders or steps on {wandering}, so the clock may not be common; "
            "look at 'tsk cv-diff A B | tsk plot'"
        )
    if few := signals(pl.col("n") < LEAST_EPOCHS):
        warn(f"{name}: {few} has under {LEAST_EPOCHS} epochs, too few for an uncertainty")
    elif short := signals(pl.col("mjd_end") - pl.col("mjd_start") < _NEARLY_A_DAY):
        warn(f"{name}: {short} spans less than a day, so u_ns misses any daily cycle")
    if unknown := signals(pl.col("delay_ns").is_null()):
        warn(
            f"{name}: the tracks do not give the header's delay of {unknown}, so delay_new_ns "
            "is empty; add x_ns to the delay in the header"
        )
