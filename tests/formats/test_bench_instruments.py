"""TimeLab, FSWP and E5052 files, made from known numbers."""

import numpy as np
import pytest
from damage import damaged
from hypothesis import given
from hypothesis import strategies as st
from instrument_files import e5052, fswp, fswp_trace, timelab

POINTS = [(1.0, -100.5), (10.0, -130.0), (100.0, -150.25), (1000.0, -160.0)]
LOUDER = [(f, level + 6) for f, level in POINTS]
STAGES = [POINTS[2:], POINTS[:2]]
X_S = np.arange(40) * 2e-9
FILES = {
    "timelab": timelab(X_S, STAGES, Input_Freq=1e8),
    "fswp": fswp(("Noise Spectrum", fswp_trace(1, POINTS))),
    "e5052": e5052(POINTS),
}


def points_of(table):
    return table.select("f_hz", "l_dbc_per_hz").to_numpy()


@pytest.mark.parametrize("name", FILES)
def test_psd_gives_the_stored_trace_and_its_carrier(tsk, name):
    run = tsk("psd", "--names", "A,B", stdin=FILES[name])
    assert run.table.columns[:5] == ["clock", "ref", "f_hz", "l_dbc_per_hz", "carrier_hz"]
    assert run.table.select("clock", "ref", "carrier_hz").unique().rows() == [("A", "B", 1e8)]
    np.testing.assert_array_equal(points_of(run.table), POINTS)
    assert run.err == ""


@pytest.mark.parametrize("name", ["fswp", "e5052"])
def test_a_trace_is_a_spectrum_to_every_command(tsk, name):
    assert "Phase noise" in tsk("plot", stdin=FILES[name]).out
    assert tsk("select", "--head", 2, stdin=FILES[name]).table.height == 2
    assert tsk("convert", stdin=FILES[name]).raw == tsk("psd", stdin=FILES[name]).raw
    assert "psd --to-adev" in tsk("adev", stdin=FILES[name], code=1).err


@pytest.mark.parametrize("name", FILES)
def test_two_files_stay_two_series(tsk, tmp_path, name):
    for stem in "ab":
        (tmp_path / f"{stem}.txt").write_text(FILES[name])
    assert tsk("psd", "--jitter", "..", tmp_path).table["clock"].to_list() == ["a", "b"]


@pytest.mark.parametrize("name", FILES)
def test_files_joined_by_cat_are_refused(tsk, name):
    assert "own" in tsk("psd", stdin=FILES[name] * 2, code=1).err


@given(st.one_of(*(damaged(text.encode()) for text in FILES.values())))
def test_a_damaged_file_is_read_or_refused_cleanly(tsk, data):
    for command in ("convert", "psd"):
        run = tsk(command, stdin=data, code=None)
        assert run.code == 0 or "error: " in run.err


def test_timelab_gives_phase_with_the_header_s_names_start_and_interval(tsk):
    run = tsk("convert", stdin=FILES["timelab"])
    assert run.table.select("clock", "ref").unique().rows() == [("OCXO", "HM1")]
    np.testing.assert_allclose(run.table["x_ns"], np.arange(40) * 2)
    np.testing.assert_allclose((run.table["mjd"] - 60000.25) * 86400, np.arange(40) / 10, atol=1e-6)
    assert run.err == ""


@pytest.mark.parametrize("tau0_s", [0.001, 1])
def test_a_large_frequency_offset_adds_no_noise_through_the_epochs(tsk, tau0_s):
    x_s = np.random.default_rng(0).normal(0, 1e-12, 2000) + 1e-3 * tau0_s * np.arange(2000)
    row = tsk("adev", stdin=timelab(x_s, Sample_Interval=tau0_s)).table.row(0, named=True)
    assert row["tau_s"] == tau0_s
    assert row["dev"] * tau0_s / 1e-12 == pytest.approx(np.sqrt(3), rel=0.06)


def test_a_sparse_timelab_header_falls_back_on_the_caption_and_the_options(tsk):
    text = timelab(X_S, MJD=None, Source_A="", Source_B=None, Sample_Interval=None)
    assert "--tau0" in tsk("convert", stdin=text, code=1).err
    row = tsk("convert", "--tau0", 3, stdin=text).table.row(1)
    assert row[:3] == (3.0, "run 1", "ref")


def test_psd_estimates_from_timelab_s_phase_if_told_to_or_if_nothing_is_stored(tsk):
    x_s = np.random.default_rng(0).normal(0, 1e-12, 64)
    chosen = tsk("psd", "--type", "phase", stdin=timelab(x_s, STAGES))
    assert chosen.raw == tsk("psd", stdin=timelab(x_s)).raw
    assert chosen.table.select("f_hz", "carrier_hz").row(-1) == pytest.approx((5, 5e6))
    assert "--type phase" in tsk("psd", "--segment", 2, stdin=FILES["timelab"], code=2).err


def test_a_scale_factor_is_applied_and_reported(tsk):
    run = tsk("convert", stdin=timelab(X_S, Scale_Factor=-0.5))
    assert run.table["x_ns"][3] == pytest.approx(-3)
    assert "Scale Factor" in run.err


def test_a_bin_without_power_is_left_out_and_counted(tsk):
    run = tsk("psd", stdin=timelab(X_S, [[*POINTS, (2000, -931)]]))
    assert run.table.height == 4
    assert "1 bin" in run.err


def test_a_cut_timelab_file_is_refused_with_a_remedy_that_works(tsk):
    cut = FILES["timelab"].partition("E-08")[0]
    assert "write TIC 5 here" in tsk("convert", stdin=cut, code=1).err
    mended = cut.rpartition("\n")[0].replace("TIC 40", "TIC 5") + "\n"
    assert tsk("convert", stdin=mended).table.height == 5
    assert "--type phase" in tsk("psd", stdin=FILES["timelab"][:-30], code=1).err
    assert tsk("convert", stdin=FILES["timelab"][:-30]).table.height == 40


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TIC 40", "TIC 20 2", "several channels"),
        ("E-09\r", "E-09 1E-09\r", "several channels"),
        ("2.0000000000000001E-09", "2.0x", "line 16"),
        ('Interval" 0.1', 'Interval" -1', "Sample Interval"),
    ],
)
def test_a_doubtful_timelab_file_is_refused(tsk, old, new, message):
    assert message in tsk("convert", stdin=FILES["timelab"].replace(old, new), code=1).err


IN_OTHER_UNITS = [
    ("Noise Spectrum Sphi(f)", "dB/Hz", lambda f, s_phi: 10 * np.log10(s_phi)),
    ("Noise Spectrum Sv(f)", "Hz/sqrt(Hz)", lambda f, s_phi: f * s_phi**0.5),
    ("Noise Spectrum Sy(f)", "1/sqrt(Hz)", lambda f, s_phi: f * s_phi**0.5 / 1e8),
]
WINDOWS = [
    (title, fswp_trace(1, [(f, value(f, 2 * 10 ** (db / 10))) for f, db in POINTS], unit))
    for title, unit, value in IN_OTHER_UNITS
]


@pytest.mark.parametrize("windows", [*([each] for each in WINDOWS), WINDOWS])
def test_an_fswp_trace_comes_once_as_l_whatever_its_units(tsk, windows):
    np.testing.assert_allclose(points_of(tsk("convert", stdin=fswp(*windows)).table), POINTS)


def test_fswp_traces_that_differ_are_told_apart(tsk):
    def clocks(*windows):
        table = tsk("convert", "--names", "A", stdin=fswp(*windows)).table
        return table.filter(f_hz=1).select("clock", "l_dbc_per_hz").rows()

    first, label = fswp_trace(1, POINTS), ["Trace Label;ON;", "Trace Label;hot;"]
    assert clocks(("L", first, fswp_trace(2, POINTS))) == [("A:1", -100.5), ("A:2", -100.5)]
    assert clocks(("L", first, fswp_trace(2, LOUDER, keys=label)))[1] == ("A:hot", -94.5)
    assert clocks(("L", first), ("L", fswp_trace(1, LOUDER)))[1] == ("A:2.1", -94.5)


def test_amplitude_noise_is_not_taken_for_phase_noise(tsk):
    amplitude = fswp_trace(2, LOUDER, keys=["Trace Result;AM;"])
    run = tsk("convert", stdin=fswp(("L", fswp_trace(1, POINTS), amplitude)))
    np.testing.assert_array_equal(points_of(run.table), POINTS)
    assert "left out trace 2" in run.err
    assert "no trace of phase noise" in tsk("psd", stdin=fswp(("L", amplitude)), code=1).err


@pytest.mark.parametrize(("title", "value"), [("Deviation", 2e-12), ("Variance", 4e-24)])
def test_the_fswp_s_own_allan_trace_can_be_had(tsk, title, value):
    allan = (f"Allan {title}", fswp_trace(1, [(1, value)], unit="", x_unit="s"))
    table = tsk("psd", "--stored-adev", stdin=fswp(WINDOWS[0], allan)).table
    assert table["dev"][0] / 2e-12 == pytest.approx(1)


def test_an_fswp_export_may_have_decimal_commas_but_not_be_cut(tsk):
    assert (
        tsk("psd", stdin=FILES["fswp"].replace(".", ",")).raw == tsk("psd", stdin=FILES["fswp"]).raw
    )
    assert "cut short" in tsk("psd", stdin=FILES["fswp"].partition("1000.0;")[0], code=1).err
    assert "cut short" in tsk("psd", stdin=FILES["fswp"].partition("60.0;")[0], code=None).err
    assert "cut short" in tsk("psd", stdin=FILES["fswp"].partition("BLANK")[0]).err


def test_a_second_e5052_trace_is_reported_and_can_be_chosen(tsk):
    text = e5052([(f, level, level + 6) for f, level in POINTS])
    assert "l_dbc_per_hz=3" in tsk("psd", stdin=text).err
    chosen = tsk("psd", "--column", "l_dbc_per_hz=3", stdin=text).table
    np.testing.assert_array_equal(points_of(chosen), LOUDER)
