"""The stability of a device with its drift removed, and the term of a budget that it gives."""

import math
from collections.abc import Sequence

import polars as pl

from tsk.calibration.gum import Term
from tsk.calibration.measurands import Measurand
from tsk.diagnostics import InputError, quietly, warn
from tsk.series.averaging.model import Model
from tsk.series.averaging.periods import Period
from tsk.series.averaging.record import LEAST_FOR_DRIFT
from tsk.series.events.cleaning import clean
from tsk.series.grid.even import on_grid
from tsk.stability import Settings, stability_table
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY, format_duration

INSTABILITY_TERM = "Instability of the device"
# At a longer tau, U would grow the longer one measures; at more of the record, little is known.
LONGEST_TAU_S, LARGEST_SHARE = SECONDS_PER_DAY, 0.25
# With this share of the variance the device's, the measured figure stands as it is.
NEARLY_ALL = 0.9


def stability_of(
    series: Series, stat: str, longest_s: float, *, exact: bool = False
) -> pl.DataFrame:
    """The drift-removed stability table at 1, 2, 5, 10, ... intervals, and at one day.

    Its last row is at `longest_s`, in whole intervals: unless `exact`, two digits of them.
    """
    with quietly():
        tau0_s = on_grid(series).tau0_s
        most, day = (int(tau_s / tau0_s * (1 + 1e-4)) for tau_s in (longest_s, SECONDS_PER_DAY))
        factors = {digit * 10**power for digit in (1, 2, 5) for power in range(10)}
        if not exact and most != day:
            most -= most % 10 ** max(len(str(most)) - 2, 0)
        own = {max(most, 1), day} - {0}
        apart = {each for each in factors if all(abs(each / other - 1) > 0.15 for other in own)}
        wanted = sorted(each for each in apart | own if each <= max(most, 1))
        has_drift = series.rows.height > LEAST_FOR_DRIFT
        steady = clean(series, mend=(), detrend="drift") if has_drift else series
        return stability_table([steady], Settings([stat], af=wanted))


def instability_term(
    model: Model, periods: Sequence[Period], measurand: Measurand, tau_s: float | None
) -> Term | None:
    """The deviation at `tau_s`, or else at the longest usual tau that the periods give well."""
    series, lengths_s = model.series, [period.length_s for period in periods]
    longest_s = tau_s or min(LONGEST_TAU_S, max(lengths_s), LARGEST_SHARE * sum(lengths_s))
    try:
        row = stability_of(series, measurand.stat, longest_s, exact=bool(tau_s)).row(-1, named=True)
    except InputError as error:
        if tau_s:
            raise
        warn(
            f"{series.name}: U leaves out the device's instability, for lack of its value: {error}"
        )
        return None
    found = format_duration(row["tau_s"])
    if tau_s and not math.isclose(row["tau_s"], tau_s, rel_tol=1e-4):
        remedy = "take a multiple of its interval"
        if tau_s - row["tau_s"] > (1 - 1e-4) * row["tau_s"] / row["af"]:
            remedy = "the record is too short for that, or has too many gaps; take a shorter time"
        raise InputError(
            f"{series.name} gives no {measurand.stat_name} at --device-tau "
            f"{format_duration(tau_s)}; {remedy}, such as {found}"
        )
    source = f"Drift-removed {measurand.stat_name} at tau = {found}"
    u, dof = row["dev"] * measurand.per_si_unit, max(row["edf"] or 1.0, 1.0)
    # The link's noise has its own term. The time deviation averages most of it away by itself.
    if measurand.stat == "oadev" and (share := model.device_share(row["tau_s"])) < NEARLY_ALL:
        source += f": {u:.2g} as measured, less the noise of the comparison"
        u *= share**0.5
    return Term(INSTABILITY_TERM, u, dof=dof, type="A", group="Device", source=source)
