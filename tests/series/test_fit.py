import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import frequency, noise_ns, phase

from tsk.diagnostics import InputError, TskWarning
from tsk.series import fit, fit_rate, to_frequency

RUNS = 300


def coverage(fits, truth=0.0):
    return np.mean([abs(each.y - truth) <= 2 * each.u_y for each in fits])


def test_a_fast_clock_has_a_positive_rate_and_its_offset_is_at_the_middle(tsk):
    days = np.arange(11)
    row = tsk("fit", stdin=phase(5 + 8.64 * days, mjd=60000 + days).table()).table.row(
        0, named=True
    )
    assert (row["mjd_start"], row["mjd_end"], row["n"]) == (60000, 60010, 11)
    assert row["x_ns"] == pytest.approx(48.2)
    assert row["y"] == pytest.approx(1e-13, rel=1e-12, abs=0)
    assert row["rate_ns_per_day"] == pytest.approx(8.64)
    assert row["u_y"] < 1e-25


@given(st.integers(0, 999), st.integers(5, 400), st.sampled_from([0, 1e9]))
def test_offset_rate_and_drift_agree_with_numpy_at_uneven_epochs(seed, count, offset_ns):
    rng = np.random.default_rng(seed)
    t_s = np.cumsum(rng.uniform(100, 9000, count))
    x_ns = offset_ns + rng.normal(size=count) + 1e-4 * t_s + 1e-9 * t_s**2
    curve, slope, middle = np.polyfit(t_s - (t_s[0] + t_s[-1]) / 2, x_ns - offset_ns, 2)
    result = fit_rate(phase(x_ns, t_s), drift=True)
    assert result.x_ns - offset_ns == pytest.approx(middle, abs=1e-6)
    assert result.y * 1e9 == pytest.approx(slope, rel=1e-7, abs=0)
    assert result.drift_per_day * 1e9 == pytest.approx(2 * curve * 86400, rel=1e-7, abs=0)


@given(st.integers(0, 999), st.floats(-1e3, 1e3), st.floats(0.01, 100))
def test_the_uncertainty_ignores_offset_and_rate_and_scales_with_the_noise(seed, rate, scale):
    x_ns = noise_ns("white PM and FM", 60, seed)
    moved = fit_rate(phase(scale * x_ns + 1e4 + rate * np.arange(60)))
    assert moved.u_y / fit_rate(phase(x_ns)).u_y == pytest.approx(scale, rel=1e-6)


@pytest.mark.parametrize("noise", ["white PM", "white FM", "white PM and FM"])
@pytest.mark.parametrize("form", ["phase", "frequency"])
def test_twice_the_uncertainty_covers_the_true_rate(noise, form):
    convert = to_frequency if form == "frequency" else lambda series: series
    records = (phase(noise_ns(noise, 500, seed) + 3 * np.arange(500)) for seed in range(RUNS))
    assert 0.92 <= coverage([fit_rate(convert(each)) for each in records], 3e-9) <= 0.98


def test_coverage_holds_across_a_long_gap():
    t_s = np.r_[0:20, 120:150]
    fits = [fit_rate(phase(noise_ns("white FM", 150, seed)[t_s], t_s)) for seed in range(RUNS)]
    assert 0.92 <= coverage(fits) <= 0.98


def test_coverage_holds_for_a_counter_with_dead_time():
    readings = (np.diff(noise_ns("white PM", 100, seed))[::2] * 1e-9 for seed in range(RUNS))
    fits = [fit_rate(frequency(y, 2 * np.arange(50), tau_s=1)) for y in readings]
    assert 0.92 <= coverage(fits) <= 0.98


def test_twice_its_uncertainty_covers_the_true_drift():
    curve = 0.5e-3 * np.arange(50) ** 2
    fits = [fit_rate(phase(noise_ns("white FM", 50, s) + curve), drift=True) for s in range(RUNS)]
    inside = [abs(each.drift_per_day - 8.64e-8) <= 2 * each.u_drift_per_day for each in fits]
    assert 0.92 <= np.mean(inside) <= 0.98


@pytest.mark.parametrize(
    ("noise", "name", "variance"),
    [
        ("white PM", "white_pm", 12 * 8e-17 / (8 * np.pi**2) / 2e4**3),
        # The parabolic variances of Vernotte et al. at the record's length.
        ("white FM", "white_fm", 3 / 5 * 2e-18 / 2e4),
        ("flicker FM", "flicker_fm", 2 * (7 - np.log(16)) / 5 * 1e-18),
        ("random-walk FM", "random_walk_fm", 26 * np.pi**2 / 35 * 2e-19 * 2e4),
    ],
)
def test_the_uncertainty_is_the_closed_form_of_each_noise(noise, name, variance):
    fits = [fit_rate(phase(noise_ns(noise, 20_000, seed))) for seed in range(15)]
    assert np.median([each.u_y for each in fits]) / variance**0.5 == pytest.approx(1, abs=0.15)
    assert sum(each.noise == name for each in fits) >= 10


def test_frequency_readings_weigh_by_their_length_and_drift_is_per_day():
    assert fit_rate(frequency([1, 5, 1], [0, 1, 4], tau_s=[1, 3, 1])).y == pytest.approx(3.4)
    days = np.arange(9)
    row = fit([frequency(2e-15 * (days + 0.5), mjd=60000 + days)], drift=True).row(0, named=True)
    assert (row["mjd_end"], row["x_ns"]) == (60009, None)
    assert (row["y"] * 1e15, row["drift_per_day"] * 1e15) == pytest.approx((9, 2))


def test_a_reading_at_a_break_begins_the_new_fit(tsk):
    days = np.arange(20)
    table = phase(np.where(days < 8, days, 100 - 2 * days), mjd=60000 + days).table()
    fits = tsk("fit", "--breaks", "2023-03-05", stdin=table).table
    assert fits["mjd_start"].to_list() == [60000, 60008]
    assert fits["rate_ns_per_day"].to_list() == pytest.approx([1, -2])


@pytest.mark.parametrize(
    ("every", "counts"),
    [("month", [124, 116, 124]), ("year", [364]), ("day", [4] * 91), ("10d", [40] * 9 + [4])],
)
def test_periods_follow_the_calendar(tsk, every, counts):
    quarter = phase(noise_ns("white FM", 364, 1), mjd=60310 + np.arange(364) / 4)
    assert tsk("fit", "--every", every, stdin=quarter.table()).table["n"].to_list() == counts


def test_too_few_values_are_reported_and_never_given_an_uncertainty(tsk):
    series = phase([0, 1, np.nan, 7], [0, 1, 2, 10])
    with pytest.warns(TskWarning) as caught:
        table = fit([series], breaks=[5, 99])
    assert len(caught) == 3
    assert table.select("n", "u_y", "t_end_s").rows() == [(2, None, 1)]
    assert "at least 2 values" in tsk("fit", stdin=phase([1]).table(), code=1).err
    assert "no dates" in tsk("fit", "--every", "month", stdin=series.table(), code=2).err
    assert "month" in tsk("fit", "--every", "fortnight", stdin=series.table(), code=2).err


def test_a_series_without_any_value_is_refused_by_name():
    with pytest.raises(InputError, match="A - B: this fit needs 2 values and there are 0"):
        fit_rate(phase([np.nan] * 3))


@pytest.mark.parametrize("options", [(), ("--drift",), ("--model", "log")])
def test_a_channel_that_died_after_one_reading_costs_the_others_nothing(tsk, tmp_path, options):
    y = np.random.default_rng(1).normal(0, 1e-14, 60)
    sound = "mjd,clock,ref,y\n" + "".join(f"{60000 + i},A,R,{y[i]}\n" for i in range(60))
    (path := tmp_path / "counter.csv").write_text(sound + "60003,B,R,1e-14\n")
    result = tsk("fit", *options, path)
    assert result.table.equals(tsk("fit", *options, stdin=sound).table)
    assert "B - R is left out: one frequency reading" in result.err
    assert tsk("fit", "--tau0", "1d", path).table["n"].to_list() == [60, 1]


def test_each_series_is_fitted(tsk):
    table = pl.concat([phase(rate * np.arange(5), clock=f"C{rate}").table() for rate in (1, 2)])
    assert (tsk("fit", stdin=table).table["y"] * 1e9).to_list() == pytest.approx([1, 2])


@pytest.mark.parametrize("convert", [lambda series: series, to_frequency])
def test_a_daily_cycle_is_taken_out_and_biases_no_daily_fit(tsk, convert):
    t_s = 960.0 * np.arange(630)
    x_ns = noise_ns("white PM", 630, 0)
    plain, cyclic = (
        convert(phase(x_ns + a * np.sin(2 * np.pi * t_s / 86400), t_s)) for a in (0, 5)
    )
    assert np.isnan(fit_rate(plain).daily_cycle_ns)
    assert fit_rate(cyclic).u_y < 2 * fit_rate(plain).u_y
    run = tsk("fit", "--every", "day", "-v", stdin=cyclic.table())
    assert "a daily cycle of" in run.err
    assert run.table["daily_cycle_ns"].to_list() == pytest.approx([5] * 7, abs=0.3)
    assert abs(run.table["y"].mean()) < 1e-14  # where the cycle would give -1.1e-13


def test_a_period_whose_noise_is_plainly_different_keeps_its_own():
    parts = [noise_ns("white FM" if n == 3 else "white PM", 200, n) for n in range(8)]
    noises = fit([phase(np.concatenate(parts))], every=200)["noise"].to_list()
    assert noises == ["white_pm"] * 3 + ["white_fm"] + ["white_pm"] * 4
