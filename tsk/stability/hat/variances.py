"""Each clock's own variance from the differences between three or more independent clocks."""

import itertools
from collections.abc import Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, listing, progress, warn
from tsk.stability.confidence.chi_squared import chi_squared_bounds
from tsk.stability.confidence.noise_type import NoiseTypes
from tsk.stability.estimators.phase import Phase
from tsk.stability.hat.corners import (
    Corners,
    corners_of,
    edf_share,
    equal_weights,
    groslambert_variances,
    hat_variances,
    stability_weights,
)
from tsk.stability.plan import Task, check_work, plan, tidy_tau, work_of
from tsk.stability.settings import Settings
from tsk.tables.arrays import Floats
from tsk.tables.series import SeriesLike, many_series
from tsk.tables.units import format_duration

HAT = "hat"
"""The `ref` of a result, which is against no clock."""

# Mean squares of a linear filter, with no bias that depends on each clock's noise type.
STATS = ("adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "pdev")
# With fewer degrees of freedom the estimate is often negative, which no chi-squared can be.
LEAST_EDF = 8.0


def cornered_hat(
    series: SeriesLike,
    settings: Settings | None = None,
    *,
    clocks: Sequence[str] = (),
    groslambert: bool = False,
    weighted: bool = True,
) -> pl.DataFrame:
    """Separate the stability of three or more independent clocks from their differences.

    Parameters:
        series: Phase or frequency of pairs, or of clocks against a common reference, as a long
            table or a list of `Series`.
        settings: The statistics, taus and confidence.
        clocks: The names of the clocks to separate. By default all are taken, but a time scale such
            as UTC or TRUE is left out if three others remain.
        groslambert: Whether to use the Groslambert covariance, which rejects the noise of each
            pair's own instrument.
        weighted: Whether, among four clocks or more, the triangles of the quieter ones count more.

    Returns:
        A stability table of each clock alone, with `variance` and `negative` added. `dev` is
        fractional, or in seconds for tdev. Where the variance comes out negative, `dev` is minus
        the root of its size.

    Example:
        >>> import tsk
        >>> from tsk.stability import Settings, cornered_hat
        >>> readings = tsk.read_table("sample-data/clocks.parquet")
        >>> hat = cornered_hat(readings, Settings(af=[1]), clocks=["CS1", "CS2", "CS8"])
        >>> [f"{clock} {dev:.0e}" for clock, dev in hat.select("clock", "dev").rows()]
        ['CS1 3e-14', 'CS2 2e-14', 'CS8 9e-14']
    """
    series = many_series(series, "tsk.hat")
    settings = settings or Settings()
    if others := [stat for stat in settings.stats if stat not in STATS]:
        raise UsageError(f"a hat cannot separate {listing(others)}; choose from {listing(STATS)}")
    corners = corners_of(series, clocks, settings.tau0_s)
    if groslambert and not corners.has_loop:
        warn("no three clocks were measured in all their pairs, so this equals the ordinary hat")
    tasks, terms = _tasks(corners, settings)
    pairs = _pair_variances(corners, tasks)
    # Three clocks make one triangle, and leave nothing to weigh.
    weigh = weighted and len(corners.names) > 3
    weights = stability_weights(pairs) if weigh else equal_weights(pairs)
    if groslambert:
        of_means = _variances_of_means(corners, tasks, weights)
        own = groslambert_variances(pairs, weights, of_means)
    else:
        own = hat_variances(pairs, weights)
    means = (corners.against_mean(i, row) for i, row in enumerate(weights.mean(axis=2)))
    edf = np.array([_edf(each, tasks, terms) for each in means])
    edf *= edf_share(pairs, weights, own)
    table = _table(corners, tasks, terms, own, edf, settings.confidence)
    _warn_of_negatives(table)
    return table


def _tasks(corners: Corners, settings: Settings) -> tuple[list[Task], list[int]]:
    """The statistics and factors that the common epochs allow, and their numbers of terms."""
    record, stats = corners.records[0], dict.fromkeys(settings.stats)
    planned = [t for stat in stats for t in plan(stat, len(record), record.tau0_s, settings, HAT)]
    check_work(work_of(planned, len(record)) * len(corners.names) ** 2 / 2, HAT)
    counts = [task.estimator.variance(record, task.m).n for task in planned]
    least = settings.least_terms
    tasks = [task for task, count in zip(planned, counts, strict=True) if count >= least]
    if not tasks:
        raise InputError("the common epochs are too few for these taus; ask for shorter ones")
    asked = len(stats) * len(set(settings.af or settings.taus))
    if settings.listed and len(tasks) < asked:
        warn(f"{counted(asked - len(tasks), 'tau')} left out: the common epochs give no term there")
    return tasks, [count for count in counts if count >= least]


def _variances(record: Phase, tasks: Sequence[Task]) -> list[float]:
    return [task.estimator.variance(record, task.m).variance for task in tasks]


def _pair_variances(corners: Corners, tasks: Sequence[Task]) -> Floats:
    count = len(corners.names)
    pairs = np.zeros((count, count, len(tasks)))
    for i, j in progress(list(itertools.combinations(range(count), 2)), "pairs"):
        pairs[i, j] = pairs[j, i] = _variances(corners.combined(corners.signs[i, j]), tasks)
    return pairs


def _variances_of_means(corners: Corners, tasks: Sequence[Task], weights: Floats) -> Floats:
    variances = np.zeros((len(corners.names), len(tasks)))
    for i, t in np.ndindex(variances.shape):
        (variances[i, t],) = _variances(corners.against_mean(i, weights[i, :, t]), [tasks[t]])
    return variances


def _edf(record: Phase, tasks: Sequence[Task], terms: Sequence[int]) -> list[float]:
    """The degrees of freedom of one clock against the mean of the others."""
    noise = NoiseTypes(record)
    return [
        estimator.edf(noise.at(m, estimator.order), m, count)
        if estimator.edf and estimator.order and variance > 0
        else np.nan
        for (_, estimator, m), count, variance in zip(
            tasks, terms, _variances(record, tasks), strict=True
        )
    ]


def _table(
    corners: Corners,
    tasks: Sequence[Task],
    terms: Sequence[int],
    variances: Floats,
    edf: Floats,
    confidence: float,
) -> pl.DataFrame:
    variances, edf = variances.ravel(), np.where(edf >= LEAST_EDF, edf, np.nan).ravel()
    dev = np.sign(variances) * np.sqrt(np.abs(variances))
    low, high = chi_squared_bounds(dev, edf, confidence)
    tau0_s = corners.records[0].tau0_s
    rows = [
        (name, HAT, task.stat, task.m, tidy_tau(task.m * tau0_s), count)
        for name in corners.names
        for task, count in zip(tasks, terms, strict=True)
    ]
    table = pl.DataFrame(rows, ["clock", "ref", "stat", "af", "tau_s", "n"], orient="row")
    table = table.with_columns(dev=dev, dev_lo=low, dev_hi=high, alpha=pl.lit(None, pl.Int64))
    return table.with_columns(edf=edf, variance=variances, negative=variances < 0).fill_nan(None)


def _warn_of_negatives(table: pl.DataFrame) -> None:
    negative = table.filter("negative").group_by("clock", maintain_order=True)
    places = [
        f"{clock} ({counted(count, 'row')} from {format_duration(tau_s)})"
        for clock, count, tau_s in negative.agg(pl.len(), pl.col("tau_s").min()).iter_rows()
    ]
    if places:
        warn(
            f"negative variances for {listing(places)}: the other clocks are too noisy, the record "
            "too short or the clocks correlated; those rows are flagged and keep their sign"
        )
