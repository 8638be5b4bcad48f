"""Charts of noise: sigma-tau, its history in a sliding window, power-law models and spectra."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from tsk.diagnostics import InputError
from tsk.present.chart import Axis, Chart, Curves, Panel, Trace
from tsk.present.charts.grouping import along, axis_of, column_axis, grouped, numbers, trace_of
from tsk.present.charts.histories import curves
from tsk.stability.estimators.table import ESTIMATORS
from tsk.stability.noise.fit import DRIFT_SIGMAS
from tsk.stability.noise.model import drift_avar, power_law_avar
from tsk.tables.arrays import Floats
from tsk.tables.notation import natural
from tsk.tables.units import format_duration

_SYMBOLS = {"adev": "$σ_y(τ)$", "oadev": "$σ_y(τ)$", "mdev": "Mod $σ_y(τ)$", "tdev": "$σ_x(τ)$"}
_MOST_STATISTICS_ON_AXIS = 3
_NOISES = {
    "h_plus2": (2, "White PM"),
    "h_plus1": (1, "Flicker PM"),
    "h_0": (0, "White FM"),
    "h_minus1": (-1, "Flicker FM"),
    "h_minus2": (-2, "Random-walk FM"),
}
_MODEL_POINTS = 100
IN_SECONDS = [stat for stat, each in ESTIMATORS.items() if each.in_seconds]
_WINDOW_EPOCHS = ("mjd_end", "t_end_s")
# The first of these that a table has is drawn: what phase-noise and clock people expect.
_SPECTRA = ("l_dbc_per_hz", "s_y_per_hz", "s_phi_rad2_per_hz", "s_x_s2_per_hz")


def stability(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Deviations with their intervals; those in seconds get a panel of their own."""
    if "stat" not in frame.columns:
        frame = frame.with_columns(stat=pl.lit("deviation"))
    frame = frame.with_columns(pl.col("stat").fill_null("deviation"))
    epoch = window_end_of(frame)
    if epoch is None or frame[epoch].n_unique() == 1:
        return _deviations(frame, by, "tau_s", axis_of("tau_s", log=True))
    taus = {
        tau_s: f"τ = {format_duration(tau_s)}" for tau_s in frame["tau_s"].drop_nulls().unique()
    }
    frame = frame.drop_nulls("tau_s").with_columns(tau=pl.col("tau_s").replace_strict(taus))
    return _deviations(frame, [*by, "tau"], epoch, column_axis(frame, epoch))


def window_end_of(frame: pl.DataFrame) -> str | None:
    """Return the column in which a stability table's sliding windows end, if it has any."""
    return next((c for c in _WINDOW_EPOCHS if c in frame.columns and frame[c].count()), None)


def _deviations(frame: pl.DataFrame, by: Sequence[str], x: str, axis: Axis) -> Chart:
    is_time = pl.col("stat").is_in(IN_SECONDS)
    families = [(frame.filter(~is_time), ""), (frame.filter(is_time), " / s")]
    families = [(rows, unit) for rows, unit in families if rows.height]
    mixed = any(rows["stat"].n_unique() > 1 for rows, _ in families)
    panels: list[Panel] = []
    for rows, unit in families:
        stats = sorted(rows["stat"].unique(), key=natural)
        parts = _parts(frame, stats, by, name_stat=mixed)
        traces = [_deviation_trace(label, part, x) for label, part in parts]
        panels.append(Curves(_deviation_axis(stats, unit), traces))
    only = frame["stat"][0] if frame["stat"].n_unique() == 1 else ""
    quantity = ESTIMATORS[only].title if only in ESTIMATORS else "Stability"
    notes = ["Each window is drawn at its end."] * (x != "tau_s")
    bounded = pl.Series(numbers(frame, "dev_lo") > 0)
    if (~bounded & frame["stat"].is_in(frame["stat"].filter(bounded).implode())).any():
        notes.append("A point without a bar has no known bounds.")
    negative = bool((numbers(frame, "dev") < 0).any())
    doubt = "the variance is negative, and the root of its size is drawn" * negative
    return Chart(grouped(frame).titled(quantity), axis, panels, notes, _intervals(frame), doubt)


def _deviation_axis(stats: list[str], unit: str) -> Axis:
    if len(stats) == 1 and stats[0] in _SYMBOLS:
        return Axis(f"{stats[0].upper()}, {_SYMBOLS[stats[0]]}{unit}", log=True, has_math=True)
    named = ", ".join(stats).upper() if len(stats) <= _MOST_STATISTICS_ON_AXIS else "Deviation"
    return Axis(named + unit, log=True)


def _intervals(frame: pl.DataFrame) -> str:
    """Name the bounds, with their probability where the degrees of freedom give it away."""
    dev, low, high, edf = (numbers(frame, name) for name in ("dev", "dev_lo", "dev_hi", "edf"))
    if not (low > 0).any():
        return ""
    from scipy.special import chdtr

    known = (low > 0) & (high > 0) & (edf > 0)
    upper, lower = (
        chdtr(edf[known], edf[known] * (dev[known] / b[known]) ** 2) for b in (low, high)
    )
    percents = np.unique(np.round(100 * (upper - lower), 1))
    return f"{percents[0]:g} % confidence" if percents.size == 1 else "confidence intervals"


def _parts(
    frame: pl.DataFrame, stats: list[str], by: Sequence[str], name_stat: bool
) -> list[tuple[str, pl.DataFrame]]:
    """Label by the whole table, so that a series keeps its colour from panel to panel."""
    parts = [
        (", ".join(filter(None, [label, stat.upper() * name_stat])), part.filter(stat=stat))
        for label, part in grouped(frame, by).parts.items()
        for stat in stats
    ]
    return [(label, part) for label, part in parts if part.height]


def _deviation_trace(label: str, part: pl.DataFrame, x: str) -> Trace:
    part = along(part, x)
    trace = trace_of(label, part, x, "dev")
    bounds = [numbers(part, name) for name in ("dev_lo", "dev_hi")]
    low, high = (np.where((bounds[0] > 0) & (trace.y > 0), bound, np.nan) for bound in bounds)
    return replace(trace, y=np.abs(trace.y), low=low, high=high, doubtful=trace.y < 0)


def noise_model(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """The Allan deviation of each fitted power-law model; of a single one, each term too."""
    groups = grouped(frame.drop_nulls("bandwidth_hz"), by)
    # The table does not say how far the record reached, only that it reached the best tau.
    longest_s = np.nanmax(numbers(frame, "best_tau_s"), initial=0)
    traces = []
    for label, part in groups.parts.items():
        for model in part.iter_rows(named=True):
            tau0_s = 1 / (2 * model["bandwidth_hz"])
            last_s = longest_s if model.get("still_falling") else 10 * (model["best_tau_s"] or 0)
            tau_s = np.geomspace(tau0_s, max(last_s, longest_s, 100 * tau0_s), _MODEL_POINTS)
            terms = _model_variances(model, tau_s, tau0_s)
            total = np.sqrt(sum(terms.values(), np.zeros_like(tau_s)))
            for name, variance in terms.items() if frame.height == 1 else ():
                near = variance >= (total.min() / 3) ** 2
                traces.append(Trace(name, tau_s[near], np.sqrt(variance[near]), "model"))
            traces.append(Trace(label or "All terms", tau_s, total, "model"))
    panel = Curves(_deviation_axis(["adev"], ""), traces)
    return Chart(groups.titled("Noise model"), axis_of("tau_s", log=True), [panel])


def _model_variances(model: dict[str, Any], tau_s: Floats, tau0_s: float) -> dict[str, Floats]:
    terms = {
        name: model[column] * power_law_avar(alpha, tau_s, tau0_s)
        for column, (alpha, name) in _NOISES.items()
        if model.get(column)
    }
    drift, u = abs(model.get("drift_per_day") or 0), model.get("u_drift_per_day") or 0
    if drift > DRIFT_SIGMAS * u:
        terms["Drift"] = drift**2 * drift_avar(tau_s)
    return terms


def spectrum(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Phase noise if the table has it, else the spectrum of frequency."""
    column = next((c for c in _SPECTRA if c in frame.columns and frame[c].count()), None)
    if column is None:
        raise InputError(f"the spectrum has none of {', '.join(_SPECTRA)}; name a column with --y")
    groups = grouped(frame, by)
    in_decibels = column == "l_dbc_per_hz"
    panel = curves(groups, "f_hz", column, log=not in_decibels)
    title = groups.titled("Phase noise" if in_decibels else "One-sided spectral density")
    return Chart(title, axis_of("f_hz", log=True), [panel])
