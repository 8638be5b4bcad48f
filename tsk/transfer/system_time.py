"""One way: each station's clock minus the system time of each constellation that it tracks."""

from collections.abc import Mapping, Sequence

import polars as pl

from tsk.diagnostics import UsageError, each_possible, listing
from tsk.tables.gnss import SYSTEM_TIMES
from tsk.transfer.averaging import epoch_means, phase_table
from tsk.transfer.days import in_step
from tsk.transfer.delays import warn_if_undeclared
from tsk.transfer.settings import Settings
from tsk.transfer.signals import Side, choose_signal
from tsk.transfer.stations import Tracks, picked, stations_in

_DEFAULTS = Settings()


def one_way(
    tracks: Tracks,
    settings: Settings = _DEFAULTS,
    *,
    clocks: Sequence[str] = (),
    names: str | Mapping[str, str] | None = None,
) -> pl.DataFrame:
    """Give each station's clock minus the system time of each constellation that it tracks.

    Parameters:
        tracks: A tracks table, as `tsk.read_table` gives for CGGTTS files.
        settings: How tracks are chosen, corrected and averaged.
        clocks: The names of the stations to take. By default all are taken.
        names: The name of the clock behind all stations, or a mapping from each station to its
            clock. Receivers that follow one another may share one.

    Returns:
        A phase table of each station minus GPS, GAL, BDS and so on. `x_ns`, in ns, is positive when
        the station's clock is ahead of the system time.

    Example:
        >>> import tsk
        >>> from tsk import transfer
        >>> tracks = tsk.read_table("sample-data/cggtts/lab/GZLAB160.000")
        >>> transfer.one_way(tracks, names="UTC(LAB)").select("clock", "ref").row(0)
        ('UTC(LAB)', 'GPS')
    """
    stations = stations_in(tracks)
    stations = picked(stations, clocks, "--clock") or stations
    warn_if_undeclared(stations, settings.clocks)
    named = dict.fromkeys(stations, names) if isinstance(names, str) else dict(names or {})
    picked(stations, list(named), "--name")

    def reduce(station: str) -> pl.DataFrame:
        side = Side.of(stations[station], settings, is_ref=False)
        systems = dict.fromkeys(signal.system for signal in side.tracks)
        table = pl.concat(_against_system(side, system, settings) for system in systems)
        return table.with_columns(
            clock=pl.lit(named.get(station, station)), station=pl.lit(station)
        )

    table = pl.concat(each_possible(reduce, stations, "Reducing stations", str))
    return (_in_succession(table) if named else table).drop("station")


def _against_system(side: Side, system: str, settings: Settings) -> pl.DataFrame:
    system_time = SYSTEM_TIMES.get(system, f"GNSS({system})")
    name = f"{side.station} minus {system_time}"
    signal = choose_signal(name, side, system)
    stretches = in_step(name, side.tracks[signal])
    epochs = pl.concat(epoch_means(tracks, settings.reject) for (tracks,) in stretches)
    return phase_table(epochs, side.station, system_time, str(signal))


def _in_succession(table: pl.DataFrame) -> pl.DataFrame:
    """Join the stations that share a name. Side by side they would be two series under one."""
    series = ["clock", "ref"]
    table = table.sort(pl.int_range(pl.len()).min().over(series), "mjd", maintain_order=True)
    spans = table.group_by(*series, "station").agg(first=pl.min("mjd"), last=pl.max("mjd"))
    spans = spans.sort("first", "station").with_columns(
        overlaps=(pl.col("first") <= pl.col("last").cum_max().shift()).any().over(series)
    )
    if (rivals := spans.filter("overlaps")).height:
        name = rivals["clock"][0]
        stations = listing(rivals.filter(clock=name)["station"].unique().sort())
        raise UsageError(
            f"{stations} run side by side and would all be {name}; choose one with --clock, or "
            f"leave out --name and pipe into \"tsk combine --clock '{name}'\""
        )
    return table
