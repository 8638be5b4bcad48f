"""tsk ensemble as its users meet it: tables, defaults and messages."""

from dataclasses import fields

import numpy as np
import polars as pl
import pytest
from ensembles import ALGORITHMS, CLOCK, DAY, against, laboratory, scale_of

from tsk.cli import ensemble as command
from tsk.ensemble import Settings, algorithms
from tsk.ensemble.settings import flag

TABLE = laboratory([1, 2, 2, 2], 201)


def renamed(table, **names):
    return table.with_columns(pl.col("clock", "ref").replace(names))


def test_the_command_offers_every_algorithm_and_constant():
    assert set(algorithms.ALGORITHMS) == {*ALGORITHMS, "smooth"}
    flags = {name for option in command.main.params for name in option.opts}
    assert {flag(field.name) for field in fields(Settings)} <= flags


def test_a_pipeline_gives_each_clock_minus_the_scale(sh):
    run = sh("tsk ensemble --algo at1 --name 'TA(LAB)' | tsk select --to 60001", stdin=TABLE)
    scale = run.table
    assert run.err == ""
    assert scale.columns == ["mjd", "clock", "ref", "x_ns", "weight", "y", "status"]
    assert set(scale["ref"]) == {"TA(LAB)"}
    first = TABLE.filter(DAY == 0)["x_ns"].to_numpy()
    np.testing.assert_allclose(
        scale.filter(DAY == 0).sort("clock")["x_ns"], np.r_[first, 0] - first.mean()
    )
    assert scale.filter(CLOCK == "C")["y"][1] > 0, "C gains 60 ns a day"


def test_algos_computes_every_five_days_and_holds_back_an_unfinished_interval(tsk):
    days = tsk("ensemble", stdin=TABLE).table.select(DAY.unique(maintain_order=True))
    assert days.to_series().to_list() == list(range(0, 181, 5))


def test_a_bench_log_without_dates_keeps_its_seconds(tsk):
    table = TABLE.select("clock", "ref", "x_ns", t_s=DAY * 10)
    scale = tsk("ensemble", "--algo", "kalman", stdin=table).table
    assert scale.filter(CLOCK == "A")["t_s"].to_list() == list(range(0, 2001, 10))
    assert scale["status"][-2] == "ok"


@pytest.mark.parametrize(
    ("ref", "options", "status"),
    [
        ("UTC", (), "monitor"),
        ("UTC(LAB)", (), "monitor"),
        ("GPS", (), "monitor"),
        ("UTC(LAB)", ("--weigh", "UTC(LAB)"), "ok"),
        ("HM1", ("--monitor", ""), "ok"),
        ("HM1", ("--monitor", "HM1"), "monitor"),
    ],
)
def test_a_reference_has_weight_only_if_it_is_a_free_clock(tsk, ref, options, status):
    scale = tsk("ensemble", "--algo", "mean", *options, stdin=renamed(TABLE, TRUE=ref)).table
    assert set(scale.filter(ref == CLOCK)["status"]) == {status}


def test_clocks_measured_in_a_chain_give_the_same_scale(tsk):
    links = [against(TABLE, ref).filter(clock == CLOCK) for clock, ref in ("BA", "CB", "CD")]
    chain = pl.concat([TABLE.filter(CLOCK == "A"), *links])
    found = tsk("ensemble", "--algo", "at1", stdin=chain).table
    np.testing.assert_allclose(found["x_ns"], scale_of(TABLE, "at1")["x_ns"], atol=1e-6)


def test_readings_that_cannot_be_used_are_reported(tsk):
    island = renamed(TABLE.filter(CLOCK == "A"), A="X", TRUE="Y")
    assert "no reading at the same epoch ties" in tsk("ensemble", stdin=TABLE.vstack(island)).err
    loop = against(TABLE, "A").filter(CLOCK == "B").with_columns(pl.col("x_ns") + 2)
    assert "disagree by up to 2 ns" in tsk("ensemble", stdin=TABLE.vstack(loop)).err


def test_the_summary_gives_the_share_of_clocks_at_the_cap(tsk):
    options = ("ensemble", "--algo", "ntsc", "--cap", "1.2")
    weighted = tsk(*options, stdin=TABLE).table.filter(pl.col("status").is_in(["ok", "capped"]))
    summary = tsk(*options, "--summary", stdin=TABLE).table
    assert summary["clock"].to_list() == [*"ABCD", "TRUE", "TA"]
    assert 0 < summary["share_at_cap"][-1] == (weighted["status"] == "capped").mean()


@pytest.mark.parametrize(
    ("options", "table", "code", "message"),
    [
        ("", TABLE.filter(CLOCK == "A"), 1, "at least 2 clocks, and the data have only A"),
        ("", TABLE.filter(DAY < 20), 1, "needs 30 d for its first rows and 150 d to weigh"),
        ("", TABLE.filter(DAY < 100), 0, "the weights are all equal"),
        ("--algo at1", TABLE.filter(DAY < 12), 1, "at1 needs 13 epochs"),
        ("--algo at1", TABLE.filter(DAY < 13), 0, ""),
        ("--algo kalman", TABLE.filter(DAY < 11), 1, "kalman needs 12 epochs"),
        ("--algo kalman", TABLE.filter(DAY < 12), 0, ""),
        ("--algo rta30", TABLE.filter(DAY <= 30), 1, "needs more than 30 d"),
        ("--algo rta30", TABLE.filter(DAY <= 31), 0, ""),
        ("--algo crl", TABLE.filter(DAY <= 60), 1, "needs more than 60 d"),
        ("--algo crl", TABLE.filter(DAY <= 61), 0, ""),
        ("", TABLE.with_columns(pl.col("mjd") + CLOCK.rank("dense") / 100), 1, "tsk resample"),
        (
            "",
            TABLE.rename({"x_ns": "y"}).with_columns(y=1e-13),
            1,
            "made from phase; 'tsk convert --into phase'",
        ),
        ("--monitor a", TABLE, 2, "did you mean 'A'?"),
        ("--name A", TABLE, 2, "choose another with --name"),
        ("--algo at1 --window 6", TABLE, 2, "--window is for --algo algos, algos-2014, ntsc"),
        ("--cap 0.3", TABLE, 2, "it is A in the largest weight A/N"),
        ("--interval 12d", TABLE, 2, "whole multiple of --spacing"),
        ("--resend", TABLE, 2, "--state"),
    ],
)
def test_a_message_says_what_is_needed(tsk, options, table, code, message):
    errors = tsk("ensemble", *options.split(), stdin=table, code=code).err
    assert message in errors
    assert bool(errors) == bool(message)


def test_kalman_refuses_more_clocks_than_it_can_take(tsk):
    table = pl.DataFrame(
        {"mjd": 6e4, "clock": [f"C{n}" for n in range(101)], "ref": "R", "x_ns": 0.0}
    )
    assert "at most 100 clocks" in tsk("ensemble", "--algo", "kalman", stdin=table, code=1).err
