"""tsk ensemble --state, as cron uses it."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pytest
from ensembles import ALGORITHMS, ALGOS_FAMILY, CLOCK, DAY, laboratory, scale_of, stepped
from polars.testing import assert_frame_equal

from tsk.diagnostics import UsageError
from tsk.ensemble import Settings, continue_scale
from tsk.ensemble.algorithms import with_defaults
from tsk.ensemble.engine import Engine
from tsk.ensemble.memory import Memory
from tsk.ensemble.resume import STATE_FORMAT
from tsk.ensemble.roster import Roster
from tsk.formats.statefile import locked_state
from tsk.versions import StateFormat

TABLE = laboratory([1, 2, 2], 61, spacing_d=5)
RUN = ("ensemble", "--algo", "at1", "--state", "s.json")
RELEASED = ("mean", "algos", "algos-2014", "ntsc", "at1", "crl", "rta30", "kalman")
SAMPLES = Path(__file__).with_name("state-version-1")


def days(first, last):
    return TABLE.filter(DAY.is_between(first, last))


def rows(first, last):
    return scale_of(TABLE, "at1").filter(DAY.is_between(first, last))


def kept():
    return Path("s.json").read_bytes(), Path("scale.csv").read_bytes()


@pytest.fixture
def lab(tsk, tmp_path, monkeypatch):
    """A folder in which the scale stands at day 100, and today.csv reaches day 150."""
    folder = tmp_path / "lab"
    folder.mkdir()
    monkeypatch.chdir(folder)
    tsk(*RUN, stdin=days(0, 50))
    tsk(*RUN, "-o", "scale.csv", stdin=days(55, 100))
    days(0, 150).write_csv("today.csv")
    return folder


def test_a_run_delivers_the_new_rows_quietly(tsk, lab):
    run = tsk(*RUN, "today.csv")
    assert run.table.equals(rows(105, 150))
    assert run.err == ""


def test_the_same_input_gives_the_same_rows_again_and_leaves_the_state(tsk, lab):
    first, before = tsk(*RUN, "today.csv"), kept()
    assert tsk(*RUN, "today.csv").raw == first.raw
    assert kept() == before


def test_older_input_gives_no_rows_and_harms_nothing(tsk, lab):
    before = kept()
    assert tsk(*RUN, stdin=days(0, 70)).table.is_empty()
    tsk(*RUN, "-o", "scale.csv", stdin=days(0, 70))
    assert kept() == before


def test_resend_puts_the_last_runs_rows_first(tsk, lab):
    assert "needs all of the last run's" in tsk(*RUN, "--resend", stdin=days(80, 150), code=1).err
    assert tsk(*RUN, "--resend", "today.csv").table.equals(rows(55, 150))


def test_after_a_kill_at_any_moment_a_rerun_equals_an_undisturbed_run(
    tsk, sh, root, lab, monkeypatch
):
    today = [*RUN, "today.csv", "-o", "scale.csv"]
    sh(f"python {root}/tests/support/kill_points.py {lab} 4 {' '.join(today)}")
    before = kept()
    tsk(*today)
    after, left = kept(), []
    for folder in lab.parent.glob("lab.*"):
        monkeypatch.chdir(folder)
        left.append(kept())
        Path("scale.csv").unlink()
        tsk(*today)
        assert kept() == after
    assert len(left) > 15
    assert set(left) == {before, (before[0], after[1]), after}, "rows come before the state"


def test_a_second_job_on_the_same_state_is_refused(tsk, lab):
    before = kept()
    with locked_state("s.json", STATE_FORMAT):
        assert "locked by another run" in tsk(*RUN, "today.csv", code=1).err
    assert kept() == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "is damaged"),
        (lambda text: "", "s.json"),
        (lambda text: text.replace("60100.0", "60105.0"), "checksum is wrong"),
        (lambda text: text.replace('"version": ', '"version": 9'), "newer tsk"),
        (lambda text: text.replace("tsk ensemble", "tsk steering"), "give each job its own file"),
    ],
)
def test_a_damaged_or_foreign_state_is_refused_and_left_alone(tsk, lab, damage, message):
    Path("s.json").write_text(damage(Path("s.json").read_text()))
    before = kept()
    assert message in tsk(*RUN, "today.csv", "-o", "scale.csv", code=1).err
    assert kept() == before


@pytest.mark.parametrize(
    ("options", "table", "code", "message"),
    [
        ((), "", 1, "empty"),
        ((), stepped(TABLE, "B", 90, 0.001), 1, "MJD 60090: B has moved by +0.001 ns"),
        ((), pl.concat([TABLE, days(80, 80)[0].with_columns(clock=pl.lit("D"))]), 1, "D had no"),
        (("--algo", "crl"), TABLE, 2, "made with --algo at1, and this run has --algo crl"),
        (("--error-window", "20d"), TABLE, 2, "--error-window 30d, and this run has"),
        (("--no-step-detection",), TABLE, 2, "this run has --no-step-detection"),
        (("--monitor", "C"), TABLE, 1, "the past of C has changed: 'monitor'"),
    ],
)
def test_a_changed_past_or_changed_options_are_refused(tsk, lab, options, table, code, message):
    before = kept()
    assert message in tsk(*RUN, *options, "-o", "scale.csv", stdin=table, code=code).err
    assert kept() == before


def test_the_clock_file_may_gain_a_coming_step_but_not_a_past_one(tsk, lab):
    run = (*RUN, "--clocks", "clocks.toml")
    Path("clocks.toml").write_text("[clock.B]\nsteps = [{ mjd = 60090, x_ns = 500.0 }]\n")
    assert "the past of B has changed: 'steps'" in tsk(*run, "today.csv", code=1).err
    Path("clocks.toml").write_text("[clock.B]\nsteps = [{ mjd = 60120, x_ns = 500.0 }]\n")
    found = tsk(*run, stdin=stepped(days(0, 150), "B", 120, 500.0)).table
    assert_frame_equal(found.filter(CLOCK != "B"), rows(105, 150).filter(CLOCK != "B"))


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_the_state_does_not_grow_with_history(algo):
    def values_in(state):
        return json.dumps(state).count(",")

    table, states = laboratory([1, 2, 2], 421, spacing_d=5), [None]
    for last_day in (1000, 1050, 2050, 2100):
        run = continue_scale(table.filter(last_day >= DAY), states[-1], Settings(algo))
        states.append(run.state)
    assert values_in(states[4]) == values_in(states[2])


def continues(tsk, tmp_path, algo, samples=SAMPLES):
    """Continue a sample of days 0 to 165, compare with one run, and return the state's file."""
    state = shutil.copy(samples / f"{algo}.json", tmp_path)
    found = tsk("ensemble", "--algo", algo, "--state", state, stdin=TABLE).table
    batch = scale_of(TABLE, algo).filter((150 if algo in ALGOS_FAMILY else 165) < DAY)
    assert_frame_equal(found, batch, rel_tol=1e-6, abs_tol=1e-20)
    return json.loads(Path(state).read_text())


@pytest.mark.parametrize("algo", RELEASED)
def test_a_state_of_format_version_1_is_continued(tsk, tmp_path, algo):
    assert continues(tsk, tmp_path, algo)["state"]["engine"]["read_d"] == 60300


def test_a_state_of_format_version_2_is_continued(tsk, tmp_path):
    samples = SAMPLES.with_name("state-version-2")
    assert continues(tsk, tmp_path, "kalman", samples)["state"]["engine"]["read_d"] == 60300


def test_an_old_state_continues_once_a_field_and_a_setting_are_added(tsk, tmp_path, monkeypatch):
    @dataclass(frozen=True)
    class LaterSettings(Settings):
        patience: int = 3

    monkeypatch.setattr("tsk.cli.ensemble.Settings", LaterSettings)
    monkeypatch.setattr("tsk.ensemble.resume.Settings", LaterSettings)
    monkeypatch.setattr(Roster, "SAVED", f"{Roster.SAVED} alarms")
    monkeypatch.setattr(Roster, "alarms", 7, raising=False)
    state = continues(tsk, tmp_path, "at1")["state"]
    assert (state["options"]["patience"], state["engine"]["roster"]["alarms"]) == (3, 7)
    old = json.loads((SAMPLES / "at1.json").read_text())["state"]
    with pytest.raises(UsageError, match="made with --patience 3, and this run has --patience 4"):
        continue_scale(TABLE, old, LaterSettings("at1", patience=4))


def test_an_old_state_continues_through_a_migration(tsk, tmp_path, monkeypatch):
    def renamed(state):
        for engine in (state["engine"], state["last_run"]["engine"]):
            engine["roster"]["last_read_d"] = engine["roster"].pop("seen_d")
        return state

    monkeypatch.setattr(Roster, "SAVED", Roster.SAVED.replace("seen_d", "last_read_d"))
    monkeypatch.setattr(Roster, "last_read_d", property(lambda self: self.seen_d), raising=False)
    state = shutil.copy(SAMPLES / "at1.json", tmp_path)
    run = ("ensemble", "--algo", "at1", "--state", state)
    assert "the state holds seen_d" in tsk(*run, stdin=TABLE, code=1).err
    later = StateFormat("ensemble", (*STATE_FORMAT.migrations, renamed))
    monkeypatch.setattr("tsk.ensemble.resume.STATE_FORMAT", later)
    assert continues(tsk, tmp_path, "at1")["version"] == STATE_FORMAT.version + 1
    assert tsk(*run, stdin=TABLE).table.height, "and it is not migrated twice"


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_every_public_attribute_is_declared_as_saved(algo):
    memories = [Engine(with_defaults(Settings(algo)), {}).core]
    for memory in memories:
        assert {name for name in vars(memory) if name[0] != "_"} == {*memory.remembered()}
        for value in memory.remembered().values():
            parts = value if isinstance(value, list) else [value]
            memories += [part for part in parts if isinstance(part, Memory)]
