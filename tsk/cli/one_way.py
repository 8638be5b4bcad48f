from typing import Any

from tsk.cli.common import Table, command
from tsk.cli.params import NAMES, PATHS, option
from tsk.cli.tracks import (
    CONSTELLATION,
    EPOCH_COLUMNS,
    IONO,
    STATIONS,
    read_tracks,
    settings_of,
    track_options,
)
from tsk.diagnostics import UsageError


@command(
    "one-way",
    columns={
        "mjd": "the mid-point of the tracks",
        "clock": "the station, or its --name",
        "ref": "the system time, without its whole seconds: GPS, GAL, BDS, GLO, QZS or IRN",
        "x_ns": "the station's clock minus that time: positive when the clock is ahead",
        "n": "the satellites used",
        **EPOCH_COLUMNS,
    },
    examples=[
        (
            "The laboratory's latest offset from GPS time.",
            "tsk one-way sample-data/cggtts/lab --name 'UTC(LAB)' | tsk select --tail 1",
        ),
        (
            "Every station's rate, day by day.",
            "tsk one-way sample-data/cggtts | tsk fit --every day",
        ),
    ],
)
@PATHS
@STATIONS
@option(
    "--name",
    NAMES,
    "The clock that drives the receiver, such as UTC(k); with several, STATION=NAME.",
    to="names",
    metavar="[STATION=]NAME,...",
)
@track_options
@option("--frc", "CODE", "The signal, as L1C or L3P. By default each constellation's best.")
@option("--constellation", CONSTELLATION, "By default every one.")
@IONO
def main(
    paths: tuple[str, ...],
    stations: tuple[str, ...] | None,
    names: tuple[str, ...] | None,
    **options: Any,
) -> Table:
    """Give each station's clock minus the system time of each constellation.

    An input is a tracks table, a CGGTTS file or a folder. Tracks are filtered, weighted and
    rejected as by 'tsk cv-diff'. Only a satellite that disagrees with the others of its epoch is
    rejected, so an excursion of the clock stays, however large.

    System time is neither UTC nor the prediction of UTC that the system broadcasts. For today's
    offset from UTC, give the result and the BIPM's tables to 'tsk link --via GPS --hold'.
    """
    from tsk.transfer import one_way

    settings, named = settings_of(options), _names(names or ())
    return one_way(read_tracks(paths, settings), settings, clocks=stations or (), names=named)


def _names(entries: tuple[str, ...]) -> str | dict[str, str]:
    if len(entries) == 1 and "=" not in entries[0]:
        return entries[0]
    parts = (entry.partition("=") for entry in entries)
    pairs = [(station.strip(), name.strip()) for station, _, name in parts]
    if not all(station and name for station, name in pairs):
        raise UsageError("--name takes one name for all stations, or STATION=NAME for each")
    return dict(pairs)
