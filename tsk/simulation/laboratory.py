"""Which clocks to simulate: an example laboratory, and changes to a set of clocks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError, suggest


def _caesium(name: str, white_fm: float, flicker_fm: float, x_ns: float, y: float) -> ClockSpec:
    caesium = ClockSpec(name, "caesium", random_walk_fm=1e-16)
    return replace(caesium, white_fm=white_fm, flicker_fm=flicker_fm, x_ns=x_ns, y=y)


def _maser(name: str, drift_per_day: float, x_ns: float, y: float) -> ClockSpec:
    maser = ClockSpec(name, "maser", white_fm=2e-16, flicker_fm=4e-16, random_walk_fm=1e-16)
    return replace(maser, x_ns=x_ns, y=y, drift_per_day=drift_per_day)


EXAMPLE_CLOCKS = (
    _caesium("CS1", 2.7e-14, 2e-15, 40.0, 1.2e-13),
    _caesium("CS2", 2.2e-14, 1.5e-15, -215.0, -0.6e-13),
    _caesium("CS3", 2.5e-14, 3e-15, 130.0, 0.4e-13),
    _caesium("CS4", 3.0e-14, 2e-15, -75.0, -1.4e-13),
    _caesium("CS5", 2.4e-14, 1e-15, 310.0, 0.9e-13),
    _caesium("CS6", 3.3e-14, 4e-15, -20.0, -0.2e-13),
    _caesium("CS7", 2.8e-14, 2.5e-15, 95.0, 1.7e-13),
    _caesium("CS8", 9.0e-14, 1.2e-14, -160.0, -1.1e-13),
    _maser("HM1", 2e-16, 12.0, 0.3e-13),
    _maser("HM2", -1e-16, -48.0, -0.5e-13),
)
"""Seven good caesium clocks, a poor one and two hydrogen masers."""

EXAMPLE_STATIONS = (
    ClockSpec("LAB1", "maser", white_fm=2e-16, flicker_fm=4e-16, x_ns=3.0),
    ClockSpec("CUS1", "caesium", white_fm=3e-14, flicker_fm=3e-15, x_ns=150.0, y=2.5e-13),
)
"""A laboratory's maser and a customer's caesium clock."""

EXAMPLE_SITES = {"LAB1": (36.0, 140.0), "CUS1": (34.7, 135.5)}
"""Their latitudes and longitudes in degrees, 430 km apart."""

EXAMPLE_DEVICE = ClockSpec(
    "DUT", "rubidium", white_fm=5e-14, flicker_fm=2e-13, y=2.5e-11, drift_per_day=1e-13
)
"""A rubidium standard brought in for calibration."""


def choose(clocks: Iterable[ClockSpec], names: Sequence[str]) -> list[ClockSpec]:
    """The clocks of these names, each once."""
    by_name = {clock.name: clock for clock in clocks}
    for name in names:
        if name not in by_name:
            raise UsageError(f"there is no clock '{name}' to simulate{suggest(name, by_name)}")
    return [by_name[name] for name in dict.fromkeys(names)]


def with_events(
    clocks: Sequence[ClockSpec], events: Mapping[str, Sequence[tuple[str | None, Any]]]
) -> list[ClockSpec]:
    """Add to list fields such as `steps`. Each event names its clock, or None for all."""
    choose(clocks, [name for listed in events.values() for name, _ in listed if name is not None])
    changed = []
    for clock in clocks:
        lists = {
            field: getattr(clock, field) + tuple(e for to, e in listed if to in (None, clock.name))
            for field, listed in events.items()
        }
        changed.append(replace(clock, **lists))
    return changed
