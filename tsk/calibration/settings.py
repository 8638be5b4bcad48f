"""How a budget and a record are to be evaluated."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tsk.calibration.budget import ParameterValues
from tsk.calibration.reference import CircularT
from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError, suggest
from tsk.series.fitting.periods import Every

CHOICES = {"estimate": ("mean", "slope"), "device_term": ("allan", "none")}


@dataclass(frozen=True)
class Settings:
    """How to evaluate a budget.

    `parameters` are the budget's own, by name. Give the coverage factor `k` or a coverage
    `probability`; with neither, the probability is 95.45 %, or without data k is 2. A number of
    `trials` adds a Monte Carlo check.

    The `estimate` is the mean over a period, which `start`, `end`, `every` and `clocks` describe as
    for `tsk.series.mean`, or the least-squares "slope". The mean's uncertainty has the device's
    instability at `device_tau_s`, unless `device_term` is "none".
    """

    parameters: ParameterValues = field(default_factory=dict)
    k: float | None = None
    probability: float | None = None
    circular_t: CircularT | None = None
    trials: int | None = None
    seed: int = 0
    estimate: str = "mean"
    device_term: str | None = None
    device_tau_s: float | None = None
    start: float | None = None
    end: float | None = None
    every: Every | None = None
    clocks: Mapping[str, ClockSpec] | None = None

    def __post_init__(self) -> None:
        if self.k is not None and self.probability is not None:
            raise UsageError("give --k or --probability, not both")
        if self.k is not None and not self.k > 0:
            raise UsageError(f"--k must be above zero, not {self.k:g}")
        if self.probability is not None and not 0 < self.probability < 1:
            raise UsageError(f"--probability is a fraction such as 0.95, not {self.probability:g}")
        for name, known in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *known):
                raise UsageError(f"there is no {name} '{value}'{suggest(value, known)}")
        if self.estimate == "slope" and self.of_the_mean:
            raise UsageError(f"{self.of_the_mean[0]} is for the mean; leave out --estimate slope")
        if self.device_term == "none" and self.device_tau_s:
            raise UsageError("--device-tau has no effect with --device-term none; leave it out")

    @property
    def of_the_mean(self) -> list[str]:
        """The options given that only a mean has."""
        given = {
            "--from": self.start,
            "--to": self.end,
            "--every": self.every,
            "--clocks": self.clocks,
            "--device-term": self.device_term,
            "--device-tau": self.device_tau_s,
        }
        return [name for name, value in given.items() if value is not None]
