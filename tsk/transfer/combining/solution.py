"""The members' biases, steps and drifts by least squares, and their weighted mean without them.

Member i reads x_i(t) = x(t) + b_i + sum(size_k shape_k(t)) + noise, the sum being over its own
faults. The link x(t) is free at every epoch, so nothing is assumed of the clocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tsk.tables.arrays import Bools, Floats, Ints
from tsk.transfer.combining.faults import Fault, find_faults
from tsk.transfer.combining.noise import own_variances
from tsk.transfer.combining.outliers import find_outliers

_WEIGHT_WHILE_DRIFTING = 1e-9  # so that such a member counts only where it is alone
_VARIANCE_DOUBT = 0.3  # how far a link's stated variance may be from its real one
_BLOCKS = 8  # of a member's record, whose means show how slowly its noise averages down


@dataclass(frozen=True)
class Solution:
    """The link by epoch, NaN where no reading is left, and what was learnt of each member.

    A member `is_unlinked` if no shared epochs lead from it to a calibrated one.
    The last four are by member and epoch; `departures_ns` are corrected readings less the link.
    """

    x_ns: Floats
    u_ns: Floats
    bias_ns: Floats
    u_bias_ns: Floats
    noise_ns: Floats
    is_unlinked: Bools
    faults: list[Fault]
    departures_ns: Floats
    shares: Floats
    is_outlier: Bools
    in_spell: Bools


def solve(
    t: Floats, x_ns: Floats, stated_ns: Floats, calibrated: Sequence[int], max_drift_ns: float
) -> Solution:
    """Combine values and their stated uncertainties, by member and epoch and NaN where missing.

    `t` is in days. The biases of the members `calibrated`, before any fault, average to zero.
    """
    count = len(x_ns)
    order = [*calibrated, *(i for i in range(count) if i not in calibrated)]
    faults = [
        Fault(order[each.member], each.change, None if each.rival is None else order[each.rival])
        for each in find_faults(t, x_ns[order], max_drift_ns)
    ]
    # The unknowns: each member's bias, then the size of each fault.
    owners = np.array([*range(count), *(fault.member for fault in faults)])
    shapes = np.array([*np.ones_like(x_ns), *(fault.change.shape(t) for fault in faults)])
    terms = np.array([*np.zeros(count), *(fault.change.size_ns for fault in faults)])
    is_own = owners == np.arange(count)[:, None]

    def mended(values: Floats) -> Floats:
        rest: Floats = values - (is_own * terms) @ shapes
        return rest

    is_outlier, in_spell = find_outliers(t, mended(x_ns))
    kept = np.where(is_outlier, np.nan, x_ns)
    is_used, stated = ~np.isnan(kept), _means(stated_ns**2)
    datum = _datum(is_used, order, calibrated)
    for _ in range(2):  # the faults' first sizes are rough, and so is the noise that they leave
        rest_ns = mended(kept)
        variances = own_variances(t, rest_ns, stated)
        weights = is_used / _filled(variances)[:, None]
        departures = np.nan_to_num(rest_ns - _mean(rest_ns, weights))
        along = (shapes * (weights * departures)[owners]).sum(axis=1)
        terms = terms + _covariance(shapes, owners, weights, datum) @ along
        terms[:count] -= datum @ terms[:count]

    rest_ns = mended(kept)
    slowness = _slowness(rest_ns - _mean(rest_ns, weights))
    covariance = _covariance(shapes, owners, weights / slowness[:, None], datum)
    for fault in (fault for fault in faults if not fault.change.is_step):
        weights[fault.member, fault.change.first : fault.change.last + 1] *= _WEIGHT_WHILE_DRIFTING
    shares, link_ns = _shares(weights), _mean(rest_ns, weights)
    own = np.where(np.isnan(variances)[:, None], stated_ns**2, variances[:, None])
    sensitivities = shapes * shares[owners]
    variance = np.where(shares > 0, shares**2 * own, 0).sum(axis=0) + _shared(stated, variances)
    variance += (sensitivities * (covariance @ sensitivities)).sum(axis=0)
    return Solution(
        x_ns=link_ns,
        u_ns=np.sqrt(variance),
        bias_ns=terms[:count],
        u_bias_ns=np.sqrt(covariance.diagonal()[:count].clip(0)),
        noise_ns=np.sqrt(variances),
        is_unlinked=datum[:, list(calibrated)].sum(axis=1) == 0,
        faults=[
            replace(fault, change=replace(fault.change, size_ns=size_ns))
            for fault, size_ns in zip(faults, terms[count:].tolist(), strict=True)
        ],
        departures_ns=rest_ns - link_ns,
        shares=shares,
        is_outlier=is_outlier,
        in_spell=in_spell,
    )


def _datum(is_used: Bools, order: Sequence[int], calibrated: Sequence[int]) -> Floats:
    """Row i averages the members whose calibration member i can be brought to.

    Those are the calibrated ones that shared epochs lead to or, if none, the first that they do.
    """
    count = len(is_used)
    meets = is_used.astype(float) @ is_used.T + np.eye(count) > 0
    for _ in range(count.bit_length()):
        meets = meets @ meets
    datum = np.zeros((count, count))
    for i in range(count):
        reached = [k for k in order if meets[i, k]]
        anchors = [k for k in reached if k in calibrated] or reached[:1]
        datum[i, anchors] = 1 / len(anchors)
    return datum


def _covariance(shapes: Floats, owners: Ints, weights: Floats, datum: Floats) -> Floats:
    """The inverse of the normal equations, with the link eliminated and the datum's biases zero."""
    weighted = shapes * weights[owners]
    normal = (owners == owners[:, None]) * (weighted @ shapes.T)
    sizes = np.sqrt(normal.diagonal()).clip(1e-30)
    normal -= weighted @ (shapes * _shares(weights)[owners]).T
    inverse = np.linalg.pinv(normal / np.outer(sizes, sizes), 1e-11, hermitian=True)
    to_datum = np.eye(len(owners))
    to_datum[: len(datum), : len(datum)] -= datum
    covariance: Floats = to_datum @ (inverse / np.outer(sizes, sizes)) @ to_datum.T
    return covariance


def _shares(weights: Floats) -> Floats:
    shares: Floats = weights / weights.sum(axis=0).clip(1e-300)
    return shares


def _mean(x_ns: Floats, weights: Floats) -> Floats:
    return np.where(weights.any(axis=0), np.nansum(_shares(weights) * x_ns, axis=0), np.nan)


def _means(values: Floats) -> Floats:
    """Each row's mean, or NaN if it has no value."""
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    means: Floats = np.nansum(values, axis=1) / np.where(counts, counts, np.nan)
    return means


def _filled(variances: Floats) -> Floats:
    """A member whose noise is not known is trusted no more than the worst."""
    known = variances[~np.isnan(variances)]
    return np.nan_to_num(variances, nan=known.max() if known.size else 1.0)


def _shared(stated: Floats, variances: Floats) -> float:
    """The variance that every member states beyond its own: no difference shows it."""
    stated, variances = (each[~np.isnan(variances)] for each in (stated, variances))
    if not variances.size:
        return 0.0
    # The quietest member shows it best, and each of the others bounds it as well as it can.
    beyond = stated - variances
    bounds = np.append(beyond + _VARIANCE_DOUBT * variances, beyond[variances.argmin()])
    return float(np.nan_to_num(bounds.min()).clip(0))


def _slowness(departures: Floats) -> Floats:
    """How many times the variance of each member's long means exceeds that of white noise."""
    factors = np.ones(len(departures))
    for i, own in enumerate(each[~np.isnan(each)] for each in departures):
        if len(own) >= 2 * _BLOCKS and own.var() > 0:
            means = np.array([block.mean() for block in np.array_split(own, _BLOCKS)])
            factors[i] = max(means.var(ddof=1) * len(own) / _BLOCKS / own.var(), 1.0)
    return factors
