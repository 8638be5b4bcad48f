"""Missing samples and uneven epochs must neither hide noise nor add any."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import frequency, noise_ns, phase

from tsk.diagnostics import InputError, TskWarning
from tsk.series import to_frequency
from tsk.stability import Settings, deviation, stability_table
from tsk.stability.estimators.phase import Phase
from tsk.stability.estimators.table import ESTIMATORS
from tsk.tables.schedule import track_starts_s

NOISES = ["white PM", "white FM", "random-walk FM"]


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("share", [0.02, 0.1])
def test_samples_lost_at_random_leave_the_deviations_unbiased(name, share):
    factors, ratios = [1, 2, 3, 8, 30, 100, 200], []
    for seed in range(20):
        x = noise_ns(name, 2000, seed) + 1e6 + 50.0 * np.arange(2000)
        holed = np.where(np.random.default_rng([seed, 1]).random(2000) < share, np.nan, x)
        ratios.append(
            [
                deviation(stat, holed, 1.0, factors) / deviation(stat, x, 1.0, factors)
                for stat in ("oadev", "mdev", "tdev", "ohdev")
            ]
        )
    means = np.mean(ratios, axis=0)
    np.testing.assert_allclose(means, 1, atol=0.1)
    # Short taus have terms enough to show a bias far smaller.
    np.testing.assert_allclose(means[:, :4], 1, atol=0.015)


@pytest.mark.parametrize("name", NOISES)
def test_one_long_outage_leaves_the_modified_deviation_unbiased(name):
    squares = np.zeros((2, 3))
    for seed in range(150):
        x = noise_ns(name, 1000, seed)
        squares[0] += deviation("mdev", x, 1.0, [10, 40, 100]) ** 2
        x[450:550] = np.nan
        squares[1] += deviation("mdev", x, 1.0, [10, 40, 100]) ** 2
    np.testing.assert_allclose(np.sqrt(squares[1] / squares[0]), 1, atol=0.1)


@pytest.mark.parametrize("stat", ["oadev", "ohdev", "mdev", "tierms"])
@given(gap=st.integers(20, 60), m=st.integers(1, 6))
def test_a_gap_in_frequency_pools_the_stretches_on_either_side(stat, gap, m):
    y = np.random.default_rng(gap).standard_normal(81) + 5
    variance = ESTIMATORS[stat].variance
    sides = [variance(Phase.from_frequency(part, 1.0), m) for part in (y[:gap], y[gap + 1 :])]
    y[gap] = np.nan
    n = sum(side.n for side in sides)
    pooled = sum(side.variance * side.n for side in sides) / n
    assert variance(Phase.from_frequency(y, 1.0), m) == (pytest.approx(pooled, rel=1e-9), n)


def test_the_parabolic_variance_leaves_out_windows_with_a_gap():
    x = noise_ns("white FM", 60, 1)
    x[30] = np.nan
    sums = np.correlate(x[:-3] - x[3:], [1.0, 0, -1])[:-1]
    found = ESTIMATORS["pdev"].variance(Phase(x, 1.0), 3)
    assert found == (pytest.approx(72 * np.nanmean(sums**2) / 3**6), 54 - 6)


def test_mtie_looks_across_a_gap_in_phase_but_not_one_in_frequency():
    assert deviation("mtie", [0, 1, np.nan, 9, 10], 1.0, [1, 2]).tolist() == [1, 8]
    record = Phase.from_frequency(np.array([1, 1, np.nan, 1, 2.0]), 1.0)
    assert ESTIMATORS["mtie"].variance(record, 2) == (9, 2)


@pytest.mark.parametrize("stat", [name for name, each in ESTIMATORS.items() if not each.takes_gaps])
def test_an_estimator_that_cannot_take_gaps_names_the_remedy(stat):
    x = noise_ns("white FM", 200, 1)
    x[50] = np.nan
    refusal = f"{stat} cannot take gaps.*tsk resample --fill"
    with pytest.warns(TskWarning, match="1 gap"), pytest.raises(InputError, match=refusal):
        stability_table([phase(x)], Settings(stats=[stat]))


def test_a_mean_frequency_across_a_gap_joins_the_phase_again():
    x = noise_ns("white FM", 300, 1)
    x[[40, 41, 200]] = np.nan
    with pytest.warns(TskWarning, match="3 of 300 values"):
        direct, derived = (stability_table([each]) for each in (phase(x), to_frequency(phase(x))))
    assert direct["n"].to_list() == derived["n"].to_list()
    np.testing.assert_allclose(direct["dev"], derived["dev"], rtol=1e-9)


def test_dead_time_is_reported():
    with pytest.warns(TskWarning, match="0.5 s every 1 s have dead time"):
        stability_table([frequency(np.diff(noise_ns("white FM", 100, 1)), tau_s=0.5)])


@pytest.mark.parametrize("decimals", [5, 12])
@pytest.mark.parametrize(("rate", "drift_per_day"), [(1e-11, 0), (1e-9, 1e-13)])
def test_the_cggtts_schedule_gives_the_noise_of_an_even_grid(decimals, rate, drift_per_day):
    t_s = np.concatenate([86400 * day + track_starts_s(60000 + day) + 390 for day in range(60)])
    white = np.random.default_rng(3).standard_normal(len(t_s)) * 2
    asked = Settings(stats=["oadev", "tdev", "ohdev"], af=[1, 2, 4, 8, 16, 32, 90])

    def table(t_s, mjd):
        trend = 1e9 * t_s * (rate + drift_per_day * t_s / 86400 / 2)
        return stability_table([phase(white + trend, mjd=mjd)], asked)

    even_s = 960.0 * np.arange(len(t_s))
    even = table(even_s, 60000 + even_s / 86400)
    scheduled = table(t_s, np.round(60000 + t_s / 86400, decimals))
    assert scheduled["tau_s"].to_list() == even["tau_s"].to_list()
    np.testing.assert_allclose(scheduled["dev"], even["dev"], rtol=0.05)
