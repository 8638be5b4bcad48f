"""A tracks table cut into stations, and which of them are set against which."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from tsk.diagnostics import InputError, UsageError, listing, suggest
from tsk.transfer.selection import complete

Stations = dict[str, pl.DataFrame]

_SHORTEST_MEAN_RUN = 500  # rows; more mixed than this, stations are sorted before they are cut


def by_station(tracks: pl.DataFrame) -> Stations:
    """Each station's tracks, in the order of the names."""
    if tracks.is_empty():
        raise InputError("the tracks table has no rows; did the stage before fail?")
    tracks = complete(tracks)
    runs = tracks["station"].rle()
    if runs.len() > tracks.height / _SHORTEST_MEAN_RUN + 1:
        tracks = tracks.sort("station", maintain_order=True)
        runs = tracks["station"].rle()
    # Slices, since copying each station's rows would double the memory.
    slices, start = defaultdict(list), 0
    for length, name in runs.struct.unnest().select("len", "value").iter_rows():
        slices[name].append(tracks.slice(start, length))
        start += length
    return {name: pl.concat(slices[name]) for name in sorted(slices)}


def picked(stations: Stations, names: Sequence[str], option: str) -> Stations:
    """The stations of these names, which were given with `option`."""
    for name in names:
        if name not in stations:
            raise InputError(f"{option}: there is no station '{name}'{suggest(name, stations)}")
    return {name: stations[name] for name in sorted(names)}


def against_reference(
    tracks: pl.DataFrame, ref_tracks: pl.DataFrame | None, clocks: Sequence[str], ref: str | None
) -> tuple[Stations, pl.DataFrame]:
    """The stations to compare, and the reference's tracks: from `ref_tracks`, else from `tracks`.

    `clocks` and `ref` choose among several; the reference itself is left out unless chosen.
    """
    stations = by_station(tracks)
    if ref_tracks is None:
        return _within_one_table(stations, clocks, ref)
    references = by_station(ref_tracks)
    if ref is None and len(references) > 1:
        raise UsageError(f"B holds several stations; choose with --ref: {listing(references)}")
    name = ref or next(iter(references))
    reference = picked(references, [name], "--ref, in B")[name]
    if len(stations) > 1 and not clocks and name in stations and stations[name].equals(reference):
        del stations[name]
    return picked(stations, clocks, "--clock, in A") or stations, reference


def _within_one_table(
    stations: Stations, clocks: Sequence[str], ref: str | None
) -> tuple[Stations, pl.DataFrame]:
    if ref is None:
        raise UsageError(
            f"one table was given, so name the reference with --ref ({listing(stations)}), "
            "or give its tracks as a second argument"
        )
    reference = picked(stations, [ref], "--ref")[ref]
    others = {name: own for name, own in stations.items() if name != ref}
    if not (clocks or others):
        raise InputError(f"{ref} is the only station; give the other station's tracks too")
    return picked(stations, clocks, "--clock") or others, reference
