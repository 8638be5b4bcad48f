"""The guard for readings that do not answer the corrections, on a simulated plant."""

import numpy as np
import pytest
from scenarios import steered_maser
from steering_loop import LAWS, START_MJD, caesium_ns, phase, steered_live

from tsk.simulation import Sampling
from tsk.simulation.clocks import clock_phase_ns

FAULT_DAY = 45
LINK_NS = np.random.default_rng(1).normal(0, 0.5, 100)
SOURCES = {
    "caesium": caesium_ns(100),
    "maser": clock_phase_ns(steered_maser(1).clocks[0], Sampling(100), 1),
}
every_law = pytest.mark.parametrize("law", LAWS)
every_source = pytest.mark.parametrize("source", SOURCES)


def printed(x_ns):
    return (x_ns + LINK_NS[: len(x_ns)]).round(1)


def refused_days(trips):
    return [day for day, guard in trips.items() if guard == "no-response"]


@every_law
@every_source
@pytest.mark.parametrize("jitter", [0.0, 0.01])
def test_a_frozen_reading_trips_within_a_week_and_for_as_long_as_it_lasts(law, source, jitter):
    def frozen(x_ns):
        read_ns = x_ns + LINK_NS[: len(x_ns)] if jitter else printed(x_ns)
        read_ns[FAULT_DAY:] = read_ns[FAULT_DAY:][:1] + jitter * LINK_NS[FAULT_DAY : len(x_ns)]
        return read_ns

    days = refused_days(steered_live(SOURCES[source], law, FAULT_DAY + 12, frozen)[1])
    assert FAULT_DAY < days[0] <= FAULT_DAY + 7
    assert days == list(range(days[0], FAULT_DAY + 12))


@every_law
def test_an_adjuster_that_no_longer_follows_trips_it_too(law):
    _, trips = steered_live(SOURCES["caesium"], law, 75, printed, deaf_from=FAULT_DAY)
    assert refused_days(trips)[0] > FAULT_DAY


@every_law
@every_source
def test_a_loop_that_answers_passes_even_a_frequency_step(law, source):
    source_ns = SOURCES[source] + 8.6 * np.maximum(np.arange(100) - FAULT_DAY, 0)
    assert refused_days(steered_live(source_ns, law, 75, printed)[1]) == []


def test_the_guard_gives_no_row_and_its_remedies_work(tsk, tmp_path):
    x_ns, state = caesium_ns(46, y=0) / 10, tmp_path / "s.json"
    x_ns[31:40] = x_ns[30]
    steer = ("steer", "--law", "crl", "--state", state, "--initial", 0, "--now")
    tsk(*steer, START_MJD + 30, stdin=phase(x_ns[:31]))
    run = tsk(*steer, START_MJD + 39, stdin=phase(x_ns[:40]), code=3)
    assert "guard no-response: no correction for MJD 60039: the values since MJD 60030" in run.err
    assert run.out == ""
    tsk(*steer, START_MJD + 39, "--trust-readings", "--dry-run", stdin=phase(x_ns[:40]))
    (clocks := tmp_path / "clocks.toml").write_text("[clock.A]\nout = [[60031, 60039]]\n")
    tsk(*steer, START_MJD + 40, "--clocks", clocks, stdin=phase(x_ns[:41]))
