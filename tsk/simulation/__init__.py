"""Clocks, receivers and counters with known truth."""

from tsk.clocks.description import ClockSpec
from tsk.simulation.clocks import Sampling, clock_phase_ns, simulate_clocks
from tsk.simulation.counters import Bench
from tsk.simulation.instruments import simulate_counter
from tsk.simulation.noise import power_law_phase_s, random_stream
from tsk.simulation.receivers import Site, simulate_tracks

__all__ = [
    "Bench",
    "ClockSpec",
    "Sampling",
    "Site",
    "clock_phase_ns",
    "power_law_phase_s",
    "random_stream",
    "simulate_clocks",
    "simulate_counter",
    "simulate_tracks",
]
