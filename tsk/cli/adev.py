from typing import Any

from tsk.cli.averaging_times import averaging_times
from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import (
    DURATION,
    NUMBER,
    POSITIVE_DURATION,
    ListOf,
    Parsed,
    option,
    quantity,
    switch,
)
from tsk.tables.units import HERTZ


@command(
    "adev",
    follows=True,
    columns={
        "clock, ref": "the series",
        "stat": "the statistic",
        "af": "the averaging factor m",
        "tau_s": "the averaging time: m tau0, but 0.75 m tau0 for Theo1",
        "n": "the number of terms used",
        "dev": "the deviation; in seconds for tdev, ttotdev, mtie, tierms, maxte and cte, else "
        "fractional",
        "dev_lo, dev_hi": "its two-sided chi-squared bounds; empty where none are accepted",
        "alpha": "the noise type: 2 white PM, 1 flicker PM, 0 white FM, -1 flicker FM, -2 "
        "random-walk FM; -3 and -4 for the Hadamard family only",
        "edf": "the equivalent degrees of freedom",
        "mjd_start, mjd_end": "with --window: its span; t_start_s and t_end_s without dates",
        "low_pass_hz": "with --low-pass: the filter's corner",
        "lock_lost_s": "for a network clock that lost its lock: for how long, in the whole record",
        "samples, period_s": "for nsample: N, and the time T from one average to the next",
        "b1, b2": "for nsample: dev / sqrt(b1 b2) is the Allan deviation at tau_s",
    },
    examples=[
        ("The overlapping Allan deviation of every clock.", "tsk adev sample-data/clocks.parquet"),
        (
            "The time deviation of a common-view link, with 95 % bounds.",
            "tsk cv-diff sample-data/cggtts/customer sample-data/cggtts/lab |\n"
            "  tsk adev --stat tdev --confidence 0.95",
        ),
        (
            "A file of bare readings in hertz, taken every 10 s.",
            "printf '%s\\n' 10000000.012 10000000.015 10000000.011 10000000.014 |\n"
            "  tsk adev --type freq --tau0 10s --nominal 10MHz",
        ),
        (
            "How the stability at 1 and 5 days changes from year to year.",
            "tsk adev --taus 1d,5d --window 365d --window-step 365d sample-data/clocks.parquet",
        ),
    ],
)
@table_input
@option(
    "--stat",
    ListOf(Parsed("name", str.lower)),
    "One or more of the statistics above.",
    default="oadev",
    to="stats",
)
@averaging_times
@option("--confidence", NUMBER, "The probability between the bounds.", default=0.683)
@switch("--raw", "Leave the total and Theo estimators biased.")
@option(
    "--alpha",
    int,
    "Take this noise type (2 white PM, 0 white FM, down to -4) instead of identifying it.",
)
@option("--window", POSITIVE_DURATION, "Analyse in a sliding window.")
@option(
    "--window-step",
    POSITIVE_DURATION,
    "How far the window moves; by default by half.",
)
@option("--samples", int, "The averages in a group of nsample.", default=2, metavar="N")
@option(
    "--dead-time",
    DURATION,
    "The pause that nsample leaves between averages.",
    default="0s",
)
@option(
    "--low-pass",
    quantity(HERTZ, positive=True),
    "Pass the readings through a first-order filter with this corner, as 0.1Hz.",
    to="low_pass_hz",
    metavar="HZ",
)
def main(inputs: Inputs, **options: Any) -> Table:
    """Compute the Allan deviation and other stability statistics of each series.

    The input is phase or frequency. Time stamps are honoured: readings go to an even grid, gaps
    stay gaps, and n counts the terms that remain. The total and Theo estimators need an unbroken
    record. With time stamps, --tau0 chooses the grid. Outliers and drift stay in the result;
    'tsk clean' removes them.

    The statistics are the Allan deviation (adev, and oadev, which overlaps), its modified and time
    forms (mdev, tdev), the Hadamard deviation, which ignores drift (hdev, ohdev), the totals and
    Theo for long taus (totdev, mtotdev, ttotdev, htotdev, theo1, theoh), the parabolic deviation
    (pdev), time interval errors (mtie, tierms), and the standard and N-sample deviations of
    frequency (stdev, nsample). The time errors have one row each: the largest offset (maxte), and
    the constant time error, which is the largest mean offset over 1000 s (cte).

    Each deviation has its noise type and a chi-squared interval. Where a tau leaves fewer than 30
    averages, the type is carried over from a shorter tau unless the noise is clearly redder; a
    record of fewer than 30 values is taken as white FM.

    --follow computes everything again as a log grows; 'tsk plot --follow' draws each result.
    """
    from tsk.stability import Settings, stability_table

    inputs.options.use("tau0_s")
    settings = Settings(tau0_s=inputs.options.tau0_s, **options)
    return stability_table(inputs.to_analyse(), settings)
