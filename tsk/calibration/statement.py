"""The results of a components table, read back and checked to be whole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from typing import Any

import polars as pl

from tsk.calibration.gum import coverage_probability
from tsk.calibration.measurands import MEASURANDS, Measurand
from tsk.calibration.rounding import round_like, round_up
from tsk.calibration.settings import CHOICES
from tsk.diagnostics import InputError, listing
from tsk.series.averaging.record import LONGEST_REACH_S
from tsk.tables.kinds import require
from tsk.tables.notation import LAST_DATED_MJD
from tsk.tables.units import SECONDS_PER_DAY

_RESULT = ("clock", "ref", "n", "tau_s", "budget", "y", "u_combined", "dof", "k", "u_expanded")
_DATES = ("mjd_start", "mjd_end")
_COMPONENT = ("component", "type", "distribution", "u", "sensitivity", "component_dof", "share")
_OF_COMPONENT = ("unit", "group", "source", "divisor", "component_correction")
_TEXT = ("settings", "unit", "group", "source", "estimate", "clock_file", "budget_sha256")
# What a table means by an empty cell, or by lacking the column.
_DEFAULTS: dict[str, Any] = {
    "span_s": pl.col("tau_s"),
    "estimate": "slope",
    "correction": 0.0,
    "component_correction": 0.0,
    "divisor": 1.0,
    "uptime": 1.0,
}
# A table that went through a spreadsheet has lost digits, but not as many as this.
AGREEMENT = 1e-4


@dataclass(frozen=True)
class Statement:
    """One result with the rows of its components. `y` and the rest are in the measurand's unit."""

    measurand: Measurand
    components: list[dict[str, Any]]
    clock: str
    ref: str
    n: int
    tau_s: float
    budget: str
    y: float
    u_combined: float
    dof: float
    k: float
    u_expanded: float
    mjd_start: float | None
    mjd_end: float | None
    probability: float
    span_s: float
    settings: str | None
    estimate: str
    correction: float
    uptime: float
    nominal_hz: float | None
    budget_sha256: str | None
    t_start_s: float | None
    t_end_s: float | None
    drift_per_day: float | None
    u_drift_per_day: float | None
    drift_dof: float | None
    daily_cycle_ns: float | None
    mjd_first: float | None
    mjd_last: float | None
    t_first_s: float | None
    t_last_s: float | None
    clock_file: str | None

    @property
    def name(self) -> str:
        return f"{self.clock} - {self.ref}"

    @property
    def bounds(self) -> tuple[float, float]:
        """The period in the data's epochs."""
        if self.mjd_start is not None and self.mjd_end is not None:
            return self.mjd_start, self.mjd_end
        return self.t_start_s or 0.0, self.span_s if self.t_end_s is None else self.t_end_s

    @property
    def uncertainty(self) -> Decimal:
        """U as it is printed."""
        return round_up(self.u_expanded)

    @property
    def value(self) -> Decimal:
        """The result as it is printed."""
        return round_like(self.y, self.uncertainty)

    @property
    def groups(self) -> dict[str | None, list[dict[str, Any]]]:
        """The components under their headings, in the order in which these first appear."""
        groups: dict[str | None, list[dict[str, Any]]] = {}
        for row in self.components:
            groups.setdefault(row["group"], []).append(row)
        return groups

    @property
    def is_correlated(self) -> bool:
        """Whether the combined uncertainty is other than the root sum of squares."""
        independent = math.hypot(*(row["u"] * row["sensitivity"] for row in self.components))
        return not math.isclose(independent, self.u_combined, rel_tol=AGREEMENT)


def extent(statements: Sequence[Statement]) -> tuple[float, float]:
    """The start of the first period and the end of the last."""
    starts, ends = zip(*(each.bounds for each in statements), strict=True)
    return min(starts), max(ends)


def statements_of(components: pl.DataFrame) -> list[Statement]:
    """Every result of a components table, each of which must be whole and consistent."""
    if "component" not in components.columns:
        raise InputError(
            "the table has no budget in it; make it with 'tsk uncertainty --components'"
        )
    named = (each for each in MEASURANDS.values() if each.names["u_expanded"] in components.columns)
    measurand = next(named, MEASURANDS["frequency"])
    needed = [measurand.names.get(name, name) for name in (*_RESULT, *_DATES, *_COMPONENT)]
    require(components, needed, "the components table")
    of_result = [field.name for field in fields(Statement)][2:]

    def column(name: str) -> pl.Expr:
        own = measurand.names.get(name, name)
        cells = pl.col(own) if own in components.columns else pl.lit(None)
        if own not in needed:
            cells = cells.cast(pl.String if name in _TEXT else pl.Float64, strict=False)
        return (cells.fill_null(_DEFAULTS[name]) if name in _DEFAULTS else cells).alias(name)

    table = components.select(map(column, (*of_result, *_COMPONENT, *_OF_COMPONENT)))
    if table["y"].is_null().all():
        raise InputError("the table has no measured offset; run 'tsk uncertainty' without --cmc")
    if empty := [name for name in (*_RESULT, *_COMPONENT) if table[name].has_nulls()]:
        raise InputError(f"the components table has empty cells in {listing(empty)}; make it again")
    return [
        _checked(
            Statement(
                measurand, rows.drop(of_result).to_dicts(), **rows[of_result].row(0, named=True)
            )
        )
        for rows in table.partition_by(of_result)
    ]


def _checked(statement: Statement) -> Statement:
    if not statement.u_expanded > 0:
        raise InputError("the uncertainty is zero, which no certificate can state; mend the budget")
    rows = statement.components
    dates = (statement.mjd_start, statement.mjd_end)
    corrections = math.fsum(row["component_correction"] for row in rows)
    # For a mean, tracks that nearly fill some days count as those days.
    days_s = round(statement.span_s / SECONDS_PER_DAY, 0) * SECONDS_PER_DAY
    fills_days = (
        statement.estimate == "mean" and 0 < days_s - statement.span_s <= 2 * LONGEST_REACH_S
    )
    longest_s = days_s if fills_days else statement.span_s
    sums = [
        (statement.k * statement.u_combined, statement.u_expanded),
        (math.fsum(row["share"] for row in rows), 1),
    ]
    is_sound = (
        all(math.isclose(found, stated, rel_tol=AGREEMENT) for found, stated in sums)
        and len({row["component"] for row in rows}) == len(rows)
        and math.isfinite(statement.y * statement.span_s * statement.u_expanded)
        and 0 < statement.tau_s <= longest_s * (1 + AGREEMENT)
        and statement.dof > 0
        and statement.estimate in CHOICES["estimate"]
        and math.isclose(
            corrections,
            statement.correction,
            rel_tol=AGREEMENT,
            abs_tol=AGREEMENT * statement.u_combined,
        )
        and (dates == (None, None) or all(mjd and 0 < mjd < LAST_DATED_MJD for mjd in dates))
    )
    if not is_sound:
        raise InputError(
            "the components table does not add up: rows were lost or numbers changed; "
            "make it again with 'tsk uncertainty --components'"
        )
    if statement.probability is None:
        return replace(statement, probability=coverage_probability(statement.k, statement.dof))
    return statement
