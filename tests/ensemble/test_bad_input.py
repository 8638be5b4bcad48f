"""tsk ensemble --state when its input is cut short, misdated or late, and how a run is mended."""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from ensembles import CLOCK, DAY, START, against, laboratory, scale_of, stepped
from hypothesis import given
from hypothesis import strategies as st

from tsk.ensemble import past

TABLE = laboratory([1, 2, 2, 2], 301)
RUN = ("ensemble", "--algo", "at1", "--state", "s.json")


def days(first, last, table=TABLE):
    return table.filter(DAY.is_between(first, last))


def rows(first, last, table=TABLE):
    return days(first, last, scale_of(table, "at1"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("earlier_runs", [0, 1])
@pytest.mark.parametrize("order", ["clock", "mjd"])
def test_a_table_that_was_cut_short_is_reported_and_mended_by_redo(tsk, order, earlier_runs):
    if earlier_runs:
        tsk(*RUN, stdin=days(0, 50))
    whole = TABLE.sort(order, maintain_order=True)
    cut = whole.head(whole.height - (320 if order == "clock" else 2))
    warned = tsk(*RUN, stdin=cut).err
    assert "C, D vanish together" in warned or (order, earlier_runs) == ("clock", 0)
    assert "--redo" in tsk(*RUN, stdin=whole, code=1).err
    for _ in range(2):
        run = tsk(*RUN, "--redo", stdin=whole)
        assert (run.err, run.table.equals(rows(51 * earlier_runs, 300))) == ("", True)


def test_a_mistyped_future_date_is_reported_and_mended_by_redo(tsk):
    tsk(*RUN, stdin=days(0, 100))
    for mistyped in (CLOCK == "B", True):
        for ahead_d in (9, 9000):
            wrong = days(101, 101).with_columns(pl.col("mjd") + pl.lit(ahead_d) * mistyped)
            warned = tsk(*RUN, stdin=wrong).err
            assert f"MJD {60101 + ahead_d} comes" in warned
            assert "--redo" in warned
            assert "--redo" in tsk(*RUN, stdin=days(102, 102), code=1).err
            assert tsk(*RUN, "--redo", stdin=days(0, 100)).table.is_empty()
    assert tsk(*RUN, stdin=days(101, 110)).table.equals(rows(101, 110))


def test_weekends_and_a_lost_reading_are_no_cause_for_a_warning(tsk):
    table = TABLE.filter(DAY % 7 < 5, (CLOCK != "B") | (DAY != 36))
    for last in (32, 35, 36, 37):
        assert tsk(*RUN, stdin=days(0, last, table)).err == ""


def test_redo_says_which_epochs_it_would_lose(tsk):
    tsk(*RUN, stdin=days(0, 50))
    tsk(*RUN, stdin=days(51, 60))
    assert "lacks 4 epochs of the run taken back" in tsk(*RUN, "--redo", stdin=days(55, 61)).err
    assert tsk(*RUN, "--redo", stdin=days(51, 61)).table.equals(rows(51, 61))
    assert "lacks 9 epochs" in tsk(*RUN, "--redo", stdin=days(0, 52)).err


def test_redo_is_not_offered_for_a_change_before_the_last_run(tsk):
    tsk(*RUN, stdin=days(0, 50))
    tsk(*RUN, stdin=days(51, 60))
    for redo in ((), ("--redo",)):
        refusal = tsk(*RUN, *redo, stdin=stepped(TABLE, "B", 40, 1.0), code=1).err
        assert ("MJD 60040" in refusal, "with --redo" in refusal) == (True, False)


def test_redo_lets_a_step_of_the_last_run_be_declared(tsk):
    table = stepped(TABLE, "B", 55, 500.0)
    tsk(*RUN, stdin=days(0, 50))
    assert "B: undeclared time step" in tsk(*RUN, stdin=days(0, 60, table)).err
    Path("clocks.toml").write_text("[clock.B]\nsteps = [{ mjd = 60055, x_ns = 500.0 }]\n")
    declared = (*RUN, "--clocks", "clocks.toml")
    assert "--redo" in tsk(*declared, stdin=table, code=1).err
    run = tsk(*declared, "--redo", stdin=table)
    assert (run.err, set(run.table["status"])) == ("", {"ok", "monitor"})


@pytest.mark.parametrize(
    "entry", ["steps = [{ mjd = 60051, x_ns = 500.0 }]", "out = [[60051, 60051]]"]
)
def test_a_dispute_outlasts_a_run_and_may_be_declared_meanwhile(tsk, entry):
    two = against(TABLE, "A").filter(CLOCK == "B")
    table = stepped(two, "B", 51, 500.0)
    tsk(*RUN, stdin=days(0, 50, table))
    for day in (51, 52):
        run = tsk(*RUN, stdin=days(0, day, table))
        assert (run.table.height, "is held" in run.err) == (0, True)
    tsk(*RUN, stdin=days(0, 53, table), code=3)
    Path("clocks.toml").write_text(f"[clock.B]\n{entry}\n")
    run = tsk(*RUN, "--clocks", "clocks.toml", stdin=days(0, 53, table))
    assert run.table["x_ns"][0] == pytest.approx(rows(53, 53, two)["x_ns"][0], abs=5)


@pytest.mark.parametrize("lacking", [CLOCK == "B", True], ids=["one clock", "all clocks"])
def test_readings_that_come_too_late_are_reported_however_late(tsk, lacking):
    late = DAY.is_between(20, 21) & lacking
    tsk(*RUN, stdin=days(0, 280).filter(~late))
    assert tsk(*RUN, stdin=days(0, 290).filter(~late)).err == ""
    for table in (TABLE.filter(late), TABLE):
        warned = tsk(*RUN, stdin=table).err
        assert ("left out" in warned, "from MJD 60020 on" in warned) == (True, True)
        assert ("a new state file" in warned, "--redo" in warned) == (True, False)


def test_a_state_of_version_1_learns_what_is_late(tsk, monkeypatch):
    monkeypatch.setattr(past, "EPOCHS_REMEMBERED", 5)
    shutil.copy(Path(__file__).with_name("state-version-1") / "at1.json", "s.json")
    table = laboratory([1, 2, 2], 61, spacing_d=5)
    assert tsk(*RUN, stdin=table.filter(DAY != 200)).err == ""
    assert json.loads(Path("s.json").read_text())["version"] == 2
    assert "from MJD 60200 on" in tsk(*RUN, stdin=table.filter(DAY == 200)).err


@given(st.lists(st.booleans(), min_size=3, max_size=900), st.integers(0, 900))
def test_the_spans_know_every_late_reading_in_a_bounded_memory(read, cut):
    t_d, read = START + np.arange(len(read), dtype=float), np.array(read)
    values_ns, known = np.where(read, 0.0, np.nan)[:, None], past.Past.empty()
    for part in (slice(cut), slice(cut, None)):
        known = known.followed_by(t_d[part], values_ns[part])
    (spans,) = known.spans
    assert len(spans) <= past.SPANS_REMEMBERED
    assert past._late(spans, t_d[read])[0] == 0
    assert past._late(spans, t_d)[0] == np.count_nonzero(~read)
