"""The tracks of one station that are fit to compare, and their value and weight."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from tsk.diagnostics import InputError, counted, explain, listing, option_of, warn
from tsk.tables.gnss import CONSTELLATIONS, IONOSPHERE_FREE, LETTERS, plain_code
from tsk.tables.schedule import FULL_TRACK_S
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.days import ROW
from tsk.transfer.delays import DeclaredDelays, warn_of_idle_delays
from tsk.transfer.repeats import Repeats
from tsk.transfer.settings import Settings
from tsk.transfer.stations import Station

_LOWEST_WEIGHTED_DEG = 0.1  # one count of ELV, so that no weight is zero
_LONGEST_RECORD_S = 300  # receivers list 1 s, 30 s or 5 min records in the same layout
_STUCK_EPOCHS = 40  # no real REFSYS keeps its last digit for half a day


@dataclass
class _Filter:
    """Tracks that fail `keeps` are left out as `reason`; `remedy` ends the error if all do."""

    keeps: pl.Expr
    reason: str
    remedy: str
    seen: int = 0
    kept: int = 0

    def apply(self, tracks: pl.DataFrame) -> pl.DataFrame:
        self.seen += tracks.height
        keeps = tracks.select(self.keeps).to_series()
        tracks = tracks if keeps.all() else tracks.filter(keeps)
        self.kept += tracks.height
        return tracks

    def report(self, station: str) -> None:
        if not self.kept:
            count = counted(self.seen, "remaining track")
            raise InputError(f"{station}: all {count} {self.reason}; {self.remedy}")
        if self.kept < self.seen:
            explain(f"{station}: left out {self.seen - self.kept:,} tracks that {self.reason}")


def usable_tracks(
    station: Station, settings: Settings, *, is_ref: bool, also: Sequence[str] = ()
) -> Iterator[pl.DataFrame]:
    """A station's filtered tracks: `row, sat, x_ns, frc, signals, epoch_s, middle_s, system, w`.

    `x_ns` is the station's clock minus the system time, with declared delays taken out and the
    ionosphere treated as asked. The columns `also` are kept too. They come some whole days at a
    time, and are good only if the last is followed by no error: the record is judged as a whole.
    """
    name, outline = station.name, station.outline
    warn_of_idle_delays(outline, name, settings)
    is_wanted = _of_signal(outline, name, settings, is_ref)
    outline = outline.filter(is_wanted)
    frc = _in_one_spelling(outline)
    _warn_of_unapplied(outline, name, settings)
    filters, delays, repeats = [*_filters(settings)], DeclaredDelays(name, settings), Repeats()
    stuck: list[int] = []
    for tracks in station.stretches():
        tracks = tracks.filter(is_wanted).with_columns(frc)
        for step in filters:
            tracks = step.apply(tracks)
        if tracks.height:
            stuck += _stuck_days(tracks)
            tracks = _as_usable(delays.apply(tracks), settings, also)
            yield repeats.without(tracks)
    for step in filters:
        step.report(name)
    if stuck:
        warn(
            f"{name}: REFSYS never changes on MJD {listing(map(str, stuck))}; if the receiver "
            "was stuck, leave those days out"
        )
    delays.report()
    repeats.report(name)


def _as_usable(tracks: pl.DataFrame, settings: Settings, also: Sequence[str]) -> pl.DataFrame:
    return tracks.select(
        ROW,
        "sat",
        _corrected_ns(settings.iono).alias("x_ns"),
        "frc",
        "signals",
        *also,
        epoch_s=pl.col("day") * int(SECONDS_PER_DAY) + pl.col("start_s"),
        middle_s=_middle_s(),
        system=pl.col("sat").str.head(1),
        w=_weight(settings.weights),
    )


def _of_signal(outline: pl.DataFrame, station: str, settings: Settings, is_ref: bool) -> pl.Expr:
    """Whether a track is of the constellation and the code that were asked for."""

    def chosen(name: str) -> tuple[str, str | None]:
        own = f"ref_{name}" if is_ref and getattr(settings, f"ref_{name}") else name
        return option_of(own), getattr(settings, own)

    is_wanted = pl.lit(True)
    option, constellation = chosen("constellation")
    if constellation:
        is_wanted = pl.col("sat").str.starts_with(LETTERS[constellation])
        if outline.filter(is_wanted).is_empty():
            letters = outline["sat"].drop_nulls().str.head(1).unique().sort()
            known = listing(CONSTELLATIONS.get(letter, letter) for letter in letters)
            name = CONSTELLATIONS[LETTERS[constellation]]
            raise InputError(f"{station} has no {name} track; {option} may be {known}")
    option, frc = chosen("frc")
    if frc:
        codes = outline.filter(is_wanted)["frc"].unique().sort().to_list()
        spellings = [code for code in codes if plain_code(code) == plain_code(frc)]
        if not spellings:
            raise InputError(
                f"{station} has no track with the code {frc}; {option} may be {listing(codes)}"
            )
        is_wanted &= pl.col("frc").is_in(spellings)
    return is_wanted


def _in_one_spelling(outline: pl.DataFrame) -> pl.Expr:
    """A receiver's update may turn `B1i` into `B1I`, which is still one signal."""
    codes = outline["frc"].unique().sort()
    kept = {plain_code(code): code for code in codes}
    if len(kept) == len(codes):
        return pl.col("frc")
    return pl.col("frc").replace({code: kept[plain_code(code)] for code in codes})


def _corrected_ns(iono: str) -> pl.Expr:
    """A single-frequency REFSYS has the model MDIO taken out, but never the measured MSIO."""
    refsys = pl.col("refsys_ns")
    if iono == "broadcast":
        return refsys
    change = pl.col("mdio_ns") - pl.col("msio_ns") if iono == "measured" else pl.col("mdio_ns")
    is_free = pl.col("frc").str.contains(IONOSPHERE_FREE)
    return pl.when(is_free).then(refsys).otherwise(refsys + change)


def _middle_s() -> pl.Expr:
    """Seconds from a track's start to its time tag.

    A shortened track keeps the full track's tag, so that epochs stay on the schedule. Records of
    a few seconds, which keep to no schedule, have their own.
    """
    own_s = ((pl.col("mjd") - pl.col("day")) * SECONDS_PER_DAY - pl.col("start_s")).round(1)
    is_record = own_s.is_between(0, _LONGEST_RECORD_S / 2)
    return pl.when(is_record).then(own_s).otherwise(FULL_TRACK_S / 2)


def _weight(weights: str) -> pl.Expr:
    if weights == "equal":
        return pl.lit(1.0)
    sine = pl.col("elevation_deg").clip(_LOWEST_WEIGHTED_DEG).radians().sin()
    return (sine * sine).fill_null(1.0)


def _filters(settings: Settings) -> Iterator[_Filter]:
    check = "see 'tsk ingest-cggtts --check'"
    yield _Filter(pl.col("checksum_ok").ne_missing(False), "are corrupt", check)
    identified = pl.all_horizontal(pl.col("day", "start_s", "sat", "refsys_ns").is_not_null())
    yield _Filter(identified, "have a missing or stuck REFSYS, or no time", check)
    yield _Filter(
        _where_given("elevation_deg", pl.col("elevation_deg") >= settings.elevation_mask_deg),
        f"are below the elevation mask of {settings.elevation_mask_deg:g} degrees",
        "lower --elevation-mask, to 0 if the elevations are filler",
    )
    yield _Filter(
        _where_given("length_s", pl.col("length_s") >= settings.min_length_s),
        f"are shorter than {settings.min_length_s:g} s",
        "lower --min-length",
    )
    yield _Filter(
        _where_given("dsg_ns", pl.col("dsg_ns") <= settings.max_dsg_ns),
        f"have a DSG above {settings.max_dsg_ns:g} ns",
        "raise --max-dsg",
    )
    needed = "MSIO or MDIO" if settings.iono == "measured" else "MDIO"
    yield _Filter(
        _corrected_ns(settings.iono).is_not_null(),
        f"lack the {needed} that --iono {settings.iono} needs",
        "use --iono broadcast",
    )


def _where_given(column: str, passes: pl.Expr) -> pl.Expr:
    """A missing value fails a filter, unless the receiver gave none that day."""
    return passes.fill_null(pl.col(column).is_null().all().over("day"))


def _warn_of_unapplied(outline: pl.DataFrame, station: str, settings: Settings) -> None:
    """Say when an option has nothing to act on; only a user's own choice is worth a warning."""
    default = Settings()
    for column, option, is_chosen in (
        (
            "elevation_deg",
            "--elevation-mask",
            settings.elevation_mask_deg > default.elevation_mask_deg,
        ),
        ("length_s", "--min-length", settings.min_length_s > default.min_length_s),
        ("dsg_ns", "--max-dsg", settings.max_dsg_ns < default.max_dsg_ns),
    ):
        if outline[column].is_null().all():
            (warn if is_chosen else explain)(
                f"{station} gives no {column}: {option} is not applied"
            )
    if settings.weights == "elevation" and outline["elevation_deg"].is_null().all():
        warn(f"{station} gives no elevation_deg: its tracks get equal weights")


def _stuck_days(tracks: pl.DataFrame) -> list[int]:
    days = tracks.group_by("day").agg(
        is_constant=pl.col("refsys_ns").min() == pl.col("refsys_ns").max(),
        epochs=pl.col("start_s").n_unique(),
    )
    return sorted(days.filter("is_constant", pl.col("epochs") >= _STUCK_EPOCHS)["day"])
