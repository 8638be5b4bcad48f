"""Spectra beside scipy, and the cornered hat and simulated noise beside allantools."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import allantools
import numpy as np
from scipy import signal

from benchmarks.harness import Row, time_call
from tsk import TskWarning
from tsk.simulation import ClockSpec, Sampling, power_law_phase_s, random_stream, simulate_clocks
from tsk.stability import cornered_hat
from tsk.stability.noise.model import power_law_avar
from tsk.stability.spectra import periodogram
from tsk.tables.series import split_series

COUNT = 2**20


def run(scratch: Path) -> Iterator[Row]:
    yield _spectrum()
    yield _hat()
    yield _flicker()


def _row(work: str, seconds: float, peer: str, peer_seconds: float) -> Row:
    return Row(f"{work}, {COUNT:,} points", seconds).beside_peer(peer, peer_seconds)


def _spectrum() -> Row:
    y, length = random_stream(0, "spectrum").standard_normal(COUNT), 4096
    starts = np.arange(0, COUNT - length + 1, length // 2)
    seconds, (_, ours) = time_call(lambda: periodogram.welch(y, starts, length, 1.0))
    peer_seconds, (_, theirs) = time_call(lambda: signal.welch(y, nperseg=length, detrend="linear"))
    # The lowest bins depend on how the trend is weighted, and scipy halves the last.
    np.testing.assert_allclose(ours[10:-1], theirs[12:-1], rtol=0.01)
    return _row("Welch spectrum", seconds, "scipy", peer_seconds)


def _hat() -> Row:
    clocks = [ClockSpec(name, white_fm=1e-14) for name in "ABC"]
    series = split_series(simulate_clocks(clocks, Sampling(COUNT, 1.0), 0, ref="C"))
    a, b = (each.rows["x_ns"].to_numpy() * 1e-9 for each in series)
    with warnings.catch_warnings(action="ignore", category=TskWarning):  # of the longest taus
        seconds, ours = time_call(lambda: cornered_hat(series))

    def peer() -> list[np.ndarray]:
        corners = [(a - b, b, -a), (b, -a, a - b), (-a, a - b, b)]
        hat = allantools.three_cornered_hat_phase
        return [hat(*pairs, 1.0, "octave", allantools.oadev)[1][:10] for pairs in corners]

    peer_seconds, theirs = time_call(peer)
    np.testing.assert_allclose(ours.filter(ours["af"] < 1024)["dev"], np.ravel(theirs), rtol=1e-6)
    return _row("three-cornered hat with intervals", seconds, "allantools", peer_seconds)


def _flicker() -> Row:
    seconds, ours = time_call(lambda: power_law_phase_s(-1, 1.0, COUNT, 1.0, random_stream(0)))
    noise = allantools.Noise(COUNT, np.pi, -3)  # a discrete variance of pi gives h_-1 = 1
    peer_seconds, _ = time_call(noise.generateNoise)
    expected = np.sqrt(power_law_avar(-1, np.array([32.0]), 1.0)[0])
    found = [allantools.oadev(x, taus=[32])[1][0] for x in (ours, noise.time_series)]
    np.testing.assert_allclose(found, expected, rtol=0.02)
    return _row("simulated flicker FM", seconds, "allantools", peer_seconds)
