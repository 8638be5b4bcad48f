from typing import Any

from tsk.cli.common import Batches, Inputs, command, table_input
from tsk.cli.params import DATE, NUMBER, POSITIVE_DURATION, option
from tsk.diagnostics import each_possible


@command(
    "resample",
    columns={
        "mjd, clock, ref": "the new epoch: a grid point, or for mean phase the middle between two",
        "x_ns": "the phase",
        "y, tau_s": "for frequency data: the mean over tau_s from the epoch",
        "u_ns, u_y": "if given: interpolated or averaged like the values, and so never reduced",
        "n": "the number of values in a mean",
    },
    examples=[
        (
            "Values at the dates of Circular T, which end in 4 and 9.",
            "tsk resample --every 5d --origin 60004 sample-data/clocks.parquet",
        ),
        (
            "Daily means of a common-view link.",
            "tsk cv-diff sample-data/cggtts/customer sample-data/cggtts/lab "
            "| tsk resample --every 1d --method mean",
        ),
    ],
)
@table_input
@option("--every", POSITIVE_DURATION, "The new interval; by default the usual one.")
@option(
    "--method",
    ["interpolate", "pick", "mean"],
    "For phase: interpolate between readings (the default), pick only readings on the grid, "
    "or take each interval's mean. Frequency is always averaged.",
)
@option(
    "--origin",
    DATE,
    "An epoch of the grid. By default MJD 0, moved so that even readings fall on the grid.",
)
@option(
    "--fill",
    POSITIVE_DURATION,
    "Bridge gaps with a straight line, up to this long from one reading to the next.",
)
@option(
    "--min-coverage",
    NUMBER,
    "The share of its readings that an interval needs for a mean.",
    default=0.5,
    metavar="FRACTION",
)
def main(inputs: Inputs, **options: Any) -> Batches:
    """Put each series on an even grid.

    Gaps stay gaps unless --fill is given. Taking every n-th phase reading, or averaging
    frequency, leaves the Allan deviation as it was. Interpolating or averaging phase lowers the
    fast noise, so give 'tsk adev' the original readings, which may be uneven.

    Further columns of numbers, such as a temperature, are interpolated or averaged like the values.
    """
    from tsk.formats.scratch import Spool
    from tsk.series.grid.resampling import resample_stretches
    from tsk.tables.lazy_table import LongSeries
    from tsk.tables.reshaping import long_table

    spool = Spool()

    def resampled(series: LongSeries) -> LongSeries:
        return spool.series(resample_stretches(series.stretches(), **options))

    return long_table(each_possible(resampled, inputs.long_series(), "Resampling"))
