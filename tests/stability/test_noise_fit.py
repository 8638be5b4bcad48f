"""The noise model against clocks of known levels and exact tables."""

import numpy as np
import polars as pl
import pytest

from tsk.clocks.description import NOISE_ALPHAS, ClockSpec
from tsk.formats.config.clock_file import read_clocks
from tsk.formats.sources import load
from tsk.simulation import Sampling, simulate_clocks
from tsk.stability.noise.fit import H_COLUMNS, clock_specs, fit_noise
from tsk.tables.series import split_series

DAY = 86400.0


def fitted(tsk, clock, count, *options, tau0_s=DAY):
    table = simulate_clocks([clock], Sampling(count, tau0_s), 5)
    return tsk("noise", *options, stdin=table).table.row(0, named=True)


@pytest.mark.parametrize("key", NOISE_ALPHAS)
def test_each_noise_is_recovered_and_no_level_is_negative(tsk, key):
    model = fitted(tsk, ClockSpec("A", **{key: 1e-14}), 20_000, tau0_s=3600.0)
    assert model[key] / 1e-14 == pytest.approx(1, abs=0.05)
    assert all(model[column] >= 0 for column in H_COLUMNS.values())


def test_a_mixture_is_separated_under_a_drift_with_its_sign(tsk):
    levels = {"white_pm": 4e-14, "white_fm": 2e-14, "flicker_fm": 4e-15, "random_walk_fm": 2e-16}
    model = fitted(tsk, ClockSpec("A", y=1e-12, drift_per_day=-1e-16, **levels), 100_000)
    for key, level in levels.items():
        assert model[key] / level == pytest.approx(1, abs=0.15)
    assert model["h_0"] / (2 * DAY * model["white_fm"] ** 2) == pytest.approx(1)
    assert model["drift_per_day"] == pytest.approx(-1e-16, abs=3 * model["u_drift_per_day"])
    assert model["u_drift_per_day"] < 1e-17


def exact_table(variance_of_days):
    tau_d = 2.0 ** np.arange(12)
    columns = {"tau_s": tau_d * DAY, "dev": np.sqrt(variance_of_days(tau_d))}
    return pl.DataFrame({"clock": "A", "stat": "adev", **columns})


def test_an_exact_table_gives_exact_levels_and_the_best_tau(tsk):
    table = exact_table(lambda d: 3e-14**2 / d + 2e-15**2 + 3e-16**2 * d)
    model = tsk("noise", stdin=table).table.row(0, named=True)
    found = [model[key] for key in (*NOISE_ALPHAS, "drift_per_day")]
    assert found == pytest.approx([0, 0, 3e-14, 2e-15, 3e-16, 0], rel=1e-6, abs=0)
    assert model["best_tau_s"] == pytest.approx(100 * DAY, rel=0.006)
    assert model["best_dev"] / np.sqrt(2 * 9e-30 + 4e-30) == pytest.approx(1, abs=1e-4)
    assert not model["still_falling"]


def test_a_table_shows_the_size_of_a_drift_and_the_clock_file_warns_of_its_sign(tsk, tmp_path):
    table = exact_table(lambda d: 3e-14**2 / d + (2e-16 * d) ** 2 / 2)
    run = tsk("noise", "--write-clocks", tmp_path / "c.toml", stdin=table)
    assert run.table["drift_per_day"][0] / 2e-16 == pytest.approx(1)
    assert "no sign" in run.err


def test_a_best_tau_beyond_the_record_is_marked(tsk):
    assert tsk("noise", stdin=exact_table(lambda d: 1e-28 / d)).table["still_falling"][0]


def test_the_written_clock_file_simulates_a_like_clock(tsk, tmp_path):
    maser = ClockSpec("H 1", white_fm=2e-15, flicker_fm=4e-16, drift_per_day=-3e-16)
    path = tmp_path / "clocks.toml"
    fitted(tsk, maser, 8000, "--write-clocks", path)
    assert read_clocks(load(str(path)))["H 1"].drift_per_day / -3e-16 == pytest.approx(1, abs=0.01)
    tables = (
        simulate_clocks([maser], Sampling(8000), 6),
        tsk("simulate", "--clocks", path, "--count", 8000).raw,
    )
    first, second = (tsk("adev", "--af", "1,4,16", stdin=table).table["dev"] for table in tables)
    np.testing.assert_allclose(second, first, rtol=0.06)


def test_gaps_leave_the_level_alone(tsk):
    model = fitted(tsk, ClockSpec("A", white_fm=1e-14, gap_fraction=0.05), 10_000)
    assert model["white_fm"] / 1e-14 == pytest.approx(1, abs=0.05)


def test_a_clock_without_noise_has_none(tsk):
    model = fitted(tsk, ClockSpec("A"), 50)
    assert [model[key] for key in NOISE_ALPHAS] == [0] * 5


def test_only_the_terms_asked_for_are_fitted(tsk):
    model = fitted(tsk, ClockSpec("A", white_pm=1e-14), 500, "--terms", "white_fm")
    assert model["white_pm"] == 0 < model["white_fm"]
    assert model["drift_per_day"] is None


def test_what_cannot_be_fitted_is_refused(tsk):
    short = simulate_clocks([ClockSpec("A", white_fm=1e-14)], Sampling(10), 0)
    assert "at least 16 values" in tsk("noise", stdin=short, code=1).err
    assert "'white_fm'" in tsk("noise", "--terms", "whitefm", stdin=short, code=2).err
    table = exact_table(lambda d: 1e-28 / d)
    assert "oadev" in tsk("noise", stdin=table.with_columns(stat=pl.lit("mtie")), code=1).err
    assert "one tau" in tsk("noise", stdin=pl.concat([table, table]), code=1).err


def test_a_slope_is_the_exponent_of_the_deviation(tsk):
    slopes = tsk("noise", "--slopes", stdin=exact_table(lambda d: 1e-28 / d**3)).table
    assert slopes["slope"].to_list() == pytest.approx([-1.5])


def test_a_periodic_term_is_reported_as_a_bad_fit(tsk):
    table = tsk("simulate", "--white-fm", "1e-14", "--sinusoid", "20d,10").raw
    assert "fit badly" in tsk("noise", stdin=table).err


def test_a_table_at_every_tau_shows_no_more_noises_than_one_at_octaves(tsk):
    table = simulate_clocks(
        [ClockSpec(f"C{n}", white_fm=2e-14) for n in range(20)], Sampling(200), 1
    )
    spurious = {}
    for taus in ("octave", "all"):
        models = tsk("noise", stdin=tsk("adev", "--taus", taus, stdin=table).raw).table
        others = models.select("white_pm", "flicker_pm", "flicker_fm", "random_walk_fm")
        spurious[taus] = np.count_nonzero(others.to_numpy())
    assert spurious["all"] <= spurious["octave"]


def test_a_data_sheet_without_a_statistic_is_taken_as_allan_deviations(tsk):
    run = tsk("noise", stdin="tau_s,dev\n1,1e-11\n100,1e-12\n10000,1e-13\n")
    assert run.table["h_0"][0] / 2e-22 == pytest.approx(1)
    assert "taken as Allan deviations" in run.err


def test_slow_wander_is_rarely_written_as_a_drift():
    caesium = {"white_fm": 2.7e-14, "flicker_fm": 3e-15, "random_walk_fm": 2e-16}
    table = simulate_clocks([ClockSpec(f"C{n}", **caesium) for n in range(60)], Sampling(1096), 0)
    clocks = clock_specs(fit_noise(split_series(table)))
    assert sum(clock.drifts for clock in clocks) <= 3
