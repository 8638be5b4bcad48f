"""A clock's power-law noise and drift (equation 55 of Kajita et al., 2010), fitted to data."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tsk.clocks.description import NOISE_ALPHAS, ClockSpec
from tsk.diagnostics import (
    InputError,
    UsageError,
    each_in_turn,
    listing,
    progress,
    suggest,
    warn,
    warn_left_out,
)
from tsk.series.fitting.rate import RateFit, fit_rate
from tsk.stability.analysis import Analysis, analyse, gathered
from tsk.stability.noise.model import drift_avar, level_of_h, power_law_avar, power_law_hvar
from tsk.stability.noise.nonnegative import deviances, fit_variances
from tsk.stability.settings import Settings
from tsk.tables.arrays import Floats
from tsk.tables.kinds import require
from tsk.tables.series import Series, SeriesLike, many_series, with_names
from tsk.tables.units import format_duration

H_COLUMNS = {2: "h_plus2", 1: "h_plus1", 0: "h_0", -1: "h_minus1", -2: "h_minus2"}

# A term is kept if it lowers the deviance by this much. Akaike's value is 2. White FM is nearly
# always there, so it needs less; the terms that can pass for a neighbour need more.
PENALTIES = {
    "white_pm": 4.0,
    "flicker_pm": 6.0,
    "white_fm": 1.0,
    "flicker_fm": 2.0,
    "random_walk_fm": 2.0,
    "drift": 4.0,
}
TERMS = tuple(PENALTIES)
# A fitted drift enters the model from this many times its uncertainty. Wander too slow to show
# in the record passes for drift: at three, a tenth of simulated caesium clocks would get one.
DRIFT_SIGMAS = 5.0
# A deviation that is off the model by both of these shows a process of another kind.
MISFIT_SHARE, MISFIT_SIGMAS = 0.2, 5.0
# Fewer values give fewer than three octaves of the Hadamard variance.
LEAST_VALUES = 16
# A table without edf is weighted as if its longest tau had this many, and more in proportion.
ASSUMED_LAST_EDF = 10.0
# Statistics by preference. The Hadamard variance is blind to drift, so the Allan comes first.
_CURVES = {
    "oadev": power_law_avar,
    "adev": power_law_avar,
    "ohdev": power_law_hvar,
    "hdev": power_law_hvar,
}


@dataclass(frozen=True)
class NoiseModel:
    """A clock's noise, S_y(f) = sum of h[alpha] f^alpha, plus a drift.

    Parameters:
        clock, ref: The names of the series that was fitted.
        tau0_s: The sampling interval, in seconds. The phase noises fill the band to 1 / (2 tau0).
        taus_s: The first and last averaging times of the fit, in seconds.
        h: Each noise's one-sided S_y at 1 Hz, in 1/Hz, by alpha from 2 down to -2.
        drift_per_day: The change of fractional frequency in a day, or None if it was not fitted.
        u_drift_per_day: Its standard uncertainty. It is None where the drift came from Allan
            deviations, which show its size alone.

    Example:
        >>> from tsk import stability
        >>> h = {2: 0.0, 1: 0.0, 0: 2e-24, -1: 0.0, -2: 0.0}
        >>> model = stability.NoiseModel("A", "B", 1.0, (1.0, 100.0), h)
        >>> print(f"{model.adev(100.0):.1e}")  # sqrt(h / (2 tau))
        1.0e-13
    """

    clock: str
    ref: str
    tau0_s: float
    taus_s: tuple[float, float]
    h: Mapping[int, float]
    drift_per_day: float | None = None
    u_drift_per_day: float | None = None

    @property
    def clear_drift_per_day(self) -> float:
        """The drift if it stands out from the noise, and otherwise zero."""
        drift = self.drift_per_day or 0.0
        return drift if abs(drift) > DRIFT_SIGMAS * (self.u_drift_per_day or 0.0) else 0.0

    @property
    def levels(self) -> dict[str, float]:
        """Each noise's Allan deviation at one day, by its key in the clock file."""
        return {k: level_of_h(a, self.h[a], self.tau0_s) for k, a in NOISE_ALPHAS.items()}

    def adev(self, tau_s: Floats) -> Floats:
        """The model's Allan deviation, drift included."""
        noise = sum(h * power_law_avar(alpha, tau_s, self.tau0_s) for alpha, h in self.h.items())
        return np.sqrt(noise + self.clear_drift_per_day**2 * drift_avar(tau_s))


def fit_noise(
    series: SeriesLike, terms: Collection[str] = TERMS, *, tau0_s: float | None = None
) -> list[NoiseModel]:
    """Fit power-law noises and a drift to each series.

    The noise comes from the Hadamard variance, which drift cannot touch, and the drift from a fit.

    Parameters:
        series: Phase or frequency, as a long table, a `Series` or a list of them.
        terms: What the model may hold, among "white_pm", "flicker_pm", "white_fm", "flicker_fm",
            "random_walk_fm" and "drift".
        tau0_s: A sampling interval in seconds, which overrides the one that the epochs show.

    Returns:
        A `NoiseModel` for each series.

    Example:
        >>> import tsk
        >>> from tsk import stability
        >>> cs1 = tsk.read_table("sample-data/clocks.parquet").filter(clock="CS1")
        >>> print(f"{stability.fit_noise(cs1)[0].levels['white_fm']:.1e}")  # simulated as 2.7e-14
        2.7e-14
    """
    series = many_series(series, "tsk.noise")
    _check_terms(terms)
    settings = Settings(stats=["ohdev"], tau0_s=tau0_s)
    analyses: dict[tuple[str, str], Analysis] = {}
    rates: dict[tuple[str, str], RateFit] = {}
    short: list[str] = []

    def measure(one: Series) -> None:
        if one.present().rows.height < LEAST_VALUES:
            short.append(one.name)
            return
        analyses[one.clock, one.ref] = analysis = analyse(one, settings)
        if "drift" in terms and analysis.rows:
            rates[one.clock, one.ref] = fit_rate(one, drift=True)

    each_in_turn(measure, series, "series")
    reason = f"a noise model needs at least {LEAST_VALUES} values"
    if short and not analyses:
        raise InputError(f"{reason}, unlike {listing(short)}; give a longer record")
    for name in short:
        warn_left_out(name, reason)
    models = fit_noise_to_deviations(gathered(analyses.values(), settings), terms)
    if "drift" not in terms:
        return models
    fits = [rates[model.clock, model.ref] for model in models]
    return [
        replace(model, drift_per_day=fit.drift_per_day, u_drift_per_day=fit.u_drift_per_day)
        for model, fit in zip(models, fits, strict=True)
    ]


def fit_noise_to_deviations(
    table: pl.DataFrame, terms: Collection[str] = TERMS
) -> list[NoiseModel]:
    """Fit power-law noises and a drift to each series of a stability table.

    The Allan deviations are used, or else the Hadamard deviations, which show no drift.

    Parameters:
        table: A table with `stat`, `tau_s` in seconds and the fractional `dev`. `edf` weights them.
        terms: What the model may hold, as for `fit_noise`.

    Returns:
        A `NoiseModel` for each series.

    Example:
        >>> import polars as pl
        >>> from tsk import stability
        >>> table = pl.DataFrame({"stat": "adev", "tau_s": [1.0, 100.0], "dev": [1e-12, 1e-13]})
        >>> print(f"{stability.fit_noise_to_deviations(table, ['white_fm'])[0].h[0]:.1e}")
        2.0e-24
    """
    _check_terms(terms)
    require(table, ["tau_s", "dev"], "the stability table")
    if "stat" not in table.columns:
        warn("the table has no column stat, so its values are taken as Allan deviations")
        table = table.with_columns(stat=pl.lit("adev"))
    table = with_names(table).with_columns(pl.col("stat").str.to_lowercase()).fill_nan(None)
    parts = sorted(table.partition_by("clock", "ref", as_dict=True).items())
    return [_fit(clock, ref, rows, terms) for (clock, ref), rows in progress(parts, "series")]


def noise_table(models: Sequence[NoiseModel]) -> pl.DataFrame:
    """Make the table that `tsk noise` writes.

    Parameters:
        models: Models from `fit_noise` or `fit_noise_to_deviations`.

    Returns:
        A row for each model, with its coefficients `h_plus2` to `h_minus2`, each noise's Allan
        deviation at one day (`white_pm` to `random_walk_fm`), `drift_per_day`, and its least Allan
        deviation `best_dev`, which it has at `best_tau_s` seconds.

    Example:
        >>> import tsk
        >>> from tsk import stability
        >>> hm1 = tsk.read_table("sample-data/clocks.parquet").filter(clock="HM1")
        >>> print(f"{stability.noise_table(stability.fit_noise(hm1))['drift_per_day'][0]:.0e}")
        2e-16
    """
    rows = [
        {"clock": model.clock, "ref": model.ref}
        | {column: model.h[alpha] for alpha, column in H_COLUMNS.items()}
        | model.levels
        | {"drift_per_day": model.drift_per_day, "u_drift_per_day": model.u_drift_per_day}
        | _best_stability(model)
        | {"bandwidth_hz": 0.5 / model.tau0_s}
        for model in models
    ]
    drifts = dict.fromkeys(["drift_per_day", "u_drift_per_day"], pl.Float64)
    return pl.DataFrame(rows, schema_overrides=drifts).fill_nan(None)


def clock_specs(models: Sequence[NoiseModel]) -> list[ClockSpec]:
    """The clock file's entries. What the data did not show is left out, not set to zero."""
    counts = Counter(model.clock for model in models)
    if twice := sorted(name for name, count in counts.items() if count > 1):
        raise InputError(f"{listing(twice)} has several references; keep one with 'tsk select'")
    if unsigned := [m.clock for m in models if m.drift_per_day and m.u_drift_per_day is None]:
        warn(f"deviations show no sign, so the drift of {listing(unsigned)} is written as positive")
    return [
        replace(
            ClockSpec(model.clock, drift_per_day=_rounded(model.clear_drift_per_day)),
            **{key: _rounded(level) for key, level in model.levels.items()},  # type: ignore[arg-type]
        )
        for model in models
    ]


def _rounded(value: float) -> float | None:
    return float(f"{value:.3e}") or None


def _check_terms(terms: Collection[str]) -> None:
    for term in terms:
        if term not in TERMS:
            raise UsageError(f"there is no term '{term}'{suggest(term, TERMS)}")
    if NOISE_ALPHAS.keys().isdisjoint(terms):
        raise UsageError(f"--terms needs at least one of {listing(NOISE_ALPHAS)}")


def _fit(clock: str, ref: str, rows: pl.DataFrame, terms: Collection[str]) -> NoiseModel:
    stat, rows = _usable(rows, f"{clock} - {ref}")
    tau_s, tau0_s = rows["tau_s"].to_numpy(), _tau0_s(rows)
    curves = {k: _CURVES[stat](a, tau_s, tau0_s) for k, a in NOISE_ALPHAS.items() if k in terms}
    if "drift" in terms and _CURVES[stat] is power_law_avar:
        curves["drift"] = drift_avar(tau_s)
    edf, penalty_share = _weights(rows)
    independent = edf * _share_of_an_octave(tau_s)
    penalties = penalty_share * np.array([PENALTIES[term] for term in curves])
    design, variances = np.column_stack(list(curves.values())), rows["dev"].to_numpy() ** 2
    coefficients = fit_variances(design, variances, independent, penalties)
    _warn_of_misfit(f"{clock} - {ref}", tau_s, variances, (design * coefficients).sum(axis=1), edf)
    found = dict(zip(curves, coefficients.tolist(), strict=True))
    h = {alpha: found.get(key, 0.0) for key, alpha in NOISE_ALPHAS.items()}
    drift = math.sqrt(found["drift"]) if "drift" in found else None
    return NoiseModel(clock, ref, tau0_s, (float(tau_s[0]), float(tau_s[-1])), h, drift)


def _warn_of_misfit(name: str, tau_s: Floats, measured: Floats, model: Floats, edf: Floats) -> None:
    ratio = np.sqrt(np.divide(measured, model, out=np.ones(model.size), where=model > 0))
    misfit = np.where(np.abs(ratio - 1) > MISFIT_SHARE, deviances(ratio**2, edf), 0.0)
    if misfit.max() > MISFIT_SIGMAS**2:
        worst = misfit.argmax()
        warn(
            f"{name}: the power laws fit badly; at {format_duration(tau_s[worst])} the deviation "
            f"is {ratio[worst]:.2g} times the model's. Look at 'tsk adev' for a periodic term or "
            "a control loop"
        )


def _usable(rows: pl.DataFrame, name: str) -> tuple[str, pl.DataFrame]:
    # On so few rows, numpy is many times faster than polars' expressions.
    stats = np.array(rows["stat"].to_list(), dtype=object)
    stat = next((stat for stat in _CURVES if stat in stats), None)
    if stat is None:
        raise InputError(f"{name}: a noise model is fitted to one of {listing(_CURVES)}; add one")
    tau_s, dev, own = rows["tau_s"].to_numpy(), rows["dev"].to_numpy(), stats == stat
    usable = np.flatnonzero(own & (dev >= 0) & (tau_s > 0))
    if len(np.unique(tau_s[usable])) < len(usable):
        raise InputError(f"{name} has several deviations at one tau; analyse it without --window")
    if len(usable) < 2:
        raise InputError(f"{name}: a noise model needs deviations at two taus or more")
    if lost := own.sum() - len(usable):
        warn(f"{name}: {lost} empty or negative deviations were left out")
    return stat, rows[usable[np.argsort(tau_s[usable])]]


def _tau0_s(rows: pl.DataFrame) -> float:
    """The sampling interval, or what stands for it in setting the phase noises' bandwidth."""
    first = rows.row(0, named=True)
    tau_s = float(first["tau_s"])
    if (first.get("bandwidth_hz") or 0) > 0:
        return min(0.5 / float(first["bandwidth_hz"]), tau_s)
    return tau_s / max(int(first.get("af") or 1), 1)


def _weights(rows: pl.DataFrame) -> tuple[Floats, float]:
    """Each row's degrees of freedom, and the penalties' weight: without edf they break ties."""
    tau_s = rows["tau_s"].to_numpy()
    edf = rows["edf"].to_numpy() if "edf" in rows.columns else np.zeros(tau_s.size)
    known = edf > 0
    if not known.any():
        return ASSUMED_LAST_EDF * tau_s[-1] / tau_s, 1e-9
    # An interval is withheld where a value is least certain.
    return np.where(known, edf, 1.0), 1.0


def _share_of_an_octave(tau_s: Floats) -> Floats:
    """Taus less than an octave apart repeat each other's evidence, and so must share its weight."""
    share: Floats = np.minimum(np.gradient(np.log2(tau_s)), 1.0)
    return share


def _best_stability(model: NoiseModel) -> dict[str, float | bool]:
    first, last = model.taus_s
    tau_s = np.geomspace(first, last, 2 + math.ceil(200 * math.log10(last / first)))
    adev = model.adev(tau_s)
    best = int(np.argmin(adev))
    return {
        "best_tau_s": float(tau_s[best]),
        "best_dev": float(adev[best]),
        "still_falling": best == tau_s.size - 1,
    }
