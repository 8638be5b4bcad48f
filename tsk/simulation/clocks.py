"""Clocks with known truth, and readings of them against a reference."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.clocks.description import TRUE, ClockSpec
from tsk.diagnostics import InputError, UsageError, explain, listing, suggest, warn
from tsk.simulation.noise import power_law_phase_s, random_stream
from tsk.stability.noise.model import h_of_level
from tsk.tables.arrays import Bools, Floats
from tsk.tables.epochs import SAME_INSTANT_D
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY, format_duration

DEFAULT_START_MJD = 60000.0
# An MJD resolves a microsecond, so faster readings are labelled by t_s, as in a bench log.
SHORTEST_DATED_TAU0_S = 0.1
# About 3 GB at the peak, most of it the Fourier transforms of flicker noise.
MAX_READINGS = 50_000_000


@dataclass(frozen=True)
class Sampling:
    """The evenly spaced epochs of a simulation.

    Parameters:
        count: The number of epochs.
        tau0_s: The time between them, in seconds.
        start_mjd: The first epoch, as an MJD.

    Example:
        >>> from tsk import simulation
        >>> simulation.Sampling(3, tau0_s=43200).mjd.tolist()
        [60000.0, 60000.5, 60001.0]
    """

    count: int
    tau0_s: float = SECONDS_PER_DAY
    start_mjd: float = DEFAULT_START_MJD

    def __post_init__(self) -> None:
        if self.count < 1 or self.tau0_s <= 0:
            raise UsageError("a simulation needs at least one epoch and an interval above zero")
        _check_size(self.count)

    @classmethod
    def lasting(cls, duration_s: float, tau0_s: float, start_mjd: float) -> "Sampling":
        """The epochs from the start to `duration_s` after it, both included."""
        intervals = duration_s / tau0_s * (1 + 1e-12)  # 0.3 / 0.1 falls just short of 3
        _check_size(intervals)
        if intervals < 1:
            every = format_duration(tau0_s)
            raise UsageError(f"--duration is less than the interval of {every}; shorten --tau0")
        return cls(int(intervals) + 1, tau0_s, start_mjd)

    @property
    def t_s(self) -> Floats:
        """Seconds since the first epoch."""
        return np.arange(self.count, dtype=np.float64) * self.tau0_s

    @property
    def mjd(self) -> Floats:
        """The epochs as MJD."""
        return self.start_mjd + self.t_s / SECONDS_PER_DAY


def clock_phase_ns(clock: ClockSpec, sampling: Sampling, seed: int) -> Floats:
    """Simulate the phase of one clock against true time.

    Each noise depends only on the seed, the clock's name and the sampling, so other clocks, other
    noises, steps and gaps can change without altering it.

    Parameters:
        clock: The clock's offsets, noise and events.
        sampling: The epochs.
        seed: The seed of the noise.

    Returns:
        The clock minus true time in ns at every epoch, also those that a gap would hide.

    Example:
        >>> from tsk.simulation import ClockSpec, Sampling, clock_phase_ns
        >>> clock_phase_ns(ClockSpec("A", y=1e-13), Sampling(3), seed=0).round(2).tolist()
        [0.0, 8.64, 17.28]
    """
    phase_ns = _deterministic_ns(clock, sampling)
    gain = _noise_gain(clock, sampling)
    for alpha, level in clock.noise_levels.items():
        if level > 0:
            rng = random_stream(seed, clock.name, f"alpha {alpha}")
            h = h_of_level(alpha, level, sampling.tau0_s)
            noise_s = power_law_phase_s(alpha, h, sampling.count, sampling.tau0_s, rng, gain)
            phase_ns += noise_s * NS_PER_S
    return phase_ns


def readings_ns(clock: ClockSpec, sampling: Sampling, seed: int) -> Floats:
    """The same with NaN for each reading that is lost or falls in a span out of service."""
    return np.where(_is_read(clock, sampling, seed), clock_phase_ns(clock, sampling, seed), np.nan)


def simulate_clocks(
    clocks: Iterable[ClockSpec] | Mapping[str, ClockSpec],
    sampling: Sampling,
    seed: int,
    *,
    ref: str = TRUE,
    link_noise_ns: float = 0.0,
    truth: bool = False,
) -> pl.DataFrame:
    """Simulate the readings of clocks against a reference.

    A lost reading has no row, and a reference that is out of service loses them all.

    Parameters:
        clocks: The clocks, as a list or as `tsk.read_clocks` gives them.
        sampling: The epochs.
        seed: The seed of the noise and the gaps.
        ref: The reference, which is "TRUE" for true time or the name of one of the clocks.
        link_noise_ns: The white noise that each reading carries, in ns rms.
        truth: Whether to add the column `x_true_ns`, the clock minus true time. A clock as
            reference then adds the series TRUE minus `ref`, without link noise or gaps, through
            which a time scale can be scored.

    Returns:
        A phase table of each clock minus `ref`, in ns.

    Example:
        >>> from tsk.simulation import ClockSpec, Sampling, simulate_clocks
        >>> clocks = [ClockSpec("A", x_ns=5.0), ClockSpec("B", x_ns=2.0)]
        >>> simulate_clocks(clocks, Sampling(2), seed=0, ref="B").rows()
        [(60000.0, 'A', 'B', 3.0), (60001.0, 'A', 'B', 3.0)]
    """
    others, reference = split_reference(
        clocks.values() if isinstance(clocks, Mapping) else clocks, ref
    )
    _check_size(len(others) * sampling.count)
    ref_ns = clock_phase_ns(reference, sampling, seed)
    ref_is_read = _is_read(reference, sampling, seed)
    frames = {}
    for clock in others:
        name, true_ns = clock.name, clock_phase_ns(clock, sampling, seed)
        x_ns = true_ns - ref_ns
        if link_noise_ns:
            x_ns += random_stream(seed, name, "link").normal(0, link_noise_ns, sampling.count)
        frame = _phase_table(sampling, name, ref, x_ns, true_ns if truth else None)
        frames[name] = frame.filter(_is_read(clock, sampling, seed) & ref_is_read)
        explain(f"{name}: {frames[name].height} of {sampling.count} epochs read")
    unread = [name for name, frame in frames.items() if frame.is_empty()]
    if len(unread) == len(frames):
        raise InputError("gaps and spans out of service leave no reading; simulate other dates")
    if unread:
        warn(f"gaps and spans out of service leave no reading of {listing(unread)}")
    if truth and ref != TRUE:
        frames[TRUE] = _phase_table(sampling, TRUE, ref, 0 - ref_ns, np.zeros(sampling.count))
    return pl.concat(frames[name] for name in sorted(frames))


def split_reference(clocks: Iterable[ClockSpec], ref: str) -> tuple[list[ClockSpec], ClockSpec]:
    """The clocks to read, and the one called `ref`; TRUE is a clock without any error."""
    by_name = {clock.name: clock for clock in clocks}
    if TRUE in by_name:
        raise InputError(f"{TRUE} is the name of true time; give the clock another name")
    by_name[TRUE] = ClockSpec(TRUE)
    if ref not in by_name:
        raise UsageError(f"the reference '{ref}' is not simulated{suggest(ref, by_name)}")
    others = [clock for name, clock in by_name.items() if name not in (ref, TRUE)]
    if not others:
        raise UsageError(f"there is no clock to read against {ref}; describe another one")
    return others, by_name[ref]


def _check_size(readings: float) -> None:
    if readings > MAX_READINGS:
        raise UsageError(
            f"{readings:,.0f} readings are above the limit of {MAX_READINGS:,}; "
            "simulate fewer clocks, a shorter time or a longer --tau0"
        )


def _phase_table(
    sampling: Sampling, clock: str, ref: str, x_ns: Floats, true_ns: Floats | None
) -> pl.DataFrame:
    dated = sampling.tau0_s >= SHORTEST_DATED_TAU0_S
    frame = pl.DataFrame({"mjd": sampling.mjd} if dated else {"t_s": sampling.t_s})
    frame = frame.with_columns(clock=pl.lit(clock), ref=pl.lit(ref), x_ns=pl.Series(x_ns))
    return frame if true_ns is None else frame.with_columns(x_true_ns=pl.Series(true_ns))


def _deterministic_ns(clock: ClockSpec, sampling: Sampling) -> Floats:
    """Offset, rate, drift, sinusoids and steps."""
    t_s = sampling.t_s
    drift_per_s = (clock.drift_per_day or 0.0) / SECONDS_PER_DAY
    phase_ns = clock.x_ns + (clock.y + drift_per_s * t_s / 2) * t_s * NS_PER_S
    for sinusoid in clock.sinusoids:
        angle = 2 * np.pi * t_s / sinusoid.period_s + np.radians(sinusoid.phase_deg)
        phase_ns += sinusoid.amplitude_ns * np.sin(angle)
    for step in clock.steps:
        since_s = t_s - (step.mjd - sampling.start_mjd) * SECONDS_PER_DAY
        after = sampling.mjd >= step.mjd - SAME_INSTANT_D
        phase_ns += np.where(after, step.x_ns + step.y * since_s * NS_PER_S, 0)
    return phase_ns


def _noise_gain(clock: ClockSpec, sampling: Sampling) -> Floats | float:
    if not clock.noise_changes:
        return 1.0
    gain = np.ones(sampling.count)
    for change in sorted(clock.noise_changes, key=lambda change: change.mjd):
        gain[sampling.mjd > change.mjd + SAME_INSTANT_D] = change.factor
    return gain


def _is_read(clock: ClockSpec, sampling: Sampling, seed: int) -> Bools:
    is_read = ~clock.is_out(sampling.mjd)
    if clock.gap_fraction:
        chance = random_stream(seed, clock.name, "gaps").random(sampling.count)
        is_read &= chance >= clock.gap_fraction
    return is_read
