"""For both jobs that keep a state, the result and the new state go together or not at all."""

import os
import subprocess
from pathlib import Path

import pytest

JOBS = {
    "ensemble": "ensemble --algo mean --state s.json",
    "steer": "steer --law predictive --time-constant 30d --initial 0 --quiet --state s.json",
}


@pytest.fixture(params=JOBS)
def job(tsk, request, tmp_path, monkeypatch):
    """The command for tomorrow, in a folder with today's state and result."""
    monkeypatch.chdir(tmp_path)
    clocks = "CS1,CS2" if request.param == "ensemble" else "CS1"
    days = tsk("simulate", "--clock", clocks, "--white-fm", 1e-14, "--count", 100).table
    tsk(*JOBS[request.param].split(), "-o", "out.csv", stdin=days.filter(days["mjd"] < 60099))
    days.write_csv("data.csv")
    return f"tsk {JOBS[request.param]} data.csv"


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.cold_start
def test_a_disk_with_room_for_the_result_but_not_the_state_changes_neither(sh, job):
    before = folder()
    assert "cannot write s.json" in sh(f"ulimit -f 1; {job} -o out.csv", code=1).err
    assert sh(f"ulimit -f 1; {job}", code=1).out == ""
    assert folder() == before
    sh(f"{job} -o out.csv")
    assert len(folder()["out.csv"]) < 1024 < len(folder()["s.json"])
    assert all(folder()[name] != before[name] for name in ("out.csv", "s.json"))


@pytest.mark.parametrize("sink", ["> /dev/full", "-o missing/out.csv"])
def test_a_result_that_could_not_be_delivered_is_not_recorded(sh, job, sink):
    before = folder()
    sh(f"{job} {sink}", code=1)
    assert folder() == before


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_reader_that_has_left_ends_the_job_quietly_and_without_trace(job, form):
    before, (reader, writer) = folder(), os.pipe()
    os.close(reader)
    done = subprocess.run([*job.split(), "--format", form], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr, folder()) == (-13, b"", before)


@pytest.mark.parametrize("name", ["./s.json", "link.csv"])
def test_the_result_is_never_written_over_the_state(tsk, job, name):
    os.symlink("s.json", "link.csv")
    before = folder()
    assert "-o would overwrite the state" in tsk(*job.split()[1:], "-o", name, code=2).err
    assert folder() == before


@pytest.mark.parametrize("ending", [b"", b"\r"])
def test_a_last_line_without_its_end_is_reported_and_refused_under_resume(sh, job, ending):
    """Even where the last number looks whole. A carriage return alone is an old line end."""
    Path("data.csv").write_bytes(Path("data.csv").read_bytes().rstrip() + ending)
    before, job = folder(), job.replace(" --quiet", "")
    if not ending:
        assert "the last line has no line end" in sh(f"{job} --resume", code=1).err
        assert folder() == before
    assert ("the input may be cut short" in sh(job).err) == (not ending)


def test_a_lost_state_is_refused_under_resume_and_otherwise_reported(sh, job):
    sh(f"{job} --resume")
    os.remove("s.json")
    before, job = folder(), job.replace(" --quiet", "")
    assert "s.json is lost, or was never begun" in sh(f"{job} --resume -o out.csv", code=1).err
    assert folder() == before
    assert ".s.json.lock is left from an earlier run" in sh(job).err
    os.remove("s.json")
    os.remove(".s.json.lock")
    assert "out.csv is left from an earlier run" in sh(f"{job} -o out.csv").err


def test_a_first_run_that_failed_is_no_trace_of_a_state(sh, job):
    job = job.replace("s.json", "new.json").replace(" --quiet", "")
    sh(f"{job} -o missing/out.csv", code=1)
    assert "earlier run" not in sh(job).err
