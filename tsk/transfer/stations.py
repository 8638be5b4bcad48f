"""A tracks table cut into stations, and which of them are set against which."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

import polars as pl

from tsk.diagnostics import InputError, UsageError, listing, suggest
from tsk.tables.batches import Piece
from tsk.tables.kinds import require
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.days import ROW, Days, Keep, in_step

_REQUIRED = ("station", "day", "start_s", "sat", "refsys_ns")
TYPES: dict[str, pl.DataType] = {
    **dict.fromkeys(("station", "sat", "frc", "signals"), pl.String()),
    **dict.fromkeys(("day", "start_s"), pl.Int64()),
    **dict.fromkeys(("mjd", "length_s", "elevation_deg", "refsys_ns"), pl.Float64()),
    **dict.fromkeys(("dsg_ns", "mdio_ns", "msio_ns", "delay_ns", "delay_f2_ns"), pl.Float64()),
    "checksum_ok": pl.Boolean(),
}
_SHORTEST_MEAN_RUN = 500  # rows; more mixed than this, stations are sorted before they are cut
_CODE = ("sat", "frc", "signals")
_FILTERED = ("elevation_deg", "length_s", "dsg_ns")


class Station:
    """One station's tracks, with the columns of `complete` but for its name.

    `outline` has a row for each satellite and code, which shows whether a filter has a value there.
    """

    def __init__(self, name: str, keep: Keep) -> None:
        self.name = name
        self.tracks = Days(pl.col("day").fill_null(0), keep)
        self.outline = pl.DataFrame()
        self._keeps_to_days = True

    def add(self, tracks: pl.DataFrame) -> None:
        self.tracks.add(tracks.with_row_index(ROW, self.tracks.counts.total()))
        rows = pl.concat([self.outline, tracks.select(*_CODE, *_FILTERED)])
        self.outline = rows.group_by(_CODE).max()
        self._keeps_to_days &= tracks["start_s"].is_between(0, SECONDS_PER_DAY, "left").all()

    def stretches(self) -> Iterator[pl.DataFrame]:
        """Whole days. A track that starts outside its day could have a repeat on any other."""
        if not self._keeps_to_days:
            return iter([self.tracks.whole()])
        return map(itemgetter(0), in_step(f"Filtering {self.name}", self.tracks))


Stations = dict[str, Station]
Tracks = pl.DataFrame | Stations


def complete(tracks: pl.DataFrame) -> pl.DataFrame:
    """The columns that a comparison uses, those that the table lacks being missing."""
    require(tracks, _REQUIRED, "the tracks table")
    tracks = tracks.select(
        (pl.col(name) if name in tracks.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in TYPES.items()
    )
    if tracks["station"].has_nulls():
        raise InputError("some tracks have no station; name it with 'tsk ingest-cggtts --station'")
    return tracks.with_columns(pl.col("frc").fill_null(""))


def by_station(batches: Iterable[pl.DataFrame], keep: Keep = Piece.of) -> Stations:
    """Each station's tracks, in the order of the names. `keep` also gets what is made of them."""
    stations: Stations = {}
    for batch in map(complete, batches):
        for name, tracks in _cut(batch):
            stations.setdefault(name, Station(name, keep)).add(tracks)
    return dict(sorted(stations.items()))


def _cut(tracks: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    runs = tracks["station"].rle()
    if runs.len() > tracks.height / _SHORTEST_MEAN_RUN + 1:
        tracks = tracks.sort("station", maintain_order=True)
        runs = tracks["station"].rle()
    # Slices, since copying each station's rows would double the memory.
    slices, start, tracks = defaultdict(list), 0, tracks.drop("station")
    for length, name in runs.struct.unnest().select("len", "value").iter_rows():
        slices[name].append(tracks.slice(start, length))
        start += length
    return ((name, pl.concat(own)) for name, own in slices.items())


def stations_in(tracks: Tracks) -> Stations:
    """The stations of a table, which may have been cut already."""
    if not len(tracks):
        raise InputError("the tracks table has no rows; did the stage before fail?")
    return by_station([tracks]) if isinstance(tracks, pl.DataFrame) else tracks


def picked(stations: Stations, names: Sequence[str], option: str) -> Stations:
    """The stations of these names, which were given with `option`."""
    for name in names:
        if name not in stations:
            raise InputError(f"{option}: there is no station '{name}'{suggest(name, stations)}")
    return {name: stations[name] for name in sorted(names)}


def against_reference(
    tracks: Tracks, ref_tracks: Tracks | None, clocks: Sequence[str], ref: str | None
) -> tuple[Stations, Station]:
    """The stations to compare, and the reference: from `ref_tracks`, else from `tracks`.

    `clocks` and `ref` choose among several; the reference itself is left out unless chosen.
    """
    stations = stations_in(tracks)
    if ref_tracks is None:
        return _within_one_table(stations, clocks, ref)
    references = stations_in(ref_tracks)
    if ref is None and len(references) > 1:
        raise UsageError(f"B holds several stations; choose with --ref: {listing(references)}")
    name = ref or next(iter(references))
    reference = picked(references, [name], "--ref, in B")[name]
    may_be_among = len(stations) > 1 and not clocks and name in stations
    if may_be_among and stations[name].tracks.equals(reference.tracks):
        stations = {other: own for other, own in stations.items() if other != name}
    return picked(stations, clocks, "--clock, in A") or stations, reference


def _within_one_table(
    stations: Stations, clocks: Sequence[str], ref: str | None
) -> tuple[Stations, Station]:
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
