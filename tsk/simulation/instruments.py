"""Simulated clocks as a counter or a GPS receiver records them."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from tsk.clocks.description import TRUE, ClockSpec
from tsk.diagnostics import InputError, UsageError, listing
from tsk.simulation.clocks import Sampling, readings_ns, split_reference
from tsk.simulation.counters import Bench, counter_log
from tsk.simulation.laboratory import EXAMPLE_SITES, choose
from tsk.simulation.noise import random_stream
from tsk.simulation.receivers import Site, simulate_tracks

# A log is written in decimal arithmetic, at about 400 bytes of memory a reading.
MAX_COUNTER_READINGS = 5_000_000


def simulate_counter(
    clocks: Sequence[ClockSpec], sampling: Sampling, seed: int, bench: Bench, *, ref: str = TRUE
) -> str:
    """The log of a counter that reads the one clock besides `ref` against it."""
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


def sites_of(
    clocks: Sequence[ClockSpec],
    places: Sequence[tuple[str | None, tuple[float, ...]]],
    channels: int,
    dual_frequency: bool,
) -> list[Site]:
    """A receiver for each clock.

    A place is latitude and longitude in degrees and perhaps the noise in ns, for the clock it
    names or, with None, for every clock that has none of its own.
    """
    choose(clocks, [name for name, _ in places if name is not None])
    if any(abs(place[0]) > 90 for _, place in places):
        raise UsageError("a latitude lies between -90 and 90 degrees; give it before the longitude")
    given = dict(places)
    sites = []
    for clock in clocks:
        place = given.get(clock.name) or given.get(None) or EXAMPLE_SITES.get(clock.name, ())
        site = Site(clock.name, *place)  # type: ignore[arg-type]
        sites.append(replace(site, channels=channels, dual_frequency=dual_frequency))
    return sites


def station_tracks(
    site: Site, clock: ClockSpec, start_mjd: int, days: int, seed: int
) -> pl.DataFrame:
    """The site's tracks, less whole epochs lost at random by the clock's `gap_fraction`."""
    tracks = simulate_tracks(site, clock, start_mjd, days, seed)
    epochs = tracks["mjd"].unique().sort()
    kept = random_stream(seed, clock.name, "gaps").random(epochs.len()) >= clock.gap_fraction
    if not kept.any():
        raise InputError(f"gaps leave {site.station} no track; simulate fewer gaps or more days")
    return tracks.filter(pl.col("mjd").is_in(epochs.filter(kept).implode()))


def true_phase(tracks: pl.DataFrame) -> pl.DataFrame:
    """The phase table of a simulated station's clock minus GPS time, without error."""
    phase = tracks.select("mjd", clock="station", ref=pl.lit("GPS"), x_ns="x_true_ns")
    return phase.unique(maintain_order=True)
