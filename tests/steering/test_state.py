import json
import os
import shutil
from pathlib import Path

import pytest
from damage import damaged
from hypothesis import given
from steering_loop import caesium_ns, phase

from tsk.formats.statefile import locked_state
from tsk.steering.logbook import STATE_FORMAT, Logbook

VERSION_1 = Path(__file__).with_name("state-version-1.json")
STEER = "steer --law predictive --state s.json --initial 0 data.csv"


@pytest.fixture
def lab(tsk, tmp_path, monkeypatch):
    """A folder whose state reaches MJD 60028, with data for one day more."""
    folder = tmp_path / "lab"
    folder.mkdir()
    monkeypatch.chdir(folder)
    phase(caesium_ns(30, y=0)).write_csv("data.csv")
    tsk(*STEER.split(), "--now", 60028, "-o", "advice.csv")
    return folder


def results():
    return Path("advice.csv").read_bytes(), Path("s.json").read_bytes()


def test_after_a_kill_at_any_moment_a_rerun_equals_an_undisturbed_run(
    tsk, sh, root, lab, monkeypatch
):
    today = f"{STEER} --now 60029 -o advice.csv"
    sh(f"python {root}/tests/support/kill_points.py {lab} 3 {today}")
    before = results()
    tsk(*today.split())
    after = results()
    left = []
    for folder in lab.parent.glob("lab.*"):
        monkeypatch.chdir(folder)
        left.append(results())
        tsk(*today.split())
        assert results() == after
    assert len(left) > 20
    assert set(left) == {before, (after[0], before[1]), after}


def test_a_second_job_on_the_same_state_is_refused(tsk, lab):
    with locked_state("s.json", STATE_FORMAT):
        assert "locked by another run" in tsk(*STEER.split(), code=1).err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": ', '"version": 9', "newer tsk"),
        ("60028.0", "60027.5", "checksum"),
        ("}}", "", "damaged"),
    ],
)
def test_a_damaged_or_newer_state_is_refused_and_kept(tsk, lab, old, new, message):
    text = Path("s.json").read_text().replace(old, new)
    Path("s.json").write_text(text)
    assert message in tsk(*STEER.split(), code=1).err
    assert Path("s.json").read_text() == text


@given(content=damaged(VERSION_1.read_bytes()))
def test_a_state_damaged_at_random_is_refused_or_gives_the_same_history(tsk, tmp_path, content):
    (state := tmp_path / "s.json").write_bytes(VERSION_1.read_bytes())
    expected = tsk("steer", "--state", state, "--list").raw
    state.write_bytes(content)
    run = tsk("steer", "--state", state, "--list", code=None)
    assert (run.code, run.raw) in [(0, expected), (1, b"")]
    assert state.read_bytes() == content


def test_a_state_of_format_version_1_still_steers(tsk, tmp_path):
    # Its source keeps time exactly. The output was 8.64 ns ahead until the one correction that
    # was applied; then came a setting of 2e-14 for half a day, and a step of 1 ns.
    state = shutil.copy(VERSION_1, tmp_path)
    history = tsk("steer", "--state", state, "--list").table
    statuses = ["not-applied", "steered", "steered", "manual", "manual-time-step"]
    assert history["status"].to_list() == statuses
    options = ("--law", "crl", "--state", state, "--now", 60014)
    newest = "mjd,clock,ref,x_ns\n60014,UTC(LAB),UTCr,1.864\n"
    run = tsk("steer", *options, stdin=newest)
    assert run.err == ""
    assert run.table["y_adj"][0] == pytest.approx(-1.864 / 86400e9, rel=1e-9, abs=0)


def test_listing_leaves_an_old_state_as_it_is(tsk, tmp_path):
    sample = Path(__file__).with_name("state-version-1.json")
    state = Path(shutil.copy(sample, tmp_path))
    assert tsk("steer", "--state", state, "--list").table.height
    assert state.read_bytes() == sample.read_bytes()


def test_a_state_of_format_version_1_keeps_its_source():
    old = json.loads(VERSION_1.read_text())["state"]
    old["options"]["source"] = "HM1"
    assert Logbook.from_content(old).sources()[-1].name == "HM1"


def test_a_state_of_format_version_2_still_steers(tsk, tmp_path):
    # HM1 and then HM2 keep time exactly, and TA gains 1 ns a day on them.
    state = shutil.copy(VERSION_1.with_name("state-version-2.json"), tmp_path)
    history = tsk("steer", "--state", state, "--list").table
    assert history["status"].to_list() == ["steered", "stale-data", "switch-source"]
    newest = "mjd,clock,ref,x_ns\n60014,UTC(LAB),TA,-14\n60015,UTC(LAB),TA,-13\n"
    run = tsk("steer", "--law=crl", "--via=TA", "--state", state, "--now=60015", stdin=newest)
    assert run.table.select("x_ns", "via").row(0) == (pytest.approx(2), "TA")
    assert run.table["y_adj"][0] == pytest.approx(-4 / 86400e9, rel=1e-6, abs=0)


@pytest.mark.parametrize("listed", [False, True])
def test_a_lost_state_is_restored_from_its_rows(tsk, lab, listed):
    os.mkdir("advice")
    os.rename("advice.csv", "advice/1.csv")
    tsk("steer", "--state=s.json", "--manual=1e-15", "--now=60028.5", "-o", "advice/2.csv")
    tsk("steer", "--state=s.json", "--manual=9e-14", "--now=60028.7", "-o", "advice/3.csv")
    tsk("steer", "--state=s.json", "--not-applied", "--now=60028.7", "-o", "advice/4.csv")
    history = tsk("steer", "--state=s.json", "--list", "-o", "list.csv")
    expected = tsk(*STEER.split(), "--now", 60029, "--dry-run")
    restore = ("steer", "--state=s.json", "--restore", "list.csv" if listed else "advice")
    assert "move it away" in tsk(*restore, code=1).err
    os.remove("s.json")
    assert tsk(*restore).err == history.err == ""
    assert tsk("steer", "--state=s.json", "--list").out == Path("list.csv").read_text()
    assert tsk(*STEER.split(), "--now", 60029).raw == expected.raw


def test_restoring_tells_of_a_row_that_is_missing(tsk, lab):
    tsk("steer", "--state=s.json", "--manual=1e-15", "--now=60028.5")
    tsk(*STEER.split(), "--now", 60029, "-o", "next.csv")
    run = tsk("steer", "--state=new.json", "--restore", "advice.csv", "next.csv")
    assert "a change before MJD 60029 has no row" in run.err
