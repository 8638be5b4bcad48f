"""A table fits the terminal, and loses nothing in doing so."""

import fcntl
import os
import pty
import struct
import subprocess
import termios

import polars as pl
import pytest
from rich.cells import cell_len

from tsk.cli.terminal import render_table

BUDGET = "--budget nmij-tic --set source=maser"
COMMANDS = [
    "fit",
    "fit --every 100d",
    "adev --stat mtie,tdev",
    "adev --window 100d --taus 1d,5d",
    "noise",
    "check --all --now 61000",
    f"uncertainty {BUDGET}",
    f"uncertainty {BUDGET} --components",
]


@pytest.fixture(scope="module")
def clocks(tsk):
    return tsk("simulate", "--clock", "CS1,CS2", "--count", "300").raw


def words(text):
    return {word.strip(",:") for word in text.replace("─", "").split()}


@pytest.mark.parametrize("line", COMMANDS)
def test_no_line_is_too_wide_and_no_word_is_lost(tsk, clocks, line):
    table = tsk(*line.split(), "--format", "parquet", stdin=clocks, code=None).table
    for frame in (table, table.head(1), table.head(0)):
        whole = render_table([frame], False)
        assert len(whole.splitlines()) == frame.height + 2
        for width in (20, 40, 60, 80, 132):
            text = render_table([frame], True, width)
            assert words(text) >= words(whole)
            assert all(len(each) <= width or " " not in each for each in text.splitlines())


def test_a_wide_row_is_a_list_in_which_small_values_keep_their_digits():
    frame = pl.DataFrame({"clock": "時計", "jitter_s": 1.2345e-13, "x_ns": 2.5e-5, "u_ns": None})
    assert render_table([frame], True, 30).splitlines() == [
        "clock     時計",
        "jitter_s  1.2345e-13",
        "x_ns      2.5000e-05",
        "(empty)   u_ns",
    ]


def test_common_cells_stand_above_and_parts_repeat_the_names():
    frame = pl.DataFrame(
        {"clock": ["時計", "B"], "ref": "UTC", "x_ns": [1.0, 2], "y": [1e-13, 2e-13]}
    ).with_columns(u_y=pl.col("y") / 10)
    lines = render_table([frame], True, 30).splitlines()
    assert [line for line in lines if "─" not in line] == [
        "ref  UTC",
        "",
        "clock   x_ns",
        "時計   1.000",
        "B      2.000",
        "",
        "clock           y         u_y",
        "時計   1.0000e-13  1.0000e-14",
        "B      2.0000e-13  2.0000e-14",
    ]
    assert cell_len(lines[-1]) == cell_len(lines[-2])


def test_a_cell_is_not_called_common_if_a_row_that_is_not_shown_differs():
    status = ["ok"] * 150 + ["failed"] + ["ok"] * 150
    frame = pl.DataFrame({"t_s": range(301), "clock": "A" * 20, "status": status})
    assert render_table([frame], True, 30).splitlines()[2].split() == ["t_s", "status"]


def test_a_pipe_has_one_line_a_row_unless_columns_is_set(tsk, clocks, monkeypatch):
    assert len(tsk("fit", "--format", "table", stdin=clocks).out.splitlines()) == 4
    monkeypatch.setenv("COLUMNS", "70")
    assert max(map(len, tsk("fit", "--format", "table", stdin=clocks).out.splitlines())) <= 70


def test_the_width_is_that_of_the_terminal(clocks):
    ours, theirs = pty.openpty()
    fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", 24, 50, 0, 0))
    subprocess.run(["tsk", "fit"], input=clocks, stdout=theirs, env=dict(os.environ), check=True)
    text = os.read(ours, 65536).decode()
    os.close(ours), os.close(theirs)
    assert "u_y" in text and max(map(len, text.splitlines())) <= 50
