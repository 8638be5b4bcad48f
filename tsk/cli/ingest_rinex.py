from tsk.cli.common import Table, command
from tsk.cli.params import PATHS, option


@command(
    "ingest-rinex",
    columns={
        "mjd": "the epoch, in the file's time system and not in UTC",
        "clock": "the station or satellite",
        "ref": "the analysis centre's reference scale, such as REF(IGS), or --ref; for calibration "
        "records, the station's external clock",
        "x_ns": "clock minus ref",
        "u_ns": "its sigma, empty where the file has none",
        "y, u_y": "the rate and its sigma, if the file has them",
        "drift_per_s, u_drift_per_s": "the change of rate and its sigma, if the file has them",
        "time_system": "the time system of mjd: as the header states, else that of the file's one "
        "satellite system, else GPS",
    },
    examples=[
        (
            "Compare two masers of a small made-up product.",
            "tsk ingest-rinex --ref MAS1 examples/formats/masers.clk",
        ),
    ],
)
@PATHS
@option("--ref", "CLOCK", "Give every other clock minus this one.")
def main(paths: tuple[str, ...], ref: str | None) -> Table:
    """Read RINEX clock files, versions 2.00 to 3.04, as phase.

    A product gives each station and satellite clock minus a reference scale that is set anew
    each day, so only differences of two clocks are continuous: take them with --ref, tsk link or
    tsk ensemble. Epochs stay in the file's time system. Where files overlap the later one wins,
    with a warning unless they share only the midnight between them. Discontinuity records are
    reported and not applied.
    """
    from tsk.formats.rinex import read_table
    from tsk.formats.sources import expand, load

    return read_table([load(path) for path in expand(paths)], ref)
