from typing import Any

from tsk.cli.common import Batches, command
from tsk.cli.params import option
from tsk.cli.tracks import (
    CONSTELLATION,
    EPOCH_COLUMNS,
    IONO,
    pair_arguments,
    read_pair,
    settings_of,
    track_options,
)


@command(
    "cv-diff",
    columns={
        "mjd": "the mid-point of the tracks",
        "clock, ref": "the stations of A and B. Where both have one name, the signal codes or "
        "A and B are added, as in LAB1:L1C",
        "x_ns": "A's clock minus B's: positive when A is ahead",
        **EPOCH_COLUMNS,
        "n": "the satellites used; in all in view, those of the side that has fewer",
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
@pair_arguments
@option(
    "--mode",
    ["cv", "aiv"],
    "Common view differences each satellite; all in view differences each station's mean.",
    default="cv",
)
@track_options
@option("--frc", "CODE", "The signal, as L1C or L3P. By default a common one.")
@option("--ref-frc", "CODE", "B's signal, when it differs from A's.")
@option("--constellation", CONSTELLATION, "By default the first common one.")
@option("--ref-constellation", CONSTELLATION, "B's, when it differs; needs --mode aiv.")
@IONO
def main(
    paths: tuple[str, ...], ref: str | None, stations: tuple[str, ...] | None, **options: Any
) -> Batches:
    """Compare clocks through GNSS satellites: A minus B.

    A and B are tracks tables, CGGTTS files or folders. For standard input, give -.

    Every station in A is compared with the one in B, and the two may be the same station. With a
    single input, --ref names the reference, and all other stations are compared with it.

    One signal of one constellation is used, because each has its own delay and system time.
    At each epoch, a satellite more than four robust standard deviations from the median is
    rejected. -v counts what each filter leaves out.
    """
    from tsk.transfer.compare import links

    settings = settings_of(options)
    return links(*read_pair(paths, settings), settings, stations or (), ref)
