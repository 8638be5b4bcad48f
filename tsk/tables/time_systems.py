"""Time systems, and the leap seconds that set UTC apart from them."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
import polars as pl

from tsk.diagnostics import explain, listing, warn
from tsk.tables.arrays import Floats
from tsk.tables.epochs import SAME_INSTANT_D
from tsk.tables.units import SECONDS_PER_DAY

TIME_SYSTEM = "time_system"  # the column; where it is empty or absent, epochs are in UTC
# By RINEX's codes and the other usual names. GLONASS time has UTC's leap seconds.
TAI_MINUS_SYSTEM_S = {
    **dict.fromkeys(["GPS", "GPST", "GAL", "GALILEO", "GST", "QZS", "IRN"], 19.0),
    **dict.fromkeys(["BDT", "BDS", "BEIDOU"], 33.0),
    "TAI": 0.0,
    "TT": -32.184,
}

# The months that began after a leap second, as the IERS announced them. All have been positive.
_LEAP_MONTHS = """1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07
    1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01
    2006-01 2009-01 2012-07 2015-07 2017-01"""
LEAP_MJDS = tuple(
    (date.fromisoformat(f"{month}-01") - date(1858, 11, 17)).days for month in _LEAP_MONTHS.split()
)
_TAI_MINUS_UTC_IN_1972_S = 10

# Up to this spacing a second is 1 % of an interval, and counts even where it does not show.
_CLOSE_SPACING_S = 100.0
_NEIGHBOURS = 9  # readings on each side of a leap second that give the rate and its scatter
_CLEARLY = 5.0


def tai_minus(system: str | None) -> float | None:
    """TAI minus a system's time in seconds, or None for one that follows UTC."""
    return TAI_MINUS_SYSTEM_S.get((system or "").upper())


def warn_if_unknown(system: str) -> None:
    if tai_minus(system) is None and not system.upper().startswith(("UTC", "GLO")):
        known = listing(TAI_MINUS_SYSTEM_S)
        warn(f"the time system '{system}' was taken for UTC; tsk also knows {known}")


def are_mixed(systems: Iterable[str | None]) -> bool:
    """Whether one MJD would be different instants in these systems."""
    return len({tai_minus(system) for system in systems}) > 1


def warn_if_mixed(systems: Iterable[str | None]) -> None:
    """For work that needs equal epochs, which a conversion would pull apart."""
    if are_mixed(names := sorted({system or "UTC" for system in systems})):
        warn(
            f"epochs in the time systems {listing(names)} were taken as equal, though seconds "
            "apart; 'tsk link --ref NAME | tsk resample --origin 0' puts all on one grid in UTC"
        )


def dated_like(result: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """A result at a table's epochs, with the table's time system if that is one other than UTC."""
    systems = table[TIME_SYSTEM].cast(pl.String).unique() if TIME_SYSTEM in table else [None]
    if are_mixed(systems) or tai_minus(systems[0]) is None:
        return result
    return result.with_columns(pl.lit(min(map(str, systems))).alias(TIME_SYSTEM))


def in_utc(rows: pl.DataFrame, system: pl.Expr) -> pl.DataFrame:
    """The rows with `mjd` in UTC, less any that fall in a leap second."""
    behind = system.str.to_uppercase().replace_strict(TAI_MINUS_SYSTEM_S, default=None)
    behind_s = rows.with_columns(behind.cast(pl.Float64).alias("mjd"))["mjd"].to_numpy()
    mjd, is_utc = rows["mjd"].to_numpy(), np.isnan(behind_s)
    tai = mjd + np.nan_to_num(behind_s) / SECONDS_PER_DAY
    starts = LEAP_MJDS + (_TAI_MINUS_UTC_IN_1972_S + np.arange(len(LEAP_MJDS))) / SECONDS_PER_DAY
    begun, ended = (leaps_before(tai, starts + s / SECONDS_PER_DAY) for s in (0, 1))
    shift_s = np.where(is_utc, 0, behind_s - _TAI_MINUS_UTC_IN_1972_S - ended)
    explain(f"{np.count_nonzero(~is_utc)} epochs were converted to UTC")
    rows = rows.with_columns(mjd=mjd + shift_s / SECONDS_PER_DAY, **{TIME_SYSTEM: pl.lit("UTC")})
    return rows.filter(is_utc | (begun == ended))


def leaps_before(mjd: Floats, leaps: Sequence[float] | Floats) -> Floats:
    """How many of these leap seconds have passed at each epoch."""
    return np.searchsorted(leaps, mjd + SAME_INSTANT_D, side="right").astype(np.float64)


def with_leaps(seconds: Floats, mjd: Floats, origin: float, leaps: Sequence[int]) -> Floats:
    """`seconds` from `origin` to the epochs by their labels, as elapsed time."""
    if not leaps:
        return seconds
    passed = leaps_before(np.append(mjd, origin), leaps)
    return seconds + passed[:-1] - float(passed[-1])


def leaps_within(mjd: Floats) -> list[int]:
    """The leap seconds between the first and the last of these increasing epochs of UTC."""
    first, last = mjd[[0, -1]] + SAME_INSTANT_D if len(mjd) else (0, 0)
    return [leap for leap in LEAP_MJDS if first < leap <= last]


def elapsed_leaps(
    mjd: Floats, x: Floats | None = None, tau_s: Floats | None = None
) -> tuple[int, ...]:
    """The leap seconds that lengthen an interval between these increasing epochs of UTC."""
    return tuple(leap for leap in leaps_within(mjd) if _is_elapsed(leap, mjd, x, tau_s))


def _is_elapsed(leap: int, mjd: Floats, x: Floats | None, tau_s: Floats | None) -> bool:
    """Whether a leap second lengthens its interval in a record of phase `x`, or with gates `tau_s`.

    Loggers that count seconds themselves know no leap second, so phase that shows clearly how much
    time passed decides. Otherwise it counts between close readings, while days stay equally long.
    """
    after = int(np.searchsorted(mjd, leap - SAME_INSTANT_D))
    near = np.arange(max(after - _NEIGHBOURS, 0), min(after + _NEIGHBOURS, len(mjd)))
    near = near if x is None else near[np.isfinite(x[near])]
    steps_s, at = np.diff(mjd[near]) * SECONDS_PER_DAY, int(np.searchsorted(near, after)) - 1
    if not 0 <= at < len(steps_s):
        return False
    if x is not None and len(steps_s) > 3:
        rates = np.diff(x[near]) / steps_s
        rate = np.median(others := np.delete(rates, at))
        doubt_s = np.median(np.abs(others - rate)) * steps_s[at]
        if abs(rate) > _CLEARLY * doubt_s:
            extra_s = (rates[at] / rate - 1) * steps_s[at]
            if min(abs(extra_s), abs(extra_s - 1)) < 0.5:
                return bool(extra_s > 0.5)
    is_in_gate = tau_s is not None and abs(tau_s[near[at]] - steps_s[at] - 1) < 0.01
    return bool(is_in_gate or np.median(steps_s) <= _CLOSE_SPACING_S)
