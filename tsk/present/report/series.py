"""Sections on dated series: against UTC, steered, in a time scale, or as they were measured."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tsk.monitoring.deliveries import Judged
from tsk.monitoring.health import Health
from tsk.present.charts.histories import weights
from tsk.present.report.content import Chapter, Figure, Listing, figure_of, figures_of
from tsk.tables.notation import date, difference, duration, fixed, scientific, some

HEALTH_HEADINGS = ("Readings", "Latest / ns", "Rate / (ns/d)", "τ", "ADEV", "ADEV before")
HEALTH_REMARK = (
    "ADEV is the Allan deviation at the spacing τ, in the period and in the year before it. "
    "Rate and ADEV leave out single time steps and outliers, and the rate also excursions."
)


def utc_section(table: pl.DataFrame, judged: Judged) -> Chapter:
    """Report on series against UTC and UTCr."""
    remark = "Positive means ahead; Circular T prints the opposite sign."
    listings = [_offset_listing(judged.healths, remark)]
    figures = _past_year(table, "phase", judged)
    return Chapter("Offsets from UTC", f"{judged.period}.", listings, figures)


def circular_t_section(table: pl.DataFrame, judged: Judged) -> Chapter:
    """Report on the same series as UTC minus each clock."""
    remark = "These have the sign of Circular T: positive means that the clock is behind."
    listings = [_offset_listing(judged.healths, remark, sign=-1)]
    turned = table.with_columns(clock="ref", ref="clock", x_ns=-pl.col("x_ns"))
    figures = _past_year(turned, "phase", judged)
    return Chapter("Offsets from UTC", f"{judged.period}.", listings, figures)


def gnss_section(table: pl.DataFrame, judged: Judged) -> Chapter:
    """Report on clocks against the system times."""
    figures = _past_year(table, "phase", judged)
    return Chapter("Offsets from GNSS time", f"{judged.period}.", [gnss_listing(judged)], figures)


def gnss_listing(judged: Judged) -> Listing:
    """List each clock against each system time."""
    remark = "Positive means ahead. System time is neither UTC nor its broadcast prediction."
    return _health_listing(judged.healths, f"{remark} {HEALTH_REMARK}")


def steering_section(table: pl.DataFrame, judged: Judged) -> Chapter:
    """Report on steered outputs and their corrections."""
    rows = []
    for health in judged.healths:
        log = table.filter(clock=health.readings.clock, ref=health.readings.ref)
        log = log.sort("mjd", maintain_order=True)
        if (recent := health.period.rows(log)).height:
            rows.append(_correction_row(health.name, recent))
    headings = ["Series", "Correction in force", "Changes", "Largest change"]
    remark = "In live steering, offsets are those predicted when each correction was made."
    listings = [_offset_listing(judged.healths, remark), Listing(headings, rows)]
    return Chapter("Steering", f"{judged.period}.", listings, _past_year(table, "steering", judged))


def scale_section(table: pl.DataFrame, judged: Judged) -> Chapter:
    """Report on the clocks of a scale table."""
    period, rows = judged.period, []
    past_year = period.with_history().rows(table).sort("mjd")
    logs = past_year.partition_by("clock", "ref", as_dict=True)
    for health in judged.healths:
        if (log := logs.get((health.readings.clock, health.readings.ref))) is not None:
            name = health.readings.clock if table["ref"].n_unique() == 1 else health.name
            rows.append([name, *_weight_cells(health.period.rows(log)), *_health_cells(health)[1:]])
    headings = ["Clock", "Status", "Weight / %", "Mean / %", *HEALTH_HEADINGS[1:]]
    remark = f"Status and weight are the latest; the mean is over the period. {HEALTH_REMARK}"
    shares = weights(past_year, ())
    figures = [figure_of(shares, period=period)] if shares.panels else []
    figures += _wander_figures(judged.healths)
    title = f"Clock health and weights in {_refs_of(table)}"
    return Chapter(title, f"{period}.", [Listing(headings, rows, 2, remark)], figures)


def measured_section(table: pl.DataFrame, judged: Judged) -> Chapter:
    """Report on each series' readings, rate and noise."""
    listing = _health_listing(judged.healths, HEALTH_REMARK)
    is_phase = "x_ns" in table.columns
    figures = (
        _wander_figures(judged.healths) if is_phase else _past_year(table, "frequency", judged)
    )
    return Chapter(f"Measured against {_refs_of(table)}", f"{judged.period}.", [listing], figures)


def _past_year(table: pl.DataFrame, kind: str, judged: Judged) -> list[Figure]:
    return figures_of(judged.period.with_history().rows(table), kind, period=judged.period)


def _refs_of(table: pl.DataFrame) -> str:
    """Name the references of a table in a heading."""
    return some(sorted(table["ref"].drop_nulls().unique()))


def _health_listing(healths: Sequence[Health], remark: str) -> Listing:
    rows = [[h.name, *_health_cells(h)] for h in healths if h.history.rows.height]
    return Listing(["Series", *HEALTH_HEADINGS], rows, remark=remark)


def _health_cells(health: Health) -> list[str]:
    """Return the cells under HEALTH_HEADINGS."""
    readings = health.readings
    has_latest = readings.kind == "phase" and readings.rows.height
    return [
        f"{readings.rows.height:,}",
        fixed(readings.values[-1]) if has_latest else "",
        fixed(health.rate_ns_per_day, 2),
        duration(health.tau_s) if health.tau_s else "",
        scientific(health.adev),
        scientific(health.earlier_adev),
    ]


def _wander_figures(healths: Sequence[Health]) -> list[Figure]:
    """Draw the period. Several series lose their straight lines, or nothing else would show."""
    if len(healths) == 1:
        return figures_of(healths[0].readings.table(), "phase")
    table = pl.concat(health.wander() for health in healths)
    return figures_of(table, "phase", "Each starts at zero and has its rate taken out.")


def _offset_listing(healths: Sequence[Health], remark: str, sign: int = 1) -> Listing:
    headings = ["Series", "Latest on", "Latest / ns", "u / ns", "RMS / ns", "Largest / ns"]
    rows = []
    for health in (health for health in healths if health.readings.rows.height):
        x_ns, latest = sign * health.readings.values, health.readings.rows.row(-1, named=True)
        figures = (
            x_ns[-1],
            latest.get("u_ns"),
            np.sqrt((x_ns**2).mean()),
            x_ns[np.abs(x_ns).argmax()],
        )
        cells = [*(fixed(value) for value in figures), fixed(sign * health.rate_ns_per_day, 2)]
        name = difference(*(health.readings.clock, health.readings.ref)[::sign])
        rows.append([name, date(latest["mjd"]), *cells])
    return Listing([*headings, "Rate / (ns/d)"], rows, 2, remark)


def _correction_row(name: str, log: pl.DataFrame) -> list[str]:
    settings = log["y_adj"].drop_nulls()
    if "status" in log.columns:
        log = log.filter(pl.col("status").ne_missing("aligned"))
    steps = (log["y_step"] if "y_step" in log.columns else settings.diff()).drop_nulls().to_numpy()
    largest = scientific(steps[np.abs(steps).argmax()]) if steps.size else ""
    in_force = scientific(settings[-1], 4) if settings.len() else ""
    return [name, in_force, str(np.count_nonzero(steps)), largest]


def _weight_cells(log: pl.DataFrame) -> list[str]:
    if log.is_empty():
        return ["no data", "", ""]
    shares = log["weight"].to_numpy()
    return [log["status"][-1], fixed(100 * shares[-1]), fixed(100 * shares.mean())]
