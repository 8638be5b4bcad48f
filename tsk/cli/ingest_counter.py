"""tsk ingest-counter: a counter's log to phase or frequency."""

from dataclasses import replace
from typing import Any

import click

from tsk.cli.common import Table, command
from tsk.cli.inputs import Inputs, text_input
from tsk.cli.params import (
    DATE,
    DURATION,
    FRACTION,
    POSITIVE_DURATION,
    POSITIVE_FRACTION,
    UNIT,
    Parsed,
    option,
)
from tsk.formats.options import parse_nominal

HERTZ = Parsed("hz", parse_nominal)
SIDES = click.Choice(["clock", "ref"])
COLUMNS = {
    "mjd or t_s": "The epoch of a reading, or the start of its gate; t_s for an undated log.",
    "clock, ref": "From --clock and --ref. A log with channels gives a series for each.",
    "x_ns": "From tic, dmtd and timestamp: clock minus ref, up to a constant; positive is ahead.",
    "y, tau_s": "From frequency and period: the fractional offset, positive when the clock is "
    "fast, and the gate time.",
    "nominal_hz": "The clock's nominal frequency, unless its signal is 1 PPS or the time base.",
    "(further columns)": "Those that --column names, such as a temperature, as they were logged.",
}
EXAMPLES = [
    (
        "A 10 MHz oscillator on a frequency counter, with gates of 10 s.",
        "tsk simulate --counter frequency --rate 2e-10 --jitter 0.02 --tau0 10s --count 5 |\n"
        "  tsk ingest-counter --method frequency --nominal 10MHz --gate 10s",
    ),
    (
        "The same on a time-interval counter that the oscillator starts.",
        "tsk simulate --counter tic --rate 2e-10 --jitter 0.02 |\n"
        "  tsk ingest-counter --method tic --nominal 10MHz --start clock --tau0 1s | tsk fit",
    ),
]


@command("ingest-counter", columns=COLUMNS, examples=EXAMPLES)
@text_input
@option(
    "--method",
    ["frequency", "period", "tic", "dmtd", "timestamp"],
    "What the counter measured; tic is time interval, dmtd is dual-mixer time difference.",
    required=True,
)
@option("--clock", "NAME", "The name of the device.")
@option("--ref", "NAME", "The name of the reference.")
@option(
    "--nominal",
    HERTZ,
    "The clock's nominal frequency, as 10e6 or 10MHz; 1 for 1 PPS, which timestamp assumes.",
    to="nominal_hz",
)
@option("--start", SIDES, "tic, dmtd: the signal that starts the counter.")
@option(
    "--ref-nominal",
    HERTZ,
    "tic: the frequency of the reference's signal, if it differs from --nominal.",
    to="ref_nominal_hz",
)
@option("--beat", HERTZ, "dmtd: the beat frequency.", to="beat_hz")
@option(
    "--offset-oscillator", ["below", "above"], "dmtd: where its frequency lies, against --nominal."
)
@option(
    "--timebase",
    SIDES,
    "frequency, period, timestamp: what drives the counter; ref by default. With clock, the "
    "reference is the signal at the input, and --nominal is its frequency.",
)
@option("--gate", POSITIVE_DURATION, "frequency, period: the gate time.")
@option("--dead-time", DURATION, "The pause between gates; none by default.")
@option(
    "--tau0",
    POSITIVE_DURATION,
    "The interval between readings. Logged times are put on this grid.",
)
@option(
    "--expected-y",
    FRACTION,
    "The rough fractional offset, about which whole cycles are counted; zero by default.",
)
@option(
    "--max-y",
    POSITIVE_FRACTION,
    "The most that the offset can differ from that. Refuse if cycles could then be missed.",
)
@option("--first-epoch", DATE, "The time of the first reading of an undated log.")
@option("--unit", UNIT, "The unit of the readings; s or Hz by default.")
def main(
    inputs: Inputs,
    clock: str | None,
    ref: str | None,
    first_epoch: float | None,
    unit: str | None,
    **settings: Any,
) -> Table:
    """Turn a counter's log into phase or frequency.

    A log is a column of readings, with or without times and units; several files are one log.
    Every digit counts: the nominal value is taken off in decimal. 9.91E+37 is a missing reading.
    Among several columns, say which is which: --column reading=3, and mjd=1, t_s=1, date=1 or
    index=1. A further column is kept if it is named, as in --column temp_c=4.

    The wiring decides the sign, so it must be stated. Wraps and cycle slips are removed, and the
    log is refused where the phase moves by more than a quarter of a cycle between readings. An
    offset of nearly a whole cycle per reading cannot be told from a small one (1e-7 at 10 MHz and
    1 s): guard against that with --max-y, or resolve it with --expected-y.
    """
    from tsk.counters.methods import reduce_log
    from tsk.counters.wiring import Wiring
    from tsk.formats.counter import read_log

    wiring = Wiring(**settings)
    options = replace(inputs.options, tau0_s=wiring.spacing_s, unit=unit)
    period_s = float(wiring.event_period_s)
    channels = read_log(inputs.sources(), wiring.method, options, period_s, wiring.nominal_hz)
    return reduce_log(channels, wiring, clock, ref, first_epoch)
