"""Failures of the machine end in a clear message, with the old output and state intact."""

import os
import pty
import select
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.cold_start

TABLE = "mjd,clock,ref,x_ns\n" + "".join(f"{60000 + i}.0,A,B,{i}.5\n" for i in range(2000))


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.csv"
    path.write_text("old\n")
    return path


def assert_untouched(old):
    assert old.read_text() == "old\n"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_write_that_runs_out_of_room_keeps_the_old_file(sh, old, form):
    # Under the limit Python would leave its own cached bytecode cut short.
    limited = "ulimit -f 1; PYTHONDONTWRITEBYTECODE=1"
    run = sh(f"{limited} tsk convert --format {form} -o old.csv", stdin=TABLE, code=1)
    assert "cannot write old.csv: File too large; the old file is untouched" in run.err
    assert_untouched(old)


def test_a_full_standard_output_gives_one_message(sh):
    run = sh("tsk select --head 1 >/dev/full", stdin=TABLE, code=1)
    assert run.err == "tsk select: error: cannot write standard output: No space left on device\n"


def test_an_unwritable_target_is_named(tsk, tmp_path):
    assert "No such file" in tsk("convert", "-o", tmp_path / "no/t.csv", stdin=TABLE, code=1).err
    assert "Is a directory" in tsk("convert", "-o", tmp_path, stdin=TABLE, code=1).err


def test_a_failed_stage_fails_the_next_and_keeps_its_target(sh, old):
    run = sh("tsk convert absent.csv | tsk convert -o old.csv", code=1)
    assert "cannot read absent.csv" in run.err
    assert "did the stage before fail?" in run.err
    assert_untouched(old)


def test_a_warning_fails_under_strict_and_is_silent_under_quiet(tsk, old):
    repeated = TABLE + "60000.0,A,B,0.5\n"
    assert "--strict" in tsk("convert", "--strict", "-o", old, stdin=repeated, code=1).err
    assert_untouched(old)
    assert tsk("convert", "-q", stdin=repeated).err == ""


def heed_ctrl_c():
    """A job that a shell starts in the background inherits SIGINT as ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


SIGNAL_DURING_WRITE = """
import os, sys
from tsk.cli.main import run
number = int(sys.argv.pop(1))
os.fsync = lambda _: os.kill(os.getpid(), number)
run()
"""


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_signal_during_the_write_keeps_the_old_file(old, number, code):
    command = [sys.executable, "-c", SIGNAL_DURING_WRITE, str(int(number)), "convert", "-o", old]
    done = subprocess.run(
        command, input=TABLE, capture_output=True, text=True, preexec_fn=heed_ctrl_c
    )
    assert (done.returncode, old.read_text()) == (code, "old\n")
    assert done.stderr == ("tsk convert: error: interrupted\n" if code == 130 else "")
    if number != signal.SIGKILL:
        assert_untouched(old)


def test_replacing_keeps_the_mode_and_follows_a_link(tsk, old):
    old.chmod(0o640)
    link = old.with_name("link.csv")
    link.symlink_to(old)
    tsk("convert", "-o", link, stdin=TABLE)
    assert (link.is_symlink(), old.read_text(), old.stat().st_mode & 0o777) == (True, TABLE, 0o640)


def on_terminal(command, stream):
    """What a process writes to a terminal on its standard output or error."""
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    subprocess.run(command, input=TABLE, text=True, env=environment, **{stream: theirs})
    shown = os.read(ours, 65536).decode() if select.select([ours], [], [], 10)[0] else ""
    os.close(ours), os.close(theirs)
    return shown


def test_a_terminal_gets_a_table_and_not_csv():
    shown = on_terminal(["tsk", "select", "--head", "1"], "stdout")
    assert shown.splitlines()[-1].split() == ["60000", "A", "B", "0.500"]


LONG_WORK = """
from tsk.cli import reporting
from tsk.diagnostics import progress
reporting._PROGRESS_AFTER_S = 0
with reporting.reporting("x", quiet=False, verbose=False, strict=False):
    assert list(progress(range(5), "reading [files]")) == [0, 1, 2, 3, 4]
"""


def test_progress_shows_on_a_terminal_only():
    command = [sys.executable, "-c", LONG_WORK]
    assert "reading [files]" in on_terminal(command, "stderr")
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""


def test_ctrl_c_ends_a_wait_for_input():
    _, terminal = pty.openpty()
    streams = {"stdin": terminal, "stderr": subprocess.PIPE}
    with subprocess.Popen(["tsk", "adev"], preexec_fn=heed_ctrl_c, **streams) as waiting:
        try:
            assert b"reading from the terminal" in waiting.stderr.readline()
            waiting.send_signal(signal.SIGINT)
            assert waiting.wait(60) == 130
        finally:
            waiting.kill()
