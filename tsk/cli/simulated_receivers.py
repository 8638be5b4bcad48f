"""The options of `tsk simulate` that describe GNSS receivers, and the files that those write."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.params import (
    DATE,
    DEGREES,
    NAMES,
    NS,
    POSITIVE_NS,
    ListOf,
    Parsed,
    option,
    switch,
    with_options,
)
from tsk.cli.simulated_clocks import EventType, described_clocks, warn_of_events_outside
from tsk.diagnostics import TskError, UsageError, counted, explain, warn
from tsk.formats.atomic import write_folder
from tsk.tables.units import SECONDS_PER_DAY

if TYPE_CHECKING:
    import polars as pl

    from tsk.clocks.delays import DelayChange
    from tsk.clocks.description import ClockSpec

CGGTTS_DAYS = 7


def _receivers(text: str) -> tuple[str | None, tuple[str, ...]]:
    clock, _, stations = text.rpartition("=")
    return clock or None, NAMES(stations)


def _delay(text: str) -> tuple[str | None, DelayChange]:
    from tsk.clocks.delays import DelayChange
    from tsk.tables.gnss import parse_signal

    station, _, rest = text.rpartition("=")
    size, *more = (part.strip() for part in rest.split(","))
    dates = [part for part in more if part[:1].isdigit()]
    signals = [part for part in more if part not in dates]
    if len(dates) > 1 or len(signals) > 1:
        raise UsageError(f"'{text}' should be [STATION=]NS[,SIGNAL][,DATE]")
    for signal in signals:
        parse_signal(signal)
    mjd, signal_text = DATE(dates[0]) if dates else None, signals[0] if signals else None
    return station or None, DelayChange(mjd, signal_text, x_ns=NS(size))


_OPTIONS = (
    option("--cggtts", "FOLDER", "Write each receiver's files here.", to="folder"),
    option(
        "--receivers",
        Parsed("[clock=]station,...", _receivers),
        "The receivers that a clock drives, by default the first clock. Repeatable.",
        multiple=True,
    ),
    option(
        "--site",
        EventType("LAT_DEG,LON_DEG[,NOISE_NS]", DEGREES, DEGREES, POSITIVE_NS),
        "The place of a receiver, or of a clock's, and the noise of a track at the zenith (1 ns). "
        "Repeatable.",
        to="sites",
        multiple=True,
    ),
    option("--channels", click.IntRange(1, 12), "Satellites tracked.", default=5),
    switch("--dual-frequency", "Single-frequency tracks also give the measured ionosphere."),
    option(
        "--frc",
        ListOf(click.Choice(["L1C", "L3P", "E1", "L3E"], case_sensitive=False)),
        "The tracks: GPS L1C, Galileo E1, or their ionosphere-free L3P and L3E.",
        default="L1C",
        to="codes",
        metavar="CODE,...",
    ),
    option(
        "--delay",
        Parsed("[station=]ns[,signal][,date]", _delay),
        "A delay that the header lacks: of one signal, as 'GPS P1', or of all; from a date or "
        "throughout. Repeatable.",
        to="delays",
        multiple=True,
    ),
    option(
        "--daily-cycle",
        EventType("NS[,DEG]", NS, DEGREES),
        "A daily sine in a receiver's delay, with its phase at 0 h UTC. Repeatable.",
        to="daily_cycles",
        multiple=True,
    ),
)


receiver_options = with_options(_OPTIONS)


def receiver_files(flags: Mapping[str, Any]) -> tuple[list[ClockSpec], pl.DataFrame]:
    """Write each station's CGGTTS files; return the clocks, and the true phase at each track."""
    import polars as pl

    from tsk.formats.cggtts import write_files
    from tsk.simulation.instruments import sites_of, station_tracks, true_phase

    if flags["start_mjd"] % 1:
        raise UsageError("CGGTTS files hold whole days; give --from without a time of day")
    days = math.ceil((flags["duration_s"] or 0) / SECONDS_PER_DAY) or CGGTTS_DAYS
    warn_of_events_outside(flags, flags["start_mjd"], flags["start_mjd"] + days)
    entries, receivers = _described(flags)
    alike = {name: flags[name] for name in ("channels", "dual_frequency", "codes")}
    files: dict[str, bytes] = {}
    truths = []
    for site in sites_of(receivers, flags["sites"], flags["daily_cycles"], **alike):
        clock, own = receivers[site.station], entries[site.station]
        site, clock = replace(site, delays=own.delays), replace(clock, out=clock.out + own.out)
        tracks = station_tracks(site, clock, int(flags["start_mjd"]), days, flags["seed"])
        files |= write_files(tracks, f"Simulated by tsk, seed {flags['seed']}", site.position_m)
        truths.append(true_phase(tracks))
    _write_folder(flags["folder"], files)
    drivers = {clock.name for clock in receivers.values()}
    clocks = [each for each in entries.values() if each.name in drivers or each.delays or each.out]
    return clocks, pl.concat(truths).sort("clock", "mjd")


def _described(flags: Mapping[str, Any]) -> tuple[dict[str, ClockSpec], dict[str, ClockSpec]]:
    """The clock file's entry of each clock and each station, and the clock behind each station."""
    from tsk.clocks.description import ClockSpec
    from tsk.simulation.instruments import receivers_of
    from tsk.simulation.laboratory import EXAMPLE_STATIONS, with_events
    from tsk.simulation.receivers import CLOCK_STEP_S, SYSTEM_OF_CODE
    from tsk.tables.gnss import names_in

    named = {station for _, listed in flags["receivers"] for station in listed}
    of_stations = [event for event in flags["out"] if event[0] in named]
    of_clocks = [event for event in flags["out"] if event[0] not in named]
    clocks = described_clocks({**flags, "out": of_clocks}, CLOCK_STEP_S, EXAMPLE_STATIONS)
    receivers = receivers_of(clocks, flags["receivers"])
    entries = {clock.name: clock for clock in clocks}
    stations = [entries.get(station, ClockSpec(station)) for station in receivers]
    stations = with_events(stations, {"out": of_stations, "delays": flags["delays"]})
    codes = [(SYSTEM_OF_CODE[code], code) for code in flags["codes"]]
    for _, change in flags["delays"]:
        if not any(change.concerns(system, names_in(system, code)) for system, code in codes):
            warn(f"--delay of {change.signal} has no effect on these tracks; see --frc")
    return entries | {station.name: station for station in stations}, receivers


def _write_folder(folder: str, files: Mapping[str, bytes]) -> None:
    for path in filter(os.path.isfile, (os.path.join(folder, name) for name in files)):
        with open(path, "rb") as file:
            if b"COMMENTS = Simulated by tsk" not in file.read():
                raise TskError(f"{path} is not simulated and would be lost; choose another folder")
    write_folder(folder, files)
    explain(f"wrote {counted(len(files), 'file')} to {folder}")
