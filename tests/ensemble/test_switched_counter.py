"""Channels that are read seconds apart, and the remedy that each command names for them."""

import re

import numpy as np
import polars as pl
import pytest

from tsk.clocks.description import ClockSpec
from tsk.simulation import Sampling, simulate_clocks

CLOCKS = [ClockSpec(f"135000{n}", white_fm=2e-14, y=n * 1e-13) for n in range(1, 6)]


def staggered(tau0_s, ref, jitter_s=0.0):
    reference = ClockSpec(ref, white_fm=2e-14)
    table = simulate_clocks([*CLOCKS, reference], Sampling(200, tau0_s), 1, ref=ref)
    late_s = 7 * pl.col("clock").rank("dense") + np.random.default_rng(1).uniform(0, jitter_s, 1000)
    return table, table.with_columns(pl.col("mjd") + late_s / 86400)


def remedied(tsk, run, table):
    (words,) = set(re.findall(r"'tsk (resample [^']*)'", run.err))
    return tsk(*words.split(), stdin=table).raw


@pytest.mark.parametrize("ref", ["UTC(K)", "HM1"])
@pytest.mark.parametrize(("tau0_s", "jitter_s"), [(600, 0), (3600, 2), (86400, 0)])
def test_the_remedy_of_ensemble_gives_the_scale_of_common_epochs(tsk, ref, tau0_s, jitter_s):
    together, apart = staggered(tau0_s, ref, jitter_s)
    run = tsk("ensemble", "--algo=mean", stdin=apart, code=1)
    found = tsk("ensemble", "--algo=mean", "--strict", stdin=remedied(tsk, run, apart)).table
    expected = tsk("ensemble", "--algo=mean", stdin=together.filter(pl.col("mjd") > 60000)).table
    assert found["x_ns"].to_numpy() == pytest.approx(expected["x_ns"], abs=0.1)


@pytest.mark.parametrize("tau0_s", [3600, 86400])
def test_the_remedy_of_export_clocks_gives_values_at_midnight(tsk, tau0_s):
    together, apart = staggered(tau0_s, "UTC(K)")
    export = ("export-clocks", "--lab-code=99999", "--strict", "--from=60001")
    run = tsk(*export, stdin=apart, code=1)
    files = (tsk(*export, stdin=each).raw for each in (remedied(tsk, run, apart), together))
    found, expected = (tsk("ingest-clocks", stdin=file).table["x_ns"].to_numpy() for file in files)
    assert found == pytest.approx(expected, abs=0.11)


def test_export_clocks_names_each_standard_date_that_each_clock_lacks(tsk, tmp_path):
    clock, mjd = pl.col("clock"), pl.col("mjd")
    lost = (clock == "1350001") & mjd.is_in([60004.0, 60005.0, 60019.0]) | (clock == "1350002") & (
        mjd > 60020
    )
    table = staggered(86400, "UTC(K)")[0].filter(~lost, mjd < 60026)
    (clocks := tmp_path / "clocks.toml").write_text(
        "[clock.1350002]\nout = [[60021, 60026]]\n[clock.HM9]\nbipm_code = 1400009\n"
    )
    export = ("export-clocks", "--lab-code=99999", "--clocks", clocks, "--standard-dates")
    named = dict(
        re.findall(r"(\w+) lacks .*: MJD (.*);", tsk(*export, "--to=60030", stdin=table).err)
    )
    assert named["1350001"] == "60004, 60019, 60029"
    assert (named["1350002"], named["HM9"].count(",")) == ("60029", 5)
    tsk(*export, "--strict", stdin=table, code=1)
