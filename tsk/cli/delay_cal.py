from typing import Any

from tsk.cli.common import Table, command
from tsk.cli.params import option
from tsk.cli.tracks import CONSTELLATION, pair_arguments, read_pair, settings_of, track_options
from tsk.formats.atomic import write_atomically


@command(
    "delay-cal",
    columns={
        "clock, ref": "the stations of A and B",
        "signal": "the constellation and A's signal; an ionosphere-free code gives two",
        "x_ns": "the mean of A minus B: positive when A's true delay is longer than delay_ns",
        "u_ns": "its standard uncertainty from the time deviation, without B's own calibration",
        "n, n_tracks": "the epochs and the tracks used",
        "delay_ns": "A's delay in force: the header's INT DLY, or else its SYS DLY or TOT DLY, "
        "with what --clocks declares",
        "delay_new_ns": "delay_ns plus x_ns, for that line of the header",
        "mjd_start, mjd_end": "the first and the last epoch",
        "rate_ns_per_day": "the rate of A minus B, which a common clock makes zero",
    },
    examples=[
        (
            "Calibrate one of two simulated receivers, and apply the result.",
            "tsk simulate --clock LAB1 --cggtts pair --receivers RX01,RX02 --delay RX02=12 "
            "-o truth.csv\n"
            "tsk delay-cal pair --ref RX01 --write-clocks delays.toml\n"
            "tsk one-way pair --clock RX02 --clocks delays.toml",
        ),
    ],
)
@pair_arguments
@option(
    "--write-clocks",
    "FILE",
    "Also write a clock file that declares the result, and all that --clocks holds.",
)
@track_options
@option("--frc", "CODE", "Only this code, as L1C or L3P. By default every one.")
@option("--ref-frc", "CODE", "B's code, to set A against another signal on the same carrier.")
@option("--constellation", CONSTELLATION, "By default every one.")
@option(
    "--iono",
    ["none", "broadcast"],
    "The ionosphere taken out of single-frequency tracks: none, since receivers side by side "
    "share it; or the model, as written.",
    default="none",
)
def main(
    paths: tuple[str, ...],
    ref: str | None,
    stations: tuple[str, ...] | None,
    write_clocks: str | None,
    **options: Any,
) -> Table:
    """Calibrate the delays of receiver A against B, when both run on one clock at one site.

    A and B are tracks tables, CGGTTS files or folders, as for cv-diff. B is taken as right. The
    mean of their common-view difference is the error of A's delay, for each signal that both
    have. An ionosphere-free code gives both of its frequencies.

    Give whole days, best a week. A difference with a rate gives a warning, since the clock is then
    not common.
    """
    from tsk.formats.config import clock_file
    from tsk.transfer.calibration import as_declared, calibrate_delays

    settings = settings_of(options)
    delays = calibrate_delays(*read_pair(paths, settings), settings, clocks=stations or (), ref=ref)
    if write_clocks:
        write_atomically(write_clocks, clock_file.write_clocks(as_declared(delays, settings)))
    return delays
