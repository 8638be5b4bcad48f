"""A spectrum given as rows: its checks, its carrier, a level in dBc, and its spot values."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, warn
from tsk.tables.arrays import Floats
from tsk.tables.series import with_names

# No instrument reaches this; such a value has lost its decimal point.
MOST_DECIBELS = 500
# An offset is within a table if it misses an end by less than this share: analysers write 0.1 Hz
# as 0.1000000015, and messages give six digits.
END_SLACK = 1e-5
# A stated carrier may differ from the table's by this share, as a measured from a nominal one.
_CARRIER_SLACK = 0.01

_DENSITIES = ("s_y_per_hz", "s_x_s2_per_hz")
_CARRIER_DENSITIES = ("l_dbc_per_hz", "s_phi_rad2_per_hz")


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One series of a table. `density` is that of its `column`, but S_phi in place of L(f)."""

    clock: str
    ref: str
    rows: pl.DataFrame
    column: str
    f_hz: Floats
    density: Floats
    carrier_hz: float | None

    @property
    def name(self) -> str:
        return f"{self.clock} - {self.ref}"

    @property
    def s_y(self) -> Floats:
        """S_y in 1/Hz, which is (2 pi f)^2 S_x, or (f / carrier)^2 S_phi."""
        if self.column == "s_y_per_hz":
            return self.density
        if self.column == "s_x_s2_per_hz":
            return self.density * (2 * np.pi * self.f_hz) ** 2
        if self.carrier_hz is None:
            raise UsageError(
                f"{self.column} depends on the carrier frequency; give it with --carrier HZ"
            )
        return self.density * (self.f_hz / self.carrier_hz) ** 2

    def table(self) -> pl.DataFrame:
        """The rows by rising offset; with a carrier, also that and L(f)."""
        rows = self.rows.select("clock", "ref", pl.exclude("clock", "ref"))
        if self.carrier_hz is None:
            return rows
        if self.column != "l_dbc_per_hz":
            s_phi = self.s_y * (self.carrier_hz / self.f_hz) ** 2
            rows = rows.with_columns(s_phi_rad2_per_hz=s_phi, l_dbc_per_hz=10 * np.log10(s_phi / 2))
        return rows.with_columns(carrier_hz=self.carrier_hz)


def spectra_of(table: pl.DataFrame, carrier_hz: float | None = None) -> list[Spectrum]:
    """The series of a table of `f_hz` and L(f), S_phi, S_x or S_y, sorted by name.

    The carrier is by default the table's `carrier_hz`.
    """
    parts = with_names(table).partition_by("clock", "ref", as_dict=True)
    return [_spectrum(clock, ref, parts[clock, ref], carrier_hz) for clock, ref in sorted(parts)]


def per_hertz(table: pl.DataFrame, rbw_hz: float | None = None) -> pl.DataFrame:
    """A table with `l_dbc`, the level within a resolution bandwidth, as one with L(f).

    L(f) = level - 10 log10(bandwidth / 1 Hz), by equations 7 to 10 of Kajita et al. (2010), but
    with noise negative. The bandwidth is `rbw_hz`, or else the column of that name.
    """
    has_density = not {*_DENSITIES, *_CARRIER_DENSITIES}.isdisjoint(table.columns)
    if rbw_hz and (has_density or "l_dbc" not in table.columns):
        raise UsageError(
            "--rbw is for a table of levels in dBc and no density per hertz; head them l_dbc, or "
            "name them as in --column l_dbc=2"
        )
    if has_density or "l_dbc" not in table.columns:
        return table
    if not rbw_hz and "rbw_hz" not in table.columns:
        raise UsageError("l_dbc depends on the resolution bandwidth; give it with --rbw HZ")
    if rbw_hz and "rbw_hz" in table.columns:
        raise UsageError("the table has its own rbw_hz; leave out --rbw")
    width_hz = pl.Series([rbw_hz]) if rbw_hz else table["rbw_hz"].cast(pl.Float64, strict=False)
    level = table["l_dbc"].cast(pl.Float64, strict=False)
    if level.null_count() > table["l_dbc"].null_count() or not (width_hz.fill_null(0) > 0).all():
        raise InputError("l_dbc must hold numbers alone, and rbw_hz numbers above zero")
    l_dbc_per_hz = level - 10 * width_hz.log10()
    return table.with_columns(l_dbc_per_hz=l_dbc_per_hz).drop("l_dbc", "rbw_hz", strict=False)


def power_law_at(f_hz: Floats, known_hz: Floats, density: Floats) -> Floats:
    """The density at `f_hz`, on straight lines between the known points on log-log axes."""
    found: Floats = np.exp(np.interp(np.log(f_hz), np.log(known_hz), np.log(density)))
    return found


def spot_values(spectrum: Spectrum) -> pl.DataFrame:
    """The table's densities at each power of ten that it covers."""
    f_hz, table = spectrum.f_hz, spectrum.table()
    first = math.ceil(math.log10(f_hz[0] * (1 - END_SLACK)))
    last = math.floor(math.log10(f_hz[-1] * (1 + END_SLACK)))
    if last < first:
        raise InputError(f"{spectrum.name}: no decade lies from {f_hz[0]:g} to {f_hz[-1]:g} Hz")
    decades = np.array([float(f"1e{power}") for power in range(first, last + 1)])
    spots = pl.DataFrame({"clock": spectrum.clock, "ref": spectrum.ref, "f_hz": decades})
    for column in table.select(pl.selectors.numeric()):
        if column.name == "l_dbc_per_hz":
            values = np.interp(np.log(decades), np.log(f_hz), column.to_numpy())
        elif column.name in (*_DENSITIES, *_CARRIER_DENSITIES) and (column > 0).all():
            values = power_law_at(decades, f_hz, column.to_numpy())
        else:
            continue
        spots = spots.with_columns(pl.Series(column.name, values))
    return spots.with_columns(carrier_hz=spectrum.carrier_hz) if spectrum.carrier_hz else spots


def stated(rows: pl.DataFrame, column: str, name: str) -> float | None:
    """The one frequency that a series has in a column such as `carrier_hz`, if it has any."""
    values = rows[column].drop_nulls().unique() if column in rows.columns else pl.Series([])
    if values.is_empty():
        return None
    if len(values) > 1 or not values.dtype.is_numeric() or values[0] <= 0:
        raise InputError(f"{name}: {column} must be one number above zero in all rows of a series")
    return float(values[0])


def _spectrum(clock: str, ref: str, rows: pl.DataFrame, carrier_hz: float | None) -> Spectrum:
    name, known = f"{clock} - {ref}", (*_DENSITIES, *_CARRIER_DENSITIES)
    column = next((c for c in known if c in rows.columns and rows[c].count()), None)
    if column is None:
        raise InputError(
            f"a phase-noise table needs f_hz and one of the columns {', '.join(known[::-1])}; name "
            "yours, as in --column l_dbc_per_hz=2, or --column l_dbc=2 for dBc with --rbw"
        )
    if not (rows["f_hz"].dtype.is_numeric() and rows[column].dtype.is_numeric()):
        raise InputError(f"{name}: f_hz and {column} must hold numbers alone, without their units")
    pair = ["f_hz", column]
    present = rows.with_columns(pl.col(pair).cast(pl.Float64).fill_nan(None)).drop_nulls(pair)
    if present.height < rows.height:
        warn(f"{name}: {rows.height - present.height} rows with an empty cell were left out")
    present = present.unique(pair, keep="first").sort("f_hz")
    f_hz, density = present.select(pair).to_numpy().T
    if f_hz.size < 2 or f_hz[0] <= 0 or (np.diff(f_hz) == 0).any():
        raise InputError(f"{name}: give two or more offsets f_hz, above zero and each once")
    if column == "l_dbc_per_hz":
        _check_decibels(density, name)
        density = 2 * 10 ** (density / 10)
    if (density <= 0).any():
        raise InputError(f"{name}: {column} must be above zero; decibels go in l_dbc_per_hz")
    own_hz = stated(present, "carrier_hz", name)
    differs = carrier_hz and own_hz and abs(carrier_hz / own_hz - 1) > _CARRIER_SLACK
    if differs and column in _CARRIER_DENSITIES:
        warn(
            f"{name}: the carrier was taken as {carrier_hz:g} Hz where the file says {own_hz:g} "
            "Hz; the levels were not scaled to it"
        )
    return Spectrum(clock, ref, present, column, f_hz, density, carrier_hz or own_hz)


def _check_decibels(l_dbc_per_hz: Floats, name: str) -> None:
    if np.abs(l_dbc_per_hz).max() > MOST_DECIBELS:
        raise InputError(f"{name}: an L(f) is beyond {MOST_DECIBELS} dB; look for a typing slip")
    if (l_dbc_per_hz > 0).all():
        warn(f"{name}: every L(f) is above the carrier; noise 120 dB below it is written -120")
