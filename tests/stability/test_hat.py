"""The cornered hat against its defining formulas and clocks of known levels."""

import itertools

import numpy as np
import polars as pl
import pytest
from scenarios import deviation

from tsk.clocks.description import ClockSpec
from tsk.simulation import Sampling, clock_phase_ns, random_stream, simulate_clocks
from tsk.stability import Settings
from tsk.stability.hat.variances import cornered_hat
from tsk.tables.series import split_series

LEVELS = {"A": 1.0e-14, "B": 1.5e-14, "C": 2.0e-14, "D": 1.2e-14, "E": 2.5e-14}


def clocks(names):
    return [ClockSpec(name, white_fm=LEVELS[name], y=1e-11 * n) for n, name in enumerate(names)]


def pair_table(names, pairs, count, counter_ns=0.0):
    sampling = Sampling(count)
    x = {clock.name: clock_phase_ns(clock, sampling, 1) for clock in clocks(names)}
    frames = []
    for a, b in pairs:
        x_ns = x[a] - x[b] + random_stream(1, a, b).normal(0, counter_ns, count)
        frames.append(pl.DataFrame({"mjd": sampling.mjd, "clock": a, "ref": b, "x_ns": x_ns}))
    return pl.concat(frames)


def x_of(table, clock):
    return table.filter(pl.col("clock") == clock)["x_ns"].to_numpy()


@pytest.mark.parametrize("stat", ["oadev", "ohdev"])
def test_three_pairs_follow_equation_50(tsk, stat):
    table = pair_table("ABC", ["AB", "BC", "CA"], 300, counter_ns=0.3)
    ab, bc, ca = (deviation(x_of(table, name), 3, stat) ** 2 for name in "ABC")
    found = tsk("hat", "--stat", stat, "--taus", "3d", stdin=table).table["variance"]
    expected = np.array([ab + ca - bc, ab + bc - ca, bc + ca - ab]) / 2
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_equal_weights_give_the_classical_formula_for_n_clocks(tsk):
    table = simulate_clocks(clocks("ABCDE"), Sampling(300), 1)
    pairs = np.array(
        [
            [deviation(x_of(table, a) - x_of(table, b), 1, "oadev") ** 2 for a in LEVELS]
            for b in LEVELS
        ]
    )
    found = tsk("hat", "--weights", "equal", "--af", 1, stdin=table).table["variance"]
    np.testing.assert_allclose(found, (pairs.sum(axis=0) - pairs.sum() / 2 / 4) / 3, rtol=1e-8)


@pytest.mark.parametrize("options", [[], ["--groslambert"]])
def test_one_noisy_clock_does_not_blur_the_quiet_ones(tsk, options):
    table = simulate_clocks([*clocks("ABCD"), ClockSpec("Q", white_fm=1e-11)], Sampling(5000), 3)
    found = tsk("hat", *options, "--af", 1, stdin=table).table
    np.testing.assert_allclose(found["dev"], [*(LEVELS[n] for n in "ABCD"), 1e-11], rtol=0.08)
    assert found["edf"].min() > 300


def test_a_copy_of_a_clock_or_a_record_without_noise_divides_by_no_zero(tsk):
    table = simulate_clocks(clocks("ABC"), Sampling(100), 1)
    copied = pl.concat([table, table.filter(clock="A").with_columns(clock=pl.lit("A2"))])
    for each in (copied, copied.with_columns(x_ns=0.0)):
        assert tsk("hat", stdin=each).table["variance"].is_finite().all(ignore_nulls=False)


def test_the_groslambert_covariance_is_its_defining_sum(tsk):
    table = pair_table("ABC", ["AB", "BC", "CA"], 300, counter_ns=0.3)
    ab, ca = (np.diff(x_of(table, name), 2) * 1e-9 for name in "AC")
    found = tsk("hat", "--groslambert", "--taus", "1d", stdin=table).table["variance"][0]
    assert found / (np.mean(ab * -ca) / (2 * 86400**2)) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("names", ["ABC", "ABCDE"])
def test_only_the_covariance_rejects_the_counters_noise(tsk, names):
    table = pair_table(names, itertools.combinations(names, 2), 10_000, counter_ns=0.7)
    plain, covariance = (
        tsk("hat", *option, "--taus", "1d", stdin=table).table["dev"]
        for option in ([], ["--groslambert"])
    )
    np.testing.assert_allclose(covariance, [LEVELS[name] for name in names], rtol=0.08)
    assert plain[0] > 1.3 * LEVELS["A"]


@pytest.mark.parametrize("stat", ["oadev", "mdev", "pdev"])
def test_pairs_a_chain_and_any_common_reference_agree(tsk, stat):
    layouts = [itertools.combinations("ABCD", 2), ["AB", "CB", "CD"], ["BA", "CA", "DA"]]
    tables = [pair_table("ABCD", pairs, 200) for pairs in layouts]
    tables.append(simulate_clocks(clocks("ABCD"), Sampling(200), 1))
    first, *others = (tsk("hat", "--stat", stat, stdin=table).table for table in tables)
    for other in others:
        assert other["clock"].equals(first["clock"])
        np.testing.assert_allclose(other["variance"], first["variance"], rtol=1e-6)


def test_frequency_gives_what_phase_gives(tsk):
    phase = pair_table("ABC", ["AC", "BC"], 200)
    y = (pl.col("x_ns").diff().shift(-1).over("clock") / 86400e9).alias("y")
    frequency = phase.select("mjd", "clock", "ref", y).drop_nulls()
    first, second = (tsk("hat", stdin=table).table["variance"] for table in (phase, frequency))
    np.testing.assert_allclose(second, first, rtol=1e-6)


def test_a_negative_variance_is_flagged_and_keeps_its_sign(tsk):
    """B and C move against each other, so A's variance is minus that of B - A."""
    table = pair_table("AB", ["BA"], 100)
    mirrored = table.with_columns(clock=pl.lit("C"), x_ns=-pl.col("x_ns"))
    run = tsk("hat", "--taus", "1d", stdin=pl.concat([table, mirrored]))
    row, size = run.table.row(0, named=True), deviation(x_of(table, "B"), 1, "oadev")
    assert (row["dev"] / size, row["variance"] / size**2) == pytest.approx((-1, -1))
    assert run.table["negative"].to_list() == [True, False, False]
    assert row["dev_lo"] is None
    assert "negative variances for A " in run.err


def test_a_noisy_reference_cancels_although_the_series_have_different_gaps(tsk):
    gappy = [ClockSpec(name, white_fm=LEVELS[name], gap_fraction=0.03) for name in "ABC"]
    table = simulate_clocks([*gappy, ClockSpec("R", white_fm=1e-11)], Sampling(10_000), 2, ref="R")
    run = tsk("hat", "--clock", "A,B,C", "--taus", "1d", stdin=table)
    np.testing.assert_allclose(run.table["dev"], [1e-14, 1.5e-14, 2e-14], rtol=0.06)
    assert "all series share" in run.err


@pytest.mark.parametrize("names", ["ABC", "ABCDE"])
@pytest.mark.filterwarnings("ignore:negative variances")
def test_the_intervals_cover_the_truth_as_often_as_they_claim(names):
    covered = []
    for seed in range(100):
        table = simulate_clocks(clocks(names), Sampling(1000), seed, ref="A")
        found = cornered_hat(split_series(table), Settings(af=[1, 4])).drop_nulls("edf")
        truth = np.array([LEVELS[name] for name in found["clock"]]) / np.sqrt(
            found["af"].to_numpy()
        )
        covered += list((found["dev_lo"] < truth) & (found["dev_hi"] > truth))
    assert 0.63 <= np.mean(covered) <= 0.76


@pytest.mark.parametrize(
    ("pairs", "options", "code", "message"),
    [
        (["AB"], [], 1, "three clocks or more"),
        (["AB", "CD"], [], 1, "no chain of series joins A to C, D"),
        (["AB", "BA", "CA"], [], 1, "both directions"),
        (["AB", "CB"], ["--clock", "A,B,X"], 1, "'X'"),
        (["AB", "CB"], ["--stat", "mtie"], 2, "cannot separate mtie"),
        (["AB", "CB"], ["--taus", "90d"], 1, "shorter"),
        (["AB", "CB"], ["--taus", "1d,90d"], 0, "1 tau left out"),
        (["AB", "CB"], ["--groslambert"], 0, "equals the ordinary hat"),
    ],
)
def test_what_a_hat_cannot_do_is_said(tsk, pairs, options, code, message):
    assert message in tsk("hat", *options, stdin=pair_table("ABCD", pairs, 50), code=code).err


def test_series_on_different_epochs_are_not_interpolated(tsk):
    table = pair_table("ABC", ["AB", "CB"], 50)
    shifted = table.with_columns(pl.col("mjd") + (pl.col("clock") == "A") * 0.25)
    assert "tsk resample" in tsk("hat", stdin=shifted, code=1).err


def test_averaging_factors_can_stand_for_taus(tsk):
    table = pair_table("ABC", ["AB", "CB"], 200)
    assert (
        tsk("hat", "--af", "1,3", stdin=table).raw == tsk("hat", "--taus", "1d,3d", stdin=table).raw
    )
    assert "either" in tsk("hat", "--af", 1, "--taus", "1d", stdin=table, code=2).err
