"""Timing of whole processes and of calls, and the rows of the benchmark table."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

TSK = str(Path(sys.executable).with_name("tsk"))

# Linux counts a parent's memory into its child's peak, so a small process does the launching.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
seconds = time.perf_counter() - start
print(seconds, usage.ru_maxrss, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""
_COPY = "import sys, polars; polars.read_parquet(sys.argv[1]).write_parquet(sys.argv[2])"


@dataclass(frozen=True)
class Measured:
    """The fastest of several runs of a process."""

    seconds: float
    peak_mb: float
    stdout: bytes

    def row(self, work: str) -> "Row":
        return Row(work, self.seconds, self.peak_mb)


@dataclass(frozen=True)
class Row:
    """One line of the table. `ratio` is in words, so that it says which way round it is."""

    work: str
    seconds: float
    peak_mb: float | None = None
    against: str = ""
    against_seconds: float | None = None
    ratio: str = ""

    def beside_peer(self, peer: str, seconds: float) -> "Row":
        """This row with another program that does the same work."""
        ratio = f"{seconds / self.seconds:,.1f} times as fast"
        return replace(self, against=peer, against_seconds=seconds, ratio=ratio)

    def beside_baseline(self, baseline: str, seconds: float) -> "Row":
        """This row with a lesser job, such as a shorter record."""
        ratio = f"{self.seconds / seconds:,.1f} times as long"
        return replace(self, against=baseline, against_seconds=seconds, ratio=ratio)


def time_process(command: Sequence[object], repeats: int = 3) -> Measured:
    """Run a program to its end, `repeats` times. It must succeed."""
    runs = []
    for _ in range(repeats):
        words = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
        done = subprocess.run(words, capture_output=True, stdin=subprocess.DEVNULL)
        if done.returncode:
            raise RuntimeError(f"{command[:2]} failed: {done.stderr.decode()}")
        seconds, peak_kib = map(float, done.stderr.split()[-2:])
        runs.append(Measured(seconds, peak_kib * 1024 / 1e6, done.stdout))
    return min(runs, key=lambda run: run.seconds)


def against_copying(work: str, ours: Measured, table: Path) -> Row:
    """A run's time as a multiple of only reading and writing its input table."""
    copy = time_process([sys.executable, "-c", _COPY, table, table.with_name("copy.parquet")])
    return ours.row(work).beside_baseline("read and write", copy.seconds)


def scaling_row(work: str, short: Measured, long: Measured) -> Row:
    """What ten times the length costs."""
    row = Row(f"{work}, ten times the length", long.seconds)
    row = row.beside_baseline("the shorter record", short.seconds)
    return replace(row, ratio=f"{row.ratio}, {long.peak_mb / short.peak_mb:.1f} times the memory")


def time_call(function: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The least seconds that a call took, and its result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result
