"""Time scales of real clocks: laboratories in Circular T, and masers in ESA's clock products."""

import numpy as np
import polars as pl
import pytest
from ensembles import against_truth
from seven_laboratories import FIRST, LABORATORIES, LAST, SCORED_FROM, oadev

MASERS = ["CEBR", "WTZR", "ALGO", "HOB2", "NRC1", "HRAO", "CRO1", "ONSA", "KOKV", "KOUR"]


def each_oadev(table, spacing_d, factors):
    parts = table.sort("mjd").partition_by("clock")
    return np.array([oadev(part["mjd"], part["x_ns"], spacing_d, factors) for part in parts])


@pytest.fixture(scope="module")
def laboratories(tsk, data):
    table = tsk("ingest-circt", data / "clocks/circular-t/CircularT.txt.gz").table
    return table.filter(pl.col("clock").is_in(LABORATORIES), pl.col("mjd").is_between(FIRST, LAST))


def against_utc(tsk, table, algo):
    mjd, x_ns = against_truth(tsk("ensemble", "--algo", algo, stdin=table).table, "UTC")
    return oadev(mjd[mjd >= SCORED_FROM], x_ns[mjd >= SCORED_FROM], 5, (1, 6))


def test_at1_of_seven_laboratories_against_utc(tsk, laboratories):
    assert (against_utc(tsk, laboratories, "at1") <= [7.5e-15, 3.5e-15]).all()


@pytest.mark.parametrize("algo", ["algos", "algos-2014", "ntsc", "crl", "rta30", "kalman"])
def test_a_scale_beats_its_best_member_at_5_and_30_days(tsk, laboratories, algo):
    best = each_oadev(laboratories.filter(pl.col("mjd") >= SCORED_FROM), 5, (1, 6)).min(axis=0)
    np.testing.assert_allclose(best, [11.5e-15, 6.7e-15], rtol=0.01)
    assert (against_utc(tsk, laboratories, algo) < best).all()


def test_hindsight_is_no_worse_than_the_best_real_time_scale(tsk, laboratories):
    """That is kalman at 5 d and at1 at 30 d."""
    best = np.minimum(*(against_utc(tsk, laboratories, algo) for algo in ("kalman", "at1")))
    assert (against_utc(tsk, laboratories, "smooth") <= best).all()


def test_kalman_runs_through_three_days_of_ten_masers_and_a_change_of_reference(tsk, data):
    table = tsk("ingest-rinex", *sorted(data.glob("clocks/rinex-clock/esa*"))).table
    table = table.filter(pl.col("clock").is_in(MASERS))
    scale = tsk("ensemble", "--algo", "kalman", stdin=table).table
    members = scale.filter(pl.col("clock").is_in(MASERS))
    assert members["x_ns"].count() == 10 * 3 * 288
    assert members["weight"].sum() == pytest.approx(3 * 288)
    assert (members["status"] == "ok").mean() > 0.98
    # Against AMC2, a maser outside the scale, they have 1.1e-14 to 2.4e-14 at an hour.
    at_an_hour = each_oadev(members, 1 / 288, (12,))
    assert at_an_hour.min() < 1.1e-14
    assert np.median(at_an_hour) < 2e-14
