from dataclasses import replace
from typing import Any

from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import NAMES, POSITIVE_NS, option, switch
from tsk.diagnostics import UsageError


@command(
    "combine",
    columns={
        "mjd": "the first member's epochs and, where it has none, the next one's",
        "clock, ref": "the calibrated member's names, or those given",
        "x_ns": "the weighted mean of the members, each without its bias, steps and drifts",
        "u_ns": "its standard uncertainty, without that of the calibration which it keeps",
        "n, n_rejected": "the members used and rejected; with --summary, a member's readings",
        "member, file": "with --summary: what tells a member from the others, and its file",
        "status": "ok, or any of these, joined by +: steps, drifts; disagrees, where either of "
        "two may be at fault; noisy, wanders, stuck; settles or strays, for outliers at its start "
        "or its end; unlinked or unchecked, for no or few shared epochs; stopped",
        "bias_ns, u_bias_ns": "the member minus the result, before any fault, and its uncertainty",
        "noise_ns, weight": "its own RMS noise, and its mean share of the result",
        "mjd_start, mjd_end, fault_mjd": "its first and last reading, and its first step or drift",
        "step_ns, rate_ns_per_day": "the sum of its steps, and its rate while it drifts",
    },
    examples=[
        (
            "One offset from GPS time from three simulated receivers, of which one steps.",
            "tsk simulate --clock LAB1 --cggtts three --receivers RX01,RX02,RX03 \\\n"
            "  --delay RX03=15,60004 -o truth.csv\n"
            "tsk one-way three | tsk combine --clock 'UTC(LAB)'",
        ),
        ("What became of each receiver.", "tsk one-way three | tsk combine --summary"),
    ],
)
@table_input
@option(
    "--calibrated",
    NAMES,
    "Keep the calibration of this member, by name or number, not of the first; or the mean of "
    "several, or of all.",
    default=(),
    metavar="MEMBER,...",
)
@option("--clock", "NAME", "The result's clock, such as UTC(k).")
@option("--ref", "NAME", "The result's reference.")
@option(
    "--max-drift",
    POSITIVE_NS,
    "A member that moves slowly from the others by more than this many ns is said to drift.",
    default="2",
    to="max_drift_ns",
    metavar="NS",
)
@switch("--summary", "Give a row for each member instead.")
@switch("--residuals", "Give each member minus its bias and the result instead, for 'tsk plot'.")
def main(inputs: Inputs, summary: bool, residuals: bool, **choices: Any) -> Table:
    """Make one link of several that compare the same two clocks.

    Each series of each file is a member: another receiver, constellation or technique. Its bias
    and its noise are learnt from its differences to the others. The result is the weighted mean
    without the biases, so it does not step when a member comes or goes. It keeps the calibration
    that the first member has at the start.

    A member that steps or drifts is named in a warning and kept from moving the result. That
    takes three members, except for a step that is plain to see in one of two.
    """
    from tsk.transfer import combine_links
    from tsk.transfer.combining.members import APART

    if summary and residuals:
        raise UsageError("give --summary or --residuals, not both")
    apart = replace(inputs, options=replace(inputs.options, apart=APART))
    combined = combine_links(apart.tables("phase"), **choices)
    return combined.summary if summary else combined.residuals if residuals else combined.link
