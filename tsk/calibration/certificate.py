"""What a certificate states, and the checks that its inputs belong together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from tsk.calibration.device import measure
from tsk.calibration.gum import coverage_probability
from tsk.diagnostics import InputError, listing, warn
from tsk.series.grid.spacing import MJD_RESOLUTION_S
from tsk.tables.epochs import mjd_to_datetime
from tsk.tables.kinds import require
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

_RESULT = ("clock", "ref", "n", "tau_s", "budget", "y", "u_combined", "dof", "k", "u_expanded")
_DATES = ("mjd_start", "mjd_end")
_COMPONENT = ("component", "type", "distribution", "u", "sensitivity", "component_dof", "share")
_OPTIONAL = {
    **dict.fromkeys(("settings", "unit", "group", "source"), pl.String),
    **dict.fromkeys(("probability", "span_s"), pl.Float64),
}
# A table that went through a spreadsheet has lost digits, but not as many as this.
AGREEMENT = 1e-4
LAST_MJD = 99_999


@dataclass(frozen=True)
class Details:
    """What only the laboratory knows. The mappings hold text, under the keys of the TOML file."""

    number: str
    issued: date
    replaces: str
    laboratory: Mapping[str, str]
    customer: Mapping[str, str]
    item: Mapping[str, str]
    calibration: Mapping[str, str]
    authoriser: Mapping[str, str]
    nominal_hz: Decimal | None = None
    received: date | None = None
    start: date | None = None
    end: date | None = None


@dataclass(frozen=True)
class Statement:
    """One result, as in the result table, with the rows of its components."""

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
    components: list[dict[str, Any]]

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


def statement_of(components: pl.DataFrame) -> Statement:
    """The one result of a components table, which must be whole and consistent."""
    if "component" not in components.columns:
        raise InputError("the table has no budget in it; give --components to 'tsk uncertainty'")
    require(components, (*_RESULT, *_DATES, *_COMPONENT), "the components table")
    table = components.with_columns(
        (pl.col(name) if name in components.columns else pl.lit(None))
        .cast(kind, strict=False)
        .alias(name)
        for name, kind in _OPTIONAL.items()
    )
    if table["y"].is_null().all():
        raise InputError("the table has no measured offset; run 'tsk uncertainty' without --cmc")
    if empty := [name for name in (*_RESULT, *_COMPONENT) if table[name].has_nulls()]:
        raise InputError(f"the components table has empty cells in {listing(empty)}; make it again")
    results = table.select(
        *_RESULT, *_DATES, "probability", "settings", pl.col("span_s").fill_null(pl.col("tau_s"))
    ).unique(maintain_order=True)
    if results.height > 1:
        names = (f"{c} - {r} at {t:g} s" for c, r, t in results["clock", "ref", "tau_s"].rows())
        raise InputError(
            f"a certificate states one result, and the table has {results.height} "
            f"({listing(names)}); give 'tsk uncertainty' one series, from 'tsk select --clock'"
        )
    rows = table.select(*_COMPONENT, "unit", "group", "source").to_dicts()
    statement = Statement(**results.row(0, named=True), components=rows)
    _check(statement)
    if results["probability"].has_nulls():
        return replace(statement, probability=coverage_probability(statement.k, statement.dof))
    return statement


def _check(statement: Statement) -> None:
    if not statement.u_expanded > 0:
        raise InputError("the uncertainty is zero, which no certificate can state; mend the budget")
    rows = statement.components
    dates = (statement.mjd_start, statement.mjd_end)
    sums = [
        (statement.k * statement.u_combined, statement.u_expanded),
        (math.fsum(row["share"] for row in rows), 1),
    ]
    is_sound = (
        all(math.isclose(found, stated, rel_tol=AGREEMENT) for found, stated in sums)
        and len({row["component"] for row in rows}) == len(rows)
        and math.isfinite(statement.y * statement.span_s * statement.u_expanded)
        and 0 < statement.tau_s <= statement.span_s * (1 + AGREEMENT)
        and statement.dof > 0
        and (dates == (None, None) or all(mjd and 0 < mjd < LAST_MJD for mjd in dates))
    )
    if not is_sound:
        raise InputError(
            "the components table does not add up: rows were lost or numbers changed; "
            "make it again with 'tsk uncertainty --components'"
        )


def measurements_of(statement: Statement, candidates: Sequence[Series]) -> Series:
    """The values that gave the result: its series, within its dates, and with the same offset."""
    name = f"{statement.clock} - {statement.ref}"
    series = next((each for each in candidates if each.name == name), None)
    if series is None:
        held = listing(each.name for each in candidates)
        raise InputError(f"--data has no series {name}, which the result is for; it has {held}")
    if statement.mjd_start and statement.mjd_end and series.epoch_column == "mjd":
        slack = MJD_RESOLUTION_S / SECONDS_PER_DAY
        # The span of frequency readings ends where the next gate would begin.
        end = statement.mjd_end + (slack if series.kind == "phase" else -slack)
        within = pl.col("mjd").is_between(statement.mjd_start - slack, end)
        series = replace(series, rows=series.rows.filter(within))
    count = series.present().rows.height
    if count != statement.n:
        difference = f"it has {count} values where the result used {statement.n}"
    elif abs((y := measure(series).y) - statement.y) > AGREEMENT * statement.u_combined:
        difference = f"it gives y = {y:.9g} where the result has {statement.y:.9g}"
    else:
        return series
    raise InputError(
        f"--data is not what the result came from: {difference}; "
        "give the very table that went into 'tsk uncertainty'"
    )


def check_dates(statement: Statement, details: Details) -> None:
    """Catch dates left over from another certificate."""
    first, last = details.start, details.end
    if statement.mjd_start and statement.mjd_end:
        measured = [mjd_to_datetime(m).date() for m in (statement.mjd_start, statement.mjd_end)]
        for key, given, found in zip(("start", "end"), (first, last), measured, strict=True):
            # The laboratory's calendar may be a day away from UTC.
            if given and abs((given - found).days) > 1:
                raise InputError(
                    f"calibration.{key} is {given}, but the data say {found}; leave the key out"
                )
        first, last = measured
    elif first and last and last < first:
        raise InputError(f"calibration.end, {last}, is before calibration.start, {first}")
    elif first and last and statement.span_s > ((last - first).days + 1) * SECONDS_PER_DAY:
        raise InputError(f"the measurement took longer than {first} to {last}; check these dates")
    if last and details.issued < last:
        warn(
            f"the certificate is issued on {details.issued}, before the measurement ends on {last}"
        )
    if first and details.received and (details.received - first).days > 1:
        warn(f"the item was received on {details.received}, after the measurement began on {first}")
