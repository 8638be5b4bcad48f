import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError
from tsk.formats.cggtts import read_table, write_files
from tsk.formats.sources import Source
from tsk.simulation.receivers import Site, simulate_tracks
from tsk.tables.schedule import track_starts_s
from tsk.transfer import Settings, compare_tracks

LAB = Site("LAB1", channels=8, dual_frequency=True)
NEAR = Site("CUS1", 34.7, 135.5, channels=8, dual_frequency=True)
FAR = Site("CUS2", 20.0, 100.0, channels=8, dual_frequency=True)


def simulate(site, days=10, **clock):
    return simulate_tracks(site, ClockSpec(site.station, **clock), 60000, days, seed=1)


def errors_ns(customer, **settings):
    link = compare_tracks(customer, simulate(LAB), Settings(**settings))
    truth = customer.unique("mjd").sort("mjd")
    return link, link["x_ns"].to_numpy() - np.interp(link["mjd"], truth["mjd"], truth["x_true_ns"])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_the_schedule_comes_four_minutes_earlier_each_day():
    assert track_starts_s(50722).tolist() == list(range(120, 120 + 89 * 960, 960))
    assert track_starts_s(50723)[:2].tolist() == [14 * 60, 30 * 60]
    assert sorted(set(np.diff(track_starts_s(60258)))) == [16 * 60, 28 * 60]


@pytest.mark.parametrize("site", [LAB, Site("ONE1")])
def test_written_files_read_back_the_same(site):
    tracks = simulate(site, days=2, x_ns=-1e5).drop("x_true_ns")
    files = write_files(tracks, "SIMULATED", site.position_m)
    kind = "Z" if site.dual_frequency else "M"
    assert list(files) == [f"G{kind}{site.station}60.000", f"G{kind}{site.station}60.001"]
    again = read_table([Source(*item) for item in files.items()])
    assert_frame_equal(again[tracks.columns], tracks, check_dtypes=False, rel_tol=1e-14)


def test_a_station_that_fits_no_file_name_is_refused():
    with pytest.raises(UsageError, match="four capitals"):
        write_files(simulate(Site("../lab"), days=1), "SIMULATED")


@pytest.mark.parametrize("weights", ["equal", "elevation"])
def test_common_view_recovers_a_fast_clock_with_an_honest_uncertainty(weights):
    link, errors = errors_ns(simulate(NEAR, x_ns=250, y=1e-11, white_fm=1e-13), weights=weights)
    assert link["x_ns"][0] == pytest.approx(250, abs=10) and link["x_ns"][-1] > 8000
    assert abs(errors.mean()) < 0.15
    assert rms(errors) / rms(link["u_ns"].to_numpy()) == pytest.approx(1, abs=0.15)


def test_elevation_weights_and_the_measured_ionosphere_each_help():
    plain = rms(errors_ns(simulate(FAR), mode="aiv")[1])
    assert rms(errors_ns(simulate(FAR), mode="aiv", iono="measured")[1]) < plain
    assert rms(errors_ns(simulate(FAR), mode="aiv", iono="none")[1]) > 2 * plain
    assert rms(errors_ns(simulate(NEAR), weights="elevation")[1]) < rms(
        errors_ns(simulate(NEAR))[1]
    )


def test_a_faulty_satellite_does_not_move_the_link():
    faulty = simulate(NEAR).with_columns(pl.col("refsys_ns") + 100 * (pl.col("sat") == "G07"))
    assert rms(errors_ns(faulty)[1]) < 1.1 * rms(errors_ns(simulate(NEAR))[1])
    assert rms(errors_ns(faulty, reject=False)[1]) > 4


def test_daily_runs_equal_one_run_over_all_days():
    customer, lab = simulate(NEAR, days=3), simulate(LAB, days=3)
    daily = [compare_tracks(tracks, lab) for tracks in customer.partition_by("day")]
    assert_frame_equal(
        pl.concat(daily), compare_tracks(customer, lab), rel_tol=1e-14, abs_tol=1e-12
    )
