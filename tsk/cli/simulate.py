from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from tsk.cli.common import Output, Table, command
from tsk.cli.params import (
    DATE,
    POSITIVE_DURATION,
    POSITIVE_NS,
    option,
    switch,
)
from tsk.cli.simulated_clocks import clock_options, described_clocks, described_sampling
from tsk.cli.simulated_counter import counter_log, counter_options
from tsk.cli.simulated_receivers import receiver_files, receiver_options
from tsk.diagnostics import UsageError
from tsk.formats.atomic import write_atomically
from tsk.tables.units import SECONDS_PER_DAY

if TYPE_CHECKING:
    from tsk.clocks.description import ClockSpec

# The interval in seconds and the number of intervals, where the options leave them open.
CLOCK_SAMPLING = (SECONDS_PER_DAY, 1095)

# The options that only some kinds of output use.
_USED_BY = {
    **dict.fromkeys(["link_noise_ns", "truth"], ("clocks",)),
    **dict.fromkeys(["tau0_s", "count", "ref"], ("clocks", "--counter")),
    **dict.fromkeys(["sites", "channels", "dual_frequency", "codes"], ("--cggtts",)),
    **dict.fromkeys(["receivers", "delays", "daily_cycles"], ("--cggtts",)),
    **dict.fromkeys(["nominal_hz", "jitter_ns"], ("--counter",)),
    "output_format": ("clocks", "--cggtts"),
    **dict.fromkeys(["beat_hz", "offset_oscillator"], ("dmtd",)),
    "start": ("tic", "dmtd"),
    "timebase": ("frequency", "period", "timestamp"),
    "dead_gates": ("frequency", "period"),
}


@command(
    "simulate",
    columns={
        "mjd": "the epoch; t_s takes its place for intervals below 0.1 s",
        "clock, ref": "the clock, and TRUE or the reference; with --cggtts, the station and GPS",
        "x_ns": "clock minus ref, with any link noise",
        "x_true_ns": "with --truth, the clock minus true time",
    },
    examples=[
        ("Three years of an example laboratory's ten clocks.", "tsk simulate | tsk adev --taus 5d"),
        (
            "An hour of one oscillator, with its levels stated at 1 s.",
            "tsk simulate --tau0 1s --duration 1h --level-tau 1s --white-fm 1e-11 --rate 2e-10 |\n"
            "  tsk fit",
        ),
        (
            "Two dual-frequency receivers on one maser, the second with wrong delays.",
            "tsk simulate --clock LAB1 --cggtts site --receivers RX01,RX02 --frc L3P \\\n"
            "  --delay 'RX02=4,GPS P1' --delay 'RX02=7,GPS P2' -o truth.csv",
        ),
        (
            "A time-interval counter's log; its first line says how to read it.",
            "tsk simulate --counter tic --rate 2e-10 --jitter 0.02 --count 5",
        ),
    ],
)
@clock_options
@option("--seed", int, "The same seed gives the same noise.", default=0)
@option("--from", DATE, "The first epoch.", default="60000", to="start_mjd")
@option(
    "--tau0",
    POSITIVE_DURATION,
    "The interval between readings: 1d by default, and 1s with --counter.",
)
@option(
    "--duration",
    POSITIVE_DURATION,
    "From first epoch to last: by default 1095 intervals, 1000 with --counter, "
    "and 7d with --cggtts.",
)
@option("--count", click.IntRange(min=1), "The number of epochs, instead.")
@option("--ref", "NAME", "Read the others against this clock.", default="TRUE")
@option("--link-noise", POSITIVE_NS, "RMS noise of a reading.", to="link_noise_ns", metavar="NS")
@switch("--truth", "Add x_true_ns and, with --ref, the noiseless series TRUE minus that clock.")
@option("--write-clocks", "FILE", "Also write the clock file of these clocks.")
@receiver_options
@counter_options
def main(output: Output, **flags: Any) -> None:
    """Make clocks, GNSS receiver files or counter logs whose truth is known.

    The clocks are those of --clocks, or one called SIM if any level, offset, rate, drift or
    sinusoid is given, or else a built-in example. Options that describe a clock apply to every
    clock, over what the file says; CLOCK= confines an event to one. A clock's noise depends only
    on the seed, its name and the sampling.

    The output is each clock minus TRUE, or minus --ref. With --cggtts, each clock drives a
    receiver of its name (four capitals or digits, so SIM becomes SIM1) or those of --receivers,
    and the output is the truth at each track. With --counter, the output is the log; the same
    command without the counter's options, and with the same --tau0 and length, gives the truth.
    """
    from tsk.formats.config.clock_file import write_clocks

    _refuse_unused_options(flags)
    make = receiver_files if flags["folder"] else counter_log if flags["method"] else _readings
    clocks, result = make(flags)
    if flags["write_clocks"]:
        comment = "Simulated clocks. Noise levels are Allan deviations at one day."
        write_atomically(flags["write_clocks"], write_clocks(clocks, comment))
    if isinstance(result, str):
        output.write_bytes(result.encode())
    else:
        output.write(result)


def _refuse_unused_options(flags: Mapping[str, Any]) -> None:
    if flags["folder"] and flags["method"]:
        raise UsageError("give --cggtts or --counter, not both")
    if flags["duration_s"] and flags["count"]:
        raise UsageError("give --duration or --count, not both")
    kind = "--cggtts" if flags["folder"] else "--counter" if flags["method"] else "clocks"
    context = click.get_current_context()
    for each in context.command.params:
        users = _USED_BY.get(each.name, (kind,))
        given = context.get_parameter_source(each.name) is ParameterSource.COMMANDLINE
        if given and kind not in users and flags["method"] not in users:
            made = f"{kind} {flags['method'] or ''}".strip()
            made = "without --cggtts or --counter" if kind == "clocks" else f"with {made}"
            raise UsageError(f"{each.opts[0]} has no effect {made}; leave it out")


def _readings(flags: Mapping[str, Any]) -> tuple[list[ClockSpec], Table]:
    from tsk.simulation import simulate_clocks
    from tsk.simulation.laboratory import EXAMPLE_CLOCKS

    sampling = described_sampling(flags, *CLOCK_SAMPLING)
    clocks = described_clocks(flags, sampling.tau0_s, EXAMPLE_CLOCKS, flags["ref"])
    return clocks, simulate_clocks(
        clocks,
        sampling,
        flags["seed"],
        ref=flags["ref"],
        link_noise_ns=flags["link_noise_ns"] or 0.0,
        truth=flags["truth"],
    )
