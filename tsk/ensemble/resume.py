"""A time scale continued from run to run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError, UsageError, counted, explain
from tsk.ensemble.algorithms import check_resumable, with_defaults
from tsk.ensemble.comparisons import Comparisons, arrange
from tsk.ensemble.engine import Engine
from tsk.ensemble.events import Events
from tsk.ensemble.past import AFRESH, EPOCHS_REMEMBERED, Past, warn_of_epochs_lost, ways_out
from tsk.ensemble.scale import check_enough_clocks, check_names, report, solve
from tsk.ensemble.settings import Settings, flag, spelt
from tsk.ensemble.table import count_weighted
from tsk.tables.epochs import SAME_EPOCH_D
from tsk.tables.series import SeriesLike, as_table
from tsk.versions import State, StateFormat


def _with_spans(state: State) -> State:
    """Version 2 knows when each clock was read. Version 1 knew that only of its last epochs."""
    t_d, values_ns = np.array(state["recent"]["t_d"]), state["recent"]["values_ns"]
    from_d = t_d[0] if len(t_d) == EPOCHS_REMEMBERED else -np.inf

    def spanned(part: State) -> State:
        kept, count = t_d <= _read_d(part), len(part["engine"]["clocks"])
        past = Past.empty().followed_by(t_d[kept], np.array(values_ns, np.float64)[kept, :count])
        return {**part, "spans": replace(past, known_from_d=float(from_d)).saved_spans()}

    return {**spanned(state), "last_run": spanned(state["last_run"])}


STATE_FORMAT = StateFormat("ensemble", migrations=(_with_spans,))
STATE_VERSION = STATE_FORMAT.version


@dataclass(frozen=True)
class Continuation:
    """What `continue_scale` gives: the rows to deliver, and the state to save after that.

    Parameters:
        table: The rows of the scale table that this run gives.
        state: The state for the next run, or None if nothing was new; then keep the old one.
        stale: Whether the input was neither new nor that of the last run, so there are no rows.

    Example:
        >>> import tsk
        >>> from tsk import ensemble
        >>> readings = tsk.read_table("sample-data/clocks.parquet").filter(mjd=60000)
        >>> run = ensemble.continue_scale(readings, None, ensemble.Settings("mean"))
        >>> run.table.height, run.state is None, run.stale
        (11, False, False)
    """

    table: pl.DataFrame
    state: State | None
    stale: bool = False


def continue_scale(
    table: SeriesLike,
    state: State | None,
    settings: Settings | None = None,
    clocks: Mapping[str, ClockSpec] | None = None,
    resend: bool = False,
    redo: bool = False,
) -> Continuation:
    """Give the rows of `compute_scale` that the epochs later than a saved state add.

    Earlier epochs are only compared with those remembered. The state also keeps the engine as it
    was before the last run. So input that holds that run's epochs and no new ones gives its rows
    again.

    Parameters:
        table: Phase in ns, as a long table or a list of `Series`.
        state: The `state` of the last run's `Continuation`. None starts a scale.
        settings: The algorithm and its constants, which must stay the same from run to run.
        clocks: The content of a clock file, as from `tsk.read_clocks`.
        resend: Whether the last run's rows precede the rows of new epochs.
        redo: Whether to take the last run back first.

    Returns:
        A `Continuation`, with the rows and the state to save once they have been delivered.

    Example:
        >>> import tsk
        >>> from tsk.ensemble import Settings, continue_scale
        >>> readings, mean = tsk.read_table("sample-data/clocks.parquet"), Settings("mean")
        >>> state = continue_scale(readings.filter(mjd=60000), None, mean).state
        >>> continue_scale(readings.filter(mjd=60001), state, mean).table["mjd"].unique().to_list()
        [60001.0]
    """
    table = as_table(table, "tsk.read_table")
    engine = Engine(with_defaults(settings or Settings()), clocks or {})
    check_resumable(engine.settings)
    readings, past = arrange(table), Past.empty()
    state = state and STATE_FORMAT.migrated(state)
    if state and redo:
        state = _taken_back(state, readings)
    if state is None:
        check_enough_clocks(engine, readings)
    else:
        _check_options(state, engine.settings, readings)
        engine.restore(state["engine"])
        _check_clock_file(state, engine)
        past = Past.restored(state["recent"], state["spans"], engine.last_d)
        past.check(engine, readings, _read_d(state["last_run"]))
    check_names(engine, readings, must_exist=False)
    new = readings.between(engine.last_d)
    again = None
    if state is not None and not redo and (resend or not len(new.labels)):
        again = _last_run_again(state, engine, readings, resend)
    if not len(new.labels) and not redo:
        explain(f"no epoch after {readings.when(engine.last_d)}, where the state stands")
        return Continuation(
            solve(engine, new, Events()) if again is None else again, None, again is None
        )

    before, events = engine.snapshot(), Events()
    rows = solve(engine, new, events)
    past.warn_of_the_end(engine, new)
    report(rows, engine, new, events)
    if not count_weighted(rows) and state is None:
        explain(f"{engine.settings.algo} needs {engine.core.algorithm.start_up()}")
    last_run = {"engine": before, "spans": past.saved_spans(), "readings": _count(new)}
    if again is not None and state is not None:
        rows = pl.concat([again, rows])
        last_run = {**state["last_run"], "readings": state["last_run"]["readings"] + _count(new)}
    past = past.followed_by(new.t_d, new.of_clocks(engine.names))
    saved = {
        "options": _options(engine.settings),
        "epoch_column": readings.epoch_column,
        "clock_file": _declared_so_far(engine),
        "recent": past.saved_recent(),
        "spans": past.saved_spans(),
        "last_run": last_run,
        "engine": engine.snapshot(),
    }
    return Continuation(rows, STATE_FORMAT.numbered(saved))


def _read_d(part: State) -> float:
    """The last epoch of a state, or of the one before its last run."""
    read_d = part["engine"]["read_d"]
    return -np.inf if read_d is None else float(read_d)


def _taken_back(state: State, readings: Comparisons) -> State | None:
    """The state as it was before its last run; None if that was the first."""
    last_run = state["last_run"]
    warn_of_epochs_lost(state["recent"], _read_d(last_run), readings)
    if not last_run["engine"]["clocks"]:
        return None
    return {**state, "engine": last_run["engine"], "spans": last_run["spans"]}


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
            + ways_out(engine, readings, can_redo=True)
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
                f"and this run has {_spelt(key, now.get(key))}; use the same options, {AFRESH}"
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
    first_d, declared = engine.core.first_d, {}
    for clock in engine.clocks:
        steps = (step for step in clock.steps if step.mjd > first_d + SAME_EPOCH_D)
        whole = {
            "monitor": clock.monitor,
            "steps": [[step.mjd, step.x_ns, step.y] for step in steps],
            "out": [[max(start, first_d), end] for start, end in clock.out if end >= first_d],
            **{key: getattr(clock, key) for key in engine.core.algorithm.CLOCK_KEYS},
        }
        declared[clock.name] = _until(whole, engine.used_d)
    return declared


def _check_clock_file(state: State, engine: Engine) -> None:
    for name, now in _declared_so_far(engine).items():
        for key, then in _until(state["clock_file"][name], engine.used_d).items():
            if now[key] != then:
                raise InputError(
                    f"the past of {name} has changed: '{key}' was {_shown(then)} when the state "
                    f"was made, and is now {_shown(now[key])}; undo that (steps and outages after "
                    f"the last epoch may be added, and with --redo those of the last run), {AFRESH}"
                )


def _until(declared: dict[str, Any], last_d: float) -> dict[str, Any]:
    """A clock's entry with only the steps, and the parts of outages, that have come to pass."""
    steps = sorted(step for step in declared["steps"] if step[0] <= last_d + SAME_EPOCH_D)
    out = sorted([start, min(end, last_d)] for start, end in declared["out"] if start <= last_d)
    return {**declared, "steps": steps, "out": out}


def _shown(value: Any) -> str:
    return "not given" if value in (None, []) else str(value).lower()
