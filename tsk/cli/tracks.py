"""The options and the input of the commands that take GNSS tracks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.common import Inputs, Table
from tsk.cli.params import DEGREES, DURATION, NAMES, POSITIVE_NS, option, switch, with_options
from tsk.diagnostics import UsageError, progress
from tsk.formats.options import ReadOptions

if TYPE_CHECKING:
    from tsk.transfer import Settings
    from tsk.transfer.days import Keep
    from tsk.transfer.stations import Stations

CONSTELLATION = click.Choice(
    ["gps", "galileo", "beidou", "glonass", "qzss", "navic"], case_sensitive=False
)
EPOCH_COLUMNS = {
    "u_ns": "the standard uncertainty of x_ns from the scatter between satellites; "
    "empty for a single satellite",
    "n_rejected": "the tracks rejected as outliers",
    "signal": "the constellation and code that were used",
}
STATIONS = option("--clock", NAMES, "Take these only.", to="stations", metavar="STATION,...")
IONO = option(
    "--iono",
    ["broadcast", "measured", "none"],
    "The ionosphere taken out of single-frequency tracks: the model, as written; "
    "the receiver's measurement; or none, for receivers side by side.",
    default="broadcast",
)

pair_arguments = with_options(
    (
        click.argument("paths", metavar="[A [B]]", nargs=-1, type=click.Path(readable=False)),
        option("--ref", "STATION", "The reference station. Needed with one input."),
        STATIONS,
    )
)
track_options = with_options(
    (
        option("--clocks", "FILE", "Apply the delays that this clock file declares."),
        option(
            "--elevation-mask",
            DEGREES,
            "Leave out tracks below this elevation, in degrees.",
            default="10",
            to="elevation_mask_deg",
            metavar="DEG",
        ),
        option("--min-length", DURATION, "Leave out shorter tracks.", default="750s"),
        option(
            "--max-dsg",
            POSITIVE_NS,
            "Leave out tracks whose own scatter is larger, in ns.",
            default="20",
            to="max_dsg_ns",
            metavar="NS",
        ),
        option(
            "--weights",
            ["equal", "elevation"],
            "Weigh each track equally, or by the square of the sine of its elevation.",
            default="equal",
        ),
        switch("--no-reject", "Keep satellites that disagree with the others."),
    )
)


def settings_of(options: Mapping[str, Any]) -> Settings:
    """The settings that the options of a command stand for."""
    from tsk.formats.config.clock_file import read_clocks
    from tsk.formats.sources import load
    from tsk.transfer import Settings

    given = dict(options)
    path, reject = given.pop("clocks"), not given.pop("no_reject")
    return Settings(reject=reject, clocks=read_clocks(load(path)) if path else None, **given)


def read_tracks(paths: Sequence[str], settings: Settings, keep: Keep | None = None) -> Stations:
    """Each station's tracks, of which all but the first few wait on the disk."""
    from tsk.formats.scratch import Spool
    from tsk.transfer.stations import by_station

    return by_station(_batches(paths, settings), keep or Spool().keep)


def _batches(paths: Sequence[str], settings: Settings) -> Iterator[Table]:
    from tsk.formats.cggtts import read_batches
    from tsk.formats.sources import is_folder
    from tsk.tables.selection import Selection
    from tsk.transfer.days import tracks_at_a_time
    from tsk.transfer.stations import TYPES, complete

    known_changes = {
        name: [change.mjd for change in clock.delays if change.mjd is not None]
        for name, clock in (settings.clocks or {}).items()
    }
    if folders := [path for path in paths if is_folder(path)]:
        yield from read_batches(folders, None, known_changes)
    if (files := [path for path in paths if path not in folders]) or not paths:
        inputs = Inputs(files, ReadOptions(known_changes=known_changes))
        table = inputs.scan("tracks", wanted=Selection(columns=list(TYPES)))
        # Columns that are not needed are shed before pieces are joined.
        batches, most = table.batches.mapped(complete), tracks_at_a_time()
        count = math.ceil(batches.height / most)
        yield from progress(batches.cut(most), "Sorting tracks by station", count)


def read_pair(paths: Sequence[str], settings: Settings) -> tuple[Stations, Stations | None]:
    """The tracks of A, and those of B if it was given."""
    from tsk.formats.scratch import Spool

    if len(paths) > 2:
        name = click.get_current_context().command.name
        raise UsageError(
            f"{len(paths)} inputs were given, but {name} takes A and B; name two folders, "
            f"or pipe 'tsk ingest-cggtts FILE...' into 'tsk {name} --ref STATION'"
        )
    keep = Spool().keep
    tracks = [read_tracks([path], settings, keep) for path in dict.fromkeys(paths or ["-"])]
    return tracks[0], tracks[-1] if len(paths) == 2 else None
