import numpy as np
import polars as pl
import pytest
from link_trials import held_trials, rms


def test_the_known_resets_of_the_vla_maser_are_found_and_corrected(tsk, data):
    path = data / "clocks/long-series/vla2gps.clk.gz"
    before = tsk("convert", path).table.with_columns(
        jump=pl.col("x_ns").diff(), days=pl.col("mjd").diff()
    )
    resets = before.filter(pl.col("jump").abs() > 1000, pl.col("days") < 2)
    assert resets.height >= 3
    events = tsk("clean", "--list", path).table
    assert all((events["mjd"] - mjd).abs().min() < 2 for mjd in resets["mjd"])
    after = tsk("clean", path).table
    assert (after["x_ns"].diff() / after["mjd"].diff()).abs().max() < 500
    assert after.height > 0.99 * before.height


def test_the_two_large_steers_of_utc_aus_are_frequency_steps(tsk, data):
    mjd, x_ns = np.loadtxt(data / "clocks/utcr/utcraus.txt").T
    events = tsk("clean", "--list", stdin=pl.DataFrame({"mjd": mjd, "x_ns": x_ns})).table
    assert events["event"].to_list() == ["frequency_step"] * 2
    assert events["mjd"].to_list() == pytest.approx(mjd[[x_ns.argmin(), x_ns.argmax()]], abs=10)


def test_a_sound_gps_record_loses_nothing(tsk, data):
    path = data / "stability/gps/gps_1pps_phase_data.txt.gz"
    assert tsk("clean", "--list", "--type", "phase", "--tau0", "1", path).table.is_empty()


def test_cleaning_leaves_the_frequency_of_a_real_ocxo_alone(tsk, data):
    path = data / "stability/ocxo/ocxo_frequency.txt"
    cleaned = tsk("clean", "--type", "freq", "--tau0", "1", "--nominal", "10e6", path).raw
    expected = (np.loadtxt(path) - 1e7).mean() / 1e7
    assert tsk("fit", stdin=cleaned).table["y"].item() == pytest.approx(expected, rel=1e-6, abs=0)


def test_two_free_scales_are_linked_through_tai(tsk, data):
    nist, ptb = (data / f"clocks/long-series/{name}2tai.clk" for name in ("nist", "ptb"))
    linked = tsk("link", nist, ptb, "--clock", "TA(PTB)", "--ref", "TA(NIST)").table
    tai_minus_nist, tai_minus_ptb = (np.loadtxt(path, usecols=1) for path in (nist, ptb))
    expected_ns = (tai_minus_nist - tai_minus_ptb) * 1e9
    assert linked["x_ns"].to_numpy() == pytest.approx(expected_ns, abs=1e-6, rel=0)


def test_steered_scales_stay_on_their_baselines(tsk, data):
    scales = ",".join(f"UTC({k})" for k in ("APL", "BEV", "CH", "DMDM", "NIM", "NMIJ", "NRC", "SU"))
    raw = tsk("select", "--clock", scales, data / "clocks/circular-t/CircularT.txt.gz")
    distance = (pl.col("x_ns") - pl.col("x_ns").median()).abs().mean()
    before, after = (
        run.table.group_by("clock").agg(distance).sort("clock")["x_ns"]
        for run in (raw, tsk("clean", stdin=raw.raw))
    )
    assert len(after) == 8
    assert (after < 1.05 * before).all()


def test_holding_the_real_gps_minus_utc_has_an_honest_uncertainty(data):
    errors, u_ns = held_trials(data, 58849)
    assert 0.9 < np.mean(np.abs(errors) < 2 * u_ns) < 0.99
    assert 0.8 < rms(u_ns) / rms(errors) < 1.5
