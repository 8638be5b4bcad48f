import numpy as np
import polars as pl
import pytest
import scenarios
from steering_loop import LAWS, NS_PER_DAY, caesium_ns, phase, replayed, rms_after
from sweeps import first, only

from tsk.clocks.description import ClockSpec, Step
from tsk.steering.laws.predictive import critical_gains, lqg_gains

SEEDS = range(3)


@pytest.mark.parametrize(("gain", "time_term"), [(1, -1e-13), (0.5, -0.5e-13)])
def test_crl_follows_equation_31_with_the_gain_on_the_time_term_alone(tsk, gain, time_term):
    # 8.64 ns ahead, gained in 10 days: x / T is 1e-13 and the rate 1e-14.
    output = phase(np.linspace(0, 8.64, 11))
    options = ("--law", "crl", "--gain", gain, "--dry-run", "--initial", 0, "--now", 60010)
    row = tsk("steer", *options, stdin=output).table.row(0, named=True)
    assert row["y_adj"] == pytest.approx(time_term - 1e-14, rel=1e-12, abs=0)
    assert row["x_ns"] == pytest.approx(8.64)
    assert row["x_next_ns"] == pytest.approx(8.64 * (1 - gain), abs=1e-9)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("sign", [1, -1])
def test_an_output_that_is_ahead_is_slowed(tsk, law, sign):
    options = ("--law", law, "--dry-run", "--initial", 0, "--now", 60019)
    assert sign * tsk("steer", *options, stdin=phase([sign * 5.0] * 20)).table["y_step"][0] < 0


@pytest.mark.parametrize("seed", only([0], SEEDS))
def test_half_gain_halves_the_daily_changes_and_leaves_no_standing_offset(seed):
    source = phase(caesium_ns(1000, seed))
    full, half = (replayed(source, "crl", gain=gain)[30:] for gain in (1, 0.5))
    assert half["y_step"].std() <= 0.5 * full["y_step"].std()
    # Halving the rate term as well would leave 17 ns.
    assert abs(half["x_ns"].mean()) < 0.3
    assert half["y_adj"].mean() == pytest.approx(-2e-13, abs=4e-15)


def test_proportional_removes_half_the_rate_and_half_the_offset_on_each_publication():
    table = replayed(phase(caesium_ns(200)), "proportional", "utcr")
    steered = table.filter(status="steered")
    assert set(steered["mjd"].diff().drop_nulls()) == {7}
    for mjd, y_step in steered.select("mjd", "y_step").rows():
        week = table.filter(pl.col("mjd").is_between(mjd - 10, mjd - 4))["x_ns"].to_numpy()
        expected = -(np.polyfit(np.arange(7), week, 1)[0] + week[-1] / 7) / 2
        assert y_step * NS_PER_DAY == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("publication", ["utcr", "circular-t"])
@first(1, SEEDS)
def test_predictive_holds_a_maser_far_closer_than_the_rule_of_thumb(publication, seeds):
    masers = [scenarios.steered_maser(seed).table() for seed in seeds]
    predictive, proportional = (
        np.mean([rms_after(replayed(maser, law, publication), 365) for maser in masers])
        for law in ("predictive", "proportional")
    )
    assert predictive <= 0.6 * proportional
    assert publication != "utcr" or predictive <= 1.1


@pytest.mark.parametrize("publication", [("utcr",), ("utcr", "circular-t")])
def test_a_clock_file_or_both_bulletins_meet_the_same_mark(publication):
    maser = scenarios.steered_maser(7)
    table = replayed(maser.table(), "predictive", *publication, clocks=maser.specs)
    assert rms_after(table, 365) <= 1.1


@pytest.mark.parametrize("feedback", ["critical", "lqg"])
@pytest.mark.parametrize("time_constant_s", [None, 5 * 86400])
def test_predictive_leaves_no_offset_on_a_pure_drift(feedback, time_constant_s):
    days = np.arange(400.0)
    options = {"feedback": feedback, "time_constant_s": time_constant_s}
    table = replayed(phase(9 * days + 0.01 * days**2), "predictive", "circular-t", **options)
    assert rms_after(table, 300) < 0.01


def test_a_longer_time_constant_gives_smoother_corrections():
    source = phase(caesium_ns(300))
    quick, slow = (replayed(source, "predictive", time_constant_s=s)[30:] for s in (None, 864000))
    assert slow["y_step"].std() < quick["y_step"].std() / 5


@pytest.mark.parametrize("intervals", [0.5, 1, 30])
def test_critical_gains_give_a_double_pole(intervals):
    offset_gain, rate_gain = critical_gains(intervals)
    loop = np.array([[1 - offset_gain, 1 - rate_gain], [-offset_gain, 1 - rate_gain]])
    assert np.linalg.eigvals(loop) == pytest.approx([np.exp(-1 / intervals)] * 2, abs=1e-7)


@pytest.mark.parametrize("intervals", [1, 4])
def test_no_nearby_gains_cost_less_than_the_lqg_ones(intervals):
    def cost(offset_gain, rate_gain):
        x, v, total = 1.0, 0.3, 0.0
        for _ in range(300):
            u = -offset_gain * x - rate_gain * v
            total += x**2 + (intervals**2 * u) ** 2
            x, v = x + v + u, v + u
        return total

    best = np.array(lqg_gains(intervals))
    for change in ([1.02, 1], [0.98, 1], [1, 1.02], [1, 0.98]):
        assert cost(*best * change) > cost(*best)


@pytest.mark.parametrize("law", ["crl", "predictive"])
def test_a_declared_step_is_answered_before_any_bulletin_shows_it(law):
    days = np.arange(200.0)
    source = phase(3 * days + np.where(days >= 120, 40 + 8.64 * (days - 120), 0))
    clocks = {"A": ClockSpec("A", steps=(Step(60120, x_ns=40, y=1e-13),))}
    table = replayed(source, law, "circular-t", clocks=clocks)
    assert table["x_ns"][120] == pytest.approx(40)
    assert rms_after(table, 133) < 0.01


def test_values_of_a_span_out_of_service_are_not_used():
    good = caesium_ns(120)
    bad = good + 500 * (np.abs(np.arange(120) - 60) <= 2)
    clocks = {"A": ClockSpec("A", out=((60058, 60062),))}
    first, second = (replayed(phase(x), "predictive", "utcr", clocks=clocks) for x in (good, bad))
    assert first["y_adj"].equals(second["y_adj"])
