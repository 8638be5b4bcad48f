from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import click

from tsk.cli.common import Batches, Inputs, Table, command, table_input
from tsk.cli.params import POSITIVE, ListOf, option, switch
from tsk.diagnostics import each_possible

if TYPE_CHECKING:
    from tsk.series.events.cleaning import Trend

_KINDS = {
    "outliers": {"outlier"},
    "time-steps": {"time_step"},
    "frequency-steps": {"frequency_step"},
    "excursions": {"excursion"},
    "all": {"outlier", "time_step", "frequency_step", "excursion"},
    "none": set(),
}


@command(
    "clean",
    columns={
        "(those of the input)": "without --list: the table, with x_ns or y mended",
        "mjd, clock, ref": "with --list: the outlier's epoch, or the first with a step's new value",
        "event": "outlier, time_step or frequency_step; or excursion and excursion_end, at the "
        "first and last reading of one",
        "size_ns": "a time step, new minus old; a phase outlier minus its expected value; or how "
        "far an excursion reaches",
        "size_y": "the same for a frequency step or a frequency outlier",
        "sigmas": "how far it stands out, in robust standard deviations",
    },
    examples=[
        ("See what stands out.", "tsk clean --list sample-data/clocks.parquet"),
        (
            "The stability of a maser without its drift.",
            "tsk select --clock HM1 sample-data/clocks.parquet "
            "| tsk clean --mend none --detrend drift | tsk adev",
        ),
    ],
)
@table_input
@switch("--list", "List what is found and change nothing.", to="list_only")
@option(
    "--mend",
    ListOf(click.Choice(list(_KINDS))),
    "What to take out: outliers, time-steps, frequency-steps, excursions, all or none.",
    default="outliers,time-steps",
    metavar="KIND,...",
)
@option(
    "--threshold",
    POSITIVE,
    "How far an event must stand out. It is adjusted to the length of the record.",
    default=5.0,
    metavar="SIGMAS",
)
@option(
    "--detrend",
    ["offset", "rate", "drift"],
    "Then subtract the fitted offset; or offset and rate; or offset, rate and drift.",
)
def main(
    inputs: Inputs, list_only: bool, mend: tuple[str, ...], threshold: float, detrend: Trend | None
) -> Table | Batches:
    """Remove outliers, correct time steps and frequency steps, and take out drift.

    An outlier's row is dropped, which leaves a gap; 'tsk resample --fill' can bridge it. A step
    is subtracted from all later values, so the record goes on as it began. Frequency steps are
    reported, but corrected only on request, since that changes the clock's rate for good.

    A clock that runs off and is put back, or jumps and is steered back, has made an excursion.
    Its jumps are no steps, so the record ends where the clock does. It is reported, and its rows
    are dropped on request.

    Events are judged against the record's own noise, whatever its type. One warning for each
    series says what was found, and the net shift. In frequency data a time step shows as an
    outlier.
    """
    import polars as pl

    from tsk.formats.scratch import Spool
    from tsk.series import clean, list_events
    from tsk.tables.reshaping import long_table

    kinds = {kind for word in mend for kind in _KINDS[word]}
    if list_only and detrend:
        raise click.UsageError("--list changes nothing, so it cannot be used with --detrend")
    if list_only:
        search = partial(list_events, threshold=threshold)
        return pl.concat(each_possible(search, inputs.to_analyse(), "Searching"))
    spool, job = Spool(), partial(clean, mend=kinds, threshold=threshold, detrend=detrend)
    series = inputs.to_analyse()
    return long_table(each_possible(lambda one: spool.series([job(one)]), series, "Cleaning"))
