"""The options of `tsk simulate` that describe a counter, and what it records."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.params import (
    POSITIVE_NS,
    Parsed,
    option,
    quantity,
    with_options,
)
from tsk.cli.simulated_clocks import (
    described_clocks,
    described_sampling,
)
from tsk.formats.options import parse_nominal
from tsk.tables.units import HERTZ

if TYPE_CHECKING:
    from tsk.clocks.description import ClockSpec

# The interval in seconds and the number of intervals, where the options leave them open.
COUNTER_SAMPLING = (1.0, 1000)

_OPTIONS = (
    option(
        "--counter",
        ["frequency", "period", "tic", "dmtd", "timestamp"],
        "Write a counter's log of one clock, not a table.",
        to="method",
    ),
    option(
        "--nominal",
        Parsed("hz", lambda text: float(parse_nominal(text))),
        "The frequency of both signals at the counter.",
        default="10MHz",
        to="nominal_hz",
    ),
    option(
        "--start",
        ["clock", "ref"],
        "The signal that starts a tic or dmtd interval.",
        default="clock",
    ),
    option(
        "--timebase",
        ["clock", "ref"],
        "The signal that drives a frequency, period or timestamp counter.",
        default="ref",
    ),
    option(
        "--beat",
        quantity(HERTZ, positive=True),
        "The dmtd beat.",
        default=10.0,
        to="beat_hz",
        metavar="HZ",
    ),
    option(
        "--offset-oscillator",
        ["below", "above"],
        "The side of the signals on which the dmtd oscillator lies.",
        default="below",
    ),
    option(
        "--dead-gates",
        click.IntRange(min=0),
        "Gate times that pass unmeasured after each frequency or period reading.",
        default=0,
    ),
    option(
        "--jitter", POSITIVE_NS, "The counter's RMS timing error.", to="jitter_ns", metavar="NS"
    ),
)


counter_options = with_options(_OPTIONS)


def counter_log(flags: Mapping[str, Any]) -> tuple[list[ClockSpec], str]:
    """The clocks described, and the log of a counter that reads one of them."""
    from tsk.simulation import Bench, simulate_counter
    from tsk.simulation.laboratory import EXAMPLE_DEVICE

    sampling = described_sampling(flags, *COUNTER_SAMPLING)
    clocks = described_clocks(flags, sampling.tau0_s, [EXAMPLE_DEVICE], flags["ref"])
    bench = Bench(**{f.name: flags[f.name] for f in fields(Bench) if flags[f.name] is not None})
    return clocks, simulate_counter(clocks, sampling, flags["seed"], bench, ref=flags["ref"])
