"""The options of `tsk simulate` that describe clocks, and the clocks that they describe."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.common import DATE, NAMES, NUMBER, POSITIVE, POSITIVE_DURATION
from tsk.cli.params import with_options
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


class Event(click.ParamType[tuple[str | None, tuple[float, ...]]]):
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


def _level(flag: str, noise: str) -> Callable[..., Any]:
    return click.option(flag, type=NUMBER, metavar="ADEV", help=f"The level of {noise}.")


def _event(flag: str, field: str, event: Event, text: str) -> Callable[..., Any]:
    return click.option(flag, field, type=event, multiple=True, help=f"{text} Repeatable.")


_OPTIONS = (
    click.option("--clocks", "clock_file", metavar="FILE", help="The clock file to simulate."),
    click.option(
        "--clock",
        "names",
        type=NAMES,
        help="Simulate only these. With levels and no clock file, the names of like clocks.",
    ),
    _level("--white-pm", "white phase noise"),
    _level("--flicker-pm", "flicker phase noise"),
    _level("--white-fm", "white frequency noise"),
    _level("--flicker-fm", "flicker frequency noise"),
    _level("--random-walk-fm", "random-walk frequency noise"),
    click.option(
        "--level-tau",
        "level_tau_s",
        type=POSITIVE_DURATION,
        default="1d",
        help="The tau at which those five levels are Allan deviations.",
    ),
    click.option("--offset", "x_ns", type=NUMBER, metavar="NS", help="Time offset at the start."),
    click.option("--rate", "y", type=NUMBER, metavar="Y", help="Fractional frequency offset."),
    click.option(
        "--drift",
        "drift_per_day",
        type=NUMBER,
        metavar="Y_PER_DAY",
        help="The change of fractional frequency in a day.",
    ),
    click.option(
        "--gaps",
        "gap_fraction",
        type=NUMBER,
        metavar="FRACTION",
        help="The share of readings lost at random.",
    ),
    _event(
        "--sinusoid",
        "sinusoids",
        Event("PERIOD,NS[,DEG]", POSITIVE_DURATION, NUMBER, NUMBER),
        "A periodic term of this amplitude and starting phase.",
    ),
    _event(
        "--step",
        "steps",
        Event("DATE,NS[,Y]", DATE, NUMBER, NUMBER),
        "A step in time and frequency, as new minus old.",
    ),
    _event(
        "--degrade",
        "noise_changes",
        Event("DATE,FACTOR", DATE, POSITIVE),
        "Multiply every noise by FACTOR from DATE on.",
    ),
    _event("--out", "out", Event("FROM,TO", DATE, DATE), "Dates without readings, ends included."),
)


def clock_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that `described_clocks` reads."""
    return with_options(function, _OPTIONS)


def described_clocks(
    flags: Mapping[str, Any], tau0_s: float, default: Sequence[ClockSpec], ref: str | None = None
) -> list[ClockSpec]:
    """The clocks of the file, of the flags alone, or else `default`, as the flags alter them."""
    from tsk.clocks.description import ClockSpec
    from tsk.formats.config.clock_file import checked_value, read_clocks
    from tsk.formats.sources import load
    from tsk.simulation.laboratory import choose, with_events

    values = {
        key: checked_value(key, flags[key], option)
        for key, option in _OPTION_OF_KEY.items()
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
    for option, field in (("--step", "steps"), ("--degrade", "noise_changes"), ("--out", "out")):
        for _, (start, end, *_) in flags[field]:
            if start > last_mjd or (end if field == "out" else start) < first_mjd:
                warn(f"{option} at MJD {start:.12g} lies outside {span}; see --from and --duration")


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
