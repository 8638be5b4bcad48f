"""--algo smooth against simulated truth, on good days and bad.

The quiet clocks step by 0.1 ns a day, beside rates of 20 to 100 ns a day and offsets of 1,000 ns.
"""

import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from ensembles import (
    CLOCK,
    DAY,
    START,
    against,
    against_truth,
    by_clock,
    laboratory,
    scale_of,
    status_of,
    stepped,
)
from polars.testing import assert_frame_equal
from scenarios import caesium, mixed

from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import GuardError, InputError, TskWarning, UsageError
from tsk.ensemble import Settings, compute_scale, continue_scale
from tsk.simulation import Sampling
from tsk.tables.units import NS_PER_DAY

SMOOTH = Settings("smooth")
TABLE = laboratory([0.05, 0.1, 0.1, 0.1, 0.1], 120)
A, A_OR_B = CLOCK == "A", CLOCK.is_in(["A", "B"])
RANDOM = pl.Series(np.random.default_rng(1).random(TABLE.height))


def assert_steady(scale, limit_ns=0.3):
    """No day's step departs from the scale's rate by three sigmas of one ordinary clock."""
    mjd, x_ns = against_truth(scale)
    rate = np.diff(x_ns) / np.diff(mjd)
    assert np.abs(rate - np.median(rate)).max() < limit_ns
    np.testing.assert_allclose(np.nansum(by_clock(scale, "weight"), axis=1), 1)
    weighted = pl.col("status").is_in(["ok", "provisional"])
    assert scale.select(((pl.col("weight") > 0) == weighted).all()).item()


def with_a(table, x_ns, days=(0, 120)):
    chosen = A & DAY.is_between(*days)
    return table.with_columns(x_ns=pl.when(chosen).then(x_ns).otherwise("x_ns"))


def stuck(table, first, last):
    return with_a(table, table.filter(A, first == DAY)["x_ns"][0], (first, last))


def test_masers_and_caesium_clocks_come_near_the_bound_from_the_data_alone():
    """One seed is too few at 64 d and beyond; benchmarks/studies/hindsight.py has those."""
    scenario = replace(mixed(1), taus_d=(1, 4, 16))
    assert scenario.score(*against_truth(scale_of(scenario.table(), "smooth"))).max() < 1.08


def test_the_weights_are_the_inverse_variances_of_caesium_clocks():
    scenario = replace(caesium(1), sampling=Sampling(700))
    weights = by_clock(scale_of(scenario.table(), "smooth"), "weight").mean(axis=0)
    best = np.array([scenario.specs[name].white_fm ** -2 for name in sorted(scenario.specs)])
    assert np.abs(weights - best / best.sum()).sum() < 0.1


BAD_DAYS = {
    "time step": (stepped(TABLE, "A", 60, 1e9), "A: undeclared time step"),
    "step of the reference": (stepped(against(TABLE, "A"), "A", 60, 30), "A: undeclared time"),
    "frequency step": (stepped(TABLE, "A", 60, 0, 1), "A: undeclared .*frequency step"),
    "step on day 2": (stepped(TABLE, "A", 2, 1e3), "A: undeclared step .* first readings"),
    "frequency step on day 3": (stepped(TABLE, "A", 3, 0, 10), "A: .* first readings"),
    "newcomer steps": (stepped(TABLE, "A", 62, 1e3).filter(~A | (DAY >= 60)), "A: .* first rea"),
    "brief visit": (stepped(TABLE, "A", 114, 1e9).filter(~A | (DAY > 110)), "A: no weight"),
    "stuck": (stuck(against(TABLE, "B"), 60, 66), "A: stuck"),
    "dead": (with_a(against(TABLE, "B"), 12.345), "A: stuck"),
    "garbled for a while": (with_a(TABLE, RANDOM * 1e9, (50, 80)), "A: undeclared"),
    "two faults": (stuck(stepped(TABLE, "B", 61, 100, 5), 60, 70), "B: undeclared"),
    "reference drops out": (
        pl.concat(
            [against(TABLE, "A").filter(DAY < 60), against(TABLE.filter(~A), "B").filter(DAY >= 60)]
        ),
        "not read for 3 d or more: A",
    ),
    "repair": (stepped(TABLE, "A", 60, 1e6, 300).filter(~A | ~DAY.is_between(50, 70)), "not read"),
    "handover": (TABLE.filter(A_OR_B & (DAY < 80) | ~A_OR_B & (DAY > 40)), "not read"),
    "ramp that ends": (
        with_a(TABLE, pl.col("x_ns") + 0.1 * ((DAY - 50).clip(0) ** 2 - (DAY - 80).clip(0) ** 2)),
        "A: undeclared",
    ),
}
QUIET_DAYS = {
    "gap in all": TABLE.filter(~DAY.is_between(40, 80)),
    "uneven": TABLE.filter((DAY**2 % 11 < 5) | (DAY < 20)),
    "eleven epochs": TABLE.filter(DAY < 11),
    "two clocks": TABLE.filter(A_OR_B),
    "three clocks": TABLE.filter(CLOCK < "D"),
    "a rubidium": with_a(TABLE, pl.col("x_ns") + 1e5 * DAY + 4 * DAY**2),
    "garbled throughout": with_a(TABLE, RANDOM * 1e9),
}


@pytest.mark.parametrize("case", BAD_DAYS)
def test_a_fault_is_reported_and_kept_out(case):
    table, message = BAD_DAYS[case]
    with pytest.warns(TskWarning) as caught:
        assert_steady(compute_scale(table, SMOOTH))
    assert any(re.match(message, str(each.message)) for each in caught)


@pytest.mark.parametrize("case", QUIET_DAYS)
def test_an_odd_record_needs_no_warning(case):
    assert_steady(compute_scale(QUIET_DAYS[case], SMOOTH))


def test_a_fault_is_dated_back_and_a_newcomer_waits_two_readings():
    table = stuck(stepped(TABLE, "B", 60, 0, 1), 90, 95).filter((CLOCK != "C") | (DAY >= 30))
    scale = scale_of(table, "smooth")
    assert [status_of(scale, "B")[day] for day in (50, 61, 70)] == ["ok", "frequency-step", "ok"]
    assert [status_of(scale, "A")[day] for day in (91, 96, 97)] == ["stuck", "returning", "ok"]
    assert [status_of(scale, "C")[day] for day in (30, 31, 32)] == ["probation", "probation", "ok"]


def test_an_early_step_between_two_clocks_is_refused():
    table = against(stepped(TABLE.filter(A_OR_B), "A", 3, 1e3), "B").filter(A)
    with pytest.raises(GuardError, match=r"at MJD 60003, A gained \d+\.\d ns on B"):
        compute_scale(table, SMOOTH)


def test_an_outage_of_all_clocks_is_bridged_with_a_warning():
    clocks = {name: ClockSpec(name, out=((START + 60, START + 62),)) for name in "ABCDE"}
    with pytest.warns(TskWarning) as caught:
        assert_steady(compute_scale(TABLE, SMOOTH, clocks))
    assert "no sound clock carries the scale at 2 epochs from MJD 60063" in str(caught[0].message)


def test_noiseless_clocks_give_their_plain_mean_and_their_rates():
    table = laboratory([0, 0, 0, 0], 40)
    scale = compute_scale(table, SMOOTH)
    np.testing.assert_allclose(against_truth(scale)[1], by_clock(table, "x_ns").mean(1), atol=1e-6)
    rates = by_clock(scale, "y") * NS_PER_DAY
    np.testing.assert_allclose(rates, np.tile([30, -30, 70, -70], (40, 1)), atol=1e-6)


def test_rounding_stays_small_among_very_quiet_clocks_of_unknown_drift():
    """Renaming the clocks changes only the order of the sums."""
    table = laboratory([0.001, 0.001, 0.002], 1000, spacing_d=5)
    tables = table, table.with_columns(CLOCK.replace("A", "Z"))
    scales = (scale_of(each, "smooth", step_detection=False) for each in tables)
    np.testing.assert_allclose(*(against_truth(each)[1] for each in scales), rtol=0, atol=1e-4)


def test_a_monitored_clock_and_a_declared_step_have_no_influence():
    without = compute_scale(TABLE.filter(~A), SMOOTH)
    clocks = {"B": ClockSpec("B", steps=(Step(START + 70, 700.0, 9 / NS_PER_DAY),))}
    table = stepped(stepped(TABLE, "A", 3, 50, 3), "B", 70, 700, 9)
    scale = compute_scale(table, replace(SMOOTH, monitor=("A",)), clocks)
    assert set(status_of(scale, "A").values()) == {"monitor"}
    np.testing.assert_allclose(against_truth(scale)[1], against_truth(without)[1], atol=1e-6)


def stated(name, ns_a_day):
    levels = {"white_pm": 0.0, "flicker_fm": 0.0, "random_walk_fm": 0.0}
    return ClockSpec(name, white_fm=ns_a_day / NS_PER_DAY, **levels)


def test_stated_levels_set_the_weights_and_are_checked():
    table = TABLE.filter(A_OR_B)
    scale = compute_scale(table, SMOOTH, {"A": stated("A", 0.2), "B": stated("B", 0.1)})
    np.testing.assert_allclose(by_clock(scale, "weight"), np.tile([0.2, 0.8], (120, 1)), atol=1e-6)
    with pytest.warns(TskWarning, match="times noisier against the others than the clock file"):
        compute_scale(table, SMOOTH, {name: stated(name, 0.01) for name in "AB"})


@pytest.mark.parametrize("epochs", [1, 10])
def test_a_short_record_is_refused(epochs):
    with pytest.raises(InputError, match="smooth needs 11 epochs"):
        compute_scale(TABLE.filter(epochs > DAY), SMOOTH)


def test_clocks_read_at_different_times_are_refused_with_the_remedy():
    table = against(TABLE, "B").with_columns(pl.col("mjd") + A * 2 / 86400)
    with pytest.raises(InputError, match="tsk resample --every 1d --origin 0"):
        compute_scale(table, SMOOTH)


def test_the_command_gives_the_library_s_table(tsk):
    table = tsk("ensemble", "--algo", "smooth", stdin=TABLE).table
    assert table.columns == scale_of(TABLE, "mean").columns
    assert_frame_equal(table, compute_scale(TABLE, SMOOTH), abs_tol=1e-3)


def test_a_state_and_a_probation_are_refused(tsk, tmp_path):
    for options in (["--state", tmp_path / "state.json"], ["--resume"], ["--probation", "5d"]):
        run = tsk("ensemble", "--algo", "smooth", *options, stdin=TABLE, code=2)
        assert "is not for --algo smooth" in run.err
    assert not list(tmp_path.glob("state*"))
    with pytest.raises(UsageError, match="--state is not for --algo smooth"):
        continue_scale(TABLE, None, SMOOTH)
