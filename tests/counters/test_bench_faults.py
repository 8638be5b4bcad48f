"""A counter that loses its signal or freezes, and a thermometer logged beside it."""

import numpy as np
import polars as pl
import pytest

from tsk.series.events.stuck import standstills
from tsk.tables import batches

N = 600
T_S = 10.0 * np.arange(N)
NOISE = np.random.default_rng(1).normal(size=N)
WARMTH = np.round(23 + np.sin(T_S / 150), 2)
Y = 2e-8 + 4e-11 * (WARMTH - 23) + 2e-12 * NOISE
NOMINAL = ("--nominal", "10MHz")


def log(y=Y, warmth=WARMTH):
    rows = (f"{t},{1e7 * (1 + f):.7f},{k}\n" for t, f, k in zip(T_S, y, warmth, strict=True))
    return "t_s,Frequency (Hz),Temp (C)\n" + "".join(rows)


def with_run(values, start, stop, value=None):
    values = values.copy()
    values[start:stop] = values[start] if value is None else value
    return values


@pytest.mark.parametrize("offset", [0, 0.05])
@pytest.mark.parametrize(("bad", "stop"), [(-1, 210), (-0.3, 210), (-1, 400)])
def test_a_lost_signal_is_missing_in_batches_too(tsk, tmp_path, monkeypatch, offset, bad, stop):
    (path := tmp_path / "log.csv").write_text(log(with_run(Y + offset, 200, stop, bad)))
    whole = tsk("convert", path, *NOMINAL)
    assert f"line 202: {stop - 200} readings more than 1 %" in whole.err
    assert whole.table["y"].mean() == pytest.approx(2e-8 + offset, abs=2e-11)
    monkeypatch.setattr(batches, "_BATCH_ROWS", 64)
    parts = tsk("convert", path, *NOMINAL)
    assert (parts.out, parts.err) == (whole.out, whole.err)


@pytest.mark.parametrize("y", [Y + 0.05, Y + 0.01 - 2e-8, 0.005 * NOISE])
def test_an_oscillator_that_is_really_far_off_keeps_its_readings(tsk, y):
    assert tsk("convert", *NOMINAL, "--strict", stdin=log(y)).table["y"].count() == N


@pytest.mark.parametrize(
    "command",
    [
        "fit",
        "mean",
        "adev",
        "psd",
        "noise",
        "clean --list",
        "predict --horizon 1h",
        "uncertainty --budget nmij-counter --set source=maser",
    ],
)
def test_each_analysis_warns_once_of_a_frozen_counter(tsk, command):
    err = tsk(*command.split(), *NOMINAL, stdin=log(with_run(Y, 200, 450))).err
    assert err.count("seems stuck at 250 of 600 epochs, from t_s 2000") == 1
    assert "'tsk select --to 1990' or 'tsk select --from 4500'" in err
    assert "outliers or steps make up" not in err


def test_a_period_before_the_standstill_is_sound(tsk):
    tsk("mean", *NOMINAL, "--to", 3000, "--strict", stdin=log(with_run(Y, 400, N)))


@pytest.mark.parametrize(("start", "stop"), [(0, 100), (300, 320), (100, N)])
def test_a_standstill_is_found_wherever_it_lies(start, stop):
    assert standstills(with_run(T_S + NOISE, start, stop, 0)) == [(start, stop - 1)]


@pytest.mark.parametrize(
    "sound",
    [
        0 * T_S,
        0.3 * NOISE,
        (T_S - 3000) ** 2 / 2e4,
        300 * np.exp(-T_S / 200),
        T_S / 4e3 + NOISE / 9,
    ],
)
def test_coarse_readings_are_not_stuck(sound):
    assert not standstills(np.round(sound))


def test_a_frozen_thermometer_is_told_from_a_chamber_that_holds(tsk):
    fit = ("fit", *NOMINAL, "--against", "Temp (C)")
    assert "Temp (C) seems stuck" in tsk(*fit, stdin=log(warmth=with_run(WARMTH, 380, N))).err
    held = np.interp(T_S, [0, 1500, 2000, 3500, 4000], [20, 20, 30, 30, 20])
    assert "stuck" not in tsk(*fit, stdin=log(2e-8 + 4e-11 * held + 2e-12 * NOISE, held)).err


def test_ingest_counter_keeps_a_named_column(tsk):
    ingest = ("ingest-counter", "--method", "frequency", *NOMINAL, "--gate", "10s", "--strict")
    ingest += ("--column", "reading=2")
    kept = tsk(*ingest, "--column", "temp_c=3", stdin=log())
    row = tsk("fit", "--against", "temp_c", stdin=kept.out).table
    assert row["coefficient"][0] == pytest.approx(4e-11, abs=4e-13)
    bare = tsk(*ingest, stdin=log())
    assert "the input has none" in tsk("fit", "--against", "temp_c", stdin=bare.out, code=2).err


def test_a_named_column_stays_beside_its_time_stamp(tsk):
    stamps = pl.DataFrame({"reading": ["1.0", "nan", "2.0", "3.0"], "T": [20, 21, 22, 23]})
    run = tsk(
        "ingest-counter",
        "--method",
        "timestamp",
        "--column",
        "temp_c=T",
        "--column",
        "reading=1",
        stdin=stamps,
    )
    assert run.table["temp_c"].to_list() == [20, 22, 23]


def test_a_jitter_band_beyond_the_readings_needs_an_analyser(tsk):
    err = tsk("psd", *NOMINAL, "--jitter", "10Hz..1MHz", stdin=log(), code=1).err
    assert "analyser's trace" in err
    assert "--jitter" not in err
