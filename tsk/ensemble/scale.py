"""A time scale from a phase table, with the checks that its input must pass."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError, UsageError, counted, explain, listing, suggest, warn
from tsk.ensemble.algorithms import with_defaults
from tsk.ensemble.comparisons import Comparisons, arrange
from tsk.ensemble.declared import is_monitored
from tsk.ensemble.engine import Engine
from tsk.ensemble.epoch import Solution
from tsk.ensemble.events import Events
from tsk.ensemble.settings import Settings, flag
from tsk.ensemble.table import count_weighted, scale_table
from tsk.tables.series import SeriesLike, as_table
from tsk.tables.units import SECONDS_PER_DAY, format_duration

# A clock that is out of step with the rest this often is so by schedule, and not by accident.
_HABIT_EPOCHS = 10


def compute_scale(
    table: SeriesLike,
    settings: Settings | None = None,
    clocks: Mapping[str, ClockSpec] | None = None,
) -> pl.DataFrame:
    """Compute an ensemble time scale from the phase of several clocks.

    The series may have any references, as long as the readings of an epoch connect the clocks.

    Parameters:
        table: Phase in ns, as a long table or a list of `Series`.
        settings: The algorithm and its constants. The default is ALGOS.
        clocks: The content of a clock file, as from `tsk.read_clocks`.

    Returns:
        The scale table, with a row for each epoch and clock: `x_ns`, the clock minus the scale in
        ns, its `weight` as a fraction of one, its fractional rate `y` against the scale, and its
        `status`.

    Example:
        >>> import tsk
        >>> from tsk import ensemble
        >>> readings = tsk.read_table("sample-data/clocks.parquet").sort("mjd").head(100)
        >>> scale = ensemble.compute_scale(readings, ensemble.Settings("mean"))
        >>> scale.select("mjd", "clock", "ref", "weight").row(0)
        (60000.0, 'CS1', 'TA', 0.1)
    """
    table = as_table(table, "tsk.read_table")
    engine = Engine(with_defaults(settings or Settings()), clocks or {})
    readings = arrange(table)
    check_names(engine, readings, must_exist=True)
    check_enough_clocks(engine, readings)
    events = Events()
    scale = solve(engine, readings, events)
    _check_enough_data(scale, engine, readings, events)
    report(scale, engine, readings, events)
    return scale


def solve(engine: Engine, readings: Comparisons, events: Events) -> pl.DataFrame:
    """Run the engine over readings that are all new to it."""
    solutions: Iterable[Solution] = engine.run(readings, events)
    if engine.settings.algo == "smooth":
        from tsk.ensemble.hindsight.revision import revise

        solutions = revise([each.epoch for each in solutions], engine, readings, events)
    return scale_table(solutions, engine, readings)


def check_names(engine: Engine, readings: Comparisons, must_exist: bool) -> None:
    """Refuse or report names in the options and the clock file that match no clock."""
    settings, names = engine.settings, sorted({*engine.names, *readings.names})
    if settings.name in names:
        raise UsageError(f"the input already has a '{settings.name}'; choose another with --name")
    for field in ("monitor", "weigh"):
        for name in sorted(set(getattr(settings, field)) - set(names)):
            message = (
                f"{flag(field)} names '{name}', which is not in the data{suggest(name, names)}"
            )
            if must_exist:
                raise UsageError(message)
            warn(message)
    undescribed = set(names) - set(engine.specs)
    for name in sorted(set(engine.specs) - set(names)):
        near = [other for other in undescribed if other.casefold() == name.casefold()]
        message = f"the clock file describes '{name}', which is not in the data"
        if near or undescribed == set(names):
            warn(message + suggest(name, sorted(near or undescribed)))
        else:
            explain(message)
    if readings.epoch_column != "mjd" and any(c.steps or c.out for c in engine.specs.values()):
        raise InputError("the clock file dates steps or outages, but the table has no mjd column")


def check_enough_clocks(engine: Engine, readings: Comparisons) -> None:
    """Refuse readings that never show two clocks that may have weight at one epoch."""
    present = np.isfinite(readings.values_ns)
    as_ref = readings.is_ref[present.argmax(axis=0), np.arange(len(readings.names))]
    monitored = np.array(
        [
            is_monitored(engine.specs.get(name, ClockSpec(name)), bool(is_ref), engine.settings)
            for name, is_ref in zip(readings.names, as_ref, strict=True)
        ]
    )
    if (count := np.count_nonzero(~monitored)) < 2:
        names = np.array(readings.names)
        found = f"only {names[~monitored][0]}" if count else "none"
        others = f" ({listing(names[monitored])}: only monitored; see --weigh)"
        raise InputError(f"a time scale needs at least 2 clocks, and the data have {found}{others}")
    if present[:, ~monitored].sum(axis=1).max() < 2:
        raise InputError(f"no epoch has readings of 2 clocks; {same_epochs(readings)}")
    if _is_switched(readings):
        raise InputError(f"the channels are read one after another; {same_epochs(readings)}")


def _is_switched(readings: Comparisons) -> bool:
    """Whether most epochs have one reading alone, and of another channel than the last."""
    is_read = np.isfinite(readings.channel_ns)
    is_turn = (is_read.sum(axis=1) == 1)[1:] & ~(is_read[1:] & is_read[:-1]).any(axis=1)
    return len(is_turn) > _HABIT_EPOCHS and bool(is_turn.mean() > 0.9)


def report(scale: pl.DataFrame, engine: Engine, readings: Comparisons, events: Events) -> None:
    """Tell of steps and other trouble, and under -v count the routine."""
    events.report(engine.names, readings, engine.core.disputed_from_d)
    counts = dict(scale["status"].value_counts().sort("status").iter_rows())
    weighted = count_weighted(scale)
    if _mostly_returning(scale, engine):
        warn(f"most clocks miss most epochs, and so have no weight; {same_epochs(readings)}")
    elif apart := _out_of_step(scale, engine, readings):
        warn(
            f"{listing(apart)}: never read at two computed epochs in a row, and so without weight; "
            f"{same_epochs(readings)}"
        )
    if monitors := [clock.name for clock in engine.clocks if clock.monitor]:
        explain(f"only monitored: {listing(monitors)}")
    if counts:
        explain("rows by status: " + ", ".join(f"{name} {n:,}" for name, n in counts.items()))
    if weighted and engine.settings.cap is not None:
        explain(f"{counts.get('capped', 0) / weighted:.0%} of the weighted clocks sit at the cap")
    last_solved = scale[readings.epoch_column].max()
    if len(readings.labels) and isinstance(last_solved, float):
        solved_d = last_solved / readings.labels_per_day
        if held := len(readings.between(solved_d).labels):
            explain(f"{counted(held, 'epoch')} after {readings.when(solved_d)} gave no rows yet")


def same_epochs(readings: Comparisons) -> str:
    """The remedy for a switched counter. Without --origin, each channel would keep its seconds."""
    steps_d = [np.diff(readings.t_d[np.isfinite(channel)]) for channel in readings.channel_ns.T]
    spacing_s = max((np.median(each) for each in steps_d if each.size), default=1) * SECONDS_PER_DAY
    # The stamps of a switched counter jitter, and the interval that was meant is a round one.
    unit_s = next(unit for unit in (3600, 60, 1, 1e-3, 0) if spacing_s >= 0.99 * unit) or spacing_s
    rounded_s = round(spacing_s / unit_s) * unit_s
    is_round = abs(rounded_s - spacing_s) < 0.01 * spacing_s
    every = format_duration(rounded_s if is_round else spacing_s).replace(" ", "")
    return (
        f"'tsk resample --every {every} --origin 0' brings clocks read at different times to "
        "common epochs"
    )


def _mostly_returning(scale: pl.DataFrame, engine: Engine) -> bool:
    returning = int((scale["status"] == "returning").sum())
    return returning > max(count_weighted(scale), _HABIT_EPOCHS * len(engine.names))


def _out_of_step(scale: pl.DataFrame, engine: Engine, readings: Comparisons) -> list[str]:
    """Members that were read all along, but between the computed epochs or at isolated ones."""
    computed = scale[readings.epoch_column].unique().sort().to_numpy()
    present = np.isfinite(readings.of_clocks(engine.names))
    at_computed = present[np.isin(readings.labels, computed)]
    in_step = (at_computed[1:] & at_computed[:-1]).any(axis=0)
    apart = []
    for place in np.flatnonzero(~in_step):
        # The computed epochs that follow a reading tell how long the clock has been read for.
        following = np.unique(np.searchsorted(computed, readings.labels[present[:, place]]))
        if len(following) > _HABIT_EPOCHS and not engine.clocks[place].monitor:
            apart.append(engine.names[place])
    return sorted(apart)


def _check_enough_data(
    scale: pl.DataFrame, engine: Engine, readings: Comparisons, events: Events
) -> None:
    if count_weighted(scale):
        return
    algorithm, t_d = engine.core.algorithm, readings.t_d
    span = format_duration((t_d[-1] - t_d[0]) * SECONDS_PER_DAY)
    shortage = (
        f"too little data: {engine.settings.algo} needs {algorithm.start_up()}, in an unbroken "
        f"record, and the input has {counted(len(t_d), 'epoch')} over {span}"
    )
    if _mostly_returning(scale, engine) or 2 * len(events.skipped_d) > len(t_d):
        raise InputError(f"{shortage}, but most clocks miss most of them; {same_epochs(readings)}")
    if scale.is_empty() or engine.settings.interval_s is None:
        raise InputError(f"{shortage}; give more, or use --algo mean")
    warn(f"{shortage}; the weights are all equal")
