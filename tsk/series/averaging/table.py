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
    """Give the mean fractional frequency of each series; positive if the clock runs fast.

    The period runs from `start` to `end` (MJD, or seconds for a series without dates), and by
    default as far as the record goes. `every` cuts it up: seconds, or "month" or "year". The
    clocks' noise and drift come from `clocks` where that gives them, and else from the record.
    """
    series = many_series(series, "tsk.mean")

    def table(one: Series) -> pl.DataFrame:
        model = model_of(between(one, start, end), stated_for(one, clocks))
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
