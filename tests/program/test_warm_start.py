"""The tests' stand-in for tsk behaves as the program, so that what passes through it counts."""

import shlex
import sys
from pathlib import Path

import pytest

INSTALLED = shlex.quote(str(Path(sys.executable).with_name("tsk")))
TABLE = "mjd,clock,ref,x_ns\n" + "".join(f"{60000 + i}.0,Å,B,{i}.5\n" for i in range(9000))


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("COLUMNS=50 {} fit --format table", 0),
        ("{} convert absent.csv", 1),
        ("{} convert | head -1", 141),
    ],
)
def test_the_output_the_messages_and_the_exit_code_are_the_same(sh, line, code):
    ours, installed = (sh(line.format(tsk), TABLE, code) for tsk in ("tsk", INSTALLED))
    assert ours == installed
