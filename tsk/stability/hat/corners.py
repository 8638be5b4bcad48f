"""The corners of a hat on common epochs, and each one's variance from the triangles that hold it.

`pairs[i, j, tau]` is the variance of clock i minus clock j. `weights[i, j, tau]` sums to one over
j and is zero where j is i; the triangle i, j, k counts by the product of two such weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tsk.clocks.description import is_time_scale
from tsk.diagnostics import InputError, counted, explain, listing, warn
from tsk.series.grid.alignment import bracket
from tsk.series.grid.spacing import DEAD_TIME_TOLERANCE, gate_times
from tsk.series.linking.routes import Network
from tsk.stability.estimators.phase import Phase
from tsk.stability.preparation import prepare, warn_of_dead_time, warn_of_outliers
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.time_systems import warn_if_mixed

# The work grows as the square of the number of clocks; a hundred make 4,950 pairs.
MAX_CLOCKS = 100
# No clock counts more than this many times another, so that a copy of a clock cannot take all.
LARGEST_WEIGHT_RATIO = 1e8


@dataclass(frozen=True)
class Corners:
    """`signs[i, j]` weights the measured records so that they sum to clock i minus clock j."""

    names: tuple[str, ...]
    records: tuple[Phase, ...]
    signs: Floats

    def combined(self, factors: Floats) -> Phase:
        """The weighted sum of the measured records."""
        x = np.zeros(len(self.records[0]))
        for index in np.flatnonzero(factors):
            x += factors[index] * self.records[index].x
        return replace(self.records[0], x=x, rate=0.0, extremes=None)

    def against_mean(self, clock: int, weights: Floats) -> Phase:
        """One clock minus the weighted mean of the others."""
        return self.combined((weights[:, None] * self.signs[clock]).sum(axis=0))

    @property
    def has_loop(self) -> bool:
        """Whether some three clocks were each measured against each other."""
        return bool((self.signs + self.signs[0][:, None] - self.signs[0]).any())


def corners_of(
    series: Sequence[Series], names: Sequence[str] = (), tau0_s: float | None = None
) -> Corners:
    """The named clocks, or all of them, with the series that join them."""
    series = [each.present() for each in series if each.clock != each.ref]
    series = [each for each in series if each.rows.height]
    network = Network(series)
    network.require(names)
    chosen = _names(series, names)
    signs = _signs(series, network, chosen)
    needed = np.flatnonzero(signs.any(axis=(0, 1)))
    records = []
    for each in _on_common_epochs([series[index] for index in needed]):
        prepared = prepare(each, tau0_s)
        warn_of_dead_time(prepared)
        warn_of_outliers(prepared)
        records.append(prepared.record)
    return Corners(chosen, tuple(records), signs[:, :, needed])


def _names(series: Sequence[Series], wanted: Sequence[str]) -> tuple[str, ...]:
    clocks, refs = {each.clock for each in series}, {each.ref for each in series}
    names = set(wanted) or clocks | refs
    scales = set(filter(is_time_scale, refs - clocks))
    if not wanted and scales and len(names - scales) >= 3:
        explain(f"{listing(sorted(scales))} is a time scale and no corner; --clock can include it")
        names -= scales
    if len(names) < 3:
        found = listing(sorted(names)) or "none"
        raise InputError(f"a hat needs three clocks or more, and has {found}; add another series")
    if len(names) > MAX_CLOCKS:
        raise InputError(f"{len(names)} clocks are above the limit of {MAX_CLOCKS}; use --clock")
    return tuple(sorted(names))


def _signs(series: Sequence[Series], network: Network, names: Sequence[str]) -> Floats:
    """A pair's own series where it was measured, and otherwise a chain through other clocks."""
    places: dict[tuple[str, str], int] = {}
    for index, each in enumerate(series):
        if (each.ref, each.clock) in places:
            raise InputError(f"{each.name} is given in both directions; keep one with 'tsk select'")
        places[each.clock, each.ref] = index
    signs = np.zeros((len(names), len(names), len(series)))
    for i, name in enumerate(names):
        routes = network.shortest_from(name)
        if apart := [other for other in names if other not in routes]:
            raise InputError(
                f"no chain of series joins {name} to {listing(apart)}; add one, or choose "
                "clocks with --clock"
            )
        for j, route in enumerate((routes[other] for other in names[i + 1 :]), i + 1):
            signs[i, j, [places[leg.clock, leg.ref] for leg in route.legs]] = route.signs
            signs[j, i] = -signs[i, j]
    return signs


def _on_common_epochs(series: Sequence[Series]) -> list[Series]:
    """Only if every pair has the same terms does a noisy clock cancel from a quiet one's result."""
    warn_if_mixed(each.time_system for each in series)
    first = series[0]
    matches = [bracket(each, first.epochs, max_gap_s=0) for each in series]
    shared = np.logical_and.reduce([match.found for match in matches])
    if first.kind == "frequency":
        for each, match in zip(series, matches, strict=True):
            ratio = gate_times(each)[match.before] / gate_times(first)
            shared &= np.abs(ratio - 1) < DEAD_TIME_TOLERANCE
    count, most = int(shared.sum()), max(each.rows.height for each in series)
    shortest = min(series, key=lambda each: each.rows.height)
    lengths = f"the longest has {most:,} and {shortest.name} has {shortest.rows.height:,}"
    if count < 3:
        raise InputError(
            f"the series share {counted(count, 'epoch')}, too few for a hat ({lengths}); choose "
            "clocks that ran together with --clock, or put them on one grid with "
            "'tsk resample --origin 0'"
        )
    if count < most:
        warn(f"only the {count:,} epochs that all series share are used; {lengths}")
    epochs = pl.Series(first.epoch_column, first.epochs[shared])
    return [
        replace(each, rows=each.rows[match.before[shared]].with_columns(epochs))
        for each, match in zip(series, matches, strict=True)
    ]


def equal_weights(pairs: Floats) -> Floats:
    """Every triangle alike: the classical N-cornered hat."""
    count = len(pairs)
    return np.broadcast_to((1 - np.eye(count))[:, :, None] / (count - 1), pairs.shape)


def stability_weights(pairs: Floats) -> Floats:
    """Weights by the inverse variance of each pair, so that a noisy clock blurs no quiet one.

    Because they come from the data, they lower a variance by up to about 1 / edf of itself.
    """
    largest = pairs.max(axis=1, keepdims=True)
    relative = pairs / np.where(largest > 0, largest, 1.0)
    weights = equal_weights(pairs) / np.maximum(relative, 1 / LARGEST_WEIGHT_RATIO)
    normalised: Floats = weights / weights.sum(axis=1, keepdims=True)
    return normalised


def hat_variances(pairs: Floats, weights: Floats) -> Floats:
    """Variances by clock and tau: the mean of equation 50 of Kajita et al. (2010)."""
    adjacent = (weights * (1 - weights) * pairs).sum(axis=1)
    opposite = np.einsum("ijt,jkt,ikt->it", weights, pairs, weights) / 2
    variances: Floats = (adjacent - opposite) / _weight_of_triangles(weights)
    return variances


def groslambert_variances(pairs: Floats, weights: Floats, of_means: Floats) -> Floats:
    """The mean covariance of (i minus j) with (i minus k), by clock and tau.

    `of_means[i, tau]` is the variance of the weighted mean over j of (i minus j). Noise that
    belongs to one pair's instrument is in no covariance.
    """
    squares = (weights**2 * pairs).sum(axis=1)
    covariances: Floats = (of_means - squares) / _weight_of_triangles(weights)
    return covariances


def edf_share(pairs: Floats, weights: Floats, own: Floats) -> Floats:
    """The share of a direct measurement's degrees of freedom that each estimate keeps.

    It is 2 v^2 over the variance of a mean of products of Gaussian terms. For three clocks that
    is 2 a^2 / (2 a^2 + a b + a c + b c), where a, b and c are their variances.
    """
    own = np.maximum(own, 0)
    others = weights**2 * np.maximum(pairs - own[:, None], 0)
    with_own = 2 * own * (others * (1 - weights) ** 2).sum(axis=1)
    with_each_other = others.sum(axis=1) ** 2 - (others**2).sum(axis=1)
    spread = own**2 + (with_own + with_each_other) / _weight_of_triangles(weights) ** 2
    kept: Floats = own**2 / np.where(spread > 0, spread, np.nan)
    return kept


def _weight_of_triangles(weights: Floats) -> Floats:
    """The sum of w_j w_k over j and k that differ."""
    total: Floats = (weights * (1 - weights)).sum(axis=1)
    return total
