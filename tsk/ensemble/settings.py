"""The choices that define a time scale."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from tsk.diagnostics import option_of
from tsk.tables.units import SECONDS_PER_DAY, format_duration


class Limit(NamedTuple):
    """What a value must satisfy, and what to say if it does not."""

    holds: Callable[[float], bool]
    otherwise: str


class Parameter(NamedTuple):
    """A constant that only some algorithms take, and from which its option is made.

    `form` is DURATION, DURATIONS, N for a count, or else the name of a number. Without a `limit`, a
    count is at least 2 and a number is positive.
    """

    form: str
    meaning: str
    limit: Limit | None


def _parameter(form: str, meaning: str, limit: Limit | None = None) -> Any:
    return field(default=None, metadata={"parameter": Parameter(form, meaning, limit)})


_CAP = Limit(lambda a: a >= 1, "is below 1: it is A in the largest weight A/N; try 2.5")
_BIAS = Limit(lambda k: 0 <= k <= 1, "must lie between 0 and 1; the paper has 0.8")
_COUNT = Limit(lambda n: n >= 1 and n % 1 == 0, "is no count: give a whole number, at least 1")
_SHARE = Limit(lambda share: 0 <= share < 1, "is no share: give at least 0 and less than 1")


@dataclass(frozen=True)
class Settings:
    """An ensemble algorithm and its constants, named as the options of `tsk ensemble`.

    An algorithm's parameter left at None takes the algorithm's default; one that the algorithm does
    not use must be left at None. Durations are in seconds, and rates and deviations are fractional.

    Parameters:
        algo: "algos", "algos-2014", "ntsc", "at1", "crl", "rta30", "kalman", "smooth" or "mean".
        name: The scale's name, which goes in the `ref` column.
        monitor: Clocks that get rows but never weight.
        weigh: Clocks that may have weight although they would be monitored, such as a UTC(k) that
            is the measurement reference.
        probation_s: The shortest time without weight for a clock that joins, comes back after 10
            days or steps in frequency. By default it is 30 days, or the scale's age if that is
            less.
        step_detection: Whether to look for undeclared steps, beyond the algorithm's own test.
        step_sigma: The miss of a prediction that counts as a step, in standard deviations. Normal
            noise passes the default once in 1.7 million readings.
        min_step_ns: A miss of fewer ns is no step, so that the rounding of readings makes none.
        cap, spacing_s, interval_s, window, fault_sigma, min_variance, min_adev, b1, spec,
            spec_taus_s, drift_window, fault_rate, tau_min_s, error_window_s, bias_factor,
            rate_window_s, first_rate_window_s, rate_threshold, allan_tau_s, allan_window_s,
            deferral, passes: These belong to some algorithms only. `tsk.ensemble.ensemble` gives
            their meanings and defaults, under the same names without `_s`.

    Example:
        >>> import tsk
        >>> from tsk import ensemble
        >>> readings = tsk.read_table("sample-data/clocks.parquet").sort("mjd").head(100)
        >>> settings = ensemble.Settings("mean", monitor=("HM1", "HM2"))
        >>> ensemble.compute_scale(readings, settings)["weight"].max()
        0.125
    """

    algo: str = "algos"
    name: str = "TA"
    monitor: tuple[str, ...] = ()
    weigh: tuple[str, ...] = ()
    probation_s: float | None = None
    step_detection: bool = True
    step_sigma: float = 5.0
    min_step_ns: float = 0.01
    cap: float | None = _parameter("A", "No weight exceeds A/N.", _CAP)
    spacing_s: float | None = _parameter("DURATION", "The time between computed epochs.")
    interval_s: float | None = _parameter("DURATION", "The time for which rates and weights hold.")
    window: int | None = _parameter("N", "The intervals that set a weight.")
    fault_sigma: float | None = _parameter("SIGMAS", "The paper's own test for a fault.")
    min_variance: float | None = _parameter(
        "VARIANCE",
        "A clock whose rates have at most this variance earns the cap. If such clocks use up "
        "the weight, they share it equally and the others get none.",
    )
    min_adev: float | None = _parameter("ADEV", "The same, as an Allan deviation at --interval.")
    b1: float | None = _parameter("RATIO", "The rates' variance over the Allan variance.")
    spec: float | None = _parameter("ADEV", "A clock above this at every tau takes no part.")
    spec_taus_s: tuple[float, ...] | None = _parameter("DURATIONS", "Those taus.")
    drift_window: int | None = _parameter("N", "The intervals that give the drift.")
    fault_rate: float | None = _parameter("Y", "The miss in rate that costs a weight.")
    tau_min_s: float | None = _parameter(
        "DURATION", "The tau of best stability; if unset, each clock's own."
    )
    error_window_s: float | None = _parameter("DURATION", "The memory of the prediction errors.")
    bias_factor: float | None = _parameter("K", "The factor in the bias term.", _BIAS)
    rate_window_s: float | None = _parameter("DURATION", "The span of a rate, or kalman's first.")
    first_rate_window_s: float | None = _parameter("DURATION", "The span of a clock's first rate.")
    rate_threshold: float | None = _parameter("Y", "The change of rate that ends the held one.")
    allan_tau_s: float | None = _parameter("DURATION", "The tau of the weights' Allan variance.")
    allan_window_s: float | None = _parameter("DURATION", "The memory of that variance.")
    deferral: float | None = _parameter(
        "SHARE",
        "The part of a correction to the scale's rate that is made slowly. With 0 it is "
        "Greenhall's scale: noisier up to months, steadier over years.",
        _SHARE,
    )
    passes: int | None = _parameter(
        "N",
        "Solve an interval and renew its weights at most so many times. Unset, that is repeated "
        "until they settle. 1 gives the steps of Hanado's paper.",
        _COUNT,
    )


PARAMETERS: dict[str, Parameter] = {
    each.name: each.metadata["parameter"] for each in fields(Settings) if each.metadata
}


def flag(name: str) -> str:
    """The option that sets a field of Settings."""
    return "--no-step-detection" if name == "step_detection" else option_of(name)


def spelt(name: str, value: Any) -> str:
    """A field's value as it is typed."""
    if not name.endswith("_s"):
        return str(value)
    seconds = value if isinstance(value, tuple | list) else [value]
    return ",".join(format_duration(each).replace(" ", "") for each in seconds)


def least_variance(settings: Settings) -> float:
    """The noise in ns² under which a miss of `min_step_ns` is no step. It stays a finite float."""
    return min(settings.min_step_ns / settings.step_sigma, 1e30) ** 2


def given(value: float | None) -> float:
    """A constant that the algorithm's defaults have filled in."""
    assert value is not None
    return value


def days(seconds: float | None) -> float:
    """A duration that the algorithm's defaults have filled in, in days."""
    return given(seconds) / SECONDS_PER_DAY
