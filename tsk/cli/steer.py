"""tsk steer: corrections that hold a clock's output to its target."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from tsk.cli.common import Inputs, Output, command, table_input
from tsk.cli.params import switch
from tsk.cli.steering_options import Hertz, steering_options
from tsk.diagnostics import UsageError, option_of, suggest
from tsk.steering.laws import LAWS

if TYPE_CHECKING:
    from tsk.clocks.description import ClockSpec
    from tsk.steering import Settings

_CHANGES = ("manual", "manual_time_step", "switch_source")
_OPERATOR = (*_CHANGES, "not_applied", "list", "restore")
_LIVE = ("state", "resume", "now", "initial", "dry_run", "trust_readings", *_OPERATOR)


@command(
    "steer",
    guards=True,
    columns={
        "mjd": "the epoch; live, the date from which the correction is to be in force",
        "clock, ref": "the steered clock and its target; UTC stands for UTC and UTCr",
        "x_ns": "steered output minus target: measured in a replay of offsets, else predicted",
        "y_adj": "the adjuster's whole setting from this epoch; positive speeds the output up",
        "y_step": "the change of y_adj at this epoch",
        "status": "steered, slewed, held, below-resolution or aligned; manual, manual-time-step, "
        "switch-source or not-applied; or the guard that refused",
        "x_next_ns": "the offset predicted for one interval later",
        "mjd_data": "the epoch of the newest value that the correction used",
        "u_ns, u_next_ns": "the standard uncertainties of a predicted x_ns, and of x_next_ns",
        "via": "with --via: the flywheel, or 'bulletins' where it could not be followed",
        "source": "in a row of --switch-source: the new source",
        "time_step_ns": "in a row of --manual-time-step: its size",
        "f_adj_hz, f_step_hz": "with --adjuster-frequency: y_adj and y_step in hertz",
    },
    examples=[
        (
            "Replay the daily rule of UTC(CRL) at half gain on a caesium clock.",
            "tsk select --clock CS1 sample-data/clocks.parquet |\n"
            "  tsk steer --law crl --gain 0.5 --replay",
        ),
        (
            "Replay a maser that sees UTC only through the BIPM's bulletins.",
            "tsk select --clock HM1 sample-data/clocks.parquet |\n"
            "  tsk steer --law predictive --replay --publication utcr,circular-t",
        ),
        (
            "Let that maser follow the scale, and the scale follow Circular T.",
            "tsk ensemble --algo kalman sample-data/clocks.parquet |\n"
            "  tsk select --clock HM1,TRUE |\n"
            "  tsk steer --law predictive --replay --publication circular-t --via TA",
        ),
        (
            "Try a live correction. To steer, give --state FILE --now today.",
            "tsk select --clock HM1 --to 60020 sample-data/clocks.parquet |\n"
            "  tsk steer --law predictive --time-constant 10d --initial 0 --now 60020 --dry-run",
        ),
    ],
)
@table_input
@switch("--replay", "Steer a free-running source in simulation.")
@steering_options
def main(inputs: Inputs, output: Output, **options: Any) -> None:
    """Compute the frequency corrections that hold a clock's output to a target such as UTC.

    With --replay the input is a free-running source minus its target. The output is aligned in
    time and rate at the start, and each later row shows the offset and the correction.

    With --state the input is the measured steered output minus its target, and the one row
    is the next correction. Set the adjuster to y_adj. From cron, give --now today and --resume.
    Until a correction is due the last is repeated, so a second run never steers twice.

    With --via the input also has the clock against a flywheel that is measured today. A fault of
    the source is then corrected within days, and not only when a bulletin shows it.

    Frequencies with their uncertainties (mjd, tau_s, y and u_y, or the results of 'tsk mean') are
    measurements against a standard, such as a fountain, which may run part-time. Live too they
    are of the free-running source. The output then keeps the time that the standard would.

    An output that is ahead (positive x_ns) is slowed: y_step is negative. UTC and UTCr may be
    given together. A guard that trips refuses the correction and names itself. The exit code is
    then 3. The trip is recorded for --list, and changes no later correction.
    """
    from tsk.cli.steering_live import advising, operating, restoring, run_on_state
    from tsk.steering import Limits, replay
    from tsk.steering.table import in_hertz

    _check_mode(options, inputs)
    options = _as_fractions(options)
    limits = Limits(**{each.name: options[each.name] for each in fields(Limits)})
    if options["restore"]:
        action = restoring(inputs.table("steering"), options["state"])
    elif any(_given(options, name) for name in _OPERATOR):
        _check_new_source(options)
        action = operating(limits, options)
    else:
        if options["state"]:
            inputs = inputs.to_be_saved(options["resume"])
        settings, series = _settings(options), inputs.series_or_means()[0]
        if options["replay"]:
            output.write(in_hertz(replay(series, settings, limits), options["adjuster_hz"]))
            return
        action = advising(series, settings, limits, options)
    run_on_state(action, options, output)


def _as_fractions(options: dict[str, Any]) -> dict[str, Any]:
    in_hertz = [name for name, value in options.items() if isinstance(value, Hertz)]
    if in_hertz and not options["adjuster_hz"]:
        raise UsageError(f"{option_of(in_hertz[0])} is in hertz; give --adjuster-frequency too")
    # Rounded, so that 0.25 uHz at 5 MHz is the very number 5e-14.
    return options | {n: float(f"{options[n] / options['adjuster_hz']:.15g}") for n in in_hertz}


def _given(options: dict[str, Any], name: str) -> bool:
    return options[name] is not None and options[name] is not False


def _check_mode(options: dict[str, Any], inputs: Inputs) -> None:
    live = [option_of(name) for name in _LIVE if _given(options, name)]
    actions = {
        "manual" if name in _CHANGES else name for name in _OPERATOR if _given(options, name)
    }
    if options["replay"] and live:
        raise UsageError(f"{live[0]} is for live steering, and cannot go with --replay")
    if not (options["replay"] or options["state"] or (options["dry_run"] and not actions)):
        raise UsageError("give --state FILE to steer live, or --replay for a free-running source")
    if options["resume"] and not options["state"]:
        raise UsageError("--resume is for a run with --state; give that too")
    if options["resume"] and options["restore"]:
        raise UsageError("--restore begins a state, which --resume forbids; leave that out")
    if len(actions) > 1:
        raise UsageError(
            "give only one of a change such as --manual, --not-applied, --list and --restore"
        )
    if actions - {"restore"} and inputs.paths:
        raise UsageError(
            "--manual, --switch-source, --not-applied and --list read no data; leave out the files"
        )
    if "manual" in actions and options["now"] is None:
        raise UsageError("give the date and time of the manual change with --now")
    if not actions and not options["law"]:
        raise UsageError(f"choose --law {' or '.join(LAWS)}")


def _clocks(options: dict[str, Any]) -> dict[str, ClockSpec] | None:
    from tsk.formats.config.clock_file import read_clocks
    from tsk.formats.sources import load

    return read_clocks(load(options["clocks"])) if options["clocks"] else None


def _check_new_source(options: dict[str, Any]) -> None:
    name = options["switch_source"]
    if name and (clocks := _clocks(options)) is not None and name not in clocks:
        raise UsageError(
            f"--switch-source: --clocks gives no clock '{name}'{suggest(name, clocks)}"
        )


def _settings(options: dict[str, Any]) -> Settings:
    from tsk.steering import Settings

    names = tuple(name.lower() for name in options["publication"])
    publication = () if names == ("none",) else names
    given: dict[str, Any] = {**options, "publication": publication, "clocks": _clocks(options)}
    return Settings(**{each.name: given[each.name] for each in fields(Settings)})
