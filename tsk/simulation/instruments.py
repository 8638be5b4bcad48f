"""Simulated clocks as a counter or a GNSS receiver records them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from tsk.clocks.description import TRUE, ClockSpec
from tsk.diagnostics import InputError, UsageError, listing
from tsk.simulation.clocks import Sampling, readings_ns, split_reference
from tsk.simulation.counters import Bench, counter_log
from tsk.simulation.laboratory import EXAMPLE_SITES, choose
from tsk.simulation.noise import random_stream
from tsk.simulation.receivers import Site, simulate_tracks

Keyed = Sequence[tuple[str | None, tuple[float, ...]]]

# A log is written in decimal arithmetic, at about 400 bytes of memory a reading.
MAX_COUNTER_READINGS = 5_000_000


def simulate_counter(
    clocks: Sequence[ClockSpec], sampling: Sampling, seed: int, bench: Bench, *, ref: str = TRUE
) -> str:
    """Simulate the log of a counter that reads one clock against a reference.

    Parameters:
        clocks: The clock to read, and the reference unless that is true time.
        sampling: The epochs. Their interval is also the gate time of a frequency or period reading.
        seed: The seed of the noise.
        bench: The counter and its wiring.
        ref: The reference, which is "TRUE" for true time or the name of one of the clocks.

    Returns:
        The text of the log, with a reading in seconds or Hz on each line. The first line is a
        comment with the options by which `tsk ingest-counter` reads it.

    Example:
        >>> from tsk.simulation import Bench, ClockSpec, Sampling, simulate_counter
        >>> fast = ClockSpec("A", y=1e-9)
        >>> log = simulate_counter([fast], Sampling(3, 1.0), 0, Bench("frequency"))
        >>> [float(line) for line in log.splitlines()[1:]]
        [10000000.01, 10000000.01]
    """
    devices, reference = split_reference(clocks, ref)
    if len(devices) > 1:
        names = listing(device.name for device in devices)
        raise UsageError(f"a counter reads one clock; choose one of {names} with --clock")
    if not 2 <= sampling.count <= MAX_COUNTER_READINGS:
        raise UsageError(f"a log takes from 2 to {MAX_COUNTER_READINGS:,} epochs; give --count")
    x_ns = readings_ns(devices[0], sampling, seed) - readings_ns(reference, sampling, seed)
    return counter_log(
        x_ns, sampling.tau0_s, bench, random_stream(seed, devices[0].name, "counter")
    )


def receivers_of(
    clocks: Sequence[ClockSpec], named: Sequence[tuple[str | None, Sequence[str]]]
) -> dict[str, ClockSpec]:
    """Each station, and the clock that drives it.

    `named` lists stations with their clock, or None for the first. Any other clock has a station
    of its own name.
    """
    stations = [station for _, listed in named for station in listed]
    if len(set(stations)) < len(stations):
        raise UsageError("--receivers names a station twice; give each its own name")
    drivers = {name for name, _ in named}
    clocks = [c for c in clocks if c.name in drivers or c.name not in stations] or clocks
    driven = {
        station: choose(clocks, [name or clocks[0].name])[0]
        for name, listed in named
        for station in listed
    }
    return {clock.name: clock for clock in clocks if clock not in driven.values()} | driven


def sites_of(
    receivers: Mapping[str, ClockSpec], places: Keyed, cycles: Keyed, **alike: Any
) -> list[Site]:
    """The site of each station. `alike` holds the fields of `Site` that all share.

    A place is latitude and longitude in degrees and perhaps the noise in ns, and a daily cycle its
    amplitude in ns and perhaps its phase. Each is for the station or the clock that it names or,
    with None, for every station that has none of its own.
    """
    known = [*receivers.values(), *map(ClockSpec, receivers)]
    choose(known, [name for name, _ in (*places, *cycles) if name is not None])
    if any(abs(place[0]) > 90 for _, place in places):
        raise UsageError("a latitude lies between -90 and 90 degrees; give it before the longitude")
    sites = []
    for station, clock in receivers.items():
        place, cycle = (
            given.get(station) or given.get(clock.name) or given.get(None, ())
            for given in (dict(places), dict(cycles))
        )
        site = Site(station, *(place or EXAMPLE_SITES.get(clock.name, ())))  # type: ignore[arg-type]
        own = dict(zip(("daily_cycle_ns", "daily_cycle_deg"), cycle, strict=False))
        fields: dict[str, Any] = alike | own
        sites.append(replace(site, **fields))
    return sites


def station_tracks(
    site: Site, clock: ClockSpec, start_mjd: int, days: int, seed: int
) -> pl.DataFrame:
    """The site's tracks, less whole epochs lost at random by the clock's `gap_fraction`."""
    tracks = simulate_tracks(site, clock, start_mjd, days, seed)
    epochs = tracks["mjd"].unique().sort()
    kept = random_stream(seed, site.station, "gaps").random(epochs.len()) >= clock.gap_fraction
    if not kept.any():
        raise InputError(f"gaps leave {site.station} no track; simulate fewer gaps or more days")
    return tracks.filter(pl.col("mjd").is_in(epochs.filter(kept).implode()))


def true_phase(tracks: pl.DataFrame) -> pl.DataFrame:
    """The phase table of a simulated station's clock minus GPS time, without error."""
    phase = tracks.select("mjd", clock="station", ref=pl.lit("GPS"), x_ns="x_true_ns")
    return phase.unique(maintain_order=True)
