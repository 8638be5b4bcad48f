"""Epochs written with few decimals, and readings that come in bursts."""

import numpy as np
import polars as pl
import pytest

COUNT = 1000
ROUNDINGS = [(5, 1), (5, 10), (6, 1), (4, 60), (2, 3600), (9, 1)]  # decimals, and interval in s


def table(mjd, **values):
    return pl.DataFrame({"mjd": mjd, "clock": "A", "ref": "R", **values})


def rounded(decimals, tau0_s, slots=None):
    t_s = (np.arange(COUNT) if slots is None else slots) * float(tau0_s)
    return t_s, np.round(60000 + t_s / 86400, decimals)


@pytest.mark.parametrize(("decimals", "tau0_s"), ROUNDINGS)
def test_rounded_epochs_leave_phase_as_it_is(tsk, decimals, tau0_s):
    t_s, mjd = rounded(decimals, tau0_s, np.delete(np.arange(COUNT), [300, 600, 601]))
    x_ns = t_s + np.random.default_rng(1).normal(0, 0.01, len(t_s)).cumsum()
    phase = table(mjd, x_ns=x_ns)
    assert tsk("clean", "--strict", stdin=phase).table.equals(phase)
    assert tsk("resample", stdin=phase).table["x_ns"].to_numpy() == pytest.approx(x_ns, abs=1e-5)
    y = tsk("convert", "--into", "freq", stdin=phase).table["y"].to_numpy()
    assert y * 1e9 == pytest.approx(np.diff(x_ns) / np.diff(t_s), rel=1e-12)
    residuals = x_ns - np.polyval(np.polyfit(t_s, x_ns, 1), t_s)
    assert tsk("fit", stdin=phase).table["rms_ns"][0] == pytest.approx(residuals.std())


@pytest.mark.parametrize(("decimals", "tau0_s"), ROUNDINGS)
def test_rounded_epochs_make_no_dead_time(tsk, decimals, tau0_s):
    y = np.random.default_rng(2).normal(1e-9, 1e-11, COUNT)
    frequency = table(rounded(decimals, tau0_s)[1], y=y)
    x_ns = tsk("convert", "--into", "phase", "--strict", stdin=frequency).table["x_ns"]
    assert x_ns[1:].to_numpy() == pytest.approx(y.cumsum() * tau0_s * 1e9)
    assert tsk("resample", "--strict", stdin=frequency).table.height == COUNT
    assert tsk("adev", "--strict", stdin=frequency).table["tau_s"][0] == tau0_s


def test_readings_truly_taken_at_round_epochs_keep_them(tsk):
    mjd = rounded(2, 3600)[1]
    y = tsk("convert", "--into", "freq", stdin=table(mjd, x_ns=(mjd - 60000) * 86400)).table["y"]
    assert y.to_numpy() * 1e9 == pytest.approx(1)


def in_bursts(seed, sums):
    seconds = np.array([100 * (index // 10) + index % 10 for index in range(400)])
    x_ns = np.random.default_rng(seed).normal(size=seconds[-1] + 1)
    for _ in range(sums):
        x_ns = x_ns.cumsum()
    return pl.DataFrame({"t_s": seconds, "clock": f"C{seed}", "ref": "R", "x_ns": x_ns[seconds]})


@pytest.mark.parametrize("sums", [0, 1, 2], ids=["white PM", "white FM", "random-walk FM"])
def test_bursts_of_readings_are_no_frequency_steps(tsk, sums):
    records = pl.concat(in_bursts(seed, sums) for seed in range(20))
    assert tsk("clean", "--list", stdin=records).out.count("frequency_step") <= 1


def test_a_frequency_step_is_found_among_bursts(tsk):
    bent = in_bursts(0, 0).with_columns(pl.col("x_ns") + 0.5 * (pl.col("t_s") - 2005).clip(0))
    (event,) = tsk("clean", "--list", stdin=bent).table.rows(named=True)
    assert event["t_s"] == pytest.approx(2005, abs=5)
    assert event["size_y"] * 1e9 == pytest.approx(0.5, rel=0.02)


def test_a_lone_value_does_not_cost_other_series_their_frequency(tsk):
    rows = "mjd,clock,ref,x_ns\n60000,A,R,0\n60001,A,R,1\n60000,B,R,0\n"
    done = tsk("convert", "--into", "freq", stdin=rows)
    assert done.table["clock"].to_list() == ["A"]
    assert "B - R is left out: " in done.err
