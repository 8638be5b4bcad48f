"""The options of tsk steer: for the law, for live use, and for the guards."""

from functools import partial

from tsk.cli.params import (
    NAMES,
    NOW,
    NS,
    POSITIVE,
    POSITIVE_DURATION,
    Parsed,
    option,
    quantity,
    switch,
    with_options,
)
from tsk.diagnostics import UsageError
from tsk.steering.laws import LAWS
from tsk.tables.units import HERTZ, ONE, exact_quantity


class Hertz(float):
    """A correction that was written as a frequency, and is yet to become a fraction."""


def _parse_setting(text: str, positive: bool = False) -> float:
    number, unit = exact_quantity(text, ONE, HERTZ)
    if positive and number <= 0:
        raise UsageError(f"'{text}' must be above zero")
    return Hertz(number) if unit == HERTZ else float(number)


_SETTING = Parsed("number", _parse_setting)
_LIMIT = Parsed("number", partial(_parse_setting, positive=True))

_LAW = (
    option(
        "--law",
        LAWS,
        "The rule of UTC(CRL), the usual rule of thumb, or a Kalman forecast with feedback.",
    ),
    option(
        "--publication",
        NAMES,
        "Use each value only from the day on which that bulletin gives it.",
        default="none",
        metavar="none|utcr|circular-t|utcr,circular-t",
    ),
    option(
        "--via",
        "NAME",
        "Follow this flywheel, such as TA or GPS, from day to day, and let the bulletins steer "
        "the flywheel. The input must also have the clock against it.",
    ),
    option(
        "--interval",
        POSITIVE_DURATION,
        "The time for which a correction stands. By default 1d, or the data's spacing if "
        "longer; live without --now, the bulletin's period.",
    ),
    option("--gain", POSITIVE, "For crl (default 1) and proportional (default 0.5)."),
    option(
        "--rate-window",
        POSITIVE_DURATION,
        "The data needed before the first correction, and the span of crl's rate.",
        default="10d",
    ),
    option(
        "--feedback",
        ["critical", "lqg"],
        "For predictive: critically damped (the default) or least quadratic cost.",
    ),
    option(
        "--time-constant",
        POSITIVE_DURATION,
        "For predictive: longer is smoother but further from the target. By default one interval.",
    ),
    option("--clocks", "FILE", "The clock file: noise, steps and outages."),
    option("--source", "NAME", "The source in that file, if not the input's clock."),
    option(
        "--adjuster-frequency",
        quantity(HERTZ, positive=True),
        "The frequency of the adjuster's output, as 5MHz. Corrections are then given in hertz "
        "too, and each Y may be written so, as -0.25uHz.",
        to="adjuster_hz",
        metavar="HZ",
    ),
)

_LIVE = (
    option("--state", "FILE", "Steer live, remembering all in this JSON file."),
    switch("--resume", "Live: refuse to begin a new state, and refuse input that is cut short."),
    option(
        "--now",
        NOW,
        "Live: when the correction takes effect; 'today' is this moment. By default when "
        "the newest value is published, which gives one correction to a bulletin.",
    ),
    option(
        "--initial",
        _SETTING,
        "Live: the adjuster's fractional setting when the state is begun; ignored after that.",
        metavar="Y",
    ),
    switch("--dry-run", "Live: show the result and record nothing."),
    option(
        "--manual",
        _SETTING,
        "Record that the operator set the whole fractional correction to Y at --now.",
        metavar="Y",
    ),
    option(
        "--manual-time-step",
        NS,
        "Record that the operator put the output ahead by NS nanoseconds at --now.",
        metavar="NS",
    ),
    option(
        "--switch-source",
        "NAME",
        "Record that this clock feeds the adjuster from --now on. Give the setting that makes "
        "up for its rate with --manual.",
    ),
    switch(
        "--not-applied",
        "Record that the latest correction, or the change dated --now, was not applied.",
    ),
    switch("--restore", "Make a lost state again from the rows that it gave, which are the input."),
    switch("--list", "List the corrections in the state, and the runs that a guard refused."),
)

_GUARDS = (
    option(
        "--max-step",
        _LIMIT,
        "Guard: the largest fractional y_step. By default 5e-13 live, and none in a replay.",
        metavar="Y",
    ),
    switch("--slew", "Take the largest step allowed, with a warning, where max-step would refuse."),
    option(
        "--max-total",
        _LIMIT,
        "Guard: the largest fractional y_adj. By default 1e-10 live, and none in a replay.",
        metavar="Y",
    ),
    option(
        "--resolution",
        _LIMIT,
        "The adjuster's smallest fractional step; y_adj is a multiple of it.",
        metavar="Y",
    ),
    option(
        "--max-age",
        POSITIVE_DURATION,
        "Guard: the greatest age of the newest value. By default 17d with utcr, 60d with "
        "circular-t or a frequency standard, else 3d or three spacings; and none while a "
        "flywheel is followed.",
    ),
    option("--min-points", int, "Guard: the fewest values to steer on.", default=5),
    option(
        "--outlier-sigma",
        POSITIVE,
        "Guard: a value this many usual errors off its extrapolation is an outlier. The number is "
        "raised while few past errors are known.",
        default=6.0,
    ),
    switch("--trust-readings", "Live: steer even if the readings do not answer the corrections."),
)


steering_options = with_options((*_LAW, *_LIVE, *_GUARDS))
