"""The options of `tsk simulate` that describe receivers and counters, and what those record."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.params import (
    DEGREES,
    POSITIVE_NS,
    Parsed,
    option,
    quantity,
    switch,
    with_options,
)
from tsk.cli.simulated_clocks import (
    EventType,
    described_clocks,
    described_sampling,
    warn_of_events_outside,
)
from tsk.diagnostics import TskError, UsageError, counted, explain
from tsk.formats.atomic import write_folder
from tsk.formats.options import parse_nominal
from tsk.tables.units import HERTZ, SECONDS_PER_DAY

if TYPE_CHECKING:
    import polars as pl

    from tsk.clocks.description import ClockSpec

# The interval in seconds and the number of intervals, where the options leave them open.
COUNTER_SAMPLING = (1.0, 1000)
CGGTTS_DAYS = 7

_OPTIONS = (
    option("--cggtts", "FOLDER", "Write each clock's GPS files here.", to="folder"),
    option(
        "--site",
        EventType("LAT_DEG,LON_DEG[,NOISE_NS]", DEGREES, DEGREES, POSITIVE_NS),
        "A receiver's place, and the noise of a track at the zenith (1 ns). Repeatable.",
        to="sites",
        multiple=True,
    ),
    option("--channels", click.IntRange(1, 12), "Satellites tracked.", default=5),
    switch("--dual-frequency", "The receivers measure the ionosphere."),
    option(
        "--counter",
        ["frequency", "period", "tic", "dmtd", "timestamp"],
        "Write a counter's log of one clock, not a table.",
        to="method",
    ),
    option(
        "--nominal",
        Parsed("hz", lambda text: float(parse_nominal(text))),
        "The frequency of both signals at the counter.",
        default="10MHz",
        to="nominal_hz",
    ),
    option(
        "--start",
        ["clock", "ref"],
        "The signal that starts a tic or dmtd interval.",
        default="clock",
    ),
    option(
        "--timebase",
        ["clock", "ref"],
        "The signal that drives a frequency, period or timestamp counter.",
        default="ref",
    ),
    option(
        "--beat",
        quantity(HERTZ, positive=True),
        "The dmtd beat.",
        default=10.0,
        to="beat_hz",
        metavar="HZ",
    ),
    option(
        "--offset-oscillator",
        ["below", "above"],
        "The side of the signals on which the dmtd oscillator lies.",
        default="below",
    ),
    option(
        "--dead-gates",
        click.IntRange(min=0),
        "Gate times that pass unmeasured after each frequency or period reading.",
        default=0,
    ),
    option(
        "--jitter", POSITIVE_NS, "The counter's RMS timing error.", to="jitter_ns", metavar="NS"
    ),
)


instrument_options = with_options(_OPTIONS)


def counter_log(flags: Mapping[str, Any]) -> tuple[list[ClockSpec], str]:
    """The clocks described, and the log of a counter that reads one of them."""
    from tsk.simulation import Bench, simulate_counter
    from tsk.simulation.laboratory import EXAMPLE_DEVICE

    sampling = described_sampling(flags, *COUNTER_SAMPLING)
    clocks = described_clocks(flags, sampling.tau0_s, [EXAMPLE_DEVICE], flags["ref"])
    bench = Bench(**{f.name: flags[f.name] for f in fields(Bench) if flags[f.name] is not None})
    return clocks, simulate_counter(clocks, sampling, flags["seed"], bench, ref=flags["ref"])


def receiver_files(flags: Mapping[str, Any]) -> tuple[list[ClockSpec], pl.DataFrame]:
    """Write each clock's CGGTTS files; return the clocks, and their true phase at each track."""
    import polars as pl

    from tsk.formats.cggtts import write_files
    from tsk.simulation.instruments import sites_of, station_tracks, true_phase
    from tsk.simulation.laboratory import EXAMPLE_STATIONS
    from tsk.simulation.receivers import CLOCK_STEP_S

    if flags["start_mjd"] % 1:
        raise UsageError("CGGTTS files hold whole days; give --from without a time of day")
    days = math.ceil((flags["duration_s"] or 0) / SECONDS_PER_DAY) or CGGTTS_DAYS
    warn_of_events_outside(flags, flags["start_mjd"], flags["start_mjd"] + days)
    clocks = described_clocks(flags, CLOCK_STEP_S, EXAMPLE_STATIONS)
    sites = sites_of(clocks, flags["sites"], flags["channels"], flags["dual_frequency"])
    files: dict[str, bytes] = {}
    truths = []
    for clock, site in zip(clocks, sites, strict=True):
        tracks = station_tracks(site, clock, int(flags["start_mjd"]), days, flags["seed"])
        files |= write_files(tracks, f"Simulated by tsk, seed {flags['seed']}", site.position_m)
        truths.append(true_phase(tracks))
    _write_folder(flags["folder"], files)
    return clocks, pl.concat(truths).sort("clock", "mjd")


def _write_folder(folder: str, files: Mapping[str, bytes]) -> None:
    for path in filter(os.path.isfile, (os.path.join(folder, name) for name in files)):
        with open(path, "rb") as file:
            if b"COMMENTS = Simulated by tsk" not in file.read():
                raise TskError(f"{path} is not simulated and would be lost; choose another folder")
    write_folder(folder, files)
    explain(f"wrote {counted(len(files), 'file')} to {folder}")
