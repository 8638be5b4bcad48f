"""--follow shows what a plain run would give on the whole lines so far."""

import fcntl
import gzip
import os
import pty
import random
import signal
import struct
import subprocess
import termios
import threading
import time
from contextlib import suppress

import pytest

from tsk.cli.displays import Display, Drawing
from tsk.cli.reporting import Voice
from tsk.diagnostics import InputError
from tsk.formats import successive
from tsk.formats.growing import Growing, Snapshot, whole_lines

pytestmark = pytest.mark.cold_start

HEADER = "t_s,x_ns\n"
NEW_DRAWING = "\x1b[H\x1b[J"


def rows(start, stop):
    return "".join(f"{t},{random.Random(t).gauss(0, 1):.3f}\n" for t in range(start, stop))


def append(path, text):
    with open(path, "a") as file:
        file.write(text)


def until(condition):
    """The limit only keeps a broken run from hanging the suite."""
    limit = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.02)


class Heard:
    """All that has come out of a descriptor."""

    def __init__(self, descriptor):
        self.raw = b""
        self.thread = threading.Thread(target=self._listen, args=(descriptor,), daemon=True)
        self.thread.start()

    def _listen(self, descriptor):
        with suppress(OSError):  # how a terminal ends
            while chunk := os.read(descriptor, 65536):
                self.raw += chunk
        os.close(descriptor)

    @property
    def text(self):
        return self.raw.decode(errors="replace").replace("\r\n", "\n")

    @property
    def screen(self):
        return self.text.rpartition(NEW_DRAWING)[2]

    def whole(self):
        self.thread.join(60)
        return self.text


@pytest.fixture
def start(tmp_path):
    """Start a shell line with its `out` and `err` on pipes, or on one terminal of 80 by 24."""
    started = []

    def run(line, terminal=False):
        out, err = [pty.openpty()] * 2 if terminal else (os.pipe(), os.pipe())
        if terminal:
            fcntl.ioctl(out[0], termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        job = subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", line],
            stdin=subprocess.PIPE,
            stdout=out[1],
            stderr=err[1],
            bufsize=0,
            cwd=tmp_path,
            env=os.environ | {"TERM": "xterm"},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        for end in {out[1], err[1]}:
            os.close(end)
        job.out = Heard(out[0])
        job.err = job.out if terminal else Heard(err[0])
        started.append(job)
        return job

    yield run
    for job in started:
        if job.poll() is None:
            os.killpg(job.pid, signal.SIGKILL)
        job.wait()
        job.stdin.close()


def test_a_file_is_followed_through_a_half_line_a_rotation_and_a_cut(tsk, start, tmp_path):
    log, result = tmp_path / "log", tmp_path / "result.csv"

    def shows(text):
        expected = tsk("adev", stdin=HEADER + text).out
        until(lambda: result.exists() and result.read_text() == expected)

    log.write_text(HEADER + rows(0, 20) + "20,1")
    job = start("exec tsk adev --follow log -o result.csv")
    shows(rows(0, 20))
    first = result.stat().st_ino
    append(log, ".125\n")
    shows(rows(0, 20) + "20,1.125\n")
    assert (result.stat().st_ino != first, job.err.text) == (True, "")
    log.rename(tmp_path / "log.1")
    until(lambda: "waiting: cannot read log" in job.err.text)
    log.write_text(HEADER + rows(50, 90))
    shows(rows(50, 90))
    os.truncate(log, len(HEADER + rows(50, 60)))
    shows(rows(50, 60))
    job.terminate()
    assert (job.wait(60), job.out.whole()) == (143, "")
    assert job.err.whole().splitlines()[1:] == ["tsk adev: no longer waiting"]
    assert sorted(os.listdir(tmp_path)) == ["log", "log.1", "result.csv"]


def test_a_terminal_shows_the_wait_then_the_current_table_and_warnings(start, tmp_path):
    log = tmp_path / "log"
    log.write_text(HEADER)
    job = start("exec tsk adev --follow log --stat oadev,mdev,tdev,hdev,mtie", terminal=True)
    until(lambda: "waiting: log is empty" in job.out.text)
    append(log, rows(0, 200) + rows(201, 300))
    until(lambda: "1 of 300" in job.out.screen and "Drawn at" in job.out.screen)
    append(log, rows(300, 400))
    until(lambda: "1 of 400" in job.out.screen and "Drawn at" in job.out.screen)
    lines = job.out.screen.splitlines()
    assert (len(lines), max(map(len, lines)) <= 80) == (23, True)
    assert "more lines" in job.out.screen
    job.send_signal(signal.SIGINT)
    assert job.wait(60) == 130
    assert "\x1b" not in job.out.whole().replace(NEW_DRAWING, "")
    assert "mtie" in job.out.screen and "more lines" not in job.out.screen
    assert "error" not in job.out.text and "Traceback" not in job.out.text


def test_a_plot_follows_adev_until_a_bad_line_takes_the_curve_away(tsk, start, tmp_path):
    log = tmp_path / "log"
    log.write_text(HEADER + rows(0, 9))
    job = start("tsk adev --follow log | tsk plot --follow", terminal=True)
    until(lambda: "Drawn at" in job.out.screen)
    assert "10²" not in job.out.screen
    append(log, rows(10, 300))
    until(lambda: "10²" in job.out.screen and "Drawn at" in job.out.screen)
    assert "tsk adev: warning" in job.out.screen
    append(log, "300,oops\n")
    assert job.wait(60) == 1
    job.out.whole()
    assert "line 301: 'oops'" in job.out.screen and "Averaging time" not in job.out.screen


def test_a_slow_pipe_gives_closed_results_of_which_a_plain_reader_takes_the_last(tsk, start):
    job = start("tsk adev --follow")
    job.stdin.write((HEADER + rows(0, 20) + rows(21, 40)).encode())
    until(lambda: job.out.raw.count(successive.END) == 1)
    job.stdin.write(rows(40, 60).encode())
    until(lambda: job.out.raw.count(successive.END) == 2)
    job.stdin.write(rows(60, 80).encode())
    job.stdin.close()
    assert job.wait(60) == 0
    plain = tsk("adev", stdin=HEADER + rows(0, 20) + rows(21, 80))
    assert job.err.whole().splitlines()[1:] == plain.err.splitlines()
    read = tsk("select", stdin=job.out.whole())
    assert (read.out, "only the last" in read.err) == (plain.out, True)


def test_a_picture_is_replaced_as_a_named_pipe_gains_lines(tsk, start, tmp_path):
    os.mkfifo(tmp_path / "log")
    job = start("tsk plot --follow log -o log.png")
    with open(tmp_path / "log", "w", buffering=1) as log:
        log.write(HEADER + rows(0, 5))
        until((tmp_path / "log.png").exists)
        log.write(rows(5, 50))
    assert (job.wait(60), job.err.whole()) == (0, "")
    expected = tsk("plot", "--format", "png", stdin=HEADER + rows(0, 50)).raw
    assert (tmp_path / "log.png").read_bytes() == expected


def test_a_reader_that_leaves_ends_the_run_though_the_log_is_quiet(start, tmp_path):
    (tmp_path / "log").write_text(HEADER + rows(0, 20))
    job = start("tsk adev --follow log | head -1")
    assert (job.wait(60), job.err.whole()) == (141, "")


@pytest.mark.parametrize("words", ["adev", "adev --strict", "plot"])
@pytest.mark.parametrize(
    "data",
    [
        "",
        HEADER,
        HEADER + rows(0, 30),
        HEADER + rows(0, 30) + "30,1",
        HEADER + rows(0, 9) + rows(10, 30),
        HEADER + rows(0, 30) + "30,oops\n",
        gzip.compress((HEADER + rows(0, 30)).encode()),
    ],
    ids=["empty", "header", "good", "unended", "gap", "bad", "gzip"],
)
def test_a_pipe_that_ends_at_once_is_as_without_follow(tsk, words, data):
    plain = tsk(*words.split(), stdin=data, code=None)
    assert tsk(*words.split(), "--follow", stdin=data, code=None) == plain


@pytest.mark.parametrize(
    ("words", "last", "code", "message"),
    [
        ("adev lost", "", 1, "cannot read lost"),
        ("adev log", "200,oops\n", 1, "line 202"),
        ("adev log --strict", "205,1\n", 1, "--strict"),
        ("adev log --stat none", "", 2, "none"),
        ("adev log --format parquet", "", 2, "give -o FILE"),
        ("adev . -o result.csv", "", 2, "its own output"),
    ],
)
def test_what_more_lines_cannot_mend_is_refused(
    tsk, tmp_path, monkeypatch, words, last, code, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log").write_text(HEADER + rows(0, 200) + last)
    run = tsk(*words.split(), "--follow", code=code)
    assert (message in run.err, run.out) == (True, "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r"])
def test_no_cut_lets_half_a_line_through(encoding, end):
    lines = [f"t_s,x_ns{end}", f"0,1.25 # \u010a\u0a01{end}", f"1,2.75{end}"]
    data = "".join(lines).encode(encoding)
    for count in (1, 2):
        first, last = (len("".join(lines[:n]).encode(encoding)) for n in (count, count + 1))
        assert {whole_lines(data[:cut]) for cut in range(first, last)} == {data[:first]}


def test_a_folder_gains_a_file_once_it_has_a_line(tsk, tmp_path):
    def read():
        inputs.read_into(snapshot := Snapshot())
        return {os.path.basename(path): source.data for path, source in snapshot.sources.items()}

    inputs = Growing([str(tmp_path)])
    with pytest.raises(InputError, match="holds no files"):
        read()
    stored = tsk("convert", "--format", "parquet", stdin=HEADER + rows(0, 9)).raw
    (tmp_path / "a").write_bytes(stored)
    (tmp_path / "b").write_text("1.5")
    before = inputs.state()
    assert (read(), inputs.state()) == ({"a": stored}, before)
    (tmp_path / "b").write_bytes(gzip.compress(b"1.5\n2"))
    assert (read(), inputs.state() != before) == ({"a": stored, "b": b"1.5\n"}, True)


def test_a_warning_is_said_again_only_for_another_series(capsys):
    display = Display(Voice("adev"))
    for notes in (
        ["10.0.0.1: 1 gap in 999 values"],
        ["10.0.0.1: 2 gaps in 1,000 values"],
        ["10.0.0.1: 2 gaps in 1,000 values", "10.0.0.2: 1 gap in 5 values"],
    ):
        display.show(Drawing(notes=notes), is_last=False)
    assert capsys.readouterr().err.splitlines() == ["10.0.0.1: 1 gap in 999 values", *notes]


def test_a_plain_reader_takes_no_half_result_and_none_that_was_withdrawn(tsk):
    table = tsk("adev", stdin=HEADER + rows(0, 20)).raw
    stream = successive.ended(table, [])
    assert tsk("select", "--strict", stdin=stream).raw == table
    assert tsk("select", stdin=stream + table[:-20]).raw == table
    assert "oops" in tsk("select", stdin=stream + successive.ended(b"", ["oops"]), code=1).err
