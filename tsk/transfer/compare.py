"""Common view and all in view: each station's clock minus the reference station's."""

from collections.abc import Sequence

import polars as pl

from tsk.diagnostics import InputError, each_possible
from tsk.tables.batches import Batches, Piece
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.averaging import epoch_means, phase_table
from tsk.transfer.days import in_step
from tsk.transfer.delays import declared_for, warn_if_undeclared
from tsk.transfer.settings import Settings
from tsk.transfer.signals import Pair, Side, choose_signals, describe
from tsk.transfer.stations import Tracks, against_reference

_DEFAULTS = Settings()
NAME_EACH = "give each its own name with 'tsk ingest-cggtts --station NAME'"


def compare_stations(
    tracks: pl.DataFrame,
    ref: str | None,
    clocks: Sequence[str] = (),
    settings: Settings = _DEFAULTS,
) -> pl.DataFrame:
    """Compare the stations of one tracks table with one of them, by common view or all in view.

    Parameters:
        tracks: A tracks table, as `tsk.read_table` gives for CGGTTS files.
        ref: The name of the reference station.
        clocks: The names of the stations to compare with it. By default all the others are taken.
        settings: The mode, and how tracks are chosen, corrected and averaged.

    Returns:
        A phase table of each station minus `ref`. `x_ns`, in ns, is positive when the station's
        clock is ahead of the reference's.

    Example:
        >>> import tsk
        >>> from tsk import transfer
        >>> tracks = tsk.read_table("sample-data/cggtts/lab", "sample-data/cggtts/customer")
        >>> link = transfer.compare_stations(tracks, "LAB1")
        >>> link["clock"][0], round(link["x_ns"][0], -1)
        ('CUS1', 150.0)
    """
    return links(tracks, None, settings, clocks, ref).whole()


def compare_tracks(
    tracks: pl.DataFrame,
    ref_tracks: pl.DataFrame,
    settings: Settings = _DEFAULTS,
    *,
    clocks: Sequence[str] = (),
    ref: str | None = None,
) -> pl.DataFrame:
    """Compare the stations of one tracks table with the station of another.

    Parameters:
        tracks: A tracks table, as `tsk.read_table` gives for CGGTTS files.
        ref_tracks: The tracks table of the reference station.
        settings: The mode, and how tracks are chosen, corrected and averaged.
        clocks: The names of the stations to take from `tracks`. The reference itself is left out of
            several unless it is chosen.
        ref: The name of the reference station, if `ref_tracks` has several.

    Returns:
        A phase table of each station minus the reference. `x_ns`, in ns, is positive when the
        station's clock is ahead of the reference's.

    Example:
        >>> import tsk
        >>> from tsk import transfer
        >>> customer = tsk.read_table("sample-data/cggtts/customer/GZCUS160.000")
        >>> lab = tsk.read_table("sample-data/cggtts/lab/GZLAB160.000")
        >>> round(transfer.compare_tracks(customer, lab)["x_ns"][0], -1)
        150.0
    """
    return links(tracks, ref_tracks, settings, clocks, ref).whole()


def links(
    tracks: Tracks,
    ref_tracks: Tracks | None,
    settings: Settings,
    clocks: Sequence[str],
    ref: str | None,
) -> Batches:
    """The table of either function, a link to a piece, kept where the tracks are."""
    stations, reference = against_reference(tracks, ref_tracks, clocks, ref)
    warn_if_undeclared(sorted({*stations, reference.name}), settings.clocks)
    standard = Side.of(reference, settings, is_ref=True)

    def compare(name: str) -> Piece:
        side = Side.of(stations[name], settings, is_ref=False)
        return reference.tracks.keep(_compare_pair(side, standard, settings))

    return Batches(each_possible(compare, stations, "Comparing stations", str))


def _compare_pair(clock: Side, ref: Side, settings: Settings) -> pl.DataFrame:
    name, pair = f"{clock.station} minus {ref.station}", choose_signals(clock, ref, settings)
    ours, theirs = clock.tracks[pair[0]], ref.tracks[pair[1]]
    method = common_view if settings.mode == "cv" else _all_in_view
    epochs = pl.concat(
        method(one.drop("signals"), other.drop("signals"), settings.reject)
        for one, other in in_step(name, ours, theirs)
    )
    if epochs.is_empty():
        raise InputError(f"{name}: {why_nothing_is_common(ours.epochs, theirs.epochs)}")
    return phase_table(epochs, *names_of(clock, ref, pair, settings), describe(pair))


def common_view(ours: pl.DataFrame, theirs: pl.DataFrame, reject: bool) -> pl.DataFrame:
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


def names_of(clock: Side, ref: Side, pair: Pair, settings: Settings) -> tuple[str, str]:
    """Two sides with one station's name are told apart by their signals, or else as A and B."""
    if clock.station != ref.station:
        return clock.station, ref.station
    if pair[0] != pair[1]:
        ours, theirs = (s.frc if pair[0].frc != pair[1].frc else s.system for s in pair)
        return f"{clock.station}:{ours}", f"{ref.station}:{theirs}"
    if clock.tracks[pair[0]].equals(ref.tracks[pair[1]]):
        return clock.station, ref.station
    if declared_for(clock.station, settings):
        raise InputError(
            f"both receivers are called {clock.station}, so its declared delays would cancel; "
            + NAME_EACH
        )
    return f"{clock.station}:A", f"{ref.station}:B"


def why_nothing_is_common(
    ours: pl.Series, theirs: pl.Series, if_no_satellite: str = "use --mode aiv"
) -> str:
    """The cause and the remedy, from the `epoch_s` of two stations that make no link."""
    if ours.is_in(theirs.implode()).any():
        return f"no satellite was tracked by both at one time; {if_no_satellite}"
    spans = [(side / SECONDS_PER_DAY).sort() for side in (ours, theirs)]
    dates = " and ".join(f"MJD {span[0]:.3f} to {span[-1]:.3f}" for span in spans)
    overlap = max(span[0] for span in spans) < min(span[-1] for span in spans)
    remedy = (
        "set both receivers to the BIPM's schedule" if overlap else "give files of the same days"
    )
    return f"no tracks start at the same time (they span {dates}); {remedy}"
