"""Power-law noise whose Allan variance equals the closed form at every tau, tau0 included.

Each noise is a sum of stationary Gaussian differences, drawn with the exact covariance that
the continuous process has when its phase is sampled. Filtering white noise would not do: it
leaves flicker and random-walk FM 20 % too high at tau0.
"""

import hashlib
import math
from collections.abc import Callable

import numpy as np

from tsk.clocks.power_law import phase_covariance
from tsk.tables.arrays import Floats, as_floats

# From this lag on, a series expansion (error below 1e-9) replaces a difference of large numbers.
_SERIES_FROM_LAG = 32


def random_stream(seed: int, *labels: str) -> np.random.Generator:
    """Make a generator that depends on the seed and the labels alone, not on what else is drawn.

    Parameters:
        seed: The simulation's seed.
        labels: Names that set this stream apart, such as those of a clock and a noise.

    Returns:
        A numpy random generator.

    Example:
        >>> from tsk.simulation import random_stream
        >>> random_stream(0, "CS1").random() == random_stream(0, "CS1").random()
        True
    """
    digest = hashlib.sha256("\0".join([str(seed), *labels]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest, "big"))


def power_law_phase_s(
    alpha: int,
    h: float,
    count: int,
    tau0_s: float,
    rng: np.random.Generator,
    gain: Floats | float = 1.0,
) -> Floats:
    """Draw the phase of the power-law noise S_y(f) = h f^alpha.

    Parameters:
        alpha: 2 (white PM), 1 (flicker PM), 0 (white FM), -1 (flicker FM) or -2 (random-walk FM).
        h: The level: the one-sided S_y at 1 Hz, in 1/Hz.
        count: The number of samples.
        tau0_s: The time between them, in seconds.
        rng: The source of random numbers, as from `random_stream`.
        gain: A factor on the noise's amplitude. One for each sample changes the level along the
            record without a jump in phase.

    Returns:
        The phase, in seconds. Every noise but white PM starts at zero phase.

    Example:
        >>> from tsk import simulation, stability
        >>> x_s = simulation.power_law_phase_s(0, 8e-24, 10_000, 1.0, simulation.random_stream(0))
        >>> print(f"{stability.deviation('oadev', x_s, 1.0, [1])[0]:.0e}")  # sqrt(h / (2 tau))
        2e-12
    """
    order, draw = _DIFFERENCES[alpha]
    values = draw(count, rng)
    values *= as_floats(gain) * math.sqrt(h * tau0_s ** (1 - alpha))
    values[: min(order, 1)] = 0.0
    for _ in range(order):
        np.cumsum(values, out=values)
    return values


def _white_pm(count: int, rng: np.random.Generator) -> Floats:
    """Phase with S_x = 1 / (4 pi^2) up to half the sampling rate."""
    return rng.standard_normal(count) / math.sqrt(8 * math.pi**2)


def _flicker_pm(count: int, rng: np.random.Generator) -> Floats:
    """First differences of phase with <(x(t + m) - x(t))^2> = (gamma + ln(pi m)) / (2 pi^2)."""
    lag = np.arange(_embedding_lags(count), dtype=np.float64)
    covariance = np.log1p(-1 / np.maximum(lag, 2) ** 2) / 2
    covariance[0] = np.euler_gamma + math.log(math.pi)
    covariance[1] = (math.log(2) - covariance[0]) / 2
    return _stationary(covariance / (2 * math.pi**2), count, rng)


def _white_fm(count: int, rng: np.random.Generator) -> Floats:
    """First differences of a Wiener process."""
    return rng.standard_normal(count) / math.sqrt(2)


def _flicker_fm(count: int, rng: np.random.Generator) -> Floats:
    """Second differences of phase with the generalised autocovariance t^2 ln|t| / 2."""
    lag = np.arange(_embedding_lags(count), dtype=np.float64)
    inverse_square = 1 / np.maximum(lag, 1) ** 2
    covariance = -inverse_square * (1 + inverse_square * (1 + 1.5 * inverse_square))
    near = np.arange(-2.0, min(lag.size, _SERIES_FROM_LAG) + 2)
    covariance[:_SERIES_FROM_LAG] = np.diff(phase_covariance(near, -1) / 2, 4)
    return _stationary(covariance, count, rng)


def _random_walk_fm(count: int, rng: np.random.Generator) -> Floats:
    """Second differences of an integrated Wiener process: variance 4 pi^2 / 3, correlation 1/4."""
    white = rng.standard_normal(count + 1)
    carry = 2 - math.sqrt(3)
    return (white[1:] + carry * white[:-1]) * math.sqrt(4 * math.pi**2 / 3 / (1 + carry**2))


def _embedding_lags(count: int) -> int:
    """Enough lags for `count` samples, and such that the Fourier transforms are quick."""
    return (1 << max(count - 1, 1).bit_length()) + 1


def _stationary(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Gaussian samples with the given autocovariance, by circulant embedding.

    The embedding is valid because both flicker covariances are negative at every lag but zero.
    """
    size = 2 * (covariance.size - 1)
    spectrum = np.fft.rfft(rng.standard_normal(size))
    spectrum *= np.sqrt(np.maximum(np.fft.hfft(covariance)[: covariance.size], 0))
    return np.fft.irfft(spectrum, size)[:count].copy()


# alpha: how often the draws are summed, and the draws for h = 1 and tau0 = 1.
_DIFFERENCES: dict[int, tuple[int, Callable[[int, np.random.Generator], Floats]]] = {
    2: (0, _white_pm),
    1: (1, _flicker_pm),
    0: (1, _white_fm),
    -1: (2, _flicker_fm),
    -2: (2, _random_walk_fm),
}
