"""The tracks of one station that are fit to compare, and their value and weight."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from tsk.diagnostics import InputError, counted, explain, listing, option_of, warn
from tsk.tables.gnss import CONSTELLATIONS, IONOSPHERE_FREE, LETTERS, plain_code
from tsk.tables.kinds import require
from tsk.tables.schedule import FULL_TRACK_S
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.delays import warn_of_idle_delays, with_declared_delays
from tsk.transfer.settings import Settings

_REQUIRED = ("station", "day", "start_s", "sat", "refsys_ns")
_TYPES: dict[str, pl.DataType] = {
    **dict.fromkeys(("station", "sat", "frc", "signals"), pl.String()),
    **dict.fromkeys(("day", "start_s"), pl.Int64()),
    **dict.fromkeys(("mjd", "length_s", "elevation_deg", "refsys_ns"), pl.Float64()),
    **dict.fromkeys(("dsg_ns", "mdio_ns", "msio_ns", "delay_ns", "delay_f2_ns"), pl.Float64()),
    "checksum_ok": pl.Boolean(),
}

_LOWEST_WEIGHTED_DEG = 0.1  # one count of ELV, so that no weight is zero
_LONGEST_RECORD_S = 300  # receivers list 1 s, 30 s or 5 min records in the same layout
_STUCK_EPOCHS = 40  # no real REFSYS keeps its last digit for half a day


@dataclass(frozen=True)
class _Filter:
    """Tracks that fail `keeps` are left out as `reason`; `remedy` ends the error if all do."""

    keeps: pl.Expr
    reason: str
    remedy: str


def complete(tracks: pl.DataFrame) -> pl.DataFrame:
    """The columns that a comparison uses, those that the table lacks being missing."""
    require(tracks, _REQUIRED, "the tracks table")
    tracks = tracks.select(
        (pl.col(name) if name in tracks.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in _TYPES.items()
    )
    if tracks["station"].has_nulls():
        raise InputError("some tracks have no station; name it with 'tsk ingest-cggtts --station'")
    return tracks.with_columns(pl.col("frc").fill_null(""))


def usable_tracks(
    tracks: pl.DataFrame, settings: Settings, *, is_ref: bool, also: Sequence[str] = ()
) -> pl.DataFrame:
    """One station's filtered tracks: `sat, x_ns, frc, signals, epoch_s, middle_s, system, w`.

    `x_ns` is the station's clock minus the system time, with declared delays taken out and the
    ionosphere treated as asked. The columns `also` are kept too.
    """
    station = tracks["station"][0]
    warn_of_idle_delays(tracks, station, settings)
    tracks = _in_one_spelling(_of_signal(tracks, station, settings, is_ref))
    _warn_of_unapplied(tracks, station, settings)
    for step in _filters(settings):
        keeps = tracks.select(step.keeps).to_series()
        if not keeps.any():
            count = counted(tracks.height, "remaining track")
            raise InputError(f"{station}: all {count} {step.reason}; {step.remedy}")
        if not keeps.all():
            explain(f"{station}: left out {(~keeps).sum():,} tracks that {step.reason}")
            tracks = tracks.filter(keeps)
    _warn_if_stuck(tracks, station)
    usable = with_declared_delays(tracks, station, settings).select(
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
    return _without_repeats(usable, station)


def _of_signal(
    tracks: pl.DataFrame, station: str, settings: Settings, is_ref: bool
) -> pl.DataFrame:
    def chosen(name: str) -> tuple[str, str | None]:
        own = f"ref_{name}" if is_ref and getattr(settings, f"ref_{name}") else name
        return option_of(own), getattr(settings, own)

    option, constellation = chosen("constellation")
    if constellation:
        kept = tracks.filter(pl.col("sat").str.starts_with(LETTERS[constellation]))
        if kept.is_empty():
            letters = tracks["sat"].drop_nulls().str.head(1).unique().sort()
            known = listing(CONSTELLATIONS.get(letter, letter) for letter in letters)
            name = CONSTELLATIONS[LETTERS[constellation]]
            raise InputError(f"{station} has no {name} track; {option} may be {known}")
        tracks = kept
    option, frc = chosen("frc")
    if frc:
        codes = tracks["frc"].unique().sort().to_list()
        spellings = [code for code in codes if plain_code(code) == plain_code(frc)]
        if not spellings:
            raise InputError(
                f"{station} has no track with the code {frc}; {option} may be {listing(codes)}"
            )
        tracks = tracks.filter(pl.col("frc").is_in(spellings))
    return tracks


def _in_one_spelling(tracks: pl.DataFrame) -> pl.DataFrame:
    """A receiver's update may turn `B1i` into `B1I`, which is still one signal."""
    codes = tracks["frc"].unique().sort()
    kept = {plain_code(code): code for code in codes}
    if len(kept) == len(codes):
        return tracks
    return tracks.with_columns(pl.col("frc").replace({c: kept[plain_code(c)] for c in codes}))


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
    identified = pl.all_horizontal(pl.col(_REQUIRED).is_not_null())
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


def _warn_of_unapplied(tracks: pl.DataFrame, station: str, settings: Settings) -> None:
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
        if tracks[column].is_null().all():
            (warn if is_chosen else explain)(
                f"{station} gives no {column}: {option} is not applied"
            )
    if settings.weights == "elevation" and tracks["elevation_deg"].is_null().all():
        warn(f"{station} gives no elevation_deg: its tracks get equal weights")


def _warn_if_stuck(tracks: pl.DataFrame, station: str) -> None:
    days = tracks.group_by("day").agg(
        is_constant=pl.col("refsys_ns").min() == pl.col("refsys_ns").max(),
        epochs=pl.col("start_s").n_unique(),
    )
    stuck = days.filter("is_constant", pl.col("epochs") >= _STUCK_EPOCHS)["day"].sort()
    if not stuck.is_empty():
        warn(
            f"{station}: REFSYS never changes on MJD {listing(map(str, stuck))}; if the receiver "
            "was stuck, leave those days out"
        )


def _without_repeats(tracks: pl.DataFrame, station: str) -> pl.DataFrame:
    key = pl.struct("epoch_s", "sat", "frc")
    if tracks.select(key.hash().n_unique()).item() == tracks.height:
        return tracks
    distinct = tracks.unique(["epoch_s", "sat", "frc", "x_ns"], keep="first", maintain_order=True)
    if repeats := tracks.height - distinct.height:
        warn(f"{station}: {counted(repeats, 'track')} given twice; each is used once")
    in_conflict = distinct.select(key.is_duplicated()).to_series()
    if in_conflict.any():
        first = distinct.filter(in_conflict).sort("epoch_s", "sat").row(0, named=True)
        day, start_s = divmod(first["epoch_s"], int(SECONDS_PER_DAY))
        message = (
            f"{station}: {counted(int(in_conflict.sum()), 'track')} share satellite, signal and "
            f"time but differ in REFSYS, first {first['sat']} on MJD {day} at {start_s} s"
        )
        if in_conflict.all():
            raise InputError(
                f"{message}; if these are two receivers, read each with its own "
                "'tsk ingest-cggtts --station NAME'"
            )
        warn(f"{message}; all are left out")
    return distinct.filter(~in_conflict)
