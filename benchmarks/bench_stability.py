"""tsk adev and its estimators beside allantools and ntpstats."""

import io
import sys
from collections.abc import Iterator
from pathlib import Path

import allantools
import numpy as np
import polars as pl

from benchmarks.harness import TSK, Row, time_call, time_process
from tsk.stability import averaging_factors, deviation, stability_table
from tsk.tables.series import split_series

NTPSTATS = str(Path(sys.executable).with_name("ntpstats"))
ALLANTOOLS = """
import sys, allantools, numpy
taus, devs, _, _ = allantools.oadev(numpy.loadtxt(sys.argv[1]), 1.0, "phase", "octave")
print("tau_s,dev", *(f"{tau},{dev}" for tau, dev in zip(taus, devs)), sep="\\n")
"""
# The readings, and their digits (19 as numpy.savetxt writes them).
WHOLE_PROCESS = [(10**6, 13), (10**7, 13), (10**7, 19)]
# The statistic, the number of points, and how often allantools is run.
IN_PROCESS = [
    *((stat, 10**7, 3) for stat in ("oadev", "mdev", "ohdev", "totdev")),
    *((stat, 4000, 1) for stat in ("mtotdev", "htotdev", "theo1")),
    ("mtie", 10**5, 1),
    ("pdev", 20_000, 1),
]


def run(scratch: Path) -> Iterator[Row]:
    for count, digits in WHOLE_PROCESS:
        yield from _whole_process(scratch / "phase.txt", count, digits)
    for stat, count, peer_repeats in IN_PROCESS:
        yield _in_process(stat, count, peer_repeats)
    yield _many_series(450, 730)


def _white_fm_s(count: int) -> np.ndarray:
    return np.cumsum(np.random.default_rng(1).standard_normal(count)) * 1e-11


def _whole_process(path: Path, count: int, digits: int) -> Iterator[Row]:
    readings = pl.DataFrame({"x": _white_fm_s(count)})
    readings.write_csv(
        path, include_header=False, float_scientific=True, float_precision=digits - 1
    )
    ours = time_process([TSK, "adev", "--type", "phase", "--tau0", "1", path], 7)
    row = ours.row(f"adev with intervals, {count:,} readings of {digits} digits")

    peer = time_process([sys.executable, "-c", ALLANTOOLS, path], 7)
    _check_tables(ours.stdout, pl.read_csv(io.BytesIO(peer.stdout)), 1e-9)
    yield row.beside_peer("loadtxt, allantools", peer.seconds)

    peer = time_process([NTPSTATS, "stability", "--tau0", "1", "-k", "oadev", "--csv", path], 1)
    theirs = pl.read_csv(io.BytesIO(peer.stdout), comment_prefix="#")
    _check_tables(ours.stdout, theirs.select(tau_s="tau", dev="oadev"), 1e-7)
    yield row.beside_peer("ntpstats", peer.seconds)


def _check_tables(ours: bytes, theirs: pl.DataFrame, tolerance: float) -> None:
    both = pl.read_csv(io.BytesIO(ours)).join(theirs.cast(pl.Float64), on="tau_s")
    assert both.height >= 15
    np.testing.assert_allclose(both["dev"], both["dev_right"], rtol=tolerance)


def _in_process(stat: str, count: int, peer_repeats: int) -> Row:
    x_s = _white_fm_s(count)
    factors = averaging_factors("octave", count - 2 if stat in ("theo1", "mtie") else count // 3)
    factors = factors[1:] if stat == "theo1" else factors
    seconds, ours = time_call(lambda: deviation(stat, x_s, 1.0, factors))
    peer, taus = getattr(allantools, stat), np.array(factors, dtype=float)
    peer_seconds, theirs = time_call(lambda: peer(x_s, 1.0, "phase", taus), peer_repeats)
    np.testing.assert_allclose(ours, theirs[1], rtol=1e-8)
    row = Row(f"{stat} of {count:,} points, in process", seconds)
    return row.beside_peer("allantools", peer_seconds)


def _many_series(clocks: int, days: int) -> Row:
    frame = pl.DataFrame(
        {
            "mjd": np.tile(60000.0 + np.arange(days), clocks),
            "clock": np.repeat([f"C{number:03}" for number in range(clocks)], days),
            "ref": "REF",
            "x_ns": _white_fm_s(clocks * days) * 1e11,
        }
    )
    seconds, table = time_call(lambda: stability_table(split_series(frame)))
    assert table["clock"].n_unique() == clocks
    return Row(f"oadev with intervals of {clocks} clocks for {days} days, in process", seconds)
