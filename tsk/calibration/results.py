"""From a budget, with or without measurements, to the result and components tables."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.calibration.budget import Budget
from tsk.calibration.device import Cells, Measurement, measure, nominal_of
from tsk.calibration.gum import Combined, Term, combine, coverage_factor, coverage_probability
from tsk.calibration.measurands import MEASURANDS
from tsk.calibration.monte_carlo import draw_errors
from tsk.calibration.reference import with_circular_t
from tsk.calibration.rounding import round_up
from tsk.calibration.settings import Settings
from tsk.calibration.values import ROUNDING, Conditions
from tsk.diagnostics import InputError, UsageError, each_possible, warn
from tsk.series.events.stuck import warn_if_stuck
from tsk.series.fitting.uncertainty import student_factor
from tsk.tables.arrays import Floats
from tsk.tables.series import Series, SeriesLike, one_series
from tsk.tables.units import SECONDS_PER_DAY, format_duration

DEFAULT_K = 2.0
# Below this, k = 2 can no longer be called "about 95 %".
LEAST_PROBABILITY_AT_DEFAULT_K = 0.92
# A Monte Carlo interval wider by more than this would change a two-digit uncertainty.
MONTE_CARLO_TOLERANCE = 0.05

_TEXT = ("clock", "ref", "budget", "settings", "estimate", "clock_file", "budget_sha256")
_PER_COMPONENT = {
    **dict.fromkeys(["component", "type", "distribution"], pl.String),
    **dict.fromkeys(["u", "sensitivity", "component_dof", "share", "contribution"], pl.Float64),
    **dict.fromkeys(["unit", "group", "source"], pl.String),
}
_INPUTS = dict.fromkeys(["divisor", "component_correction"], pl.Float64)


def capability(budget: Budget, settings: Settings, taus_s: Sequence[float] = ()) -> pl.DataFrame:
    """Evaluate a budget alone, as for a perfect device.

    Parameters:
        budget: The laboratory's budget, as from `tsk.read_budget`.
        settings: The budget's parameters and the coverage. Those that only a mean has are refused.
        taus_s: Averaging times, in seconds. By default the budget's own is taken.

    Returns:
        The components table, as from `calibrate` but with no measured value, for each tau.

    Example:
        >>> import tsk
        >>> from tsk.calibration import Settings, capability
        >>> budget, settings = tsk.read_budget("nmij-tic"), Settings({"source": "caesium"})
        >>> print(f"{capability(budget, settings, [86400])['u_expanded'][0]:.1e}")
        6.3e-14
    """
    if settings.of_the_mean:
        raise UsageError(f"--cmc reads no data; leave out either it or {settings.of_the_mean[0]}")
    parameters = budget.settle(settings.parameters)
    if settings.circular_t is not None:
        budget = with_circular_t(budget, settings.circular_t, None, None)
    taus: Sequence[float | None] = list(dict.fromkeys(taus_s)) or [budget.tau_default_s]
    table = pl.concat(
        _components(budget, Conditions(tau, parameters), None, settings) for tau in taus
    )
    return table.drop(_INPUTS).rename(MEASURANDS[budget.measurand].names, strict=False)


def calibrate(
    series: SeriesLike, budget: Budget, settings: Settings, taus_s: Sequence[float] = ()
) -> pl.DataFrame:
    """Give a device's offset in frequency or time, clock minus ref, with its uncertainty budget.

    Each period gives a result. The budget is evaluated at the period's length, or at each given
    tau, none of which may be longer.

    Parameters:
        series: The device against the reference: one series, as a `Series` or a long table.
        budget: The laboratory's budget, as from `tsk.read_budget`.
        settings: The budget's parameters, the coverage and the periods.
        taus_s: Averaging times at which to evaluate the budget, in seconds.

    Returns:
        The components table, with a row for each component of each result. Each row repeats its
        result: `y`, `u_combined` and `u_expanded`, all fractional, or for time `x_ns`,
        `u_combined_ns` and `u_expanded_ns`. `results_of` keeps only the results.

    Example:
        >>> import tsk
        >>> from tsk.calibration import Settings, calibrate
        >>> hm1 = tsk.read_table("sample-data/clocks.parquet").filter(clock="HM1").head(11)
        >>> table = calibrate(hm1, tsk.read_budget("nmij-tic"), Settings({"source": "maser"}))
        >>> print(f"{table['y'][0]:.1e} +- {table['u_expanded'][0]:.1e}")
        3.1e-14 +- 1.5e-14
    """
    series = one_series(series, "tsk.uncertainty")
    measurand = MEASURANDS[budget.measurand]
    warn_if_stuck(series, settings.start, settings.end)
    devices = measure(series, measurand, settings)
    facts: Cells = {
        "clock": series.clock,
        "ref": series.ref,
        "estimate": settings.estimate,
        "nominal_hz": nominal_of(series),
        "budget_sha256": budget.sha256 or None,
    }

    def evaluated(device: Measurement) -> pl.DataFrame:
        try:
            table = _of_period(series, device, budget, settings, taus_s)
        except InputError as error:
            raise InputError(
                f"{series.name}: {error}" if len(devices) == 1 else str(error)
            ) from None
        return table.with_columns(_repeated(facts | device.facts))

    def name(device: Measurement) -> str:
        return f"{series.name} from {device.mjd_start or device.facts.get('t_start_s') or 0:.12g}"

    table = pl.concat(each_possible(evaluated, devices, "Evaluating", name))
    return table.rename(measurand.names, strict=False)


def results_of(components: pl.DataFrame) -> pl.DataFrame:
    """Reduce a components table to its results.

    Parameters:
        components: A table from `calibrate` or `capability`.

    Returns:
        The result table: one row for each result, without the columns of the components.

    Example:
        >>> import tsk
        >>> from tsk.calibration import Settings, capability, results_of
        >>> budget, settings = tsk.read_budget("nmij-tic"), Settings({"source": "maser"})
        >>> results_of(capability(budget, settings, [1000, 10000]))["tau_s"].to_list()
        [1000.0, 10000.0]
    """
    own = [*_PER_COMPONENT, *_INPUTS]
    own += [measurand.names.get(name, name) for measurand in MEASURANDS.values() for name in own]
    return components.drop(set(own), strict=False).unique(maintain_order=True)


def _of_period(
    series: Series, device: Measurement, budget: Budget, settings: Settings, taus_s: Sequence[float]
) -> pl.DataFrame:
    parameters = budget.settle(settings.parameters, device.gate_s)
    if settings.circular_t is not None:
        if device.mjd_end is None:
            warn(f"{series.name} has no dates, so the last month of --circular-t was used")
        budget = with_circular_t(budget, settings.circular_t, device.mjd_start, device.mjd_end)
    longest_s = max(device.span_s, device.whole_days_s)
    is_short = device.span_s < max(budget.tau_min_s, SECONDS_PER_DAY)
    taus = list(dict.fromkeys(taus_s)) or [longest_s if is_short else device.span_s]
    if max(taus) > longest_s * (1 + ROUNDING):
        raise InputError(
            f"the measurement spans {format_duration(device.span_s)}, less than --tau "
            f"{format_duration(max(taus))}; measure for longer, or leave --tau out"
        )
    readings = None if device.gate_s is None else device.n
    return pl.concat(
        _components(budget, Conditions(tau, parameters, readings), device, settings) for tau in taus
    )


def _components(
    budget: Budget, conditions: Conditions, device: Measurement | None, settings: Settings
) -> pl.DataFrame:
    fixed = budget.terms(conditions)
    taken = {term.name for term in fixed}
    own = [
        replace(term, name=f"{term.name}, from the data") if term.name in taken else term
        for term in (device.terms if device else ())
    ]
    terms = plain_terms = [*fixed, *own]
    probability = settings.probability
    if device and probability is None and settings.estimate == "slope":
        terms = [*fixed, *map(_widened, own)]
    elif device and probability is None and settings.k is None:
        probability = coverage_probability(DEFAULT_K, math.inf)
    total = combine(terms, budget.correlations)
    plain = total if terms is plain_terms else combine(plain_terms, budget.correlations)
    k, probability = _coverage(total, plain, settings.k, probability)
    result: Cells = {
        **dict.fromkeys(("clock", "ref")),
        **{key: getattr(device, key, None) for key in ("mjd_start", "mjd_end", "n")},
        "tau_s": conditions.tau_s,
        "budget": budget.name,
        "y": device.value + math.fsum(term.correction for term in fixed) if device else None,
        "u_combined": total.u,
        "dof": total.dof,
        "k": k,
        "u_expanded": k * total.u,
        "u_rounded": float(round_up(k * total.u)),
        "probability": probability,
        "span_s": device.span_s if device else None,
        "settings": " ".join(_setting(*item) for item in conditions.parameters.items()) or None,
    }
    if settings.trials is not None:
        errors = draw_errors(plain_terms, budget.correlations, settings.trials, settings.seed)
        result |= _monte_carlo(np.abs(errors), probability, k * total.u)
    table = _term_table(terms, total).select(*_repeated(result), pl.all())
    if not device:
        return table
    return table.with_columns(correction=pl.col("component_correction").sum())


def _repeated(cells: Cells) -> list[pl.Expr]:
    types = {**dict.fromkeys(_TEXT, pl.String), "n": pl.Int64}
    return [pl.lit(value, types.get(key, pl.Float64)).alias(key) for key, value in cells.items()]


def _widened(term: Term) -> Term:
    """A slope's term times Student's t over 2, so that k = 2 keeps its 95 % with few data."""
    factor = student_factor(term.dof)
    note = f"; widened by {factor:.2f} for its degrees of freedom (Student's t / 2)"
    return replace(term, u=term.u * factor, source=term.source + note)


def _coverage(
    total: Combined, plain: Combined, given_k: float | None, probability: float | None
) -> tuple[float, float]:
    """The coverage factor and the probability that goes with it."""
    if probability is not None:
        return coverage_factor(probability, total.dof), probability
    k = given_k or DEFAULT_K
    probability = coverage_probability(k * total.u / plain.u if plain.u else k, plain.dof)
    if given_k is None and probability < LEAST_PROBABILITY_AT_DEFAULT_K:
        warn(
            f"with {total.dof:.1f} degrees of freedom, k = 2 covers only {100 * probability:.0f} %;"
            " --probability 0.95 gives the right factor"
        )
    return k, probability


def _monte_carlo(sizes: Floats, probability: float, u_expanded: float) -> dict[str, float]:
    half_width = float(np.quantile(sizes, probability))
    covered = float(np.mean(sizes <= u_expanded))
    if half_width > u_expanded * (1 + MONTE_CARLO_TOLERANCE) > 0:
        warn(
            f"by Monte Carlo, {u_expanded:.3g} covers {100 * covered:.1f} % and not "
            f"{100 * probability:.1f} %, which takes {half_width:.3g}; raise --k"
        )
    return {"u_expanded_mc": half_width, "probability_mc": covered}


def _term_table(terms: list[Term], total: Combined) -> pl.DataFrame:
    rows = [
        (
            *(term.name, term.type, term.distribution, term.u, term.sensitivity, term.dof, share),
            math.fabs(term.sensitivity * term.u),
            *(text or None for text in (term.unit, term.group, term.source)),
            *(term.divisor, term.correction),
        )
        for term, share in zip(terms, total.shares, strict=True)
    ]
    return pl.DataFrame(rows, schema=_PER_COMPONENT | _INPUTS, orient="row")


def _setting(name: str, value: float | str) -> str:
    return f"{name}={value}" if isinstance(value, str) else f"{name}={value:.12g}"
