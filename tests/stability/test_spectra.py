"""Spectra against known densities and scipy, and phase-noise tables against closed forms."""

import numpy as np
import polars as pl
import pytest
from damage import damaged
from hypothesis import given
from scipy import integrate, signal

from tsk.simulation import power_law_phase_s, random_stream
from tsk.stability.noise.model import power_law_avar
from tsk.stability.spectra import periodogram
from tsk.stability.spectra.phase_noise import allan_variance_of_spectrum

H = 1e-24


def phase_table(x_s, tau0_s=1.0):
    return pl.DataFrame({"t_s": np.arange(len(x_s)) * tau0_s, "x_ns": x_s * 1e9})


def noise(alpha, count, tau0_s=1.0):
    return power_law_phase_s(alpha, H, count, tau0_s, random_stream(0, "spectra"))


@pytest.mark.parametrize("alpha", range(-2, 3))
def test_each_noise_has_its_density_down_to_the_lowest_bins(tsk, alpha):
    table = phase_table(noise(alpha, 2**17, 0.5), 0.5)
    spectrum = tsk("psd", "--segment", "128s", stdin=table).table.filter(pl.col("f_hz") < 0.2)
    ratio = (spectrum["s_y_per_hz"] / (H * spectrum["f_hz"] ** alpha)).to_numpy()
    assert ratio[2:].mean() == pytest.approx(1, abs=0.04)
    # The window's width matters in the first two bins.
    assert np.abs(10 * np.log10(ratio)).max() < 1.5


def test_the_periodogram_equals_scipys():
    y = random_stream(1, "white").standard_normal(4096)
    f_hz, ours = periodogram.welch(y, np.arange(0, 4096 - 255, 128), 256, 0.1)
    window = np.sin(np.pi * (np.arange(256) + 0.5) / 256) ** 2
    f_peer, peer = signal.welch(y, 10, window, detrend=False)
    np.testing.assert_allclose(f_hz, f_peer[2:])
    # Detrending touches the lowest bins, and scipy halves the last.
    np.testing.assert_allclose(ours[10:-1], peer[12:-1], rtol=1e-3)


def test_white_phase_noise_has_its_level_in_dbc_per_hz(tsk):
    """1 ps RMS in 500 Hz on 10 MHz is (2 pi 1e-5)^2 / 500 / 2, or -114.04 dBc/Hz."""
    table = phase_table(random_stream(2, "jitter").normal(0, 1e-12, 100_000), 1e-3)
    row = tsk("psd", "--carrier", "10MHz", "--bins-per-decade", 1, stdin=table).table.row(
        -1, named=True
    )
    assert row["l_dbc_per_hz"] == pytest.approx(-114.04, abs=0.1)
    assert row["s_phi_rad2_per_hz"] / row["s_x_s2_per_hz"] == pytest.approx((2e7 * np.pi) ** 2)
    assert row["s_y_per_hz"] / row["s_x_s2_per_hz"] == pytest.approx((2 * np.pi * row["f_hz"]) ** 2)


def test_white_frequency_readings_are_flat_to_the_last_bin(tsk):
    y = random_stream(3, "y").normal(0, 1e-11, 50_000)
    table = pl.DataFrame({"t_s": np.arange(y.size) * 10.0, "y": y})
    s_y = tsk("psd", "--segment", "320s", stdin=table).table["s_y_per_hz"]
    np.testing.assert_allclose(s_y, 2 * 10 * 1e-22, rtol=0.1)


def test_a_sinusoid_keeps_its_power(tsk):
    x_s = 3e-9 * np.sin(2 * np.pi * 0.0731 * np.arange(4097))
    spectrum = tsk("psd", stdin=phase_table(x_s)).table
    power = spectrum["s_x_s2_per_hz"].sum() * spectrum["f_hz"].diff().mean()
    assert power / (3e-9**2 / 2) == pytest.approx(1, abs=0.001)


def test_offset_rate_and_drift_change_no_density(tsk):
    x_s, t = noise(0, 2000), np.arange(2000)
    plain, drifting = (
        tsk("psd", stdin=phase_table(x)).table for x in (x_s, x_s + 1e-3 + 1e-9 * t + 1e-12 * t**2)
    )
    np.testing.assert_allclose(drifting["s_y_per_hz"], plain["s_y_per_hz"], rtol=1e-4)


@pytest.mark.parametrize("alpha", [2, 0, -2])
def test_gaps_are_reported_and_leave_the_level_alone(tsk, alpha):
    table = phase_table(noise(alpha, 50_000))
    run = tsk("psd", stdin=table.filter(random_stream(4, "gaps").random(50_000) > 0.005))
    spectrum = run.table.filter(pl.col("f_hz").is_between(0.03, 0.15))
    ratio = spectrum["s_y_per_hz"] / (H * spectrum["f_hz"] ** alpha)
    assert ratio.mean() == pytest.approx(1, abs=0.06)
    assert "missing" in run.err


def test_a_segment_that_wastes_much_of_a_broken_record_is_reported(tsk):
    table = phase_table(noise(0, 1000)).filter(~pl.col("t_s").is_in([100.0, 200.0, 300.0]))
    assert "were not used" not in tsk("psd", stdin=table).err
    assert "were not used" in tsk("psd", "--segment", "200s", stdin=table).err


@pytest.mark.parametrize(("count", "options"), [(1, []), (8, []), (50, ["--segment", "64s"])])
def test_a_short_series_does_not_stop_the_others(tsk, count, options):
    long, short = (phase_table(noise(0, n)).with_columns(clock=n) for n in (300, count))
    run = tsk("psd", *options, stdin=pl.concat([long, short]))
    assert set(run.table["clock"]) == {"300"}
    assert f"{count} - ref is left out: " in run.err


def test_too_short_a_record_or_too_long_a_segment_is_refused(tsk):
    assert "needs 8 intervals" in tsk("psd", stdin=phase_table(noise(0, 8)), code=1).err
    assert "to 99 s" in tsk("psd", "--segment", "1h", stdin=phase_table(noise(0, 100)), code=1).err


@pytest.mark.parametrize("tau_s", [0.1, 1.0, 7.3])
@pytest.mark.parametrize("alpha", range(-2, 3))
def test_a_power_law_table_gives_the_closed_form(alpha, tau_s):
    f_hz = np.array([1e-7, 1e5])
    expected = H * power_law_avar(alpha, np.array([tau_s]), 0.5 / f_hz[-1])[0]
    assert allan_variance_of_spectrum(f_hz, H * f_hz**alpha, tau_s) / expected == pytest.approx(
        1, abs=1e-4
    )


def test_a_data_sheet_agrees_with_plain_integration(tsk):
    sheet = {0.1: -80, 1: -110, 10: -135, 100: -150}
    text = "".join(f"{f} {level}\n" for f, level in sheet.items())
    options = ["--carrier", "5MHz", "--column", "f_hz=1", "--column", "l_dbc_per_hz=2"]
    table = tsk("psd", "--to-adev", *options, stdin=text).table
    f = np.linspace(0.1, 100, 200_001)
    s_phi = 2 * 10 ** (np.interp(np.log(f), np.log(list(sheet)), list(sheet.values())) / 10)
    assert table["tau_s"].to_list() == [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]
    for tau, dev in table.select("tau_s", "dev").iter_rows():
        variance = 2 * integrate.simpson(s_phi * np.sin(np.pi * f * tau) ** 4, x=f)
        assert dev / (np.sqrt(variance) / (np.pi * 5e6 * tau)) == pytest.approx(1, abs=1e-5)


def test_a_measured_spectrum_leads_back_to_the_allan_deviation(tsk):
    table = phase_table(noise(0, 50_000) + noise(2, 50_000) * 10)
    spectrum = tsk("psd", "--bins-per-decade", 20, stdin=table).raw
    found = tsk("psd", "--to-adev", "--taus", "2,10,50", stdin=spectrum).table
    direct = tsk("adev", "--taus", "2,10,50", stdin=table).table
    np.testing.assert_allclose(found["dev"], direct["dev"], rtol=0.03)


@pytest.mark.parametrize(
    ("text", "options", "code", "message"),
    [
        ("1 -100\n10 -130\n", [], 1, "--column f_hz=1"),
        ("f_hz,level\n1,-100\n10,-130\n", [], 1, "l_dbc_per_hz"),
        ("f_hz,l_dbc_per_hz\n1,-100\n10,-130\n", [], 2, "--carrier"),
        ("f_hz,l_dbc_per_hz\n1,-100\n1,-101\n", ["--carrier", "1e7"], 1, "each once"),
        ("f_hz,l_dbc_per_hz\n1,100\n100,160\n", ["--carrier", "1e7"], 0, "written -120"),
        ("f_hz,s_y_per_hz\n1,1e-24\n100,1e-24\n", ["--taus", "10"], 0, "below 1 Hz matter"),
        ("f_hz,s_y_per_hz\n1,1e-24\n100,1e-24\n", ["--taus", "1ms"], 0, "above 100 Hz matter"),
    ],
)
def test_a_doubtful_phase_noise_table_is_named(tsk, text, options, code, message):
    assert message in tsk("psd", "--to-adev", *options, stdin=text, code=code).err


@given(damaged(b"f_hz,l_dbc_per_hz\n0.1,-80.5\n1,-110\n10,-135\n100,-150\n1e4,-160\n"))
def test_a_damaged_phase_noise_table_is_read_or_refused_cleanly(tsk, data):
    run = tsk("psd", "--to-adev", "--carrier", "10MHz", stdin=data, code=None)
    assert run.table["dev"].is_finite().all() if run.code == 0 else "error: " in run.err


def test_a_phase_noise_table_may_come_from_a_spreadsheet(tsk):
    plain = "f_hz,l_dbc_per_hz\n1,-100.5\n1000,-150\n"
    saved = "Data sheet\r\nF_Hz;L_dBc_per_Hz\r\n1000;-150\r\n1;-100,5\r\n".encode("utf-16")
    first, second = (tsk("psd", "--to-adev", "--carrier", "1e7", stdin=t) for t in (plain, saved))
    assert first.raw == second.raw
