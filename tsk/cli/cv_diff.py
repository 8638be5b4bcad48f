import os
from typing import Any

import click

from tsk.cli.common import Inputs, Table, command
from tsk.cli.params import (
    DEGREES,
    DURATION,
    NAMES,
    POSITIVE_NS,
    option,
    switch,
)
from tsk.diagnostics import UsageError

_CONSTELLATION = click.Choice(
    ["gps", "galileo", "beidou", "glonass", "qzss", "navic"], case_sensitive=False
)


@command(
    "cv-diff",
    columns={
        "mjd": "the mid-point of the tracks",
        "clock, ref": "the stations of A and B. Where both have one name, the signal codes or "
        "A and B are added, as in LAB1:L1C",
        "x_ns": "A's clock minus B's: positive when A is ahead",
        "u_ns": "the standard uncertainty of x_ns from the scatter between satellites; "
        "empty for a single satellite",
        "n": "the satellites used; in all in view, those of the side that has fewer",
        "n_rejected": "the tracks rejected as outliers",
        "signal": "the constellation and code that were compared",
    },
    examples=[
        (
            "A customer's offset and rate against the laboratory.",
            "tsk cv-diff sample-data/cggtts/customer sample-data/cggtts/lab | tsk fit",
        ),
        (
            "Every station against one, all in view and weighted.",
            "tsk cv-diff sample-data/cggtts --ref LAB1 --mode aiv --weights elevation",
        ),
    ],
)
@click.argument("paths", metavar="[A [B]]", nargs=-1, type=click.Path(readable=False))
@option("--ref", "STATION", "The reference station. Needed with one input.")
@option("--clock", NAMES, "Compare these only.", to="clocks", metavar="STATION,...")
@option(
    "--mode",
    ["cv", "aiv"],
    "Common view differences each satellite; all in view differences each station's mean.",
    default="cv",
)
@option(
    "--elevation-mask",
    DEGREES,
    "Leave out tracks below this elevation, in degrees.",
    default="10",
    to="elevation_mask_deg",
    metavar="DEG",
)
@option("--min-length", DURATION, "Leave out shorter tracks.", default="750s")
@option(
    "--max-dsg",
    POSITIVE_NS,
    "Leave out tracks whose own scatter is larger, in ns.",
    default="20",
    to="max_dsg_ns",
    metavar="NS",
)
@option("--frc", "CODE", "The signal, as L1C or L3P. By default a common one.")
@option("--ref-frc", "CODE", "B's signal, when it differs from A's.")
@option("--constellation", _CONSTELLATION, "By default the first common one.")
@option("--ref-constellation", _CONSTELLATION, "B's, when it differs; needs --mode aiv.")
@option(
    "--iono",
    ["broadcast", "measured", "none"],
    "The ionosphere taken out of single-frequency tracks: the model, as written; "
    "the receiver's measurement; or none, for receivers side by side.",
    default="broadcast",
)
@option(
    "--weights",
    ["equal", "elevation"],
    "Weigh each track equally, or by the square of the sine of its elevation.",
    default="equal",
)
@switch("--no-reject", "Keep satellites that disagree with the others.")
def main(
    paths: tuple[str, ...],
    ref: str | None,
    clocks: tuple[str, ...] | None,
    no_reject: bool,
    **options: Any,
) -> Table:
    """Compare clocks through GNSS satellites: A minus B.

    A and B are tracks tables, CGGTTS files or folders; - is standard input. Every station in A is
    compared with the one in B, and the two may be the same station. With a single input, --ref
    names the reference, and all other stations are compared with it.

    One signal of one constellation is used, because each has its own delay and system time.
    At each epoch, a satellite more than four robust standard deviations from the median is
    rejected. -v counts what each filter leaves out.
    """
    from tsk.transfer import Settings, compare_stations, compare_tracks

    if len(paths) > 2:
        raise UsageError(
            f"{len(paths)} inputs were given, but cv-diff takes A and B; name two folders, "
            "or pipe 'tsk ingest-cggtts FILE...' into 'tsk cv-diff --ref STATION'"
        )
    settings = Settings(reject=not no_reject, **options)
    tracks = {path: _tracks(path) for path in dict.fromkeys(paths or ["-"])}
    if len(paths) < 2:
        return compare_stations(next(iter(tracks.values())), ref, clocks or (), settings)
    return compare_tracks(
        tracks[paths[0]], tracks[paths[1]], settings, clocks=clocks or (), ref=ref
    )


def _tracks(path: str) -> Table:
    """Only the columns that are needed. A folder is read in batches."""
    import polars as pl

    from tsk.formats.cggtts import read_batches
    from tsk.transfer.selection import complete

    if os.path.isdir(path):
        return pl.concat(map(complete, read_batches([path])))
    return complete(Inputs([path]).table("tracks"))
