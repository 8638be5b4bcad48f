"""What a stability analysis is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

from tsk.diagnostics import UsageError, suggest
from tsk.stability.confidence.chi_squared import MAX_CONFIDENCE
from tsk.stability.estimators.table import estimator_named

SPACINGS = ("octave", "decade", "all")
# One standard deviation of a normal distribution, as Stable32 rounds it.
ONE_SIGMA = 0.683


def check_spacing(spacing: str) -> None:
    """Refuse a spacing of taus that does not exist."""
    if spacing not in SPACINGS:
        raise UsageError(f"'{spacing}' is no spacing of taus{suggest(spacing, SPACINGS)}")


@dataclass(frozen=True)
class Settings:
    """What a stability analysis is asked for: the options of `tsk adev`.

    Parameters:
        stats: The statistics, such as "oadev", "mdev" or "tdev". `tsk adev --help` lists them all.
        taus: "octave", "decade", "all", or a list of averaging times in seconds.
        af: Averaging factors, tau / tau0, which take the place of `taus` if given.
        confidence: The probability between the bounds of each deviation.
        raw: Whether to leave the total and Theo estimators biased.
        alpha: A noise type to take instead of identifying it: 2 is white PM, and 0 white FM.
        samples, dead_time_s: The N, and the T - tau in seconds, of the statistic "nsample".
        window_s: The length of a moving window in which the analysis is repeated, in seconds.
        window_step_s: How far that window moves, in seconds. By default it moves by half.
        tau0_s: A sampling interval in seconds, which overrides the one that the epochs show.
        low_pass_hz: The corner of a first-order filter that the readings pass first, in Hz.

    Example:
        >>> import tsk
        >>> from tsk import stability
        >>> cs1 = tsk.read_table("sample-data/clocks.parquet").filter(clock="CS1")
        >>> settings = stability.Settings(stats=["mdev"], af=[1, 10])
        >>> stability.stability_table(cs1, settings).select("stat", "tau_s").rows()
        [('mdev', 86400.0), ('mdev', 864000.0)]
    """

    stats: Sequence[str] = ("oadev",)
    taus: str | Sequence[float] = "octave"
    af: Sequence[int] = ()
    confidence: float = ONE_SIGMA
    raw: bool = False
    alpha: int | None = None
    samples: int = 2
    dead_time_s: float = 0.0
    window_s: float | None = None
    window_step_s: float | None = None
    tau0_s: float | None = None
    low_pass_hz: float | None = None

    def __post_init__(self) -> None:
        for stat in self.stats:
            self._check_alpha(stat, estimator_named(stat).order)
        if isinstance(self.taus, str):
            check_spacing(self.taus)
        if not 0 < self.confidence <= MAX_CONFIDENCE:
            raise UsageError(f"--confidence is a probability up to {MAX_CONFIDENCE}, such as 0.95")
        if min(self.af, default=1) < 1 or self.samples < 2:
            raise UsageError("--af must be at least 1, and --samples at least 2")
        if (self.samples != 2 or self.dead_time_s) and "nsample" not in self.stats:
            raise UsageError("--samples and --dead-time belong to --stat nsample")
        if self.window_step_s and not self.window_s:
            raise UsageError("--window-step moves a window; give its length with --window")
        if self.low_pass_hz is not None and not self.low_pass_hz > 0:
            raise UsageError("--low-pass must be above zero")

    def _check_alpha(self, stat: str, order: int | None) -> None:
        if order and self.alpha is not None and not 2 - 2 * order <= self.alpha <= 2:
            raise UsageError(f"{stat} takes an --alpha from 2 down to {2 - 2 * order}")

    @property
    def listed(self) -> bool:
        """Whether the user named each tau or factor."""
        return bool(self.af) or not isinstance(self.taus, str)

    @property
    def least_terms(self) -> int:
        """A tau that nobody asked for by name is shown only if it has more than a single term."""
        return 1 if self.listed else 2
