"""What `tsk --help` costs beyond importing click."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import TSK, Row, time_process


def run(scratch: Path) -> Iterator[Row]:
    ours = time_process([TSK, "--help"], repeats=20)
    bare = time_process([sys.executable, "-c", "import click"], repeats=20)
    yield ours.row("`tsk --help`").beside_baseline("`import click`", bare.seconds)
