"""Jitter, spot values, bandwidths and levels in dBc, against closed forms."""

import numpy as np
import polars as pl
import pytest

from tsk.stability.spectra.jitter import band_power

SHEET = "f_hz,l_dbc_per_hz\n10,-100\n1000,-140\n1e6,-140\n"
CARRIER = ("--carrier", "100MHz")


def readings(x_s):
    return pl.DataFrame({"t_s": np.arange(len(x_s)) * 1e-3, "x_ns": x_s * 1e9})


@pytest.mark.parametrize("slope", [-4, -3, -2, -1, 0, 1])
@pytest.mark.parametrize("band", [(1, 1e4), (3, 70), (20, 30)])
def test_a_power_law_between_sparse_rows_is_exact(slope, band):
    f_hz, (low, high) = np.array([1.0, 10, 1e4]), band
    rise = slope + 1
    expected = (high**rise - low**rise) / rise if rise else np.log(high / low)
    assert band_power(f_hz, f_hz**slope, low, high) == pytest.approx(expected, rel=1e-12)


def test_a_spur_of_one_row_in_a_dense_trace_keeps_its_power():
    f_hz = np.arange(1000.0, 2001)
    assert band_power(f_hz, 1 + 1e6 * (f_hz == 1500), 1000, 2000) == pytest.approx(1e6 + 1000)


def test_the_steepest_noise_loses_little_to_the_widest_trapezoids():
    f_hz = 1.0499 ** np.arange(300)
    assert band_power(f_hz, f_hz**-4, 1, f_hz[-1]) == pytest.approx(1 / 3, rel=0.004)


def test_a_data_sheet_gives_seconds_radians_and_dbc_for_each_band(tsk):
    run = tsk("psd", "--jitter", "12kHz..1MHz,..100", *CARRIER, stdin=SHEET)
    sideband = np.array([1e-14 * 988e3, 1e-8 * (1 / 10 - 1 / 100)])
    assert run.table.select("f_low_hz", "f_high_hz").rows() == [(12e3, 1e6), (10, 100)]
    np.testing.assert_allclose(run.table["jitter_dbc"], 10 * np.log10(sideband))
    np.testing.assert_allclose(run.table["jitter_rad"], np.sqrt(2 * sideband))
    np.testing.assert_allclose(run.table["jitter_s"], np.sqrt(2 * sideband) / (2e8 * np.pi))
    assert run.err == ""


@pytest.mark.parametrize("band", ["12kHz..20MHz", "1..100"])
def test_a_band_beyond_the_spectrum_is_refused_with_one_that_works(tsk, band):
    remedy = tsk("psd", "--jitter", band, *CARRIER, stdin=SHEET, code=1).err.split()[-2:]
    assert tsk("psd", *remedy, *CARRIER, stdin=SHEET).table.height == 1


@pytest.mark.parametrize(("band", "needed"), [("2MHz..", "analyser"), ("..5", "longer record")])
def test_a_band_wholly_outside_the_spectrum_needs_other_data(tsk, band, needed):
    assert needed in tsk("psd", "--jitter", band, *CARRIER, stdin=SHEET, code=1).err


def test_white_phase_noise_gives_its_rms_directly_and_through_a_pipe(tsk):
    table = readings(np.random.default_rng(0).normal(0, 1e-12, 20_000))
    direct = tsk("psd", "--jitter", "100..225", *CARRIER, stdin=table).table
    assert direct["jitter_s"][0] / 1e-12 == pytest.approx(0.5, rel=0.03)
    piped = tsk("psd", "--jitter", stdin=tsk("psd", *CARRIER, stdin=table).raw).table
    assert piped["jitter_rad"][0] / (2e8 * np.pi * 1e-12) == pytest.approx(1, rel=0.02)
    assert tsk("psd", "--jitter", stdin=table).table.columns[-1] == "jitter_s"


def test_a_slow_sinusoid_gives_its_rms_and_wide_bins_are_doubted(tsk):
    table = readings(1e-9 * np.sin(2 * np.pi * 10.3 * np.arange(4097) / 1000))
    found = tsk("psd", "--jitter", stdin=table).table["jitter_s"][0]
    # The window spreads the line, in bin k = 10.5, over a variance of 1/3 bin^2. Undoing the
    # differencing weights that by f^-2, which adds 1 / k^2 to the power.
    assert found / 1e-9 == pytest.approx(np.sqrt(0.5 * (1 + 1 / 10.5**2)), rel=0.001)
    assert "rough" in tsk("psd", "--bins-per-decade", 5, "--jitter", stdin=table).err


def test_spot_values_follow_the_power_law_and_stay_within_the_table(tsk):
    table = tsk("psd", "--spot", stdin="f_hz,l_dbc_per_hz\n2,-100\n2000,-160\n").table
    assert table["f_hz"].to_list() == [10, 100, 1000]
    np.testing.assert_allclose(table["l_dbc_per_hz"], -100 - 20 * np.log10(table["f_hz"] / 2))
    table = tsk("psd", "--spot", *CARRIER, stdin="f_hz,s_y_per_hz\n1,2e-24\n20,2e-24\n").table
    np.testing.assert_allclose(table["l_dbc_per_hz"], [-80, -100])


@pytest.mark.parametrize(
    ("column", "options", "bandwidth_hz"),
    [("", ["--bandwidth", "500"], 500), (",50", [], 50), (",50", ["--bandwidth", "2kHz"], 2000)],
)
def test_white_phase_noise_follows_equation_41_in_its_bandwidth(tsk, column, options, bandwidth_hz):
    text = f"f_hz,l_dbc_per_hz{',enbw_hz' * bool(column)}\n1e-4,-150{column}\n1e6,-150{column}\n"
    run = tsk("psd", "--to-adev", "--taus", 1, *CARRIER, *options, stdin=text)
    expected = np.sqrt(3 * bandwidth_hz * 2e-15) / (2e8 * np.pi)
    assert run.table["dev"][0] / expected == pytest.approx(1, abs=1e-4)
    assert (run.table["bandwidth_hz"][0], run.err) == (bandwidth_hz, "")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("f_hz,L_dBc\n1e3,-70\n1e4,-90\n", ["--rbw", "100Hz"]),
        ("f_hz,l_dbc,rbw_hz\n1e3,-80,10\n1e4,-80,1000\n", []),
        ("1e3 -60\n1e4 -80\n", ["--rbw", "1kHz", "--column", "f_hz=1", "--column", "l_dbc=2"]),
    ],
)
def test_a_level_in_dbc_is_divided_by_its_bandwidth(tsk, text, options):
    assert tsk("psd", *options, stdin=text).table["l_dbc_per_hz"].to_list() == [-90, -110]


def test_the_nominal_serves_as_the_carrier_of_a_table(tsk):
    for mode in ("--to-adev", "--jitter"):
        nominal = tsk("psd", "--nominal", "100MHz", mode, stdin=SHEET)
        assert nominal.raw == tsk("psd", *CARRIER, mode, stdin=SHEET).raw


@pytest.mark.parametrize(
    ("text", "options", "code", "message"),
    [
        (SHEET, "--jitter 10..100", 2, "--carrier"),
        (SHEET, "--jitter 100..10", 2, "comes first"),
        (SHEET, "--jitter 100", 2, "12kHz..20MHz"),
        (SHEET, "--jitter .. --spot", 2, "only one"),
        (SHEET, "--bandwidth 5", 2, "--to-adev"),
        (SHEET, "--to-adev --carrier 1e8 --bandwidth 5", 1, "above the first offset"),
        (SHEET, "--to-adev --carrier 1e8 --bandwidth 5MHz", 0, "ends at 1e+06 Hz"),
        (SHEET, "--tau0 1", 0, "--tau0 is ignored"),
        (SHEET, "--rbw 10", 2, "l_dbc"),
        ("f_hz,l_dbc\n1,-80\n10,-90\n", "--spot", 2, "--rbw"),
        ("1 -100\n10 -130\n", "--jitter", 2, "--column f_hz=1"),
        ("Offset,dBc/Hz\n1,-100\n10,-130\n", "--jitter", 1, "--column f_hz=1"),
        ("f_hz,l_dbc_per_hz,carrier_hz\n1,-80,5e6\n9,-90,5e6\n", "--carrier 1e7", 0, "file says"),
        ("f_hz,l_dbc_per_hz,carrier_hz\n1,-80,5e6\n9,-90,1e7\n", "--jitter", 1, "one number"),
    ],
)
def test_what_is_doubtful_is_named(tsk, text, options, code, message):
    assert message in tsk("psd", *options.split(), stdin=text, code=code).err
