"""The power-law model S_y(f) = sum of h_alpha f^alpha, and its Allan variance.

Equation numbers are those of Kajita, Koyama and Hosokawa, "Fundamentals of Time and Frequency"
(2010). Phase noise is taken to fill the band up to f_h = 1 / (2 tau0).
"""

import math

import numpy as np

from tsk.tables.arrays import Floats
from tsk.tables.units import SECONDS_PER_DAY

# 3 gamma - ln 2 = 1.038, which equation 40 leaves out.
FLICKER_PM_CONSTANT = 3 * np.euler_gamma - math.log(2)

_HADAMARD_OVER_ALLAN = {2: 10 / 9, 0: 1.0, -1: math.log(256 / 27) / math.log(16), -2: 1 / 2}


def power_law_avar(alpha: int, tau_s: Floats, tau0_s: float) -> Floats:
    """The Allan variance of h_alpha = 1 at each tau >= tau0 (equations 38, 40 and 41)."""
    f_h = 1 / (2 * tau0_s)
    match alpha:
        case 2:
            return 3 * f_h / (2 * np.pi * tau_s) ** 2
        case 1:
            logarithm: Floats = FLICKER_PM_CONSTANT + 3 * np.log(2 * np.pi * f_h * tau_s)
            return logarithm / (2 * np.pi * tau_s) ** 2
        case 0:
            return 1 / (2 * tau_s)
        case -1:
            return np.full(np.shape(tau_s), 2 * math.log(2))
        case -2:
            return 2 * np.pi**2 * tau_s / 3
    raise ValueError(f"alpha must be an integer from -2 to 2, not {alpha}")


def power_law_hvar(alpha: int, tau_s: Floats, tau0_s: float) -> Floats:
    """The Hadamard variance of h_alpha = 1 at each tau >= tau0."""
    if alpha == 1:
        logarithm = 10 * (np.euler_gamma + np.log(np.pi * tau_s / tau0_s)) + math.log(3 / 64)
        return logarithm / (12 * (np.pi * tau_s) ** 2)
    return _HADAMARD_OVER_ALLAN[alpha] * power_law_avar(alpha, tau_s, tau0_s)


def drift_avar(tau_s: Floats) -> Floats:
    """The Allan variance of a drift of one per day."""
    return (tau_s / SECONDS_PER_DAY) ** 2 / 2


def h_of_level(alpha: int, level: float, tau0_s: float, tau_s: float = SECONDS_PER_DAY) -> float:
    """The h_alpha of a noise whose Allan deviation is `level` at `tau_s`.

    Below tau0, which sampling cannot show, phase noise is continued as 1 / tau.
    """
    tau = max(tau_s, tau0_s) if alpha > 0 else tau_s
    return (level * tau_s / tau) ** 2 / float(power_law_avar(alpha, np.array([tau]), tau0_s)[0])


def level_of_h(alpha: int, h: float, tau0_s: float) -> float:
    """The Allan deviation at one day of a noise h_alpha: the clock file's level."""
    return math.sqrt(h / h_of_level(alpha, 1.0, tau0_s))
