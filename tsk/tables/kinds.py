"""The kinds of table, and the types of their columns."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from tsk.diagnostics import InputError, listing

EPOCH_COLUMNS = ("mjd", "t_s")
SERIES_KEY = ("clock", "ref")
UNNAMED_CLOCK, UNNAMED_REF = "clock", "ref"
VALUE_COLUMN = {"phase": "x_ns", "frequency": "y"}
LOCK_LOST = "lock_lost_s"
"""In a network clock's last reading before it lost its lock: for how long it did."""
ROUTINE_STEERING = ("steered", "held", "below-resolution", "aligned")
SLEWED = "slewed"
BY_OPERATOR = ("manual", "manual-time-step", "not-applied", "switch-source")
"""With those above, all statuses of a steering row that do not name a guard."""
FALLBACK = "bulletins"
"""The `via` of a correction that could not follow its flywheel."""


class Kind(NamedTuple):
    """The columns that mark a kind of table, and what else commands need to know of it."""

    marks: str
    family: str | None = None  # "phase" or "frequency" for series that are read as such
    is_listing: bool = False  # only plot and report tell it from any other table
    title: str = ""  # of its part of a report, unless it has a section of its own


_MASKED = "clock ref mask meets remark"
# A kind stands before any other that it extends.
KINDS = {
    "tracks": Kind("station sat refsys_ns"),
    "components": Kind("component u_expanded"),
    "result": Kind("u_combined u_expanded"),
    "time components": Kind("component u_expanded_ns", title="Budgets of time offsets"),
    "time result": Kind("u_combined_ns u_expanded_ns", title="Calibrated time offsets"),
    "mean": Kind("y u_y uptime", title="Mean frequencies"),
    "margins": Kind(f"{_MASKED} stat tau_s dev limit margin", title="Margins to a mask"),
    "spectral margins": Kind(
        f"{_MASKED} f_hz l_dbc_per_hz limit_dbc_per_hz margin_db", title="Margins to a mask"
    ),
    "stability": Kind("tau_s dev"),
    "fit": Kind("y u_y rate_ns_per_day"),
    "delays": Kind("signal x_ns delay_new_ns"),
    "members": Kind("member bias_ns noise_ns"),
    "events": Kind("clock size_ns", title="Outliers and steps"),
    "backtest": Kind("horizon_s coverage rms_ns", title="Past forecasts"),
    "forecast": Kind("x_ns u_ns horizon_s", "phase", title="Forecasts"),
    "steering": Kind("x_ns y_adj", "phase"),
    "scale": Kind("x_ns weight status", "phase"),
    "phase": Kind("x_ns", "phase"),
    "frequency": Kind("y", "frequency"),
    "spectrum": Kind("f_hz", title="Spectra"),
    "noise model": Kind("h_0 bandwidth_hz best_tau_s", None, True, "Noise models"),
    "screening": Kind("meets deciding_tau_s deciding_dev limit", None, True, "Specification"),
    "slopes": Kind("clock slope", None, True, "Slopes of the stability curves"),
    "mean weights": Kind("clock ref weight_mean", None, True, "Summary of weights"),
}
MARGIN_KINDS = ("margins", "spectral margins")
OBSERVATION_KINDS = tuple(name for name, kind in KINDS.items() if kind.family)

_TEXT = """clock ref station sat frc cl stat status budget component type distribution
    budget_sha256 member via"""
_INTEGER = "day start_s n af alpha"
_FLOAT = """mjd mjd_start mjd_end mjd_data y u_y dev dev_lo dev_hi edf weight y_adj y_step
    u_combined dof k u_expanded u sensitivity component_dof share"""
COLUMN_TYPES: dict[str, pl.DataType] = {
    **dict.fromkeys(_TEXT.split(), pl.String()),
    **dict.fromkeys(_INTEGER.split(), pl.Int64()),
    **dict.fromkeys(_FLOAT.split(), pl.Float64()),
    **dict.fromkeys(["t_s", "tau_s", "x_ns", "u_ns"], pl.Float64()),
    "checksum_ok": pl.Boolean(),
}
_UNIT_SUFFIXES = ("_s", "_ms", "_us", "_ns", "_ps", "_fs", "_deg", "_hz", "_per_day", "_mjd")


def declared_type(column: str) -> pl.DataType | None:
    """The type that a column's name promises, or None where it promises none."""
    if column in COLUMN_TYPES:
        return COLUMN_TYPES[column]
    return pl.Float64() if column.endswith(_UNIT_SUFFIXES) else None


def kind_of(frame: pl.DataFrame, listings: bool = False) -> str | None:
    """Which of tsk's tables this is, by its columns; None for any other table."""
    return kind_of_columns(frame.columns, listings)


def kind_of_columns(names: Iterable[str], listings: bool = False) -> str | None:
    """The kind of a table with these columns."""
    columns = set(names)
    # One column is a weak mark: readings also need epochs, and a spectrum has none.
    timed = not columns.isdisjoint(EPOCH_COLUMNS)
    fits = {"phase": timed, "frequency": timed, "spectrum": not timed and len(columns) > 1}
    for name, kind in KINDS.items():
        marked = columns.issuperset(kind.marks.split()) and fits.get(name, True)
        if marked and (listings or not kind.is_listing):
            return name
    return None


def family_of(kind: str | None) -> str | None:
    """The kind itself, or the simpler one that it can also be read as."""
    return kind and (KINDS[kind].family or kind)


def require(frame: pl.DataFrame, columns: Iterable[str], what: str) -> None:
    """Refuse a table that lacks any of the columns, saying which it has."""
    missing = [column for column in columns if column not in frame.columns]
    if missing:
        raise InputError(
            f"{what} lacks {listing(missing)}; its columns are {listing(frame.columns)}"
        )


def is_steering_log(columns: Iterable[str]) -> bool:
    """Whether rows may share an epoch, as an operator's change and a refused run can."""
    return {"y_adj", "status"}.issubset(columns)
