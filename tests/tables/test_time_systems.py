"""Intervals are elapsed time, and GPS time is not UTC."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsk.tables.time_systems import LEAP_MJDS

NEW_YEAR = datetime(2017, 1, 1)  # MJD 57754, after a leap second


def stamp(elapsed_s):
    """UTC at so many seconds after the leap second began."""
    if elapsed_s == 0:
        return "2016-12-31T23:59:60"
    return (NEW_YEAR + timedelta(seconds=int(elapsed_s - (elapsed_s > 0)))).isoformat()


def log(elapsed_s, x_ns):
    return "time,x_ns\n" + "".join(
        f"{stamp(t)},{x}\n" for t, x in zip(elapsed_s, x_ns, strict=True)
    )


def test_the_table_gives_the_published_difference_of_tai_and_utc():
    assert (10 + len(LEAP_MJDS), LEAP_MJDS[0], LEAP_MJDS[-1]) == (37, 41499, 57754)


def test_stability_through_a_leap_second_is_that_of_the_noise(tsk):
    elapsed_s = np.arange(-500, 500)
    noise_ns = np.random.default_rng(1).normal(0, 0.02, 1000)
    text = log(elapsed_s, 100 * elapsed_s + noise_ns)
    for table in (text, tsk("convert", stdin=text).raw):
        dev = tsk("adev", "--af", "1", stdin=table).table["dev"].item()
        assert dev == pytest.approx(3**0.5 * 0.02e-9, rel=0.1, abs=0)


@given(st.sampled_from([1, 10, 60, 3600, 86400]), st.booleans(), st.integers(4, 20))
def test_a_rate_is_per_elapsed_second_however_the_logger_keeps_time(tsk, step, knows_leap, before):
    labels_s = step * np.arange(-before, 24)
    stamps_s = labels_s + (labels_s >= 0)
    text = log(stamps_s, 100 * (stamps_s if knows_leap else labels_s))
    y = [
        *tsk("fit", stdin=text).table["y"],
        *tsk("mean", stdin=text).table["y"],
        *tsk("convert", "--into", "freq", stdin=text).table["y"],
    ]
    assert y == pytest.approx([1e-7] * len(y), rel=2e-6 / step, abs=0)
    assert tsk("adev", "--af", "1", stdin=text).table["dev"].item() < 1e-12 / step


def test_days_stay_equally_long_where_a_second_cannot_show(tsk):
    x_ns = np.random.default_rng(2).normal(size=30).cumsum()
    days = pl.DataFrame({"mjd": 57740.0 + np.arange(30), "x_ns": x_ns})
    assert set(tsk("convert", "--into", "freq", stdin=days).table["tau_s"]) == {86400}


def test_frequency_is_integrated_through_a_leap_second(tsk):
    text = log(range(-5, 5), [1e-7] * 10).replace("x_ns", "y")
    assert tsk("convert", "--into", "phase", stdin=text).table["x_ns"][-1] == pytest.approx(1000)


def test_a_counter_log_runs_through_a_leap_second(tsk):
    elapsed_s = np.arange(-50, 50)
    options = ["--method", "tic", "--nominal", "10MHz", "--start", "clock", "--tau0", "1"]
    phase = tsk("ingest-counter", *options, stdin=log(elapsed_s, 20 * elapsed_s % 100))
    assert phase.table["mjd"][-1] == pytest.approx(57754 + 48 / 86400, abs=1e-10)
    assert tsk("fit", stdin=phase.raw).table["y"].item() == pytest.approx(2e-8, rel=1e-7, abs=0)


def two_links(system, ahead_s, day=60000):
    """A minus B is stamped in another time system, and B minus C in UTC. A minus C is 5 ns."""
    seconds = np.arange(0, 3000, 30)
    common = {"mjd": day + seconds / 86400}
    other = {**common, "clock": "A", "ref": "B", "x_ns": 5.0 + seconds - ahead_s}
    utc = {**common, "clock": "B", "ref": "C", "x_ns": -1.0 * seconds}
    frames = pl.DataFrame(other | {"time_system": system}), pl.DataFrame(utc)
    return pl.concat(frames, how="diagonal")


@pytest.mark.parametrize(
    ("system", "ahead_s", "day"),
    [
        ("GPS", 18, 60000),
        ("GPS", 13, 53000),
        ("BDT", 4, 60000),
        ("TAI", 37, 60000),
        ("GLO", 0, 6e4),
    ],
)
def test_a_link_converts_another_time_system_to_utc(tsk, system, ahead_s, day):
    table = two_links(system, ahead_s, day)
    for given_table in (table, tsk("resample", "--every", "30", stdin=table).raw):
        linked = tsk("link", "--strict", "--clock", "A", "--ref", "C", stdin=given_table).table
        assert linked["x_ns"].to_numpy() == pytest.approx(5, abs=1e-4)


@pytest.mark.parametrize("command", ["hat", "ensemble"])
def test_work_on_equal_epochs_reports_mixed_systems(tsk, command):
    assert "GPS, UTC" in tsk(command, "--strict", stdin=two_links("GPS", 18), code=1).err
    linked = tsk("link", "--ref", "B", stdin=two_links("GPS", 18))
    advised = tsk("resample", "--origin", "0", stdin=linked.raw)
    assert (
        "time system"
        not in tsk(command, *["--algo", "mean"] * (command != "hat"), stdin=advised.raw).err
    )


@pytest.mark.parametrize(
    ("heading", "options"), [("GPSTime", []), ("Time (GPS)", []), ("time", ["--time-zone", "gps"])]
)
def test_a_table_of_ones_own_may_name_its_time_system(tsk, heading, options):
    text = f"{heading},x_ns\n2023-02-25T00:00:00,1\n2023-02-26T00:00:00,2\n"
    row = tsk("convert", "--strict", "--into", "freq", *options, stdin=text).table.row(0)
    assert (row[0], row[-1]) == (60000, "GPS")


def test_a_time_system_in_doubt_is_reported(tsk):
    assert "taken for UTC" in tsk("fit", stdin=two_links("sidereal", 0)).err
    text = "Time (TAI),x_ns\n2023-02-25,1\n"
    assert "overrides" in tsk("convert", "--time-zone", "GPS", stdin=text).err
