"""Charts of forecasts, and of how past ones did."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from tsk.present.chart import Axis, Chart, Curves, time_axis
from tsk.present.charts.grouping import Groups, column_axis, grouped
from tsk.tables.series import epoch_column_of
from tsk.tables.units import SECONDS_PER_DAY

# Of a record that comes with its forecast, so many times the longest horizon is shown.
_HORIZONS_OF_RECORD = 4


def forecast(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """The forecast with its band, after any readings; below, the band alone, which a rate hides."""
    epoch, is_ahead = epoch_column_of(frame), pl.col("horizon_s").is_not_null()
    horizon = pl.col("horizon_s").max() / (SECONDS_PER_DAY if epoch == "mjd" else 1)
    start = pl.col(epoch).filter(is_ahead).max() - (1 + _HORIZONS_OF_RECORD) * horizon
    shown = frame.filter(is_ahead | (pl.col(epoch) >= start)).with_columns(band=2 * pl.col("u_ns"))
    groups = grouped(shown, by)
    record, ahead = (
        Groups("", {label: part.filter(rows) for label, part in groups.parts.items()})
        for rows in (~is_ahead, is_ahead)
    )
    ahead = Groups("", {k: part.drop_nulls(["x_ns", "band"]) for k, part in ahead.parts.items()})
    bands = [replace(trace, has_gaps=False) for trace in ahead.traces(epoch, "band")]
    offsets = record.traces(epoch, "x_ns", "points")
    for trace, band in zip(ahead.traces(epoch, "x_ns"), bands, strict=True):
        banded = replace(trace, low=trace.y - band.y, high=trace.y + band.y, has_gaps=False)
        offsets.append(replace(banded, style="model") if len(band.y) > 1 else banded)
    panels = [
        Curves(time_axis(quantity, [trace.y for trace in traces]), traces)
        for quantity, traces in (("Time offset", offsets), ("Twice the uncertainty", bands))
    ]
    intervals = "± two standard uncertainties"
    return Chart(groups.titled("Forecast"), column_axis(shown, epoch), [*panels], [], intervals)


def backtest(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """The errors of past forecasts against their horizon, and how often the band held them."""
    groups = grouped(frame, by)
    errors = Curves(Axis("RMS error / ns", log=True), groups.traces("horizon_s", "rms_ns"))
    covered = Curves(Axis("Covered / %", unit_size=0.01), groups.traces("horizon_s", "coverage"))
    notes = ["An honest band of two standard uncertainties covers about 95 %."]
    horizon = Axis("Horizon / s", log=True, role="tau")
    return Chart(groups.titled("Past forecasts"), horizon, [errors, covered], notes)
