"""The reference's own terms, from Circular T in place of a budget's constants."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tsk.calibration.budget import Budget, Component
from tsk.calibration.noted_steps import without_steps
from tsk.calibration.values import TAU, Constant, PowerLaw, Value
from tsk.clocks.bulletins import CIRCULAR_T
from tsk.diagnostics import InputError, UsageError, explain, suggest, warn
from tsk.tables.units import NS_PER_DAY, NS_PER_S, SECONDS_PER_DAY

MIN_VALUES = 4  # fewer than three intervals say too little about a month


@dataclass(frozen=True)
class CircularT:
    """Data from Circular T, which take the place of a budget's constants for the reference.

    Parameters:
        offsets: A phase table of UTC(k) minus UTC in ns, with `u_a_ns` where it was published.
        scale: The TAI scale interval: `mjd_start`, `mjd_end`, and `d` and `u_d`, both fractional.
        steps: The noted time steps: `mjd`, `clock`, `size_ns` (empty if unread) and `note`.

    Example:
        >>> import polars as pl
        >>> from tsk import calibration
        >>> offsets = pl.DataFrame({"mjd": [60004, 60009], "clock": "UTC(K)", "ref": "UTC"})
        >>> issue = calibration.CircularT(offsets.with_columns(x_ns=1.5, u_a_ns=0.3))
        >>> issue.offsets.row(0), issue.scale
        ((60004, 'UTC(K)', 'UTC', 1.5, 0.3), None)
    """

    offsets: pl.DataFrame
    scale: pl.DataFrame | None = None
    steps: pl.DataFrame | None = None


def with_circular_t(
    budget: Budget, circular_t: CircularT, mjd_start: float | None, mjd_end: float | None
) -> Budget:
    """The budget with its marked components taken from Circular T, for a measurement's dates.

    The values used reach from 30 days before the measurement's end, or from its start if earlier,
    to that end. Where Circular T stops short of it, or there are no dates, its last month serves.
    """
    if budget.measurand != "frequency":
        raise UsageError(
            f"--circular-t gives terms of frequency, but budget {budget.name} is for "
            f"{budget.measurand}; leave the option out"
        )
    if budget.utc_k is None or not any(component.circular_t for component in budget.components):
        raise UsageError(
            f"--circular-t has nothing to replace: budget {budget.name} needs the reference's "
            'name, such as utc_k = "UTC(PTB)", and components marked with the key circular_t'
        )
    month = _month(circular_t.offsets, budget.utc_k, mjd_start, mjd_end)
    steps = None if circular_t.steps is None else circular_t.steps.filter(clock=budget.utc_k)
    if steps is not None and mjd_start is not None and mjd_end is not None:
        _warn_of_steps_within(steps, mjd_start, mjd_end)
    own = CircularT(month, circular_t.scale, steps)
    return replace(budget, components=tuple(_replaced(each, own) for each in budget.components))


def _warn_of_steps_within(steps: pl.DataFrame, start: float, end: float) -> None:
    # A note with a whole MJD may mean any time of that day.
    for note in steps.filter(pl.col("mjd").is_between(math.floor(start), end))["note"].unique(
        maintain_order=True
    ):
        warn(
            "the reference was stepped on a day of the measurement, which no term covers; if the "
            f"readings show the step, take it out with 'tsk clean'. Circular T notes: {note}"
        )


def _month(
    offsets: pl.DataFrame, utc_k: str, start: float | None, end: float | None
) -> pl.DataFrame:
    known = offsets.filter(pl.col("ref") == "UTC", pl.col("x_ns").is_not_null())
    own = known.filter(pl.col("clock") == utc_k).sort("mjd")
    if own.is_empty():
        hint = suggest(utc_k, known["clock"].unique().sort().to_list()) if known.height else ""
        raise InputError(f"--circular-t has no values of {utc_k} minus UTC{hint}")
    mjd = own["mjd"].to_numpy()
    last = mjd[-1] if end is None else min(mjd[-1], end + CIRCULAR_T.spacing_d)
    if end is not None and end - last > CIRCULAR_T.max_age_d:
        raise InputError(
            f"Circular T ends for {utc_k} at MJD {last:.0f}, more than {CIRCULAR_T.max_age_d} days "
            f"before the measurement does (MJD {end:.0f}); give a later issue"
        )
    first = min(last - CIRCULAR_T.period_d, math.inf if start is None else start)
    month = own.filter(pl.col("mjd") > first - CIRCULAR_T.spacing_d, pl.col("mjd") <= last)
    if month.height < MIN_VALUES or (start is not None and mjd[0] > start):
        raise InputError(
            f"Circular T does not cover {utc_k} from MJD {first:.0f} to {last:.0f}; "
            "give the issues for the measurement's month and the one before"
        )
    return month


def _replaced(component: Component, month: CircularT) -> Component:
    if component.circular_t is None:
        return component
    found = _TERMS[component.circular_t](month)
    if found is None:
        warn(
            f"--circular-t does not give the {component.circular_t} term for these dates, so "
            f"{component.name!r} keeps the budget's value; give the whole issue, if that has it"
        )
        return component
    value, how = found
    mjd = month.offsets["mjd"]
    source = f"Circular T, MJD {mjd[0]:.0f} to {mjd[-1]:.0f}: {how}"
    explain(f"{component.name}: {source}")
    return Component(
        component.name,
        value,
        component.type,
        group=component.group,
        source=source,
        correction=component.correction,
    )


def _scale_term(month: CircularT) -> tuple[Value, str] | None:
    """UTC against the SI second: `sqrt(d**2 + u**2)`, since `d` is not applied as a correction."""
    if month.scale is None:
        return None
    mjd = month.offsets["mjd"]
    periods = month.scale.filter(pl.col("mjd_end") > mjd[0], pl.col("mjd_start") < mjd[-1])
    if periods.is_empty():
        return None
    d, u = max(periods.select("d", "u_d").rows(), key=lambda row: math.hypot(*row))
    return Constant(math.hypot(d, u)), f"d = {d:.2g} and its uncertainty, {u:.2g}"


def _link_term(month: CircularT) -> tuple[Value, str] | None:
    """The link to UTC: `u_A / sqrt(5 d * tau)` (Imae et al., section 3.1), at the largest u_A."""
    if "u_a_ns" not in month.offsets.columns:
        return None
    published = month.offsets["u_a_ns"].drop_nulls().to_list()
    if not published:
        return None
    step_s = CIRCULAR_T.spacing_d * SECONDS_PER_DAY
    law = PowerLaw(max(published) / NS_PER_S / step_s, TAU, step_s, -0.5)
    return law, f"{max(published):g} ns / sqrt(5 d * tau)"


def _rate_term(month: CircularT) -> tuple[Value, str]:
    """UTC(k) against UTC: the rms of its rates, their uncorrected mean included."""
    mjd, changes_ns = month.offsets["mjd"].to_numpy(), np.diff(month.offsets["x_ns"].to_numpy())
    how = f"rms of {len(changes_ns)} rates against UTC"
    if month.steps is not None:
        changes_ns, removed = without_steps(mjd, changes_ns, month.steps)
        how += "".join(f", less the time step of {ns:+} ns at MJD {at:.11g}" for at, ns in removed)
    rms = math.sqrt(float(np.mean((changes_ns / np.diff(mjd)) ** 2))) / NS_PER_DAY
    return Constant(rms), how


_TERMS: dict[str, Callable[[CircularT], tuple[Value, str] | None]] = {
    "scale": _scale_term,
    "link": _link_term,
    "rate": _rate_term,
}
CIRCULAR_T_TERMS = tuple(_TERMS)
