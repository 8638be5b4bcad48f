"""The tables of forecasts and of backtests: a row for each series and horizon."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError, each_possible, listing, warn
from tsk.prediction.horizons import LONGEST_SEARCH, Horizons
from tsk.prediction.record import Record
from tsk.prediction.track_record import FIRST_ORIGIN, TrackRecord
from tsk.tables.series import Series, SeriesLike, many_series
from tsk.tables.units import SECONDS_PER_DAY, format_duration

Clocks = Mapping[str, ClockSpec] | None

# Older values have next to no weight in a forecast. A backtest is to show many forecasts.
VALUES_FOR_FORECAST, VALUES_FOR_BACKTEST = 1500, 10_000
LONGEST_HORIZON_S = 36_525 * SECONDS_PER_DAY
_ROUND = {1: (1, 2, 5, 10, 30), 60: (1, 2, 5, 10, 30), 3600: (1, 2, 6, 12)}
_ROUND |= {86_400: (1, 2, 5, 10, 20, 30, 45, 60)}
USUAL_HORIZONS_S = [float(unit_s * count) for unit_s in _ROUND for count in _ROUND[unit_s]]
FAR_BELOW_SPACING = 200
USUAL_COUNT, USUAL_SHARE_OF_SPAN = 8, 0.1


def predict(
    series: SeriesLike,
    horizons_s: Sequence[float] = (),
    *,
    limit_ns: float | None = None,
    clocks: Clocks = None,
) -> pl.DataFrame:
    """Forecast clock minus ref, and its rate, after the last reading of each series.

    Parameters:
        series: Phase or frequency, as a long table, a `Series` or a list of them.
        horizons_s: Times after the last reading, in seconds. The default is `holdover_s` if there
            is one, and otherwise round durations from the spacing up to a tenth of the record.
        limit_ns: A limit in ns. It adds `holdover_s`, the time until twice `u_ns` reaches it, and
            `within_s`, the time until the offset and twice `u_ns` together do.
        clocks: The content of a clock file, which may give noise, drift, steps and outages.

    Returns:
        A row for each series and horizon, with the offset `x_ns` in ns, the fractional rate `y`,
        and their standard uncertainties `u_ns` and `u_y`. From frequency readings, `x_ns` is the
        time gained since their end.

    Example:
        >>> from tsk import prediction
        >>> from tsk.simulation import ClockSpec, Sampling, simulate_clocks
        >>> fast = simulate_clocks([ClockSpec("A", y=1e-13, white_fm=1e-16)], Sampling(46), 0)
        >>> forecast = prediction.predict(fast, [5 * 86400])  # 8.64 ns a day for 45 + 5 days
        >>> print(f"MJD {forecast['mjd'][0]:.0f}: {forecast['x_ns'][0]:.0f} ns")
        MJD 60050: 432 ns
    """
    series = many_series(series, "tsk.predict")

    def table(one: Series) -> pl.DataFrame:
        horizons = Horizons(record := Record(one, clocks), VALUES_FOR_FORECAST, is_for_today=True)
        limits = _limits(horizons, limit_ns) if limit_ns else {}
        holdover_s = limits.get("holdover_s")
        wanted = _chosen(record, horizons_s or ([] if holdover_s is None else [holdover_s]))
        rows = pl.DataFrame([horizons.outlook(each)._asdict() for each in wanted])
        horizons.report(sorted([*wanted, limits.get("within_s") or wanted[0]]))
        rows = rows.with_columns(
            pl.Series(one.epoch_column, record.epochs(np.array(wanted))),
            **{name: pl.lit(value, pl.Float64) for name, value in limits.items()},
        )
        return replace(record.series, rows=rows).table()

    return _for_each(table, series, horizons_s)


def backtest(
    series: SeriesLike, horizons_s: Sequence[float] = (), *, clocks: Clocks = None
) -> pl.DataFrame:
    """Forecast from each past value of each series, and compare with the value that then came.

    Parameters:
        series: Phase or frequency, as a long table, a `Series` or a list of them.
        horizons_s: How far ahead to forecast, in seconds. The default is as for `predict`.
        clocks: The content of a clock file, which may give noise, drift, steps and outages.

    Returns:
        A row for each series and horizon, with `n` forecasts, the `rms_ns` and `median_ns` of the
        sizes of their errors, and their median `u_reading_ns`, all in ns. `coverage` is the share
        of the values that lay within twice `u_reading_ns` of the forecast.

    Example:
        >>> import tsk
        >>> from tsk import prediction
        >>> cs1 = tsk.read_table("sample-data/clocks.parquet").filter(clock="CS1").head(100)
        >>> print(f"{prediction.backtest(cs1, [86400])['rms_ns'][0]:.0f} ns")
        3 ns
    """
    series = many_series(series, "tsk.predict")

    def table(one: Series) -> pl.DataFrame:
        horizons = Horizons(record := Record(one, clocks), VALUES_FOR_BACKTEST, is_for_today=False)
        wanted = _chosen(record, horizons_s)
        scores = [_scores(horizons.track_record(each)) for each in wanted]
        horizons.report(wanted)
        if untried := [
            format_duration(h) for h, row in zip(wanted, scores, strict=True) if not row["n"]
        ]:
            warn(
                f"{one.name}: no forecast over {listing(untried)} could be judged, which needs "
                f"{FIRST_ORIGIN} values before it and one at its end"
            )
        names = pl.DataFrame({"clock": one.clock, "ref": one.ref, "horizon_s": wanted})
        return names.hstack(pl.DataFrame(scores).cast({pl.Null: pl.Float64}))

    return _for_each(table, series, horizons_s)


def _for_each(
    table: Callable[[Series], pl.DataFrame], series: Sequence[Series], horizons_s: Sequence[float]
) -> pl.DataFrame:
    if not all(0 <= each <= LONGEST_HORIZON_S for each in horizons_s):
        raise UsageError("--horizon must lie between zero and a century")
    tables = each_possible(table, series, "Forecasting")
    return pl.concat(tables, how="diagonal")


def _chosen(record: Record, horizons_s: Sequence[float]) -> list[float]:
    """By default, round durations from the spacing up to a tenth of the record."""
    if horizons_s and 0 < max(horizons_s) < record.spacing_s / FAR_BELOW_SPACING:
        warn(
            f"{record.series.name}: a horizon of {format_duration(max(horizons_s))} is far below "
            f"the spacing of {format_duration(record.spacing_s)}; days are written as 30d"
        )
    longest_s = max(USUAL_SHARE_OF_SPAN * record.span_s, 2.01 * record.spacing_s)
    usual = [each for each in USUAL_HORIZONS_S if 0.99 * record.spacing_s <= each <= longest_s]
    return sorted(set(map(float, horizons_s))) or usual[-USUAL_COUNT:] or [record.spacing_s]


def _limits(horizons: Horizons, limit_ns: float) -> dict[str, float | None]:
    holdover_s = horizons.time_until(lambda outlook: 2 * outlook.u_ns > limit_ns)
    within_s = horizons.time_until(lambda outlook: abs(outlook.x_ns) + 2 * outlook.u_ns > limit_ns)
    name = horizons.record.series.name
    if holdover_s is None:
        warn(f"{name}: the limit holds for over {LONGEST_SEARCH} times the record's length")
    elif not holdover_s:
        warn(f"{name}: even the present offset is not known to within {limit_ns:g} ns")
    return {"limit_ns": limit_ns, "holdover_s": holdover_s, "within_s": within_s}


def _scores(past: TrackRecord) -> dict[str, float | None]:
    errors_ns, u_ns, _ = past
    if not len(errors_ns):
        return {"n": 0} | dict.fromkeys(("coverage", "rms_ns", "median_ns", "u_reading_ns"))
    return {
        "n": len(errors_ns),
        "coverage": float(np.mean(np.abs(errors_ns) <= 2 * u_ns)),
        "rms_ns": float(np.sqrt(np.mean(errors_ns**2))),
        "median_ns": float(np.median(np.abs(errors_ns))),
        "u_reading_ns": float(np.median(u_ns)),
    }
