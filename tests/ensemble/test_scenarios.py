"""Stability against true time, as a multiple of the best that fixed weights could give."""

import functools
import re
from dataclasses import replace

import numpy as np
import pytest
from ensembles import (
    ALGORITHMS,
    ALGOS_FAMILY,
    DAY,
    ONE_OF_EACH_KIND,
    against_truth,
    by_clock,
    laboratory,
    moved_ns,
    scale_of,
    stepped,
)
from scenarios import caesium, mixed
from sweeps import beyond, first, only

from tsk.diagnostics import TskWarning
from tsk.ensemble import Settings, compute_scale
from tsk.simulation import Sampling
from tsk.tables.units import NS_PER_DAY

SEEDS = (1, 2, 3, 4)
LIMITS = {
    "at1": 1.2,
    "rta30": 1.2,
    "kalman": 1.3,
    "algos": 1.4,
    "algos-2014": 1.4,
    "crl": 1.8,
    "ntsc": 1.8,
}


@functools.cache
def readings(make, seed):
    return make(seed).table()


def worst_score(make, algo, seeds, levels_given=False):
    """compute_scale is called directly: a warning about these sound clocks fails the test."""
    scores = []
    for seed in seeds:
        scenario = make(seed)
        specs = {name: replace(c, drift_per_day=None) for name, c in scenario.specs.items()}
        scale = compute_scale(readings(make, seed), Settings(algo), specs if levels_given else None)
        scores.append(scenario.score(*against_truth(scale)))
    return np.mean(scores, axis=0).max()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algo", LIMITS)
@first(1, SEEDS)
def test_caesium_clocks(algo, seeds):
    assert worst_score(caesium, algo, seeds) <= LIMITS[algo]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("levels_given", "limit"), [beyond(True, 1.25), (False, 1.5)])
def test_kalman_on_masers_with_caesium_clocks(levels_given, limit):
    """One laboratory scatters too much for these limits."""
    assert worst_score(mixed, "kalman", SEEDS, levels_given) <= limit


@pytest.mark.parametrize("algo", only(ONE_OF_EACH_KIND, ALGORITHMS))
def test_an_undeclared_microsecond_step_moves_the_scale_by_less_than_5_ns_in_a_week(algo):
    table = replace(caesium(1), sampling=Sampling(count=271)).table()
    base = scale_of(table, algo)
    heaviest = base.filter(DAY == 245).sort("weight")["clock"][-1]
    for clock, day in ((heaviest, 240), (heaviest, 247), ("CS17", 253)):
        scale = scale_of(stepped(table, clock, day, 1000.0), algo)
        assert moved_ns(scale, base, day, day + 7) < 5


@pytest.mark.parametrize("algo", ALGOS_FAMILY)
def test_a_repaired_time_step_reaches_the_rates_only_through_the_error_of_its_size(algo):
    """The epoch that its clock sits out must not push any clock across the test of the rates."""
    table = laboratory([0.05, 0.1, 0.1, 0.1, 0.1, 0.1], 241)
    with pytest.warns(TskWarning) as caught:
        scale = compute_scale(stepped(table, "A", 193, 3.0), Settings(algo))
    found_ns = float(re.search(r"step of (\S+) ns", str(caught[0].message))[1])
    repaired = scale_of(stepped(table, "A", 193, 3.0 - found_ns), algo)
    # The warning gives the step to 0.0005 ns, which is 2e-5 ns a day over an interval.
    np.testing.assert_allclose(by_clock(scale, "y"), by_clock(repaired, "y"), 0, 5e-5 / NS_PER_DAY)
