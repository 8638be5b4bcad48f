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

    Give `k` or `probability`. With neither, the probability is 95.45 %, but without data or for a
    slope k is 2.

    Parameters:
        parameters: The values of the budget's own parameters, by name.
        k: The coverage factor.
        probability: The coverage probability, as a fraction such as 0.95.
        circular_t: Data from which the budget's marked terms for the reference are taken.
        trials: A number of trials, which adds a Monte Carlo check.
        seed: The seed of that check.
        estimate: "mean" for the mean over a period, or "slope" for the least-squares slope. The
            remaining parameters are for the mean only.
        device_term: "none" leaves the device's instability out of the uncertainty. By default, or
            with "allan", it counts as its Allan deviation without drift (for time, its time
            deviation).
        device_tau_s: The averaging time of that term, in seconds. By default it is one day, or a
            quarter of a shorter record.
        start, end, every, clocks: The periods and the clocks' noise, as for `tsk.series.mean`.

    Example:
        >>> import tsk
        >>> from tsk import calibration
        >>> settings = calibration.Settings({"source": "maser"}, k=3)
        >>> calibration.capability(tsk.read_budget("nmij-tic"), settings, [86400])["k"][0]
        3.0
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
