"""Common view and all in view: each station's clock minus the reference station's."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from tsk.diagnostics import (
    InputError,
    UsageError,
    counted,
    each_possible,
    explain,
    listing,
    suggest,
    warn,
)
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY
from tsk.transfer.averaging import epoch_means, folded_ns
from tsk.transfer.selection import complete, usable_tracks
from tsk.transfer.settings import Settings
from tsk.transfer.signals import Pair, Side, choose_signals, describe

_DEFAULTS = Settings()
_DAY_S = int(SECONDS_PER_DAY)
_SHORTEST_MEAN_RUN = 500  # rows; more mixed than this, stations are sorted before they are cut
_WORRYING_SHARE_REJECTED = 0.1  # sound receivers lose up to three tracks in a hundred


def compare_stations(
    tracks: pl.DataFrame,
    ref: str | None,
    clocks: Sequence[str] = (),
    settings: Settings = _DEFAULTS,
) -> pl.DataFrame:
    """A phase table of the stations `clocks` (by default all others) minus the station `ref`.

    `x_ns` is positive when the station's clock is ahead of the reference's.
    """
    stations = _by_station(tracks)
    if ref is None:
        raise UsageError(
            f"one table was given, so name the reference with --ref ({listing(stations)}), "
            "or give its tracks as a second argument"
        )
    reference = _picked(stations, [ref], "--ref")[ref]
    others = {name: own for name, own in stations.items() if name != ref}
    if not (clocks or others):
        raise InputError(f"{ref} is the only station; give the other station's tracks too")
    return _compare_all(_picked(stations, clocks, "--clock") or others, reference, settings)


def compare_tracks(
    tracks: pl.DataFrame,
    ref_tracks: pl.DataFrame,
    settings: Settings = _DEFAULTS,
    *,
    clocks: Sequence[str] = (),
    ref: str | None = None,
) -> pl.DataFrame:
    """A phase table of each station in `tracks` minus the station in `ref_tracks`.

    `x_ns` is positive when the station's clock is ahead of the reference's. `clocks` and `ref`
    choose among several stations; the reference itself is left out of several unless chosen.
    """
    stations, references = _by_station(tracks), _by_station(ref_tracks)
    if ref is None and len(references) > 1:
        raise UsageError(f"B holds several stations; choose with --ref: {listing(references)}")
    name = ref or next(iter(references))
    reference = _picked(references, [name], "--ref, in B")[name]
    if len(stations) > 1 and not clocks and name in stations and stations[name].equals(reference):
        del stations[name]
    return _compare_all(_picked(stations, clocks, "--clock, in A") or stations, reference, settings)


def _by_station(tracks: pl.DataFrame) -> dict[str, pl.DataFrame]:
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


def _picked(
    stations: dict[str, pl.DataFrame], names: Sequence[str], option: str
) -> dict[str, pl.DataFrame]:
    for name in names:
        if name not in stations:
            raise InputError(f"{option}: there is no station '{name}'{suggest(name, stations)}")
    return {name: stations[name] for name in sorted(names)}


def _compare_all(
    stations: dict[str, pl.DataFrame], reference: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    ref = Side.of(reference["station"][0], usable_tracks(reference, settings, is_ref=True))

    def compare(name: str) -> pl.DataFrame:
        usable = usable_tracks(stations[name], settings, is_ref=False)
        return _compare_pair(Side.of(name, usable), ref, settings)

    return pl.concat(each_possible(compare, stations, str, "Comparing stations"))


def _compare_pair(clock: Side, ref: Side, settings: Settings) -> pl.DataFrame:
    pair = choose_signals(clock, ref, settings)
    ours, theirs = clock.tracks[pair[0]].drop("signals"), ref.tracks[pair[1]].drop("signals")
    method = _common_view if settings.mode == "cv" else _all_in_view
    epochs = method(ours, theirs, settings.reject)
    name = f"{clock.station} minus {ref.station}"
    if epochs.is_empty():
        raise InputError(f"{name}: {_why_nothing_is_common(ours, theirs)}")
    epochs = epochs.with_columns(folded_ns(pl.col("x_ns")))
    _report(name, epochs)
    clock_name, ref_name = _names(clock, ref, pair)
    day, start_s = (pl.col("epoch_s") // _DAY_S, pl.col("epoch_s") % _DAY_S)
    return epochs.select(
        mjd=day + (start_s + pl.col("middle_s")) / SECONDS_PER_DAY,
        clock=pl.lit(clock_name),
        ref=pl.lit(ref_name),
        **{column: pl.col(column) for column in ("x_ns", "u_ns", "n", "n_rejected")},
        signal=pl.lit(describe(pair)),
    )


def _common_view(ours: pl.DataFrame, theirs: pl.DataFrame, reject: bool) -> pl.DataFrame:
    """The mean of each satellite's difference, in which the satellite's own errors cancel."""
    both = ours.join(theirs, on=["epoch_s", "sat"], suffix="_ref")
    differences = both.with_columns(
        x_ns=pl.col("x_ns") - pl.col("x_ns_ref"),
        w=pl.col("w") * pl.col("w_ref"),
        middle_s=pl.max_horizontal("middle_s", "middle_s_ref"),
    )
    return epoch_means(differences, reject)


def _all_in_view(ours: pl.DataFrame, theirs: pl.DataFrame, reject: bool) -> pl.DataFrame:
    """The difference of each station's mean over all its satellites."""
    both = epoch_means(ours, reject).join(
        epoch_means(theirs, reject), on="epoch_s", suffix="_ref", maintain_order="left"
    )
    return both.with_columns(
        x_ns=pl.col("x_ns") - pl.col("x_ns_ref"),
        u_ns=(pl.col("u_ns") ** 2 + pl.col("u_ns_ref") ** 2).sqrt(),
        n=pl.min_horizontal("n", "n_ref"),
        n_used=pl.col("n_used") + pl.col("n_used_ref"),
        n_rejected=pl.col("n_rejected") + pl.col("n_rejected_ref"),
        middle_s=pl.max_horizontal("middle_s", "middle_s_ref"),
    )


def _names(clock: Side, ref: Side, pair: Pair) -> tuple[str, str]:
    """Two sides with one station's name are told apart by their signals, or else as A and B."""
    if clock.station != ref.station:
        return clock.station, ref.station
    if pair[0] != pair[1]:
        ours, theirs = (s.frc if pair[0].frc != pair[1].frc else s.system for s in pair)
        return f"{clock.station}:{ours}", f"{ref.station}:{theirs}"
    if clock.tracks[pair[0]].equals(ref.tracks[pair[1]]):
        return clock.station, ref.station
    return f"{clock.station}:A", f"{ref.station}:B"


def _why_nothing_is_common(ours: pl.DataFrame, theirs: pl.DataFrame) -> str:
    if not ours.join(theirs, on="epoch_s", how="semi").is_empty():
        return "no satellite was tracked by both at one time; use --mode aiv"
    spans = [(side["epoch_s"] / SECONDS_PER_DAY).sort() for side in (ours, theirs)]
    dates = " and ".join(f"MJD {span[0]:.3f} to {span[-1]:.3f}" for span in spans)
    overlap = max(span[0] for span in spans) < min(span[-1] for span in spans)
    remedy = (
        "set both receivers to the BIPM's schedule" if overlap else "give files of the same days"
    )
    return f"no tracks start at the same time (they span {dates}); {remedy}"


def _report(name: str, epochs: pl.DataFrame) -> None:
    used, rejected = int(epochs["n_used"].sum()), int(epochs["n_rejected"].sum())
    explain(
        f"{name}: {counted(epochs.height, 'epoch')}, {used:,} tracks used, {rejected:,} rejected"
    )
    if rejected > _WORRYING_SHARE_REJECTED * (used + rejected) > 1:
        warn(
            f"{name}: {rejected:,} of {used + rejected:,} tracks were rejected as outliers; "
            "look at them with 'tsk plot', or keep them with --no-reject"
        )
    wraps = epochs.filter(pl.col("x_ns").diff().abs() > NS_PER_S / 2)["epoch_s"]
    if not wraps.is_empty():
        warn(
            f"{name}: the offset passes half a second at MJD {wraps[0] / SECONDS_PER_DAY:.3f}, "
            "where x_ns jumps by 1 s; remove the step with 'tsk clean' before fitting"
        )
