"""The algorithms by name. None is imported here, so that help can list them without numpy."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tsk.diagnostics import UsageError, listing, suggest
from tsk.ensemble.settings import PARAMETERS, Settings, flag
from tsk.tables.units import NS_PER_DAY
from tsk.tables.units import SECONDS_PER_DAY as DAY

_INTERVALS = {"spacing_s": 5 * DAY, "interval_s": 30 * DAY, "window": 12, "passes": None}
_FLOOR = {"min_variance": None, "min_adev": None, "b1": 1.924}
_ALGOS = {**_INTERVALS, **_FLOOR, "cap": 2.5, "fault_sigma": 3.0}
_ALGOS_2014 = {**_INTERVALS, "cap": 4.0, "drift_window": 6, "fault_rate": 5 / NS_PER_DAY}
_SPEC = {"spec": 1e-14, "spec_taus_s": tuple(tau * DAY for tau in (5, 10, 30, 60, 90, 100))}
_AT1 = {"tau_min_s": None, "error_window_s": 30 * DAY, "bias_factor": 0.8, "fault_sigma": 4.0}
_ALLAN = {"allan_tau_s": 10 * DAY, "allan_window_s": 180 * DAY, "cap": None}
_CRL = {"rate_window_s": 10 * DAY, "first_rate_window_s": 60 * DAY, "rate_threshold": 1e-12}

# Each one's module and class in this package, and the parameters it takes, with their defaults.
ALGORITHMS: dict[str, tuple[str, Mapping[str, Any]]] = {
    "mean": ("mean:Mean", {"rate_window_s": 30 * DAY}),
    "algos": ("algos:Algos", _ALGOS),
    "algos-2014": ("algos_2014:Algos2014", _ALGOS_2014),
    "ntsc": ("ntsc:Ntsc", {**_ALGOS, **_SPEC, "window": 6, "cap": 2.1}),
    "at1": ("at1:At1", {**_AT1, "cap": None}),
    "crl": ("crl:Crl", {**_ALLAN, **_CRL}),
    "rta30": ("rta30:Rta30", {**_ALLAN, "rate_window_s": 30 * DAY}),
    "kalman": ("kalman:Kalman", {"rate_window_s": 30 * DAY, "cap": None, "deferral": 0.45}),
    "smooth": ("smooth:Smooth", {"rate_window_s": 30 * DAY}),
}


def defaults_of(parameter: str) -> dict[str, Any]:
    """The algorithms that take a parameter, each with its default."""
    return {name: own[parameter] for name, (_, own) in ALGORITHMS.items() if parameter in own}


def with_defaults(settings: Settings) -> Settings:
    """The settings with the algorithm's defaults filled in; refuses those that it cannot use."""
    if settings.algo not in ALGORITHMS:
        raise UsageError(f"unknown algorithm '{settings.algo}'{suggest(settings.algo, ALGORITHMS)}")
    _, defaults = ALGORITHMS[settings.algo]
    chosen = {name: value for name in PARAMETERS if (value := getattr(settings, name)) is not None}
    for name, value in sorted(chosen.items()):
        if name not in defaults:
            users = listing(defaults_of(name))
            raise UsageError(f"{flag(name)} is for --algo {users}, not {settings.algo}")
        if (limit := PARAMETERS[name].limit) and not limit.holds(value):
            raise UsageError(f"{flag(name)} {value:g} {limit.otherwise}")
    if settings.min_variance is not None and settings.min_adev is not None:
        raise UsageError("--min-variance and --min-adev set the same floor; give one")
    if settings.b1 is not None and settings.min_adev is None:
        raise UsageError("--b1 only converts --min-adev; give that too")
    if settings.algo == "smooth" and settings.probation_s is not None:
        raise UsageError(
            "--probation is not for --algo smooth, which judges a clock by its later readings "
            "too; to keep a clock out for a while, give it 'out' in the clock file"
        )
    if both := set(settings.monitor) & set(settings.weigh):
        raise UsageError(f"{listing(sorted(both))} cannot be under both --monitor and --weigh")
    if not settings.name.strip():
        raise UsageError("--name is empty; give the scale a name, such as TA")
    return replace(settings, **{**defaults, **chosen})


def check_resumable(settings: Settings) -> None:
    """Refuse a state for a scale whose rows all depend on the readings to come."""
    if settings.algo == "smooth":
        raise UsageError(
            "--state is not for --algo smooth, since each new reading revises the earlier rows; "
            "run it on the whole record without --state, or use --algo kalman"
        )
