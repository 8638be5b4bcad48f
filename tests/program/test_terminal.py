"""Control characters in a name are shown on a terminal as text."""

import polars as pl
import pytest

from tsk.cli.output import Output

NAME = "A\x1b]0;title\x07\x1b[31m\x9b2J\u202e"
TABLE = pl.DataFrame({"clock": NAME, "ref": "B", "stat": "adev", "tau_s": [1, 2], "dev": 1e-12})


@pytest.mark.parametrize(
    "words",
    [
        "screen --limit 1 --list-passing",
        "screen --limit 1e-20 --list-failing",
        "screen --limit 1",
        "screen --limit 1 --format csv",
        "screen --limit 1 --format json",
        "plot",
    ],
)
def test_a_name_cannot_drive_the_terminal(tsk, monkeypatch, words):
    monkeypatch.setattr(Output, "is_terminal", True)
    run = tsk(*words.split(), stdin=TABLE)
    assert "title" in run.out
    assert not any(code in run.out + run.err for code in ("\x1b]", "\x07", "\x1b[31m", "\x9b"))


def test_a_pipe_gets_the_name_itself(tsk):
    assert tsk("screen", "--limit", "1", "--list-passing", stdin=TABLE).out == f"{NAME}\n"


def test_a_file_name_in_an_error_stays_on_its_line(tsk):
    assert "a\\x1b[2J\\nb" in tsk("adev", "a\x1b[2J\nb", code=1).err
