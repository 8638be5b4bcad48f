"""Lasting changes of rate, told from wander by comparing them with the rest of the record.

For windows of 2, 4, 8, ... readings, the mean rate after each epoch less the mean rate before
it is set against the scatter of that same difference over the whole record. This needs no
noise model: a random walk's own wander raises the scatter at each window as it should.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsk.series import robust
from tsk.series.fitting.polynomial import fit_polynomial
from tsk.tables.arrays import Bools, Floats

# With fewer windows in the record than this, their scatter cannot be told from one step.
LEAST_WINDOWS = 12
# Changes beyond this many standard deviations are kept out of the scatter; noise hardly gets there.
CLIP = 4.0
# The noise near a step is judged over this many windows on either side, which is good to 30 %.
NEARBY_WINDOWS = 16
# Windows count as typically spaced down to this share of the median trust, allowing for jitter.
NEARLY = 0.9


@dataclass(frozen=True)
class FrequencyStep:
    """The rate changes by `size` from the interval at `index` on."""

    index: int
    size: float
    sigmas: float


@dataclass(frozen=True)
class _GaplessPhase:
    """Rates as a phase without its gaps: `x` against `live_s`, and each interval's true middle."""

    live_s: Floats
    x: Floats
    middles_s: Floats
    roughness: Floats  # the change from each rate to the next, in units of its usual size


def frequency_steps(
    middles_s: Floats,
    lengths_s: Floats,
    rates: Floats,
    floor: Callable[[int], float],
    threshold: float,
) -> list[FrequencyStep]:
    """Find the steps in rates that are means over `lengths_s` around `middles_s`.

    The rates must be free of outliers. `floor` gives their rounding error for a window.
    """
    x = _running((rates - robust.centre(rates)) * lengths_s)
    roughness = np.diff(rates) / robust.scale(np.diff(rates), 2 * floor(1))
    record = _GaplessPhase(_running(lengths_s), x, middles_s, roughness)
    summing_error = robust.ROUNDING * float(np.abs(x).max()) / robust.centre(lengths_s)
    found: dict[int, float] = {}
    quietest = (np.inf, 0, 0.0)
    window = 2
    while LEAST_WINDOWS * window <= len(rates):
        changes, is_typical, drift, usual_change = _rate_changes(record, window, list(found))
        usable = int(np.isfinite(changes).sum())
        if usable < (LEAST_WINDOWS - 3) * window:
            break
        scatter = _scatter(np.where(is_typical, changes, np.nan), window)
        scatter = max(scatter, floor(window), summing_error)
        typical = np.isfinite(changes[is_typical]).sum()
        limit = robust.adjusted_threshold(threshold, usable, 2 * typical / window)
        found |= _peaks(record, changes, scatter, limit, window)
        # A drift that is lost in the scatter would only add its own error to the sizes.
        quietest = min(quietest, (scatter, window, drift if abs(usual_change) > scatter else 0.0))
        largest, window = window, 2 * window
        del changes  # as long as the record
    if not found:
        return []
    _, window, drift = quietest
    # While longer windows still scatter less, all the data up to the next step are of use.
    reach = len(rates) if 2 * window >= largest else window
    edges = [0, *sorted(found), len(rates)]
    return [
        FrequencyStep(
            at, _size(record, max(first, at - reach), at, min(last, at + reach), drift), found[at]
        )
        for first, at, last in zip(edges, edges[1:], edges[2:], strict=False)
    ]


def _rate_changes(
    record: _GaplessPhase, window: int, known: list[int]
) -> tuple[Floats, Bools, float, float]:
    """Return the change of mean rate at each index from `window` on, with the drift taken out.

    Also return which are typically spaced, that drift, and the change it usually makes. The
    others were scaled down, and would make the scatter too small. Windows that touch a known step
    are NaN.
    """
    spans = record.live_s[window:] - record.live_s[:-window]
    changes = _change_of_mean(record.x, spans, window)
    apart = _change_of_mean(_running(record.middles_s * np.diff(record.live_s)), spans, window)
    for index in known:
        changes[max(index - 2 * window, 0) : index + 1] = np.nan
    drift, usual = robust.centre(changes / apart), robust.centre(apart)
    changes -= drift * apart
    # A pair of which one window is short, as within a burst of readings, sees more white noise.
    trust = np.minimum(spans[window:], spans[:-window])
    trust /= robust.centre(trust)
    del spans
    # So do closely spaced windows, and those that a gap holds apart see more wander.
    np.minimum(trust, apart / usual, out=trust)
    np.minimum(trust, (usual / apart) ** 0.5, out=trust)
    changes *= trust
    return changes, trust >= NEARLY * robust.centre(trust), drift, drift * usual


def _running(terms: Floats) -> Floats:
    return np.append(0, np.cumsum(terms))


def _change_of_mean(integral: Floats, spans: Floats, window: int) -> Floats:
    """Return a quantity's mean over each window less that over the window before."""
    means = (integral[window:] - integral[:-window]) / spans
    return means[window:] - means[:-window]


def _scatter(changes: Floats, window: int) -> float:
    """Return the root mean square away from any step; with few windows it beats the median."""
    wild = np.abs(changes) > CLIP * robust.scale(changes, 0.0)
    edges = np.zeros(len(changes) + 2 * window + 1)
    edges[np.flatnonzero(wild)] += 1
    edges[np.flatnonzero(wild) + window + 1] -= 1
    near_wild = np.cumsum(edges, out=edges)[window // 2 :][: len(changes)] > 0
    calm = robust.sample(changes[~near_wild])
    return float(np.sqrt(np.mean(calm**2))) if len(calm) else np.inf


def _peaks(
    record: _GaplessPhase, changes: Floats, scatter: float, limit: float, window: int
) -> dict[int, float]:
    """Return the index and the standard deviations of each step, taking the clearest first."""
    sizes = np.abs(changes)
    candidates = np.flatnonzero(sizes > limit * scatter)
    taken = np.zeros(len(changes), dtype=bool)
    found = {}
    for peak in candidates[np.argsort(-sizes[candidates], kind="stable")]:
        if taken[peak]:
            continue
        sigmas = sizes[peak] / _scale_near(record, sizes, int(peak), window, scatter)
        taken[max(peak - window - 1, 0) : peak + window + 2] = True
        if sigmas > limit:
            found[_corner(record, int(peak), int(peak) + 2 * window)] = float(sigmas)
    return found


def _scale_near(
    record: _GaplessPhase, sizes: Floats, peak: int, window: int, scatter: float
) -> float:
    """Return the scatter, or more if the windows around, or the readings within, are noisier."""
    reach = (NEARBY_WINDOWS + 1) * window
    sides = sizes[max(peak - reach, 0) : max(peak - window, 0)], sizes[peak + window : peak + reach]
    around = max(robust.scale(side, 0.0) for side in sides if len(side) > 3 * window)
    middle, half = peak + window, max(window, robust.LOCAL_WINDOW // 2)
    halves = record.roughness[max(middle - half, 0) : middle], record.roughness[middle:][:half]
    within = scatter * max(robust.scale(each, 0.0) for each in halves)
    return float(robust.either_scale(scatter, max(around, within)))


def _corner(record: _GaplessPhase, first: int, last: int) -> int:
    """Return the index at which the phase lies farthest from its chord."""
    live_s, x = record.live_s[first : last + 1], record.x[first : last + 1]
    chord = np.interp(live_s, live_s[[0, -1]], x[[0, -1]])
    return first + 1 + int(np.abs(x - chord)[1:-1].argmax())


def _size(record: _GaplessPhase, first: int, at: int, last: int, drift: float) -> float:
    """Return the fitted rate after `at` less the fitted rate before it and less the drift."""
    # The intervals next to the corner may hold some of both rates.
    before = _rate(record, first, at - (at - first > 2), drift)
    return _rate(record, at + (last - at > 2), last, drift) - before


def _rate(record: _GaplessPhase, first: int, last: int, drift: float) -> float:
    live_s = record.live_s[first : last + 1] - record.live_s[first]
    drifted = _running(drift * record.middles_s[first:last] * np.diff(live_s))
    coefficients, _ = fit_polynomial(live_s / live_s[-1], record.x[first : last + 1] - drifted, 1)
    return float(coefficients[1] / live_s[-1])
