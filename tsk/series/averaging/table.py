"""The table of mean frequencies: one row for each series and period."""

from collections.abc import Mapping

import polars as pl

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import each_possible
from tsk.series.averaging.frequency import mean_frequencies
from tsk.series.averaging.model import model_of, stated_for
from tsk.series.averaging.periods import between, periods_of
from tsk.series.events.cleaning import report_jumps
from tsk.series.fitting.periods import Every
from tsk.tables.series import Series, SeriesLike, many_series


def mean(
    series: SeriesLike,
    *,
    start: float | None = None,
    end: float | None = None,
    every: Every | None = None,
    clocks: Mapping[str, ClockSpec] | None = None,
) -> pl.DataFrame:
    """Give the mean fractional frequency of each series; it is positive if the clock runs fast.

    Parameters:
        series: Phase or frequency, as a long table, a `Series` or a list of them.
        start, end: The period, as MJD, or in seconds for a series without dates. By default it runs
            as far as the record goes.
        every: A length in seconds, or "month" or "year", into which the period is cut.
        clocks: The content of a clock file. The clocks' noise and drift come from it where it gives
            them, and otherwise from the record.

    Returns:
        A row for each series and period, with `y`, its standard uncertainty `u_y`, and the part of
        that which is due to unobserved time, `u_dead_time`, all fractional. `uptime` is the share
        of the period that was observed.

    Example:
        >>> import tsk
        >>> from tsk import series
        >>> cs1 = tsk.read_table("sample-data/clocks.parquet").filter(clock="CS1")
        >>> print(f"{series.mean(cs1, start=60000, end=60030)['y'][0]:.1e}")
        1.2e-13
    """
    series = many_series(series, "tsk.mean")

    def table(one: Series) -> pl.DataFrame:
        one = between(one, start, end)
        model = model_of(one, stated_for(one, clocks))
        periods = periods_of(model.series, model.record, start, end, every)
        report_jumps(model.series)
        rows = [
            {"clock": one.clock, "ref": one.ref, **each.period.cells(one), "n": each.period.n}
            | {"y": each.value, "u_y": each.total.u, "u_dead_time": each.unobserved.u}
            | {"uptime": each.uptime, "dof": each.total.dof, **model.facts}
            for each in mean_frequencies(model, periods)
        ]
        return pl.DataFrame(rows).cast({pl.Null: pl.Float64})

    return pl.concat(each_possible(table, series, "Averaging"))
