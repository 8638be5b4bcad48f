"""The options of `tsk simulate` that describe clocks, and the clocks that they describe."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.params import (
    DATE,
    DEGREES,
    FRACTION,
    NAMES,
    NS,
    NUMBER,
    POSITIVE,
    POSITIVE_DURATION,
    Function,
    option,
    with_options,
)
from tsk.diagnostics import UsageError, warn
from tsk.tables.units import SECONDS_PER_DAY

if TYPE_CHECKING:
    from tsk.clocks.description import ClockSpec
    from tsk.simulation import Sampling

# The options that set one key of the clock file.
_OPTION_OF_KEY = {
    "white_pm": "--white-pm",
    "flicker_pm": "--flicker-pm",
    "white_fm": "--white-fm",
    "flicker_fm": "--flicker-fm",
    "random_walk_fm": "--random-walk-fm",
    "x_ns": "--offset",
    "y": "--rate",
    "drift_per_day": "--drift",
    "gap_fraction": "--gaps",
}


class EventType(click.ParamType[tuple[str | None, tuple[float, ...]]]):
    """Numbers separated by commas, after an optional `CLOCK=`."""

    def __init__(self, form: str, *parts: click.ParamType[Any]) -> None:
        self.name = f"[CLOCK=]{form}"
        self._parts = parts
        self._required = len(parts) - form.count("[")

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str | None, tuple[float, ...]]:
        clock, _, rest = value.rpartition("=")
        texts = rest.split(",")
        if not self._required <= len(texts) <= len(self._parts):
            self.fail(f"'{value}' should be {self.name}", param, ctx)
        pairs = zip(self._parts, texts, strict=False)
        return clock or None, tuple(part.convert(text, param, ctx) for part, text in pairs)


def _level(flag: str, noise: str) -> Function:
    return option(flag, FRACTION, f"The level of {noise}.", metavar="ADEV")


def _event(flag: str, field: str, event: EventType, text: str) -> Function:
    return option(flag, event, f"{text} Repeatable.", to=field, multiple=True)


_OPTIONS = (
    option("--clocks", "FILE", "The clock file to simulate.", to="clock_file"),
    option(
        "--clock",
        NAMES,
        "Simulate only these. With levels and no clock file, the names of like clocks.",
        to="names",
    ),
    _level("--white-pm", "white phase noise"),
    _level("--flicker-pm", "flicker phase noise"),
    _level("--white-fm", "white frequency noise"),
    _level("--flicker-fm", "flicker frequency noise"),
    _level("--random-walk-fm", "random-walk frequency noise"),
    option(
        "--level-tau",
        POSITIVE_DURATION,
        "The tau at which those five levels are Allan deviations.",
        default="1d",
    ),
    option("--offset", NS, "Time offset at the start.", to="x_ns", metavar="NS"),
    option("--rate", FRACTION, "Fractional frequency offset.", to="y", metavar="Y"),
    option(
        "--drift",
        FRACTION,
        "The change of fractional frequency in a day.",
        to="drift_per_day",
        metavar="Y_PER_DAY",
    ),
    option(
        "--gaps",
        NUMBER,
        "The share of readings lost at random.",
        to="gap_fraction",
        metavar="FRACTION",
    ),
    _event(
        "--sinusoid",
        "sinusoids",
        EventType("PERIOD,NS[,DEG]", POSITIVE_DURATION, NS, DEGREES),
        "A periodic term of this amplitude and starting phase.",
    ),
    _event(
        "--step",
        "steps",
        EventType("DATE,NS[,Y]", DATE, NS, FRACTION),
        "A step in time and frequency, as new minus old.",
    ),
    _event(
        "--degrade",
        "noise_changes",
        EventType("DATE,FACTOR", DATE, POSITIVE),
        "Multiply every noise by FACTOR from DATE on.",
    ),
    _event(
        "--out", "out", EventType("FROM,TO", DATE, DATE), "Dates without readings, ends included."
    ),
)


clock_options = with_options(_OPTIONS)


def described_clocks(
    flags: Mapping[str, Any], tau0_s: float, default: Sequence[ClockSpec], ref: str | None = None
) -> list[ClockSpec]:
    """The clocks of the file, of the flags alone, or else `default`, as the flags alter them."""
    from tsk.clocks.description import ClockSpec
    from tsk.formats.config.clock_file import checked_value, read_clocks
    from tsk.formats.sources import load
    from tsk.simulation.laboratory import choose, with_events

    values = {
        key: checked_value(key, flags[key], flag)
        for key, flag in _OPTION_OF_KEY.items()
        if flags[key] is not None
    }
    values |= _levels_at_one_day(values, flags["level_tau_s"], tau0_s)
    names = flags["names"] or ()
    if flags["clock_file"]:
        clocks = list(read_clocks(load(flags["clock_file"])).values())
    elif values.keys() - {"gap_fraction"} or flags["sinusoids"]:
        # A CGGTTS file's name has room for exactly four characters.
        clocks = [ClockSpec(name) for name in names or ["SIM1" if flags["folder"] else "SIM"]]
    else:
        clocks = list(default)
    if names:
        clocks = choose(clocks, [*names, *(clock.name for clock in clocks if clock.name == ref)])
    return with_events([replace(clock, **values) for clock in clocks], _events(flags))


def described_sampling(flags: Mapping[str, Any], tau0_s: float, intervals: int) -> Sampling:
    """The epochs that the flags ask for; `tau0_s` and `intervals` serve where they are silent."""
    from tsk.simulation import Sampling

    tau0_s, start_mjd = flags["tau0_s"] or tau0_s, flags["start_mjd"]
    if flags["duration_s"]:
        sampling = Sampling.lasting(flags["duration_s"], tau0_s, start_mjd)
    else:
        sampling = Sampling(flags["count"] or intervals + 1, tau0_s, start_mjd)
    days = (sampling.count - 1) * tau0_s / SECONDS_PER_DAY
    warn_of_events_outside(flags, start_mjd, start_mjd + days)
    return sampling


def warn_of_events_outside(flags: Mapping[str, Any], first_mjd: float, last_mjd: float) -> None:
    """An event typed as an option is meant to happen; one in a clock file may be history."""
    span = f"the simulation, which runs from MJD {first_mjd:.12g} to {last_mjd:.12g}"
    for flag, field in (("--step", "steps"), ("--degrade", "noise_changes"), ("--out", "out")):
        for _, (start, end, *_) in flags[field]:
            if start > last_mjd or (end if field == "out" else start) < first_mjd:
                warn(f"{flag} at MJD {start:.12g} lies outside {span}; see --from and --duration")


def _levels_at_one_day(values: Mapping[str, Any], tau_s: float, tau0_s: float) -> dict[str, float]:
    from tsk.clocks.description import NOISE_ALPHAS
    from tsk.stability.noise.model import h_of_level, level_of_h

    if tau_s != SECONDS_PER_DAY and values.keys().isdisjoint(NOISE_ALPHAS):
        raise UsageError("--level-tau applies to options such as --white-fm, not to a clock file")
    return {
        key: level_of_h(alpha, h_of_level(alpha, values[key], tau0_s, tau_s), tau0_s)
        for key, alpha in NOISE_ALPHAS.items()
        if key in values and tau_s != SECONDS_PER_DAY
    }


def _events(flags: Mapping[str, Any]) -> dict[str, list[tuple[str | None, Any]]]:
    from tsk.clocks.description import NoiseChange, Sinusoid, Step

    if any(last < first for _, (first, last) in flags["out"]):
        raise UsageError("--out ends before it starts; swap the dates")
    records = {"sinusoids": Sinusoid, "steps": Step, "noise_changes": NoiseChange}
    return {"out": list(flags["out"])} | {
        field: [(clock, record(*numbers)) for clock, numbers in flags[field]]
        for field, record in records.items()
    }
