"""The table of estimators. A new one is a function of (record, m) and one entry here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from tsk.diagnostics import UsageError, suggest
from tsk.stability.confidence import bias, edf
from tsk.stability.estimators import allan, parabolic, sample_variance, theo, time_error, total
from tsk.stability.estimators.phase import Estimate, Phase


@dataclass(frozen=True)
class Estimator:
    """How one statistic is computed, how far it reaches, and how far it can be trusted."""

    title: str
    variance: Callable[[Phase, int], Estimate]
    # One term spans this many taus, which bounds the averaging factor.
    span: int
    # The order of its phase differences, which bounds the noise types; None if it has no type.
    order: int | None = 2
    # (alpha, m, terms) to degrees of freedom, and (alpha, m, phase samples) to bias.
    edf: Callable[[int, int, int], float] | None = None
    bias: Callable[[int, int, int], float] | None = None
    takes_gaps: bool = True
    in_seconds: bool = False
    # tau over m tau0, and the number that m must be a multiple of.
    stride: float = 1.0
    multiple: int = 1
    # (m, phase samples) to the number of elementary terms, which the time taken follows.
    work: Callable[[int, int], float] = lambda _m, count: count
    # A time error has this one tau, or the nearest that the record allows, and needs phase.
    only_tau_s: float | None = None


_edf = edf.difference_edf
_modified_edf = partial(_edf, modified=True)
_MODIFIED_TOTAL = partial(
    Estimator,
    span=3,
    edf=edf.modified_total_edf,
    bias=bias.modified_total_bias,
    takes_gaps=False,
    work=lambda m, count: 3.0 * m * (count - 3 * m + 1),
)
_TIME_ERROR = partial(Estimator, span=1, order=None, in_seconds=True)
_THEO1 = Estimator(
    "Thêo1",
    theo.theo1_variance,
    span=1,
    edf=edf.theo1_edf,
    bias=bias.theo1_bias,
    takes_gaps=False,
    stride=theo.THEO_STRIDE,
    multiple=2,
    work=lambda m, count: m / 2 * (count - m),
)

ESTIMATORS = {
    "adev": Estimator(
        "Allan deviation",
        partial(allan.allan_variance, overlapping=False),
        span=2,
        edf=partial(_edf, overlapping=False),
        work=lambda m, count: count / m,
    ),
    "oadev": Estimator("Overlapping Allan deviation", allan.allan_variance, span=2, edf=_edf),
    "mdev": Estimator(
        "Modified Allan deviation", allan.modified_allan_variance, span=3, edf=_modified_edf
    ),
    "tdev": Estimator(
        "Time deviation", allan.time_variance, span=3, edf=_modified_edf, in_seconds=True
    ),
    "hdev": Estimator(
        "Hadamard deviation",
        partial(allan.hadamard_variance, overlapping=False),
        span=3,
        order=3,
        edf=partial(_edf, order=3, overlapping=False),
        work=lambda m, count: count / m,
    ),
    "ohdev": Estimator(
        "Overlapping Hadamard deviation",
        allan.hadamard_variance,
        span=3,
        order=3,
        edf=partial(_edf, order=3),
    ),
    "totdev": Estimator(
        "Total deviation",
        total.total_variance,
        span=2,
        edf=edf.total_edf,
        bias=bias.total_bias,
        takes_gaps=False,
    ),
    "mtotdev": _MODIFIED_TOTAL("Modified total deviation", total.modified_total_variance),
    "ttotdev": _MODIFIED_TOTAL("Time total deviation", total.time_total_variance, in_seconds=True),
    "htotdev": _MODIFIED_TOTAL(
        "Hadamard total deviation",
        total.hadamard_total_variance,
        order=3,
        edf=edf.hadamard_total_edf,
        bias=bias.hadamard_total_bias,
    ),
    "theo1": _THEO1,
    # This is its long end; `tsk.stability.plan` puts the Allan variance before it.
    "theoh": replace(_THEO1, title="ThêoH", edf=edf.theobr_edf),
    "pdev": Estimator(
        "Parabolic deviation", parabolic.parabolic_variance, span=2, edf=edf.parabolic_edf
    ),
    "mtie": _TIME_ERROR("Maximum time interval error", time_error.squared_mtie),
    "tierms": _TIME_ERROR("RMS time interval error", time_error.mean_square_tie),
    "maxte": _TIME_ERROR("Largest time error", time_error.squared_largest_error, only_tau_s=0.0),
    "cte": _TIME_ERROR("Constant time error", time_error.squared_constant_error, only_tau_s=1e3),
    "stdev": Estimator(
        "Standard deviation",
        sample_variance.standard_variance,
        span=2,
        work=lambda m, count: count / m,
    ),
    "nsample": Estimator("N-sample deviation", sample_variance.n_sample_variance, span=2),
}
TIME_ERRORS = tuple(stat for stat, each in ESTIMATORS.items() if each.only_tau_s is not None)


def estimator_named(stat: str) -> Estimator:
    """Return the estimator of that name, or say which there are."""
    if stat not in ESTIMATORS:
        raise UsageError(f"there is no statistic '{stat}'{suggest(stat, ESTIMATORS)}")
    return ESTIMATORS[stat]
