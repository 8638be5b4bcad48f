"""Noise models, spectra and the hat on public records, against Stable32, scipy and plain sums."""

import numpy as np
import polars as pl
import pytest
from scenarios import deviation
from scipy import signal

from tsk.stability.noise.fit import H_COLUMNS, MISFIT_SHARE
from tsk.stability.noise.model import power_law_avar

OCXO = "ocxo/ocxo_frequency.txt"
IN_HERTZ = ("--nominal", "10MHz", "--tau0", 1)


def test_the_nist_series_is_white_fm_with_the_variance_of_a_uniform_draw(tsk, data):
    path = data / "stability/nist1000/freq.txt"
    model = tsk("noise", path, "--type", "freq", "--tau0", 1).table
    assert model.select(H_COLUMNS.values()).row(0) == pytest.approx((0, 0, 2 / 12, 0, 0), rel=0.03)


def test_the_model_of_a_real_oscillator_gives_stable32s_deviations(tsk, data):
    """No sum of power laws follows this curve closely; without a warning it must be within 20 %."""
    run = tsk("noise", data / "stability" / OCXO, *IN_HERTZ)
    expected = pl.read_csv(data / "stability/expected.csv", infer_schema_length=None)
    expected = expected.filter(pl.col("af") <= 1024, file=OCXO, estimator="oadev")
    tau_s, model = expected["tau_s"].cast(float).to_numpy(), run.table.row(0, named=True)
    variance = sum(model[h] * power_law_avar(alpha, tau_s, 1) for alpha, h in H_COLUMNS.items())
    np.testing.assert_allclose(np.sqrt(variance), expected["dev"], rtol=MISFIT_SHARE)
    assert expected.height > 10
    assert run.err == ""


def test_the_spectrum_of_a_real_oscillator_is_scipys(tsk, data):
    path = data / "stability" / OCXO
    ours = tsk("psd", path, *IN_HERTZ, "--segment", "512s").table
    f_hz, s_y = signal.welch(np.loadtxt(path) / 1e7 - 1, nperseg=512, noverlap=448)
    for low, high in [(0.01, 0.03), (0.03, 0.1), (0.1, 0.3), (0.3, 0.49)]:
        band = ours.filter(pl.col("f_hz").is_between(low, high))["s_y_per_hz"]
        assert band.mean() / s_y[(low <= f_hz) & (f_hz <= high)].mean() == pytest.approx(1, 0.03)


def test_three_real_time_scales_follow_equation_50(tsk, data):
    paths = [data / f"clocks/long-series/{lab}2tai.clk" for lab in ("nist", "ptb")]
    nist, ptb = (np.loadtxt(path, usecols=1) * 1e9 for path in paths)
    a, b, c = (deviation(x_ns, 5, "oadev", 5) ** 2 for x_ns in (nist, ptb, nist - ptb))
    found = tsk("hat", *paths, "--af", 1).table
    assert found["clock"].to_list() == ["TA(NIST)", "TA(PTB)", "TAI"]
    expected = np.array([a + c - b, b + c - a, a + b - c]) / 2
    np.testing.assert_allclose(found["variance"], expected, rtol=1e-8)


def test_a_common_view_link_gives_a_spectrum_and_a_model_without_complaint(tsk, data):
    link = tsk("cv-diff", *(data / "cggtts/openttp" / name for name in ("javad", "trimble"))).raw
    assert tsk("psd", stdin=link).err == tsk("noise", stdin=link).err == ""
