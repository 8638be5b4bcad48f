"""A real TimeLab file and a real FSWP export, against values found with numpy and allantools."""

import polars as pl
import pytest


@pytest.fixture
def timelab(data):
    return data / "instruments" / "mmcm_62_low_bw.tim.gz"


@pytest.fixture
def fswp(data):
    return data / "instruments" / "fswp-gpsdo.dat.gz"


def test_timelab_s_phase(tsk, timelab):
    assert tsk("convert", "--strict", timelab).table.height == 600
    found = tsk("adev", "--strict", "--taus", "1,10,100", timelab).table["dev"]
    assert [f"{dev:.4e}" for dev in found] == ["5.1949e-13", "7.4199e-14", "8.7481e-15"]


def test_timelab_s_jitter(tsk, timelab):
    """The checked 12.58 ps is of the rows inside the band, and lacks the slivers at its ends."""
    rows = tsk("psd", timelab).table.filter(pl.col("f_hz").is_between(10, 1e6))
    bands = f"{rows['f_hz'][0]}..{rows['f_hz'][-1]},10..1MHz"
    inside, whole = tsk("psd", "--strict", "--jitter", bands, timelab).table["jitter_s"] * 1e12
    assert round(inside, 2) == 12.58
    # The slivers are 2.2 kHz at about -110.5 dBc/Hz, on a carrier of 62.5 MHz.
    slivers_hz = 1e6 - rows["f_hz"][-1]
    added = 2 * 10**-11.05 * slivers_hz / (2 * 3.1416 * 62.5e6) ** 2 * 1e24
    assert whole**2 - inside**2 == pytest.approx(added, rel=0.1)


def test_timelab_s_spectrum_gives_the_deviation_within_its_own_bandwidth(tsk, timelab):
    direct = tsk("psd", "--strict", "--to-adev", timelab)
    dev, bandwidth_hz = direct.table.filter(tau_s=1).select("dev", "bandwidth_hz").row(0)
    assert (f"{dev:.2e}", bandwidth_hz) == ("5.14e-13", 5)
    assert tsk("psd", "--to-adev", stdin=tsk("psd", timelab).raw).raw == direct.raw


def test_the_fswp_s_jitter(tsk, fswp):
    table = tsk("psd", "--strict", "--jitter", "0.1..1MHz", fswp).table
    assert table["clock"].to_list() == ["fswp-gpsdo:1", "fswp-gpsdo:2"]
    assert round(table["jitter_s"][0] * 1e12, 4) == 0.7394


def test_the_fswp_s_deviations(tsk, fswp):
    ours = tsk("psd", "--strict", "--to-adev", fswp).table.filter(clock="fswp-gpsdo:1")
    own = tsk("psd", "--strict", "--stored-adev", fswp).table
    assert ours.filter(tau_s=1)["dev"][0] / 9.8855e-13 == pytest.approx(1, abs=1e-4)
    assert f"{own.filter(tau_s=1)['dev'][0]:.5e}" == "1.04545e-12"
    # The analyser's own integral is a peer only at taus whose kernel its points can follow.
    both = ours.join(own, on="tau_s").filter(pl.col("tau_s") <= 1e-5)
    assert (both["dev"] / both["dev_right"]).to_list() == pytest.approx([1, 1], abs=0.01)
