"""A time scale continued from run to run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError, UsageError, counted, explain, listing
from tsk.ensemble.algorithms import with_defaults
from tsk.ensemble.comparisons import Comparisons, arrange
from tsk.ensemble.engine import Engine
from tsk.ensemble.events import Events
from tsk.ensemble.memory import to_json
from tsk.ensemble.scale import check_enough_clocks, check_names, report, solve
from tsk.ensemble.settings import Settings, flag, spelt
from tsk.ensemble.table import count_weighted
from tsk.tables.arrays import Floats
from tsk.tables.epochs import SAME_EPOCH_D
from tsk.versions import State, StateFormat

STATE_FORMAT = StateFormat("ensemble", migrations=())
STATE_VERSION = STATE_FORMAT.version
EPOCHS_REMEMBERED = 200
# The same readings through another reference differ by rounding: absolutely, and relatively.
SAME_READING_NS, SAME_READING_PART = 1e-6, 1e-14

_AFRESH = "or compute the scale again from its beginning with a new state file"


@dataclass(frozen=True)
class Continuation:
    """The rows to deliver, and the state to save after that; None if nothing was new.

    `stale` says that the input was neither new nor that of the last run, so there are no rows.
    """

    table: pl.DataFrame
    state: State | None
    stale: bool = False


def continue_scale(
    table: pl.DataFrame,
    state: State | None,
    settings: Settings | None = None,
    clocks: Mapping[str, ClockSpec] | None = None,
    resend: bool = False,
) -> Continuation:
    """The rows of `compute_scale` that the epochs later than `state` add; None starts a scale.

    Earlier epochs are only compared with those remembered. The state also keeps the engine as it
    was before the last run. So input that holds that run's epochs and no new ones gives its rows
    again; with `resend` they also precede the rows of new epochs.
    """
    engine = Engine(with_defaults(settings or Settings()), clocks or {})
    readings = arrange(table)
    if state is None:
        check_enough_clocks(engine, readings)
    else:
        state = STATE_FORMAT.migrated(state)
        _check_options(state, engine.settings, readings)
        engine.restore(state["engine"])
        _check_clock_file(state, engine)
        _check_past(state, engine, readings)
    check_names(engine, readings, must_exist=False)
    new = readings.between(engine.last_d)
    again = None
    if state is not None and (resend or not len(new.labels)):
        again = _last_run_again(state, engine, readings, resend)
    if not len(new.labels):
        explain(f"no epoch after {readings.when(engine.last_d)}, where the state stands")
        return Continuation(
            solve(engine, new, Events()) if again is None else again, None, again is None
        )

    before, events = engine.snapshot(), Events()
    rows = solve(engine, new, events)
    report(rows, engine, new, events)
    if not count_weighted(rows) and state is None:
        explain(f"{engine.settings.algo} needs {engine.core.algorithm.start_up()}")
    last_run = {"engine": before, "readings": _count(new)}
    if again is not None and state is not None:
        rows = pl.concat([again, rows])
        last_run = {**state["last_run"], "readings": state["last_run"]["readings"] + _count(new)}
    saved = {
        "options": _options(engine.settings),
        "epoch_column": readings.epoch_column,
        "clock_file": _declared_so_far(engine),
        "recent": _recent(state, engine, new),
        "last_run": last_run,
        "engine": engine.snapshot(),
    }
    return Continuation(rows, STATE_FORMAT.numbered(saved))


def _last_run_again(
    state: State, engine: Engine, readings: Comparisons, required: bool
) -> pl.DataFrame | None:
    """The last run's rows, computed anew; None if the input lacks some of its readings."""
    earlier = Engine(engine.settings, engine.specs)
    earlier.restore(state["last_run"]["engine"])
    part = readings.between(earlier.last_d, engine.last_d)
    if _count(part) < state["last_run"]["readings"]:
        if not required:
            return None
        start = readings.when(earlier.last_d) if earlier.names else "the beginning"
        raise InputError(f"--resend needs all of the last run's readings, those since {start}")
    events = Events()
    rows = solve(earlier, part, events)
    now_ns, then_ns = earlier.core.algorithm.x_ns, engine.core.algorithm.x_ns
    if earlier.names != engine.names or not np.allclose(
        now_ns, then_ns, rtol=1e-12, atol=1e-4, equal_nan=True
    ):
        raise InputError(
            "past data have changed: the readings of the last run now give another scale; "
            + _feed_only_new(engine, readings)
        )
    explain(f"delivering the last run's {counted(rows.height, 'row')} again")
    report(rows, earlier, part, events)
    return rows


def _count(readings: Comparisons) -> int:
    return int(np.isfinite(readings.values_ns).sum())


def _options(settings: Settings) -> dict[str, Any]:
    """The settings as saved. Who is monitored is kept by clock, so that a new one can be added."""
    options = {key: value for key, value in asdict(settings).items() if value is not None}
    del options["monitor"], options["weigh"]
    return {
        key: list(value) if isinstance(value, tuple) else value for key, value in options.items()
    }


def _check_options(state: State, settings: Settings, readings: Comparisons) -> None:
    """An option that the state does not know came later, and so had its default."""
    defaults = _options(with_defaults(Settings(state["options"]["algo"])))
    then, now = defaults | state["options"], _options(settings)
    for key in ["algo", *then, *now]:
        if then.get(key) != now.get(key):
            raise UsageError(
                f"the options have changed: the state was made with {_spelt(key, then.get(key))}, "
                f"and this run has {_spelt(key, now.get(key))}; use the same options, {_AFRESH}"
            )
    if readings.epoch_column != state["epoch_column"]:
        raise InputError(
            f"the state counts epochs in {state['epoch_column']}, and the input in "
            f"{readings.epoch_column}; give each record its own state file"
        )


def _spelt(key: str, value: Any) -> str:
    if key == "step_detection":
        return "step detection" if value else flag(key)
    return f"no {flag(key)}" if value is None else f"{flag(key)} {spelt(key, value)}"


def _declared_so_far(engine: Engine) -> dict[str, dict[str, Any]]:
    """What the clock file and --monitor have done to the scale. The future is free to change."""
    first_d, last_d = engine.core.first_d, engine.used_d
    return {
        clock.name: {
            "monitor": clock.monitor,
            "steps": sorted(
                [step.mjd, step.x_ns, step.y]
                for step in clock.steps
                if first_d + SAME_EPOCH_D < step.mjd <= last_d + SAME_EPOCH_D
            ),
            "out": sorted(
                [max(start, first_d), min(end, last_d)]
                for start, end in clock.out
                if start <= last_d and end >= first_d
            ),
            **{key: getattr(clock, key) for key in engine.core.algorithm.CLOCK_KEYS},
        }
        for clock in engine.clocks
    }


def _check_clock_file(state: State, engine: Engine) -> None:
    for name, now in _declared_so_far(engine).items():
        for key, then in state["clock_file"][name].items():
            if now[key] != then:
                raise InputError(
                    f"the past of {name} has changed: '{key}' was {_shown(then)} when the state "
                    f"was made, and is now {_shown(now[key])}; undo that (steps and outages after "
                    f"the last epoch may be added), {_AFRESH}"
                )


def _shown(value: Any) -> str:
    return "not given" if value in (None, []) else str(value).lower()


def _recent(state: State | None, engine: Engine, new: Comparisons) -> dict[str, Any]:
    t_d, values_ns = new.t_d[-EPOCHS_REMEMBERED:], new.of_clocks(engine.names)[-EPOCHS_REMEMBERED:]
    old = state["recent"] if state else {"t_d": [], "values_ns": []}
    padded = [row + [None] * (len(engine.names) - len(row)) for row in old["values_ns"]]
    return {
        "t_d": (old["t_d"] + to_json(t_d))[-EPOCHS_REMEMBERED:],
        "values_ns": (padded + to_json(values_ns))[-EPOCHS_REMEMBERED:],
    }


def _check_past(state: State, engine: Engine, readings: Comparisons) -> None:
    """Refuse readings at remembered epochs that differ from those used, or came too late."""
    then_d = np.array(state["recent"]["t_d"])
    forgotten = len(then_d) == EPOCHS_REMEMBERED
    past = readings.between(then_d[0] - 2 * SAME_EPOCH_D if forgotten else -np.inf, engine.last_d)
    names = [*engine.names, *sorted(set(past.names) - set(engine.names))]
    then_ns = np.full((len(then_d), len(names)), np.nan)
    then_ns[:, : len(engine.names)] = np.array(state["recent"]["values_ns"], dtype=np.float64)
    rows = np.minimum(np.searchsorted(then_d, past.t_d - SAME_EPOCH_D), len(then_d) - 1)
    for t_d, now_ns, row in zip(past.t_d, past.of_clocks(names), rows, strict=True):
        same_epoch = abs(then_d[row] - t_d) <= SAME_EPOCH_D
        if change := _change(names, then_ns[row] if same_epoch else now_ns * np.nan, now_ns):
            raise InputError(
                f"past data have changed at {readings.when(t_d)}: {change}; "
                + _feed_only_new(engine, readings)
            )
    if old := len(readings.between(-np.inf, engine.last_d).labels):
        explain(f"{counted(old, 'epoch')} were read before; the last {len(past.labels):,} agree")


def _change(names: list[str], then_ns: Floats, now_ns: Floats) -> str | None:
    present = np.isfinite(now_ns)
    if (late := present & np.isnan(then_ns)).any():
        return f"{listing(names[index] for index in np.flatnonzero(late))} had no reading then"
    moved_ns = now_ns - then_ns
    moved_ns -= np.median(moved_ns[present])
    worst = int(np.nanargmax(np.abs(moved_ns)))
    if abs(moved_ns[worst]) <= SAME_READING_NS + SAME_READING_PART * np.nanmax(np.abs(now_ns)):
        return None
    return f"{names[worst]} has moved by {moved_ns[worst]:+.6g} ns against the other clocks"


def _feed_only_new(engine: Engine, readings: Comparisons) -> str:
    return f"restore them, feed only epochs after {readings.when(engine.last_d)}, {_AFRESH}"
