"""A live run's input and options, taken into the logbook with a word on all that changed."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from tsk.clocks.description import is_time_scale
from tsk.diagnostics import InputError, listing, option_of, warn
from tsk.prediction.gates import Gates
from tsk.prediction.offsets import Offsets
from tsk.steering.evidence import mjd_listing
from tsk.steering.logbook import Logbook
from tsk.steering.loops import Loop, check_loop, loops_of, without_overlap
from tsk.steering.publication import Measurements
from tsk.steering.response import SAME_VALUE_NS
from tsk.steering.settings import Settings
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY, format_duration

# A scale that is computed afresh each day moves a little with every late reading.
SAME_FLYWHEEL_NS = 1.0


def with_input(
    series: Sequence[Series],
    logbook: Logbook | None,
    settings: Settings,
    initial_y_adj: float | None,
) -> tuple[Logbook, Loop]:
    """The logbook with the new values, and the loop of all values that it now holds."""
    loop = _only_loop(series, settings.via, logbook)
    if logbook is None:
        if initial_y_adj is None:
            warn("a new state takes the adjuster's present setting for 0; state it with --initial")
        logbook = Logbook(loop.clock, loop.ref, initial_y_adj or 0.0, Measurements())
    elif initial_y_adj not in (None, logbook.initial_y_adj):
        warn(
            f"--initial is ignored, since the state began at {logbook.initial_y_adj:g}; "
            "record a change of setting with --manual"
        )
    if loop.standard:
        check_loop(loop, settings)
        logbook = _with_gates(logbook, loop, settings.source)
        return logbook, replace(loop, clock=logbook.clock, standard=logbook.standard)
    logbook = _with_source(_with_measurements(logbook, loop), settings.source)
    if settings.via:
        old = logbook.flywheel if logbook.via == settings.via else Offsets.of()
        loop = replace(loop, flywheel=_continued(old, loop.flywheel, settings.via))
        logbook = replace(logbook, via=settings.via, flywheel=loop.flywheel)
    check_loop(loop, settings)
    return logbook, replace(loop, measurements=logbook.measurements)


def _only_loop(series: Sequence[Series], via: str | None, logbook: Logbook | None) -> Loop:
    loops = loops_of(series, via, Loop(logbook.clock, logbook.ref) if logbook else None)
    if logbook and logbook.standard:
        loops = [each for each in loops if each.clock == logbook.sources()[-1].name] or loops
    if len(loops) != 1:
        raise InputError(
            f"live steering takes one clock and one target, not {listing(x.name for x in loops)}; "
            "choose with 'tsk select --clock NAME', or name a flywheel with --via"
        )
    if any(one.epoch_column != "mjd" for one in series):
        raise InputError("live steering needs dated values, and this table has no mjd column")
    return loops[0]


def _with_source(logbook: Logbook, source: str | None) -> Logbook:
    """A source that is named for the first time is no change of source."""
    if source is None or logbook.first_source or len(logbook.sources()) > 1:
        return logbook
    if logbook.entries:
        warn(
            f"the state had no --source, so it is taken to have been {source} all along; "
            "record a change of source with --switch-source"
        )
    return replace(logbook, first_source=source)


def _check_same(logbook: Logbook, loop: Loop, clock: str) -> None:
    if (clock, logbook.ref) != (loop.clock, loop.ref):
        raise InputError(
            f"the state is that of {clock} - {logbook.ref}, but the data are "
            f"{loop.name}; give each steered output its own state file"
        )
    if logbook.measurements.merged() if loop.standard else logbook.standard:
        raise InputError(
            f"the state cannot hold both time offsets and frequencies of {loop.name}; begin "
            "another, with the adjuster's setting as --initial"
        )


def _with_gates(logbook: Logbook, loop: Loop, source: str | None) -> Logbook:
    """The steered output's frequency holds the corrections, which would then be made twice."""
    if is_time_scale(loop.clock) or source not in (None, loop.clock):
        raise InputError(
            f"{loop.name}: a standard must measure the free-running source, not the steered "
            f"output; give the series {source or 'SOURCE'} - {loop.ref}"
        )
    _check_same(logbook, loop, logbook.sources()[-1].name)
    old = logbook.standard if logbook.standard_source == loop.clock else Gates.of()
    both = without_overlap(old.overruled_by(loop.standard), loop.name)
    if (revised := ~np.all([*map(np.isin, vars(old).values(), vars(both).values())], axis=0)).any():
        warn(f"{loop.name}: using the revised values of MJD {mjd_listing(old[revised])}")
    return replace(logbook, standard=both, standard_source=loop.clock)


def _with_measurements(logbook: Logbook, loop: Loop) -> Logbook:
    _check_same(logbook, loop, logbook.clock)
    old, new = logbook.measurements, loop.measurements
    both = Measurements(_revised(old.final, new.final, loop), _revised(old.rapid, new.rapid, loop))
    return replace(logbook, measurements=both)


def _changed(old: Offsets, new: Offsets, by_ns: float) -> Offsets:
    """The new values that differ from old ones of the same epoch."""
    _, in_old, in_new = np.intersect1d(old.mjd, new.mjd, True, return_indices=True)
    changed = np.zeros(len(new), dtype=np.bool_)
    changed[in_new] = np.abs(old.x_ns[in_old] - new.x_ns[in_new]) > by_ns
    return new[changed]


def _revised(old: Offsets, new: Offsets, loop: Loop) -> Offsets:
    if changed := _changed(old, new, SAME_VALUE_NS):
        warn(f"{loop.name}: using the revised values of MJD {mjd_listing(changed)}")
    return new.overruled_by(old).overruled_by(changed)


def _continued(old: Offsets, new: Offsets, via: str) -> Offsets:
    """Values of a flywheel that was computed anew must not stand beside those of the old one."""
    if not (changed := _changed(old, new, SAME_FLYWHEEL_NS)):
        return old.overruled_by(new)
    since = changed.mjd[0]
    agree = np.isin(old.mjd[old.mjd < since], new.mjd).any()
    replaced = "from then on" if agree else "altogether"
    by_ns = changed.x_ns - old.x_ns[np.isin(old.mjd, changed.mjd)]
    warn(
        f"the values against {via} differ from MJD {since:.10g}, by up to "
        f"{by_ns[np.abs(by_ns).argmax()]:+.1f} ns; they replace the old {replaced}"
    )
    return old[(old.mjd < since) & agree].overruled_by(new)


def with_options(logbook: Logbook, settings: Settings, usual_interval_d: float) -> Logbook:
    """Warn of changed options. One that the logbook does not know had its default."""
    options = _options(settings)
    then = _options(Settings(settings.law)) | logbook.options if logbook.options else options
    defaults = {"interval_s": usual_interval_d * SECONDS_PER_DAY}
    for name, now in options.items():
        if now != then[name] and (now or defaults.get(name)) != (then[name] or defaults.get(name)):
            was, shown = _shown(name, then[name]), _shown(name, now)
            warn(f"{option_of(name)} was {was} last time, and is {shown} now")
    return replace(logbook, options=options)


def _options(settings: Settings) -> dict[str, Any]:
    options = asdict(replace(settings, clocks=None))
    del options["clocks"], options["source"]
    lists = {name: list(value) for name, value in options.items() if isinstance(value, tuple)}
    return options | lists | {"publication": sorted(settings.publication)}


def _shown(name: str, option: Any) -> str:
    if isinstance(option, list):
        return ",".join(map(str, option)) or "none"
    if option is None:
        return "the default"
    return format_duration(option) if name.endswith("_s") else str(option)
