"""Clocks that join, leave, return, miss epochs and jump, under every algorithm.

The clocks are quiet, 0.1 ns a day, beside rates of 20 to 120 ns a day and offsets of 1,000 ns.
So a scale that lets any of those through moves by far more than the few ns allowed here.
"""

import functools

import numpy as np
import polars as pl
import pytest
from ensembles import (
    ALGORITHMS,
    ALGOS_FAMILY,
    CLOCK,
    DAY,
    ONE_OF_EACH_KIND,
    START,
    against,
    against_truth,
    by_clock,
    laboratory,
    moved_ns,
    scale_of,
    status_of,
    stepped,
)
from sweeps import beyond, only

from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import TskWarning
from tsk.ensemble import Settings, compute_scale
from tsk.tables.units import NS_PER_DAY

every_algorithm = pytest.mark.parametrize("algo", ALGORITHMS)
# For cases that rest mostly on code which the algorithms share.
each_kind = pytest.mark.parametrize("algo", only(ONE_OF_EACH_KIND, ALGORITHMS))
either_reference = pytest.mark.parametrize(
    ("algo", "ref"),
    [
        *((algo, "A") for algo in ALGORITHMS),
        *((algo, "TRUE") if algo == "at1" else beyond(algo, "TRUE") for algo in ALGORITHMS),
    ],
)

# A is the best clock, and so the heaviest.
TABLE = laboratory([0.05, 0.1, 0.1, 0.1, 0.1, 0.1], 271)
A = CLOCK == "A"
WEIGHTED = {"ok", "capped"}


@functools.cache
def undisturbed(algo):
    return scale_of(TABLE, algo)


def assert_continuous(scale, algo, day=180):
    """In time just after the event, and in rate through the three months that follow."""
    assert moved_ns(scale, undisturbed(algo), day, day + 10) < 1
    assert moved_ns(scale, undisturbed(algo), day, 270) < 5
    np.testing.assert_allclose(np.nansum(by_clock(scale, "weight"), axis=1), 1)


@every_algorithm
def test_the_heaviest_clock_leaves(algo):
    scale = scale_of(TABLE.filter(~A | (DAY < 183)), algo)
    assert_continuous(scale, algo)
    assert status_of(scale, "A")[185] == "missing"
    assert 200 not in status_of(scale, "A")


@every_algorithm
def test_a_new_clock_earns_weight_only_after_probation(algo):
    late = TABLE.filter(~A | (DAY >= 100))
    scale, without = scale_of(late, algo), scale_of(TABLE.filter(~A), algo)
    status = status_of(scale, "A")
    assert {status[day] for day in range(100, 130, 5)} == {"probation"}
    assert status[270] in WEIGHTED
    # To kalman a clock on probation still helps to measure the others' noise.
    assert moved_ns(scale, without, 0, 125) < (0.05 if algo == "kalman" else 1e-9)
    assert moved_ns(scale, without, 0, 270) < 5


@each_kind
def test_the_probation_can_be_lengthened(algo):
    scale = scale_of(TABLE.filter(~A | (DAY >= 50)), algo, probation_s=180 * 86400)
    assert status_of(scale, "A")[225] == "probation"


@every_algorithm
def test_a_clock_misses_some_epochs_and_steps_meanwhile(algo):
    table = stepped(TABLE, "A", 185, 500.0).filter(~A | ~DAY.is_between(183, 189))
    scale = scale_of(table, algo)
    assert_continuous(scale, algo)
    status = status_of(scale, "A")
    assert (status[185], status[190]) == ("missing", "returning")
    assert status[195] in WEIGHTED


@every_algorithm
def test_a_clock_returns_from_repair_with_another_time_and_rate(algo):
    table = stepped(TABLE, "A", 190, 1e6, 300.0).filter(~A | ~DAY.is_between(183, 204))
    scale = scale_of(table, algo)
    assert_continuous(scale, algo)
    assert scale.filter(A & DAY.is_between(183, 230))["weight"].max() == 0


@every_algorithm
def test_all_clocks_miss_three_weeks(algo):
    assert_continuous(scale_of(TABLE.filter(~DAY.is_between(185, 205)), algo), algo)


@every_algorithm
def test_readings_are_lost_at_random(algo):
    lost = pl.Series(np.random.default_rng(1).random(TABLE.height) < 0.1)
    assert_continuous(scale_of(TABLE.filter(~lost | (DAY < 180)), algo), algo)


@either_reference
def test_an_undeclared_time_step_in_the_heaviest_clock_is_found(algo, ref):
    table = stepped(TABLE if ref == "TRUE" else against(TABLE, ref), "A", 185, -30.0)
    with pytest.warns(TskWarning, match=r"^A: undeclared time step of -\d\d\.\d+ ns at MJD 60185$"):
        scale = compute_scale(table, Settings(algo))
    assert_continuous(scale, algo)
    assert status_of(scale, "A")[185] == "time-step"
    assert status_of(scale, "A")[190] in WEIGHTED
    jump_ns = by_clock(scale, "x_ns")[-1, 0] - by_clock(undisturbed(algo), "x_ns")[-1, 0]
    assert jump_ns == pytest.approx(-30, abs=1), "the rows show the clock as it is"


@either_reference
def test_an_undeclared_frequency_step_in_the_heaviest_clock_is_found(algo, ref):
    table = stepped(TABLE if ref == "TRUE" else against(TABLE, ref), "A", 182, rate_ns_per_day=5)
    with pytest.warns(TskWarning, match="^A: undeclared .*frequency step by MJD 60184$"):
        scale = compute_scale(table, Settings(algo))
    assert_continuous(scale, algo)
    assert status_of(scale, "A")[200] == "frequency-step"
    assert status_of(scale, "A")[270] in WEIGHTED


@each_kind
def test_one_wild_reading_and_two_steps_at_once_do_no_harm(algo):
    table = stepped(stepped(TABLE, "A", 185, 1e9), "A", 186, -1e9)
    table = stepped(stepped(table, "B", 190, 100.0), "C", 190, 100.0)
    assert_continuous(scale_of(table, algo), algo)


@every_algorithm
def test_the_bare_form_lets_a_step_through_unless_the_paper_has_a_test(algo):
    scale = scale_of(stepped(TABLE, "A", 185, 1000.0), algo, step_detection=False)
    if algo in ("at1", *ALGOS_FAMILY):
        assert status_of(scale, "A")[185] == "abnormal"
    else:
        assert moved_ns(scale, undisturbed(algo), 185, 185) > 100


@each_kind
def test_declared_steps_cost_nothing(algo):
    clocks = {"A": ClockSpec("A", steps=(Step(START + 182.5, 700.0, 9 / NS_PER_DAY),))}
    scale = compute_scale(stepped(TABLE, "A", 182.5, 700.0, 9.0), Settings(algo), clocks)
    assert moved_ns(scale, undisturbed(algo), 0, 270) < 1e-4
    change = by_clock(scale, "y")[-1, 0] - by_clock(undisturbed(algo), "y")[-1, 0]
    assert change * NS_PER_DAY == pytest.approx(9)


@each_kind
def test_whatever_happens_in_a_declared_outage_needs_no_warning(algo):
    """The outage lies between two of the ALGOS family's epochs."""
    clocks = {"A": ClockSpec("A", out=((START + 181, START + 183),))}
    scale = compute_scale(stepped(TABLE, "A", 182, 1e5, 50.0), Settings(algo), clocks)
    assert_continuous(scale, algo)
    status = status_of(scale, "A")
    assert (status.get(182, "out"), status[185]) == ("out", "probation")


@every_algorithm
def test_a_monitored_clock_has_rows_and_no_influence(algo):
    scale = scale_of(stepped(TABLE, "A", 185, 50.0, 3.0), algo, {"A": ClockSpec("A", monitor=True)})
    assert set(status_of(scale, "A").values()) == {"monitor"}
    assert moved_ns(scale, scale_of(TABLE.filter(~A), algo), 0, 270) < 1e-6


@each_kind
def test_the_reference_changes_and_then_fails(algo):
    """A is the reference, then B; B runs wild on day 200, and C takes over on day 203."""
    table = stepped(stepped(TABLE, "B", 200, 1e4, 1e3), "B", 202, -3e4)
    table = pl.concat(
        [
            against(table, "A").filter(DAY < 183),
            against(table, "B").filter(DAY.is_between(183, 202)),
            against(table, "C").filter((DAY > 202) & (CLOCK != "B")),
        ]
    )
    scale = scale_of(table, algo)
    assert moved_ns(scale, undisturbed(algo), 0, 180) < 1e-6
    assert_continuous(scale, algo)


@every_algorithm
def test_one_clock_carries_the_scale_while_the_others_are_away(algo):
    assert_continuous(scale_of(TABLE.filter(A | ~DAY.is_between(183, 200)), algo), algo)


@every_algorithm
def test_noiseless_clocks_give_a_noiseless_scale(algo):
    mjd, x_ns = against_truth(compute_scale(laboratory([0, 0, 0, 0], 181), Settings(algo)))
    np.testing.assert_allclose(np.diff(x_ns) / np.diff(mjd), (20 - 40 + 60 - 80) / 4, atol=1e-6)


@every_algorithm
def test_a_clock_leaves_within_the_first_month(algo):
    scale = scale_of(TABLE.filter(~A | (DAY < 13)), algo)
    assert moved_ns(scale, undisturbed(algo), 0, 60) < 3


@every_algorithm
def test_a_time_step_within_the_first_month(algo):
    scale = scale_of(stepped(TABLE, "A", 13, 1000.0), algo)
    assert moved_ns(scale, undisturbed(algo), 0, 60) < 1


@each_kind
def test_a_monitored_clock_has_no_say_in_which_of_three_is_abnormal(algo):
    table = laboratory([1, 1, 1, 1], 301, spacing_d=5, seed=2)
    scale = scale_of(table, algo, monitor=("D",))
    assert moved_ns(scale, scale_of(table.filter(CLOCK != "D"), algo), 0, 1500) < 1e-3


@pytest.mark.parametrize("absent_d", [7, 100])
@each_kind
def test_a_drifting_clock_has_not_stepped_when_it_returns(algo, absent_d):
    table = laboratory([0.05, 0.1, 0.1, 0.1, 0.1, 0.1], 391)
    table = table.with_columns(pl.col("x_ns") + A * (0.3 / 2) * DAY**2)
    table = table.filter(~A | ~DAY.is_between(251, 250 + absent_d))
    with pytest.warns(TskWarning, match=r"^not read for 3 d or more: A \(after MJD 60250\);"):
        statuses = status_of(compute_scale(table, Settings(algo)), "A")
    assert not {status for day, status in statuses.items() if day > 250 and "step" in status}


@each_kind
def test_a_clock_that_is_read_at_other_times_is_not_left_out_in_silence(algo, tsk):
    table = against(TABLE, "B").with_columns(pl.col("mjd") + A * 2 / 86400)
    assert (
        "'tsk resample --every 1d --origin 0'"
        in tsk("ensemble", "--algo", algo, stdin=table, code=None).err
    )


@each_kind
def test_a_clock_that_is_read_too_seldom_is_named(algo):
    with pytest.warns(TskWarning, match="^A: never read at two computed epochs in a row"):
        compute_scale(TABLE.filter(~A | (DAY % 2 == 0)), Settings(algo))
