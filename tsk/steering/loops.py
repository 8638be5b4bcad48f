"""From the series of a table to what is steered: each clock against its one target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from tsk.clocks.bulletins import BULLETIN_REFS, CIRCULAR_T, UTCR
from tsk.clocks.description import TRUE
from tsk.diagnostics import InputError, UsageError
from tsk.prediction.gates import Gates
from tsk.prediction.offsets import Offsets
from tsk.steering.publication import Measurements
from tsk.steering.settings import Settings
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

MAX_POINTS = 100_000  # values or corrections; hourly for eleven years. The work is quadratic.
LARGEST_Y = 1e-3  # a larger number is in hertz, or in units of 1e-15
MOST_OVERLAP = 0.1  # of a gate
# A series between one of these and a flywheel is the flywheel's lead, and no clock to steer.
TARGETS = (*BULLETIN_REFS, "TAI", TRUE)


@dataclass(frozen=True)
class Loop:
    """A clock, its target, and the measurements of the clock minus the target and a flywheel.

    Where the target is a frequency standard, there is `standard` instead. `origin` is then the
    MJD at which the output counts as on time, and the ns that the adjuster had added until then.
    """

    clock: str
    ref: str
    measurements: Measurements = field(default_factory=Measurements)
    flywheel: Offsets = field(default_factory=Offsets.of)
    standard: Gates = field(default_factory=Gates.of)
    origin: tuple[float, float] | None = None

    @property
    def name(self) -> str:
        return f"{self.clock} - {self.ref}"

    def map(self, function: Callable[[Offsets], Offsets]) -> "Loop":
        """All records changed alike."""
        measurements = self.measurements.map(function)
        return replace(self, measurements=measurements, flywheel=function(self.flywheel))


def loops_of(
    series: Sequence[Series], via: str | None = None, begun: Loop | None = None
) -> list[Loop]:
    """One loop for each pair of clock and target, UTC and UTCr being one target.

    The series that name `via` are measurements against that flywheel. Where there are no
    others, they belong to the loop `begun`. A log without dates counts its days from zero.
    """
    if all(one.kind == "frequency" and "u_y" in one.rows.columns for one in series) and series:
        return [Loop(one.clock, one.ref, standard=_gates(one)) for one in series]
    against = {_other(one, via): one for one in series if via in (one.clock, one.ref)}
    direct = [one for one in series if via not in (one.clock, one.ref)]
    records: dict[tuple[str, str], dict[str, Offsets]] = {}
    for one in direct or _by_way_of(against):
        _check(one)
        rapid = one.ref.casefold() == UTCR.ref.casefold()
        target = CIRCULAR_T.ref if rapid else one.ref
        records.setdefault((one.clock, target), {})["rapid" if rapid else "final"] = _record(one)
    if begun and not records and begun.clock in against:
        records[begun.clock, begun.ref] = {}
    if via and not records:
        raise InputError(
            f"every series is against {via}; --via also needs the clock or {via} against the "
            "target, such as UTC. To hold the clock to that alone, leave out --via"
        )
    return [
        Loop(clock, ref, Measurements(**both), _minus(against.get(clock), via))
        for (clock, ref), both in records.items()
    ]


def check_loop(loop: Loop, settings: Settings) -> None:
    """Refuse options that the data do not bear out. A flywheel's name may be mistyped."""
    if loop.standard and (settings.via or settings.publication):
        raise UsageError(
            f"{loop.name} is measured in frequency, and each value counts from its own end; "
            "leave out --via and --publication"
        )
    if loop.standard and settings.law == "proportional":
        raise UsageError(
            "--law proportional runs away on a standard's part-time measurements; "
            "choose predictive or crl"
        )
    if (via := settings.via) and not loop.flywheel:
        raise InputError(
            f"--via {via} needs the series {loop.clock} - {via} beside {loop.name}; add the table "
            "that has it, from 'tsk ensemble' or 'tsk one-way --name'"
        )


def _other(series: Series, via: str | None) -> str:
    return series.ref if series.clock == via else series.clock


def _by_way_of(against: dict[str, Series]) -> list[Series]:
    """Each clock minus the targets, where only the flywheel is measured against those."""
    from tsk.series.linking.chains import link  # it brings all of tsk.series

    targets = [name for name in against if name in TARGETS]
    return [
        link([against[clock], against[target]], clock, target)
        for clock in against
        if clock not in TARGETS
        for target in targets
    ]


def _minus(series: Series | None, via: str | None) -> Offsets:
    """A clock minus the flywheel, whichever way round it is given."""
    if series is None:
        return Offsets.of()
    record = _record(series)
    return Offsets(record.mjd, -record.x_ns) if series.clock == via else record


def _check(series: Series) -> None:
    if series.clock.casefold() in map(str.casefold, BULLETIN_REFS):
        raise InputError(
            f"{series.name} has the sign reversed: steering needs the clock minus its target; "
            f"turn it round with: tsk link --clock '{series.ref}' --ref '{series.clock}'"
        )
    if series.rows.height > MAX_POINTS:
        raise InputError(
            f"{series.name} has {series.rows.height:,} values, above the limit of "
            f"{MAX_POINTS:,} for steering; thin them with 'tsk resample'"
        )


def _record(series: Series) -> Offsets:
    if series.kind != "phase":
        raise InputError(
            f"{series.name} is frequency, but steering needs time offsets (x_ns), or a standard's "
            "measurements with their uncertainties (u_y); for a replay, sum it with "
            "'tsk convert --into phase'"
        )
    present = series.present()
    return Offsets(_days(present), np.array(present.values))


def _days(series: Series) -> Floats:
    return series.epochs / (1.0 if series.epoch_column == "mjd" else SECONDS_PER_DAY)


def _gates(series: Series) -> Gates:
    """A measurement that has no uncertainty or no length cannot be weighed."""
    _check(series)
    series = series.present()
    if "tau_s" not in series.rows.columns or series.rows.is_empty():
        raise InputError(f"{series.name} has no measurement with a value y and a length tau_s")
    tau_s, u_y = series.rows.select("tau_s", "u_y").cast(pl.Float64).to_numpy().T
    mjd = _days(series)
    gates = Gates(mjd, mjd + tau_s / SECONDS_PER_DAY, np.array(series.values), u_y)
    if not (is_sound := (gates.end > mjd) & (u_y >= 0) & (u_y + np.abs(gates.y) < LARGEST_Y)).all():
        raise InputError(
            f"{series.name}: the measurement of {series.epoch_column} "
            f"{series.epochs[is_sound.argmin()]:.10g} needs a tau_s above zero, and a y and a u_y "
            f"that are fractions below {LARGEST_Y:g}"
        )
    return without_overlap(gates, series.name)


def without_overlap(gates: Gates, name: str) -> Gates:
    """Refuse gates that share more time than rounded dates explain, and would count it twice."""
    lengths_d = gates.end - gates.mjd
    shared = (gates.end[:-1] - gates.mjd[1:]) / np.minimum(lengths_d[:-1], lengths_d[1:])
    if (overlaps := shared > MOST_OVERLAP).any():
        raise InputError(
            f"{name}: the measurement of MJD {gates.mjd[overlaps.argmax()]:.10g} lasts into the "
            "next; date each by its start, and give its length in seconds as tau_s"
        )
    return gates
