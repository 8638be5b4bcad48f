import os
from typing import Any

import click

from tsk.cli.common import Inputs, Output, Table, command, table_input
from tsk.cli.params import (
    DURATION,
    NAMES,
    NUMBER,
    POSITIVE,
    POSITIVE_DURATION,
    POSITIVE_FRACTION,
    POSITIVE_NS,
    Decorator,
    ListOf,
    option,
    switch,
    with_options,
)
from tsk.diagnostics import UsageError
from tsk.ensemble.algorithms import ALGORITHMS, check_resumable, defaults_of
from tsk.ensemble.settings import PARAMETERS, Settings, flag, spelt
from tsk.versions import State

COLUMNS = {
    "mjd": "the epoch",
    "clock": "each clock, the measurement reference included",
    "ref": "the scale: TA, or --name",
    "x_ns": "the clock minus the scale; empty where the clock was not read, or is stuck",
    "weight": "the clock's share of the scale at this epoch; the shares sum to 1",
    "y": "the clock's fractional frequency against the scale, as the algorithm holds it",
    "status": "with weight: ok; capped, at the largest weight allowed; provisional, equal shares "
    "while no clock qualifies. Without: probation, frequency-step (on probation after one), "
    "time-step, returning (first reading after a gap), abnormal (by the paper's own test), "
    "below-spec, stuck (its reading stands still), monitor, out, missing",
    "n, weight_mean, weight_max": "under --summary: a clock's number of rows, and its weights",
    "share_weighted, share_at_cap": "under --summary: the part of its rows with weight, and at "
    "the cap. The last row is all weighted clocks together",
}


_TYPES: dict[str, click.ParamType[Any]] = {
    "DURATION": POSITIVE_DURATION,
    "DURATIONS": ListOf(POSITIVE_DURATION),
    "ADEV": POSITIVE_FRACTION,
    "Y": POSITIVE_FRACTION,
    "N": click.IntRange(2, 1000),
}


def _parameter_option(name: str) -> Decorator:
    """A parameter's option, whose help names the algorithms that take it."""
    form, meaning, limit = PARAMETERS[name]
    users: dict[str, list[str]] = {}
    for algo, value in defaults_of(name).items():
        rounded = float(f"{value:.4g}") if isinstance(value, float) and value < 1 else value
        users.setdefault("unset" if value is None else spelt(name, rounded), []).append(algo)
    defaults = "; ".join(f"{', '.join(algos)}: {value}" for value, algos in users.items())
    kind = (click.INT if form == "N" else NUMBER) if limit else _TYPES.get(form, POSITIVE)
    return option(flag(name), kind, f"{meaning}  [{defaults}]", to=name, metavar=form)


@command(
    "ensemble",
    columns=COLUMNS,
    guards=True,
    examples=[
        (
            "The BIPM's algorithm on the sample clocks; one clock against the scale.",
            "tsk ensemble --algo algos sample-data/clocks.parquet | tsk select --clock CS1",
        ),
        (
            "The stability of a scale of masers and caesium clocks, against true time.",
            "tsk ensemble --algo kalman sample-data/clocks.parquet | tsk select --clock TRUE "
            "| tsk adev",
        ),
        (
            "Who has the weight, and how many clocks sit at the cap.",
            "tsk ensemble --algo ntsc --cap 1.9 --summary sample-data/clocks.parquet",
        ),
    ],
)
@table_input
@option("--algo", ALGORITHMS, "The algorithm.", default=Settings.algo)
@option("--name", "NAME", "The scale's name, in the ref column.", default=Settings.name)
@option("--clocks", "FILE", "A clock file: steps, outages, kinds, noise levels.")
@option(
    "--monitor",
    "NAME,...",
    "Clocks that get rows but never weight.",
    callback=lambda context, option, text: NAMES.convert(text or (), option, context),
)
@option(
    "--weigh",
    NAMES,
    "Clocks that may have weight although they would be monitored, such as a UTC(k) that "
    "is the measurement reference. They are never taken for stuck.",
    default=(),
)
@option("--state", "FILE", "Continue the scale kept in FILE, or start it there.")
@switch("--resume", "With --state, refuse to begin a new one, and refuse input that is cut short.")
@switch("--redo", "With --state, take back the last run, and repeat it with this input.")
@switch("--resend", "With --state, write the last run's rows before the new ones.")
@switch("--summary", "Write one row per clock, about its weight.")
@option(
    "--probation",
    DURATION,
    "The shortest time without weight for a clock that joins, comes back after 10 d or steps "
    "in frequency. By default 30 d, or the scale's age if that is less.",
)
@switch(
    "--no-step-detection",
    "The paper's bare form: look for no undeclared steps beyond its own test.",
)
@option(
    "--step-sigma",
    POSITIVE,
    "The miss of a prediction that counts as a step.",
    default=Settings.step_sigma,
    metavar="SIGMAS",
)
@option(
    "--min-step",
    POSITIVE_NS,
    "A miss of fewer nanoseconds is no fault. Set it above a coarse counter's resolution.",
    default=Settings.min_step_ns,
    to="min_step_ns",
    metavar="NS",
)
@with_options([_parameter_option(name) for name in PARAMETERS])
def main(
    inputs: Inputs,
    output: Output,
    clocks: str | None,
    state: str | None,
    resume: bool,
    redo: bool,
    resend: bool,
    summary: bool,
    no_step_detection: bool,
    **options: Any,
) -> Table | None:
    """Compute an ensemble time scale from the phase of several clocks.

    The result is each clock minus the scale. The clocks may be measured against any references,
    as long as they are read at the same epochs. UTC, TAI, a GNSS time, TRUE, and a UTC(k) that
    is the measurement reference are only monitored.

    at1, crl, rta30, kalman and mean work in real time: they give a row for every epoch and never
    use a later one. kalman is the choice for masers together with caesium clocks. The ALGOS
    family (algos, algos-2014, ntsc) computes every 5 days and holds back an unfinished interval.

    smooth is computed afterwards, from the whole record, and is not for steering or --state. It
    weights each clock by its noise at every averaging time. Its weight column holds the shares
    at the shortest, and y is the mean over --rate-window around the epoch.

    Clocks may join, leave, miss epochs and jump: the scale stays continuous in time and rate,
    and a warning tells of each undeclared step, ramp, rise in noise, outage and stuck channel.
    Where no majority shows which clock made a large step, there are no rows until another clock
    settles it; if none can, the run is refused. The exit code is then 3.

    With --state, a run writes the rows of the epochs that are new, with the same numbers as one
    run over all the data. Epochs read before may be fed again. The same input once more gives
    the same rows once more, so a job that was killed or lost its reader is simply repeated.
    Changed options, and changes to the last 200 epochs, are refused; older readings that come
    late are reported. --redo mends a run whose input was wrong. From cron, give --resume.
    """
    from tsk.cli.transaction import transact
    from tsk.ensemble import compute_scale, continue_scale, summarise_weights
    from tsk.ensemble.resume import STATE_FORMAT
    from tsk.formats.config.clock_file import read_clocks
    from tsk.formats.sources import load
    from tsk.tables.time_systems import dated_like

    settings = Settings(step_detection=not no_step_detection, **options)
    if state is not None or resume or redo or resend:
        check_resumable(settings)
    for name, given in (("--resume", resume), ("--redo", redo), ("--resend", resend)):
        if given and state is None:
            raise UsageError(f"{name} is for a run with --state; give that too")
    if redo and resend:
        raise UsageError("--redo writes the last run's rows anew; leave out --resend")
    if summary and state is not None:
        raise UsageError("--summary would lose the rows of a run with --state; give one of them")
    specs = read_clocks(load(clocks)) if clocks else {}
    if state is None:
        scale = compute_scale(table := inputs.observations(), settings, specs)
        return summarise_weights(scale) if summary else dated_like(scale, table)

    def step(saved: State | None) -> tuple[Table | None, State | None]:
        table = inputs.to_be_saved(resume).observations()
        run = continue_scale(table, saved, settings, specs, resend, redo)
        # Old input has no rows to give, and must not wipe out those of the last run.
        keep = run.stale and output.path and os.path.exists(output.path)
        return None if keep else dated_like(run.table, table), run.state

    transact(step, state, STATE_FORMAT, output, resume=resume or redo)
    return None
