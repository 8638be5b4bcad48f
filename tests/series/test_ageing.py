from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from ageing_trials import COEFFICIENT, fits, linear, logarithmic, oscillator, results, score
from records import frequency, phase
from scipy.optimize import curve_fit

from tsk.diagnostics import InputError, TskWarning
from tsk.series import fit, to_frequency

SEEDS = range(16)


def row(series, **options):
    return fit([series], **options).row(0, named=True)


def near(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=0)


def assert_honest(table, name, truth):
    """Bounds that sixteen honest results keep; the study has the finer figures."""
    covered, size = score(table, name, truth)
    assert covered >= 0.8
    assert 0.55 < size < 2


def with_column(series, values):
    return replace(series, rows=series.rows.with_columns(temp_c=pl.Series(values)))


@pytest.mark.parametrize("form", [lambda phase: phase, to_frequency])
def test_exact_ageing_and_coefficient_come_back(form):
    series = form(oscillator("", 0, logarithmic(-1e-9, 0.5, 1e-7), "both", count=96))
    found = row(series, model="log", against="temp_c")
    assert (found["a"], found["b_per_day"]) == near((-1e-9, 0.5))
    assert found["coefficient"] == near(COEFFICIENT)
    c = 1e-7 + COEFFICIENT * (found["against_mean"] - 23)
    assert (found["c"], found["y"]) == near((c, c - 1e-9 * np.log(2)), 1e-9)
    assert found["drift_per_day"] == near(-1e-9 * 0.5 / 3)


def test_the_logarithm_agrees_with_scipy():
    days = np.arange(200) / 5
    y = 3 * np.log1p(0.7 * days) + 5 + np.random.default_rng(0).normal(0, 0.02, 200)
    best, covariance = curve_fit(lambda t, a, b, c: a * np.log1p(b * t) + c, days, y, (3, 1, 5))
    found = row(frequency(y * 1e-10, mjd=60000 + days, tau_s=1), model="log")
    assert (found["a"] * 1e10, found["b_per_day"], found["c"] * 1e10) == near(tuple(best), 1e-4)
    u = (found["u_a"] * 1e10, found["u_b_per_day"], found["u_c"] * 1e10)
    assert u == near(tuple(covariance.diagonal() ** 0.5), 0.3)


@pytest.mark.parametrize(
    ("noise", "room"),
    [
        ("white PM", "slow"),
        ("white FM", "daily"),
        ("flicker FM", "both"),
        ("random-walk FM", "thermostat"),
    ],
)
def test_the_uncertainty_of_a_coefficient_matches_its_error(noise, room):
    records = (oscillator(noise, s, linear(1e-12), room, count=96) for s in SEEDS)
    assert_honest(fits(records, drift=True, against="temp_c"), "coefficient", COEFFICIENT)


@pytest.mark.parametrize("noise", ["white FM", "random-walk FM"])
def test_the_uncertainties_of_ageing_match_its_errors(noise):
    table = fits((oscillator(noise, s, logarithmic(1e-9, 2), count=96) for s in SEEDS), model="log")
    for name, truth in {"a": 1e-9, "b_per_day": 2, "drift_per_day": 2e-9 / 9}.items():
        assert_honest(table, name, truth)


@pytest.mark.parametrize(
    ("gained", "drift", "words", "empty"),
    [
        (linear(1e-10), 1e-10, "may be linear", ["a", "b_per_day"]),
        (logarithmic(1e-10, 1e7), 1e-10 / 4, "pure logarithm", ["b_per_day", "c"]),
        (linear(0), 0, "no curve", ["a", "b_per_day", "c"]),
    ],
)
def test_what_is_not_determined_is_empty_and_the_ageing_stays(gained, drift, words, empty):
    with pytest.warns(TskWarning, match=words):
        found = row(oscillator("white FM", 0, gained, count=96), model="log")
    assert [name for name in ("a", "b_per_day", "c") if found[name] is None] == empty
    assert abs(found["drift_per_day"] - drift) < 2 * found["u_drift_per_day"] < 3e-12


def test_ageing_that_speeds_up_is_reported_and_covered():
    with pytest.warns(TskWarning, match="linear"), pytest.warns(TskWarning, match="departs"):
        found = row(oscillator("white FM", 0, lambda days: 1e-12 * days**3), model="log")
    assert abs(found["drift_per_day"] - 6e-12 * 16) < 2.1 * found["u_drift_per_day"]


def test_a_column_that_gives_no_coefficient_is_refused():
    series = oscillator("white FM", 0, linear(0), count=96)
    for values, words in [
        (np.full(97, 23.1), "is constant"),
        (np.linspace(20, 23, 97).round(1), "cannot be told from ageing"),
        (np.where(np.arange(97) % 2, np.nan, 23), "no frequency has a value"),
    ]:
        with pytest.raises(InputError, match=words):
            row(with_column(series, values), drift=True, against="temp_c")


def test_a_ramp_gives_a_coefficient_only_without_ageing():
    series = with_column(oscillator("", 0, linear(1e-11), count=96), np.linspace(20, 24, 97))
    with pytest.raises(InputError, match="give --against alone"):
        row(series, model="log", against="temp_c")
    with pytest.warns(TskWarning, match="any ageing is counted"):
        found = row(series, against="temp_c")
    assert found["coefficient"] == near(1e-11)
    assert found["u_coefficient"] < 1e-16


def test_missing_and_wild_values_of_the_column_are_reported():
    series = oscillator("", 0, linear(0), "daily", count=96)
    temp_c = series.rows["temp_c"].to_numpy().copy()
    temp_c[40] = np.nan
    with pytest.warns(TskWarning, match="left out 2 of 96"):
        found = row(with_column(series, temp_c), against="temp_c")
    assert found["coefficient"] == near(COEFFICIENT)
    temp_c[40] = -127
    with pytest.warns(TskWarning, match="few outlying values|daily cycle") as heard:
        row(with_column(series, temp_c), against="temp_c")
    assert "such as -5" in str(heard[0].message)


def test_a_drift_that_is_not_fitted_is_reported_and_covered():
    with pytest.warns(TskWarning, match="add --drift"):
        found = row(oscillator("white FM", 0, linear(1e-10), "daily", count=96), against="temp_c")
    assert 2 * found["u_coefficient"] == near(abs(found["coefficient"] - COEFFICIENT), 0.05)


def test_a_daily_cycle_that_the_column_does_not_explain_is_reported():
    with pytest.warns(TskWarning, match="a daily cycle remains"):
        row(oscillator("white FM", 0, linear(0), "daily", count=96, link_ns=50), against="temp_c")


@pytest.mark.parametrize(("count", "scatter"), [(2, 0), (5, 0), (5, 5e-12), (30, 5e-12)])
def test_the_uncertainty_between_results_matches_the_error(count, scatter):
    table = fits((results(seed, count, scatter) for seed in range(40)), of_results=True)
    assert_honest(table, "drift_per_day", 1e-13)


RESULT = "clock,ref,mjd_start,mjd_end,y,u_combined,u_expanded\nA,B,50000,50002,1e-11,3e-13,6e-13\n"
MEAN = "clock,ref,mjd_start,mjd_end,y,u_y,uptime\nA,B,50996,51006,3e-11,4e-13,1\n"


def test_two_results_of_different_sorts_give_their_difference(tsk, tmp_path):
    (tmp_path / "old.csv").write_text(RESULT)
    (tmp_path / "new.csv").write_text(MEAN)
    table = tsk("fit", "--strict", tmp_path / "new.csv", tmp_path / "old.csv").table
    assert table.select("n", "drift_per_day", "u_drift_per_day").row(0) == near(
        (2, 2e-14, 5e-16), 1e-5
    )
    tsk("plot", stdin=table)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("", "give more results"),
        ("A,B,50000,50002,1e-11,4e-13,8e-13\n", "different results"),
        ("A,B,50000.5,50002,2e-11,4e-13,8e-13\n", "overlaps"),
    ],
)
def test_results_that_give_no_ageing_are_refused(tsk, more, words):
    assert words in tsk("fit", stdin=RESULT + more, code=1).err


def test_the_new_columns_are_drawn_and_reported(tsk, tmp_path):
    series = oscillator("white FM", 0, logarithmic(1e-9, 2), "daily", count=96)
    table = tsk("fit", "--strict", "--model", "log", "--against", "temp_c", stdin=series.table())
    tsk("plot", stdin=table.table)
    tsk("report", "-o", tmp_path / "fit.html", stdin=table.table)
    assert "choose from temp_c" in tsk("fit", "--against", "t", stdin=series.table(), code=2).err


def test_a_block_of_sensor_faults_is_named():
    temp_c = 23 + np.sin(np.arange(720) / 5)
    y = 2e-11 * temp_c + 1e-12 * np.random.default_rng(1).standard_normal(720)
    temp_c[100:170] = -127
    with pytest.warns(TskWarning, match="outlying values of temp_c, such as -127"):
        fit([frequency(y, temp_c=temp_c)], against="temp_c")


def test_a_column_that_is_read_too_seldom_beside_phase_is_named():
    angle = 2 * np.arange(200)
    x_ns = -np.cos(angle) + 1e-3 * np.random.default_rng(1).standard_normal(200)
    with pytest.warns(TskWarning, match="changes too much from one phase to the next"):
        fit([phase(x_ns, temp_c=np.sin(angle))], against="temp_c")


def test_results_may_be_typed_from_certificates(tsk):
    typed = "mjd_start,mjd_end,y,u_combined,u_expanded\n60000,60001,0,3e-11,6e-11\n"
    row = tsk("fit", stdin=typed + "60500,60501,1e-9,4e-11,8e-11\n").table
    assert row["drift_per_day", "u_drift_per_day"].row(0) == near((2e-12, 1e-13), 1e-5)
