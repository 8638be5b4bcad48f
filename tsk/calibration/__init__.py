"""Calibration of frequency and time: uncertainty budgets in the manner of the GUM."""

from tsk.calibration.budget import Budget
from tsk.calibration.gum import Correlation, Term, combine
from tsk.calibration.reference import CircularT
from tsk.calibration.results import calibrate, capability, results_of
from tsk.calibration.rounding import round_like, round_up
from tsk.calibration.settings import Settings

__all__ = [
    "Budget",
    "CircularT",
    "Correlation",
    "Settings",
    "Term",
    "calibrate",
    "capability",
    "combine",
    "results_of",
    "round_like",
    "round_up",
]
