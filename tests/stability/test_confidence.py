"""Levels, noise types, biases and intervals on simulated noise whose truth is known."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from closed_forms import closed_form
from records import frequency, noise_ns, phase
from scipy.special import chdtri

from tsk.simulation import power_law_phase_s
from tsk.stability import Settings, b1, b2, deviation, stability_table
from tsk.stability.confidence import bias
from tsk.stability.confidence.chi_squared import chi_squared_bounds
from tsk.stability.confidence.edf import parabolic_edf

ALPHAS = [2, 1, 0, -1, -2]
FACTORS = [1, 2, 8, 32, 128]


def simulated(alpha, count, seed):
    return power_law_phase_s(alpha, 1.0, count, 1.0, np.random.default_rng([alpha + 2, seed]))


@cache
def many_runs(alpha):
    series = [phase(1e9 * simulated(alpha, 1025, seed), clock=str(seed)) for seed in range(400)]
    return stability_table(
        series, Settings(["oadev", "adev", "mdev", "ohdev", "totdev"], af=FACTORS)
    )


@pytest.mark.parametrize("alpha", ALPHAS)
def test_the_allan_variance_follows_the_closed_form(alpha):
    factors = np.array([1, 4, 16, 64])
    found = deviation("oadev", simulated(alpha, 2**18, 0), 1.0, factors)
    np.testing.assert_allclose(found, np.sqrt(closed_form(alpha, factors)), rtol=0.03)


def test_a_sinusoid_follows_equation_47():
    f_m, amplitude_s, taus = 1 / 80, 3e-9, np.array([1, 7, 30, 40, 100])
    x_s = amplitude_s * np.sin(2 * np.pi * f_m * np.arange(80_000))
    # f_m phi_m / nu_0 is 2 pi f_m times the amplitude in seconds.
    expected = 2 * amplitude_s * np.sin(np.pi * f_m * taus) ** 2 / taus
    np.testing.assert_allclose(deviation("oadev", x_s, 1.0, taus), expected, rtol=1e-3)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_the_intervals_cover_the_truth(alpha):
    table = many_runs(alpha)
    allan = np.sqrt(closed_form(alpha, table["tau_s"].to_numpy()))
    # The other two are unbiased, so the mean of 400 runs stands in for their closed forms.
    mean = pl.col("dev").pow(2).mean().sqrt().over("stat", "af")
    truth = pl.when(pl.col("stat").is_in(["mdev", "ohdev"])).then(mean).otherwise(pl.Series(allan))
    covered = table.with_columns(hit=truth.is_between("dev_lo", "dev_hi"))
    for stat, share in covered.group_by("stat").agg(pl.col("hit").mean()).rows():
        assert 0.63 <= share <= 0.76, stat


@pytest.mark.parametrize("confidence", [0.01, 0.683, 0.95, 0.9973, 0.9999])
def test_the_bounds_are_those_of_scipys_quantiles(confidence):
    edf = np.append(np.geomspace(0.2, 1e8, 500), [999.999, 1000, np.nan])
    tails = (1 - confidence) / 2, (1 + confidence) / 2
    expected = [3 * np.sqrt(edf / chdtri(edf, tail)) for tail in tails]
    found = chi_squared_bounds(np.full(len(edf), 3.0), edf, confidence)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_the_parabolic_edf_at_a_short_factor_follows_the_correlation_of_its_terms():
    # Under white PM the weights 1, -1, -1, 1 give correlations of -1/4, -1/2 and 1/4.
    assert parabolic_edf(2, 2, 10**6) == pytest.approx(10**6 / 1.75, rel=1e-5)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_the_noise_type_is_found_and_carried_to_long_taus(alpha):
    table = many_runs(alpha).filter(stat="oadev")
    right = dict(table.group_by("af").agg((pl.col("alpha") == alpha).mean()).rows())
    assert min(right[2], right[8]) > 0.97
    assert min(right[32], right[128]) > 0.75


def test_white_pm_is_not_carried_into_a_random_walk():
    x_ns = noise_ns("white PM", 3000, 1) + 2e-3 * noise_ns("random-walk FM", 3000, 2)
    alphas = stability_table([phase(x_ns)], Settings(af=[1, 512]))["alpha"]
    assert alphas[0] == 2 and alphas[1] < 0


def test_rate_drift_and_gaps_do_not_disturb_the_noise_type():
    t = np.arange(4000.0)
    x_ns = noise_ns("white FM", 4000, 1) + 1e3 * t + 0.05 * t**2
    x_ns[np.random.default_rng(1).random(4000) < 0.05] = np.nan
    with pytest.warns(match="missing"):
        table = stability_table([phase(x_ns)], Settings(["ohdev"], af=[1, 4, 16, 64, 256]))
    assert set(table["alpha"]) == {0}


def test_the_hadamard_family_tells_random_run_fm():
    x_ns = np.cumsum(noise_ns("random-walk FM", 4000, 1))
    table = stability_table([phase(x_ns)], Settings(["oadev", "ohdev"], af=[4]))
    assert table["alpha"].to_list() == [-2, -4]


@pytest.mark.parametrize("alpha", ALPHAS)
def test_corrected_theo1_estimates_the_allan_deviation(alpha):
    series = [phase(1e9 * simulated(alpha, 512, seed), clock=str(seed)) for seed in range(60)]
    table = stability_table(series, Settings(["theo1"], af=[16, 64], alpha=alpha))
    ratios = table["dev"].to_numpy() ** 2 / closed_form(alpha, table["tau_s"].to_numpy())
    assert np.sqrt(ratios.mean()) == pytest.approx(1, abs=0.04)


def test_the_bias_of_theo1_tends_to_its_closed_forms():
    # Under random-walk FM the terms are 12 k^2 m - 16 k^3, which sum to 10 m / 9 against 3 m.
    found = [bias.theo1_bias(alpha, 10_000, 0) for alpha in (0, -2)]
    assert found == pytest.approx([1, 10 / 27], rel=1e-3)


def test_theoh_is_the_allan_deviation_and_then_reaches_further():
    series = [phase(1e9 * simulated(-2, 600, seed), clock=str(seed)) for seed in range(60)]
    table = stability_table(series, Settings(["theoh", "oadev"]))
    hybrid, allan = (table.filter(stat=stat).drop("stat") for stat in ("theoh", "oadev"))
    assert hybrid.filter(pl.col("af") <= 32).equals(allan.filter(pl.col("af") <= 32))
    assert hybrid["tau_s"].unique().sort().to_list() == [1, 2, 4, 8, 16, 32, 96, 192, 384]
    long = hybrid.filter(af=128)["dev"].to_numpy()
    assert np.sqrt(np.mean(long**2) / closed_form(-2, 96)) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("samples", [2, 4, 30])
def test_b1_and_b2_equal_their_closed_forms(samples):
    assert b1(samples, 8, 8, 2) == pytest.approx((samples + 1) / (1.5 * samples))
    assert b1(samples, 8, 8, 0) == pytest.approx(1)
    assert b1(samples, 8, 8, -1) == pytest.approx(samples * np.log2(samples) / (2 * samples - 2))
    assert b1(samples, 8, 8, -2) == pytest.approx(samples / 2)
    found = [b2(8 * samples, 8, alpha) for alpha in (2, 0, -2)]
    assert found == pytest.approx([2 / 3, 1, (3 * samples - 1) / 2])


@pytest.mark.parametrize("alpha", ALPHAS)
def test_b1_and_b2_lead_from_the_n_sample_to_the_allan_deviation(alpha):
    asked = Settings(["nsample"], af=[4], samples=5, dead_time_s=6)
    row = stability_table([phase(1e9 * simulated(alpha, 2**17, 1))], asked).row(0, named=True)
    assert (row["samples"], row["period_s"], row["dev_lo"]) == (5, 10, None)
    allan = row["dev"] / np.sqrt(row["b1"] * row["b2"])
    assert allan == pytest.approx(np.sqrt(closed_form(alpha, 4)), rel=0.03)


def test_the_dead_time_of_the_readings_themselves_enters_b2():
    y = np.diff(simulated(-2, 60_000, 1))[::3]
    readings = frequency(y, 3.0 * np.arange(len(y)), tau_s=1.0)
    row = stability_table([readings], Settings(["nsample"], af=[1])).row(0, named=True)
    assert (row["tau_s"], row["period_s"], row["b2"]) == (1, 3, pytest.approx(4))
    assert row["dev"] / 2 == pytest.approx(np.sqrt(closed_form(-2, 1)), rel=0.03)
