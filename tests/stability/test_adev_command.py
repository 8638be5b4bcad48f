"""The options, messages and limits of tsk adev."""

import re

import numpy as np
import polars as pl
import pytest
from records import noise_ns, phase

from tsk.diagnostics import InputError
from tsk.stability import Settings, deviation, stability_table
from tsk.stability.estimators.table import ESTIMATORS

X_NS = noise_ns("white FM", 1001, 1)
DAILY = phase(X_NS, mjd=60000 + np.arange(1001)).table()


def test_the_default_is_the_overlapping_deviation_at_octaves_with_intervals(tsk):
    run = tsk("adev", stdin=DAILY)
    assert run.out.startswith("clock,ref,stat,af,tau_s,n,dev,dev_lo,dev_hi,alpha,edf\n")
    assert run.table["tau_s"].to_list() == [86400 * 2**k for k in range(9)]
    assert run.table.select(pl.col("dev").is_between("dev_lo", "dev_hi").all()).item()
    assert run.err == ""


def test_help_names_every_statistic(tsk):
    words = re.findall(r"\w+", tsk("adev", "--help").out)
    assert set(ESTIMATORS) <= set(words)


@pytest.mark.parametrize(
    ("options", "factors"),
    [
        (["--taus", "decade"], [1, 2, 4, 10, 20, 40, 100, 200, 400]),
        (["--taus", "all"], list(range(1, 500))),
        (["--taus", "30d,24h,432000"], [1, 5, 30]),
        (["--af", "7,3,7,500"], [3, 7, 500]),
        (["--taus", "7.5d", "--stat", "theo1"], [10]),
    ],
)
def test_taus_are_chosen_by_spacing_duration_or_factor(tsk, options, factors):
    assert tsk("adev", "--strict", *options, stdin=DAILY).table["af"].to_list() == factors


def test_a_tau_that_is_moved_or_left_out_is_reported(tsk):
    run = tsk("adev", "--taus", "1h,50h,900d", stdin=DAILY)
    assert run.table["af"].to_list() == [2]
    assert "gives 2 d for 50 h" in run.err and "no oadev at 1 h, 900 d" in run.err


def test_a_short_series_is_reported_and_the_others_are_kept(tsk):
    short = DAILY.head(2).with_columns(clock=pl.lit("NEW"))
    run = tsk("adev", stdin=pl.concat([DAILY, short]))
    assert set(run.table["clock"]) == {"A"} and "NEW - B: no oadev" in run.err
    assert "too short" in tsk("adev", stdin=short, code=1).err


@pytest.mark.filterwarnings("ignore::tsk.diagnostics.TskWarning")
@pytest.mark.parametrize("count", [4, 5, 6, 9, 12, 30, 90])
def test_every_statistic_reaches_the_very_end_of_a_short_record(count):
    stats = [stat for stat in ESTIMATORS if stat != "theoh" or count >= 90]
    table = stability_table([phase(X_NS[:count])], Settings(stats, af=range(1, count + 2)))
    assert set(table["stat"]) == set(stats)
    assert table["dev"].is_finite().all() and table["n"].min() == 1
    assert table.select(pl.col("dev").is_between("dev_lo", "dev_hi").all()).item()


def test_tau0_chooses_the_grid_of_a_record_whose_interval_changed(tsk):
    mixed = DAILY.filter((pl.col("mjd") % 5 == 0) | (pl.col("mjd") > 60900))
    every_fifth = tsk("adev", stdin=DAILY.gather_every(5)).table
    assert "--tau0" in tsk("adev", stdin=mixed).err
    assert tsk("adev", "--tau0", "5d", stdin=mixed).table.equals(every_fifth)


@pytest.mark.cold_start
def test_intervals_do_not_wait_for_scipy_to_load(sh):
    run = sh("PYTHONPROFILEIMPORTTIME=1 tsk adev", stdin=DAILY)
    assert "polars" in run.err and "scipy" not in run.err


def test_cells_are_empty_where_no_interval_is_accepted(tsk):
    table = tsk("adev", "--stat", "mtie,tierms,stdev,nsample,oadev", "--af", "4", stdin=DAILY).table
    assert table["dev_lo"].is_null().to_list() == [True, True, True, True, False]
    assert table["alpha"].to_list() == [None, None, 0, 0, 0]


def test_confidence_widens_the_interval_and_raw_drops_the_correction(tsk):
    options = ["adev", "--stat", "mtotdev", "--af", "16"]
    plain, wide, raw = (
        tsk(*options, *more, stdin=DAILY).table.row(0, named=True)
        for more in ([], ["--confidence", "0.95"], ["--raw"])
    )
    assert wide["dev_lo"] < plain["dev_lo"] < plain["dev_hi"] < wide["dev_hi"]
    assert (raw["dev"] / plain["dev"]) ** 2 == pytest.approx(0.73)


def test_a_sliding_window_shows_when_a_clock_degraded(tsk):
    x_ns = np.cumsum(np.diff(X_NS, prepend=0) * np.where(np.arange(1001) > 600, 5, 1))
    degraded = DAILY.with_columns(x_ns=x_ns)
    table = tsk(
        "adev", "--af", "1", "--window", "200d", "--window-step", "200d", stdin=degraded
    ).table
    assert table["mjd_start"].to_list() == [60000, 60200, 60400, 60600, 60800]
    assert (table["mjd_end"] - table["mjd_start"]).unique().to_list() == [200]
    alone = [deviation("oadev", x_ns[k : k + 201] / 1e9, 86400, [1])[0] for k in range(0, 801, 200)]
    np.testing.assert_allclose(table["dev"], alone, rtol=1e-12)
    assert table["dev"][3] > 4 * table["dev"][2]


def test_a_window_longer_than_the_record_is_refused(tsk):
    assert "window" in tsk("adev", "--window", "2000d", stdin=DAILY, code=1).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--stat", "oadv"], "did you mean 'oadev'"),
        (["--taus", "octaves"], "did you mean 'octave'"),
        (["--taus", "1d", "--af", "1"], "either"),
        (["--confidence", "95"], "0.95"),
        (["--alpha", "-3"], "down to -2"),
        (["--samples", "5"], "--stat nsample"),
        (["--stat", "nsample", "--dead-time", "1h"], "multiple"),
        (["--window-step", "1d"], "--window"),
    ],
)
def test_a_wrong_option_names_the_remedy(tsk, options, message):
    assert message in tsk("adev", *options, stdin=DAILY, code=2).err


@pytest.mark.parametrize(
    "asked",
    [
        Settings(["mtotdev"]),
        Settings(["theo1"]),
        Settings(["theoh"], af=[999_000]),
        Settings(taus="all"),
        Settings(window_s=1e5, window_step_s=1),
    ],
)
def test_quadratic_work_past_the_limit_is_refused_at_once(asked):
    with pytest.raises(InputError, match="above the limit.*--taus"):
        stability_table([phase(np.zeros(10**6))], asked)


@pytest.mark.parametrize("step", [0.0, 1.0, 4.0])
def test_coarse_or_noiseless_readings_are_no_outliers(step):
    ramp = 0.001 * np.arange(5000) + 0.1
    x_ns = step * np.round((ramp + noise_ns("white PM", 5000, 1)) / step) if step else ramp
    assert stability_table([phase(x_ns)]).height == 12


@pytest.mark.cold_start
def test_a_pipeline_of_real_processes_repeats_to_the_byte(sh, root):
    line = f"tsk select --clock CS1,HM1 {root}/sample-data/clocks.parquet --format parquet | "
    first, second = (sh(line + "tsk adev --stat oadev,theoh,htotdev") for _ in range(2))
    assert first.raw == second.raw and first.err == ""
    assert set(first.table["clock"]) == {"CS1", "HM1"}
