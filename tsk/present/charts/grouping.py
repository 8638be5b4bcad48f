"""A table cut into named series, and its columns as traces and axes."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from tsk.diagnostics import InputError, suggest
from tsk.present.chart import Axis, Style, Trace, elapsed_axis, scaled_axis, time_axis
from tsk.stability.hat.variances import HAT
from tsk.tables.arrays import Floats
from tsk.tables.kinds import SERIES_KEY
from tsk.tables.notation import MINUS, difference, natural

_ELAPSED = ("t_s", "t_start_s", "t_end_s")
_QUANTITIES = {
    "u_ns": "Standard uncertainty",
    "y": "Fractional frequency",
    "dev": "Deviation",
    "y_adj": "Correction",
    "y_step": "Correction step",
    "u_expanded": "Expanded uncertainty",
    "s_x_s2_per_hz": "$S_x(f)$ / (s²/Hz)",
    "s_y_per_hz": "$S_y(f)$ / Hz⁻¹",
    "s_phi_rad2_per_hz": "$S_φ(f)$ / (rad²/Hz)",
    "l_dbc_per_hz": "$L(f)$ / (dBc/Hz)",
    "f_hz": "Fourier frequency f / Hz",
    "tau_s": "Averaging time τ / s",
    "elevation_deg": "Elevation / °",
    "rate_ns_per_day": "Rate / (ns/d)",
    "noise_ns": "Noise",
    "size_ns": "Size in time",
    "size_y": "Size in frequency",
    "slope": "Exponent of τ",
}


@dataclass(frozen=True)
class Groups:
    """The series of a table by label, and what they have in common."""

    subject: str
    """Clock minus reference, with "each clock" or "its reference" for a name that varies."""
    parts: dict[str, pl.DataFrame]

    def titled(self, quantity: str) -> str:
        """Return a chart's title."""
        return f"{quantity}: {self.subject}" if self.subject else quantity

    def traces(self, x: str, y: str, style: Style = "line") -> list[Trace]:
        """Return one trace per series that has a value in the column `y`."""
        parts = {label: part for label, part in self.parts.items() if part[y].count()}
        return [trace_of(label, part, x, y, style) for label, part in parts.items()]


def grouped(frame: pl.DataFrame, by: Sequence[str] = ()) -> Groups:
    """Split by clock, reference and the columns `by`, naming each part by what sets it apart."""
    check_columns(frame, by)
    pair = [key for key in SERIES_KEY if key in frame.columns and frame[key].count()]
    keys = list(dict.fromkeys([*pair, *by]))
    if not keys or frame.is_empty():
        return Groups("", {"": frame})
    parts = frame.partition_by(keys, as_dict=True)
    rows = [dict(zip(keys, map(_spelt, values), strict=True)) for values in parts]
    varying = [key for key in keys if len({row[key] for row in rows}) > 1]
    stand_ins = {
        "clock": "each clock",
        "ref": "its reference" if "clock" in varying else "each reference",
    }
    subject = [stand_ins[key] if key in varying else rows[0][key] for key in pair]
    if "ref" in pair and subject[-1] == HAT:
        subject = [f"{subject[0]} by the cornered hat"]
    labelled = zip((_label(row, varying, frame) for row in rows), parts.values(), strict=True)
    return Groups(f" {MINUS} ".join(subject), dict(sorted(labelled, key=lambda p: natural(p[0]))))


def _spelt(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else "" if value is None else str(value)


def _label(row: dict[str, str], varying: list[str], frame: pl.DataFrame) -> str:
    pair = difference(row.get("clock"), row["ref"]) if "ref" in varying else ""
    names = [pair or (row["clock"] if "clock" in varying else "")]
    for key in (key for key in varying if key not in SERIES_KEY):
        names.append(f"{key} = {row[key]}" if frame[key].dtype.is_numeric() else row[key])
    return ", ".join(filter(None, names))


def check_columns(frame: pl.DataFrame, columns: Sequence[str]) -> None:
    """Refuse a column that the table lacks, suggesting the nearest."""
    for column in columns:
        if column not in frame.columns:
            raise InputError(f"the table has no column '{column}'{suggest(column, frame.columns)}")


def numbers(frame: pl.DataFrame, column: str) -> Floats:
    """Return a column as floats, with NaN where it is empty or absent."""
    if column not in frame.columns:
        return pl.repeat(None, frame.height, dtype=pl.Float64, eager=True).to_numpy()
    try:
        return frame[column].cast(pl.Float64).to_numpy()
    except pl.exceptions.PolarsError:
        raise InputError(f"the column '{column}' holds text; draw one that holds numbers") from None


def along(part: pl.DataFrame, x: str) -> pl.DataFrame:
    """Return the rows that have an x, in its order."""
    return part.drop_nulls(x).sort(x, maintain_order=True)


def trace_of(label: str, part: pl.DataFrame, x: str, y: str, style: Style = "line") -> Trace:
    """Return one column of a series against another."""
    part = along(part, x)
    return Trace(label, numbers(part, x), numbers(part, y), style, has_gaps=_is_epoch(x))


def _is_epoch(column: str) -> bool:
    return column in _ELAPSED or "mjd" in column.split("_")


def axis_of(column: str, values: Sequence[Floats] = (), log: bool = False) -> Axis:
    """Return the axis of a column, in a unit that suits the values."""
    quantity = _QUANTITIES.get(column, column)
    if column in _ELAPSED:
        return Axis("Time / s", log) if log else elapsed_axis(values)
    if _is_epoch(column):
        return Axis("MJD", log, "mjd")
    if column.endswith("_ns"):
        name = "Time offset" if column == "x_ns" else quantity.removesuffix("_ns")
        return Axis(f"{name} / ns", log) if log else time_axis(name, values)
    if log or " / " in quantity:
        has_math = column in _QUANTITIES and "$" in quantity
        return Axis(quantity, log, "tau" if column == "tau_s" else "plain", has_math=has_math)
    return scaled_axis(quantity, values)


def column_axis(frame: pl.DataFrame, column: str, log: bool = False) -> Axis:
    """Return the axis that suits all the values of a column."""
    return axis_of(column, [numbers(frame, column)], log)
