"""A link to UTC that goes on after the last bulletin."""

import numpy as np
import polars as pl
import pytest

MJD = 60000 + np.arange(60 * 24) / 24
TRUTH_NS = 10 + 0.5 * (MJD - 60000) + 30 * (MJD > 60050)
HOLD = ("link", "--clock", "UTC(K)", "--ref", "UTC", "--via", "GPS", "--hold")


def series(clock, ref, mjd, x_ns):
    return pl.DataFrame({"mjd": mjd, "clock": clock, "ref": ref, "x_ns": x_ns})


# GPS time is 3 ns ahead of UTC, and the receiver reads 40 ns too much.
RECEIVER = series("UTC(K)", "GPS", MJD, TRUTH_NS - 3 + 40 + 2 * np.cos(2 * np.pi * MJD))
BULLETIN = series("UTC(K)", "UTC", MJD[96:800:120], TRUTH_NS[96:800:120])
BROADCAST = series("bUTC_GPS", "UTC", MJD[:800:24], -100.0)


def test_the_bulletin_calibrates_the_receiver_and_todays_step_shows(tsk):
    run = tsk(*HOLD, "45d", stdin=pl.concat([RECEIVER, BULLETIN, BROADCAST]))
    table = run.table
    assert not run.err and table["mjd"][-1] == MJD[-1]
    assert table["held"].equals(table["mjd"] > 60029)
    assert (table["x_ns"].to_numpy() - TRUTH_NS[96:])[-24:].mean() == pytest.approx(0, abs=0.01)


def test_a_published_system_time_serves_a_laboratory_that_is_in_no_bulletin(tsk):
    published = series("GPS", "UTC", [59990.0, 59991.0, 59992.0], [2.0, 3.0, 4.0])
    table = tsk(*HOLD, "90d", stdin=pl.concat([RECEIVER, published])).table
    assert table["x_ns"].to_list() == pytest.approx((RECEIVER["x_ns"] + 3).to_list())
    assert table["u_ns"].to_list() == pytest.approx([1.5] * len(MJD))


def test_system_time_is_never_taken_for_the_broadcast_prediction(tsk):
    run = tsk(*HOLD, "45d", stdin=pl.concat([RECEIVER, BROADCAST]), code=1)
    assert "GPS is the system time, and bUTC_GPS only the prediction" in run.err


def test_a_late_bulletin_ends_the_estimate_with_a_warning(tsk):
    run = tsk(*HOLD, "20d", stdin=pl.concat([RECEIVER, BULLETIN]))
    assert run.table["mjd"][-1] == 60049 and "give a newer bulletin" in run.err
    assert "too few" in tsk(*HOLD, "6d", stdin=pl.concat([RECEIVER, BULLETIN]), code=1).err


def test_a_free_clock_is_not_held(tsk):
    run = tsk(*HOLD[:5], "--via", "CS1", "--hold", "9d", stdin=RECEIVER, code=2)
    assert "only between steered time scales" in run.err


def test_a_short_excursion_on_a_bulletins_date_does_not_move_today(tsk):
    spiked = RECEIVER.with_columns(pl.col("x_ns") + 20_000 * (pl.col("mjd") == 60019.25))
    plain, run = (
        tsk(*HOLD, "45d", stdin=pl.concat([each, BULLETIN])) for each in (RECEIVER, spiked)
    )
    assert run.table["x_ns"][-1] == pytest.approx(plain.table["x_ns"][-1], abs=0.05)
    assert "Estimated from 2023-03-26" in tsk("plot", stdin=run.raw).out


def test_a_receiver_that_stepped_or_came_too_late_is_named(tsk):
    stepped = RECEIVER.with_columns(pl.col("x_ns") + 200 * (pl.col("mjd") > 60016))
    assert "look for a step" in tsk(*HOLD, "45d", stdin=pl.concat([stepped, BULLETIN])).err
    late = pl.concat([RECEIVER.tail(200), BULLETIN])
    assert "reaches back into the bulletin" in tsk(*HOLD, "45d", stdin=late, code=1).err
