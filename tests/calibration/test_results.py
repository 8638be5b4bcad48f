"""A budget together with measurements, and with Circular T."""

import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from calibration_trials import NO_TYPE_B, Trial
from polars.testing import assert_frame_equal
from scipy import stats

from tsk.calibration import Settings, calibrate
from tsk.series import mean
from tsk.tables.series import split_series

MASER = ("--set", "source=maser")


def phase(x_ns, tau0_s=600, clock="DUT"):
    mjd = 60010 + np.arange(len(x_ns)) * tau0_s / 86400
    return pl.DataFrame({"mjd": mjd, "clock": clock, "ref": "LAB", "x_ns": x_ns})


def white_fm(count=289, y=2e-12, seed=0):
    return np.cumsum(np.random.default_rng(seed).normal(y * 600e9, 0.3, count))


def test_a_slopes_term_follows_the_noise_and_not_the_count_of_readings():
    """The textbook error of a slope, which takes residuals as independent, is far too small."""
    x_ns = white_fm(3000)
    table = calibrate(split_series(phase(x_ns))[0], NO_TYPE_B, Settings(estimate="slope"))
    true_u = 0.3e-9 / 600 * math.sqrt(1.2 / 3000)  # a straight line through a random walk
    textbook = math.sqrt(np.polyfit(np.arange(3000) * 600e9, x_ns, 1, cov=True)[1][0, 0])
    assert table["u_combined"][0] == pytest.approx(true_u, rel=0.3, abs=0)
    assert table["u_combined"][0] > 10 * textbook


def test_for_a_slope_students_factor_enters_once_whichever_way_k_is_chosen():
    series = split_series(phase(white_fm(8)))[0]
    by_k = calibrate(series, NO_TYPE_B, Settings(estimate="slope"))
    by_probability = calibrate(series, NO_TYPE_B, Settings(probability=0.9545, estimate="slope"))
    assert by_probability["k"][0] > 2.3
    assert by_k["u_expanded"][0] == pytest.approx(by_probability["u_expanded"][0], rel=1e-4, abs=0)
    assert by_k["probability"][0] == pytest.approx(0.9545, abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"k": 2.0}, {"probability": 0.99}])
def test_no_component_is_widened_and_k_goes_with_the_degrees_of_freedom(options):
    series = split_series(phase(white_fm(30)))[0]
    table = calibrate(series, NO_TYPE_B, Settings(**options))
    row = table.row(0, named=True)
    assert table["u"][1] == mean([series])["u_y"][0]
    assert row["u_combined"] ** 4 / row["dof"] == pytest.approx(
        (table["u"] ** 4 / table["component_dof"]).sum(), rel=1e-9, abs=0
    )
    assert 2 * stats.t.cdf(row["k"], row["dof"]) - 1 == pytest.approx(row["probability"])
    expected = options or {"probability": 0.9545}
    assert {key: row[key] for key in expected} == pytest.approx(expected, abs=1e-4)


def test_the_devices_term_is_its_drift_removed_allan_deviation_at_a_stated_tau(tsk):
    readings = Trial(10).run("rubidium", 0)[0].table()
    steady = tsk("clean", "--detrend", "drift", stdin=readings).raw
    options = ("uncertainty", "--budget", "nmij-tic", *MASER, "--components")
    for tau, more in (("1 d", ()), ("2 d", ("--device-tau", "2d"))):
        term = tsk(*options, *more, stdin=readings).table.row(-1, named=True)
        assert term["source"] == f"Drift-removed Allan deviation at tau = {tau}"
        expected = tsk("adev", "--taus", tau, stdin=steady).table["dev"][0]
        assert term["u"] == pytest.approx(expected, rel=1e-9, abs=0)
    without = tsk(*options, "--device-term", "none", stdin=readings).table
    assert without["component"][-1] == "Noise in the measurements"
    assert "such as 64 min" in tsk(*options, "--device-tau", "70min", stdin=readings, code=1).err


def test_the_links_noise_does_not_pass_for_a_masers_instability():
    table = calibrate(Trial().run("maser", 0)[0], NO_TYPE_B, Settings())
    assert "as measured, less the noise of the comparison" in table["source"][-1]
    assert table["u"][-1] < 1.22e-9 * math.sqrt(3) / 86400 / 3


@pytest.mark.parametrize("gap", [slice(0), slice(100, 400)])
def test_a_time_offset_is_the_mean_over_the_period_plus_the_corrections(tsk, root, gap):
    x_ns = 40 + 0.01 * np.arange(1001) + np.random.default_rng(0).normal(0, 0.1, 1001)
    x_ns[gap] = np.nan
    budget = root / "examples/calibration/pps-budget.toml"
    row = tsk("uncertainty", "--budget", budget, stdin=phase(x_ns, 1)).table.row(0, named=True)
    assert row["x_ns"] == pytest.approx(45 + 12.4, abs=0.015)
    type_b = math.hypot(0.1, 0.5 / math.sqrt(3), 0.1 / math.sqrt(3))
    assert row["u_expanded_ns"] == pytest.approx(2 * row["u_combined_ns"], rel=1e-3)
    assert type_b < row["u_combined_ns"] < 1.01 * type_b
    assert (row["correction_ns"], "y" in row) == (12.4, False)


def test_the_uncertainty_of_a_time_offset_covers_its_error_across_a_gap():
    budget, found = replace(NO_TYPE_B, measurand="time"), []
    for seed in range(100):
        true_ns = white_fm(90, seed=seed)
        x_ns = true_ns + np.random.default_rng(1000 + seed).normal(0, 0.5, 90)
        x_ns[20:50] = np.nan
        series = split_series(phase(x_ns, 10))[0]
        table = calibrate(series, budget, Settings(device_term="none"))
        found.append((table["x_ns"][0] - np.trapezoid(true_ns) / 89, table["u_expanded_ns"][0]))
    errors, expanded = np.transpose(found)
    assert np.mean(abs(errors) <= expanded) >= 0.9
    assert np.median(expanded) < 3.5 * errors.std()


def test_a_correction_of_frequency_is_added_with_its_sign(tsk, tmp_path):
    def result(correction, code=0):
        text = f"[[component]]\nname = 'Redshift'\ntype = 'B'\nu = 1e-17\ncorrection = {correction}"
        (tmp_path / "b.toml").write_text(text)
        return tsk(
            "uncertainty", "--budget", tmp_path / "b.toml", stdin=phase(white_fm(50)), code=code
        )

    assert result(-8e-15).table["y"][0] - result(0).table["y"][0] == pytest.approx(
        -8e-15, rel=1e-9, abs=0
    )
    assert "in the unit of the result" in result(12.4, code=1).err


def test_a_calendar_day_of_tracks_counts_as_a_day_and_a_part_of_one_does_not(tsk, made, root):
    options = (
        "uncertainty",
        "--budget",
        "nmij-gps-cv",
        "--set",
        "source=maser,receiver=multi,baseline_km=50",
    )
    link = made("link").table
    day = tsk(*options, "--components", stdin=link.filter(pl.col("mjd").floor() == 60002)).table
    details = root / "examples/calibration/remote-details.toml"
    assert "evaluated for 86\xa0400" in tsk("certificate", "--details", details, stdin=day).out
    assert day["span_s"][0] < day["tau_s"][0] == 86400
    run = tsk(
        *options, "--every", "day", stdin=link.filter(pl.col("mjd").is_between(60001.5, 60004))
    )
    assert run.table.select("mjd_start", "tau_s").rows() == [(60002, 86400), (60003, 86400)]
    assert "from 60001.5" in run.err


@pytest.mark.parametrize(
    "options",
    [
        "--estimate slope --every day",
        "--cmc --device-term none",
        "--device-term none --device-tau 1h",
    ],
)
def test_options_that_would_have_no_effect_are_refused(tsk, options):
    run = tsk(
        "uncertainty",
        "--budget",
        "nmij-tic",
        *MASER,
        *options.split(),
        stdin=phase(white_fm()),
        code=2,
    )
    assert options.split()[-2] in run.err


def test_what_the_release_stored_gives_the_same_slope_and_a_certificate(tsk, made, root, tmp_path):
    released, link = root / "tests/calibration/released", tmp_path / "link.csv"
    link.write_bytes(made("link").raw)
    options = (
        "--budget",
        released / "remote-budget.toml",
        "--set",
        "baseline_km=430",
        "--components",
    )
    then = pl.read_csv(released / "components.csv")
    now = tsk("uncertainty", link, *options, "--estimate", "slope").table
    assert_frame_equal(now[:, : then.width], then, rel_tol=1e-9, abs_tol=0)
    details = ("--details", released / "remote-details.toml", "--data", link)
    run = tsk("certificate", released / "components.csv", *details)
    assert ("+2.35\xa0×\xa010⁻¹³" in run.out, "slope of a least-squares" in run.out, run.err) == (
        True,
        True,
        "",
    )


def test_each_series_gets_a_result_whose_components_add_up(tsk):
    both = pl.concat([phase(white_fm(), clock="A"), phase(white_fm(y=-1e-12), clock="B")])
    result = tsk("uncertainty", "--budget", "nmij-tic", *MASER, stdin=both).table
    parts = tsk("uncertainty", "--budget", "nmij-tic", *MASER, "--components", stdin=both).table
    assert result.select("clock", "mjd_start", "mjd_end", "n", "tau_s").rows() == [
        (name, 60010, 60012, 289, 172800) for name in "AB"
    ]
    assert (abs(result["y"].to_numpy() - [2e-12, -1e-12]) < result["u_expanded"].to_numpy()).all()
    first = parts.filter(clock="A")
    assert math.hypot(*first["u"]) == pytest.approx(result["u_combined"][0], rel=1e-12, abs=0)
    assert first["type"].to_list() == ["B"] * 8 + ["A", "A"]


def test_a_step_in_the_measurements_is_pointed_out(tsk):
    stepped = phase(white_fm() + 100 * (np.arange(289) >= 144))
    run = tsk("uncertainty", "--budget", "nmij-tic", *MASER, stdin=stepped)
    assert "1 time step, the first at mjd 60011" in run.err


def test_a_change_of_rate_is_the_devices_own_and_the_uncertainty_covers_both_rates(tsk):
    bent = phase(white_fm() + 6 * np.maximum(np.arange(289) - 144, 0))
    options = ("uncertainty", "--budget", "nmij-tic", *MASER)
    run = tsk(*options, stdin=bent)
    assert run.err == ""
    assert all(abs(run.table["y"][0] - y) < run.table["u_expanded"][0] for y in (2e-12, 12e-12))
    assert "1 frequency step" in tsk(*options, "-v", stdin=bent).err


def test_a_list_of_settings_is_for_capabilities_only(tsk):
    options = ("uncertainty", "--budget", "nmij-gps-cv", "--set", "receiver=multi,source=maser")
    table = tsk(*options, "--set", "baseline_km=50,500", "--cmc").table
    assert table["u_rounded"].to_list() == [8.7e-14, 1.3e-13]
    tsk(*options, "--set", "baseline_km=1,5", stdin=phase(white_fm()), code=2)


def test_the_counter_term_uses_the_datas_gate_and_the_gates_really_counted(tsk):
    y = np.random.default_rng(0).normal(0, 1e-12, 25)
    readings = pl.DataFrame({"t_s": np.arange(25) * 200.0, "y": y, "tau_s": 100.0})
    options = ("uncertainty", "--budget", "nmij-counter", *MASER, "--components")
    term = tsk(*options, stdin=readings).table.filter(component="Frequency counter")
    assert term["u"][0] == pytest.approx(6.7e-13 / 5, rel=1e-12, abs=0)
    assert "overrides" in tsk(*options, "--set", "gate_s=500", stdin=readings).err


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (140, "--budget nmij-gps-cv --set receiver=multi,baseline_km=50", "at least 1 d"),
        (289, "--budget nmij-gps-cv --set receiver=multi,baseline_km=1700", "above the table"),
        (289, "--budget nmij-tic --tau 3d", "spans 2 d"),
        (2, "--budget nmij-tic", "measure more"),
        (289, "--budget nmij-tc", "did you mean 'nmij-tic'"),
    ],
)
def test_what_a_budget_does_not_cover_is_refused(tsk, count, options, message):
    run = tsk("uncertainty", *MASER, *options.split(), stdin=phase(white_fm(count)), code=1)
    assert message in run.err


@pytest.fixture
def with_circular_t(tsk, tmp_path):
    """UTC(NMIJ) gains 4.32 ns in 5 days (1e-14) until MJD 60019, and three times that after."""

    def run(first, last, *options, clock="UTC(NMIJ)", measured=None, code=0):
        mjd = np.arange(first, last + 1, 5.0)
        x_ns = 0.864 * (mjd - 60019) * np.where(mjd > 60019, 3, 1)
        table = pl.DataFrame(
            {"mjd": mjd, "clock": clock, "ref": "UTC", "x_ns": x_ns, "u_a_ns": 0.3}
        )
        table.write_csv(tmp_path / "circt.csv")
        budget = ("--budget", "nmij-tic", *MASER, "--circular-t", tmp_path / "circt.csv")
        measured = phase(white_fm()) if measured is None else measured
        return tsk("uncertainty", *budget, "--components", *options, stdin=measured, code=code)

    return run


def test_the_references_terms_come_from_the_month_of_the_measurement(with_circular_t):
    run = with_circular_t(59904, 60099)
    scale, link, rate = run.table["u"][:3]
    assert link == pytest.approx(0.3e-9 / math.sqrt(5 * 2) / 86400, rel=1e-9, abs=0)
    assert rate == pytest.approx(1e-14, rel=1e-9, abs=0)
    assert "MJD 59984 to 60014" in run.table["source"][2]
    assert scale == 2.8e-15
    assert "keeps the budget's value" in run.err


def test_a_capability_takes_the_latest_month(with_circular_t):
    run = with_circular_t(59904, 60099, "--cmc", "--tau", "1d")
    assert run.table["u"][2] == pytest.approx(3e-14, rel=1e-9, abs=0)


def test_a_record_without_dates_takes_the_latest_month_with_a_warning(with_circular_t):
    undated = phase(white_fm()).select(t_s=(pl.col("mjd") - 60010) * 86400, x_ns="x_ns")
    run = with_circular_t(59904, 60099, measured=undated)
    assert run.table["u"][2] == pytest.approx(3e-14, rel=1e-9, abs=0)
    assert "has no dates" in run.err


def test_a_circular_t_for_other_dates_or_another_laboratory_is_refused(with_circular_t):
    assert "a later issue" in with_circular_t(59804, 59904, code=1).err
    assert "does not cover" in with_circular_t(60054, 60099, code=1).err
    assert "no values of UTC(NMIJ)" in with_circular_t(59904, 60099, clock="UTC(X)", code=1).err
