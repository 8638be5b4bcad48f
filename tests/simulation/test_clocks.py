"""What a simulated clock does besides noise, and how it is read."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import scenarios
from polars.testing import assert_frame_equal

from tsk.clocks.description import ClockSpec, NoiseChange, Step, is_time_scale
from tsk.diagnostics import InputError
from tsk.simulation import Sampling, clock_phase_ns, simulate_clocks

A, B, C = (ClockSpec(name, white_fm=2e-14, flicker_fm=3e-15) for name in "ABC")


def x_ns(table, clock, column="x_ns"):
    return table.filter(pl.col("clock") == clock)[column].to_numpy()


def test_a_fast_clock_gains_time():
    clock = ClockSpec("A", x_ns=5.0, y=1e-13, drift_per_day=2e-15)
    assert clock_phase_ns(clock, Sampling(3), 0) == pytest.approx([5, 13.7264, 22.6256])


def test_a_step_is_the_new_value_minus_the_old_from_its_epoch_on():
    clock = ClockSpec("A", steps=(Step(60001, x_ns=12.0), Step(60002.5, y=-1e-13)))
    assert clock_phase_ns(clock, Sampling(5), 0) == pytest.approx([0, 12, 12, 7.68, -0.96])


def test_removing_or_reordering_clocks_leaves_the_others_unchanged():
    three, two = (simulate_clocks(clocks, Sampling(50), 7) for clocks in ([A, B, C], [C, A]))
    assert_frame_equal(three.filter(pl.col("clock") != "B"), two, check_exact=True)


def test_other_names_and_seeds_give_independent_noise():
    runs = [(A, 1), (B, 1), (A, 2), (A, -1)]
    steps = [np.diff(clock_phase_ns(clock, Sampling(10_000), seed), 2) for clock, seed in runs]
    assert np.abs(np.corrcoef(steps) - np.eye(4)).max() < 0.05


def test_gaps_and_outages_remove_rows_and_change_no_value():
    untidy = replace(A, gap_fraction=0.1, out=((60100, 60130),))
    whole, rest = (simulate_clocks([clock], Sampling(5000), 3) for clock in (A, untidy))
    assert rest.filter(pl.col("mjd").is_between(60100, 60130)).is_empty()
    assert rest.height / (5000 - 31) == pytest.approx(0.9, abs=0.015)
    assert_frame_equal(whole.join(rest, "mjd", "semi").sort("mjd"), rest, check_exact=True)


@pytest.mark.parametrize(
    "key", ["white_pm", "flicker_pm", "white_fm", "flicker_fm", "random_walk_fm"]
)
def test_a_degraded_clock_is_the_same_before_the_date_and_noisier_after(key):
    good = ClockSpec("A", **{key: 1e-14})
    worn = replace(good, noise_changes=(NoiseChange(60500, 5),))
    before, after = (clock_phase_ns(clock, Sampling(1000), 0) for clock in (good, worn))
    np.testing.assert_array_equal(after[:501], before[:501])
    np.testing.assert_allclose(np.diff(after[501:], 2), 5 * np.diff(before[501:], 2), atol=1e-7)


def test_readings_against_a_clock_carry_link_noise_and_the_truth():
    table = simulate_clocks([A, B], Sampling(5000), 4, ref="B", link_noise_ns=0.5, truth=True)
    true = simulate_clocks([A, B], Sampling(5000), 4)
    assert set(table["ref"]) == {"B"}
    assert np.std(x_ns(table, "A") - x_ns(true, "A") + x_ns(true, "B")) == pytest.approx(0.5, 0.03)
    np.testing.assert_array_equal(x_ns(table, "A", "x_true_ns"), x_ns(true, "A"))
    np.testing.assert_array_equal(x_ns(table, "TRUE"), -x_ns(true, "B"))


def test_a_reference_out_of_service_loses_every_reading():
    reference = replace(B, out=((60002, 60008),))
    assert simulate_clocks([A, reference], Sampling(10), 0, ref="B")["mjd"].to_list() == [
        60000,
        60001,
        60009,
    ]
    with pytest.raises(InputError, match="leave no reading"):
        simulate_clocks([A, reference], Sampling(3, start_mjd=60003), 0, ref="B")


def test_time_scales_are_told_from_free_clocks():
    scales = "UTC UTC(PTB) UTCr TAI TT(BIPM22) TRUE GPS GPST GAL BDT GLO REF(ESOC) bUTC_GPS"
    assert all(map(is_time_scale, scales.split()))
    assert not any(map(is_time_scale, ["CS1", "TA", "TA(PTB)", "GPSDO", "UTC1", "GAL1", ""]))


@pytest.mark.parametrize("make", [scenarios.caesium, scenarios.mixed])
def test_the_best_fixed_weighting_scores_one_in_a_scenario(make):
    scores = []
    for seed in range(4):
        scenario = make(seed)
        tau_d, table = scenario.taus_d[0], scenario.table()
        records = [x_ns(table, clock.name) for clock in scenario.clocks]
        weights = [scenarios.deviation(x, tau_d, scenario.stat) ** -2 for x in records]
        scale = np.average(records, axis=0, weights=weights)
        scores.append(scenario.score(scenario.sampling.mjd, scale)[0])
    assert np.mean(scores) == pytest.approx(1, abs=0.04)
