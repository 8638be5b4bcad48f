"""The options of tsk steer: for the law, for live use, and for the guards."""

import math
from datetime import UTC, datetime

from tsk.cli.params import (
    FRACTION,
    NAMES,
    NS,
    POSITIVE,
    POSITIVE_DURATION,
    POSITIVE_FRACTION,
    Parsed,
    option,
    switch,
    with_options,
)
from tsk.steering.laws import LAWS
from tsk.tables.epochs import datetime_to_mjd, parse_date


def present_mjd() -> float:
    """The system clock's time, cut to 1e-4 d (9 s) so that it is short to read and to type."""
    return math.floor(datetime_to_mjd(datetime.now(UTC)) * 1e4) / 1e4


def _parse_now(text: str) -> float:
    return present_mjd() if text.strip().lower() == "today" else parse_date(text)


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
)

_LIVE = (
    option("--state", "FILE", "Steer live, remembering all in this JSON file."),
    switch("--resume", "Live: refuse to begin a new state, and refuse input that is cut short."),
    option(
        "--now",
        Parsed("date|today", _parse_now),
        "Live: when the correction takes effect; 'today' is this moment. By default when "
        "the newest value is published, which gives one correction to a bulletin.",
    ),
    option(
        "--initial",
        FRACTION,
        "Live: the adjuster's fractional setting when the state is begun; ignored after that.",
        metavar="Y",
    ),
    switch("--dry-run", "Live: show the result and record nothing."),
    option(
        "--manual",
        FRACTION,
        "Record that the operator set the whole fractional correction to Y at --now.",
        metavar="Y",
    ),
    option(
        "--manual-time-step",
        NS,
        "Record that the operator put the output ahead by NS nanoseconds at --now.",
        metavar="NS",
    ),
    switch(
        "--not-applied",
        "Record that the latest correction, or the change dated --now, was not applied.",
    ),
    switch("--list", "List the corrections in the state."),
)

_GUARDS = (
    option(
        "--max-step",
        POSITIVE_FRACTION,
        "Guard: the largest fractional y_step. By default 5e-13 live, and none in a replay.",
        metavar="Y",
    ),
    option(
        "--max-total",
        POSITIVE_FRACTION,
        "Guard: the largest fractional y_adj. By default 1e-10 live, and none in a replay.",
        metavar="Y",
    ),
    option(
        "--resolution",
        POSITIVE_FRACTION,
        "The adjuster's smallest fractional step; y_adj is a multiple of it.",
        metavar="Y",
    ),
    option(
        "--max-age",
        POSITIVE_DURATION,
        "Guard: the greatest age of the newest value. By default 17d with utcr, 60d with "
        "circular-t, else 3d or three spacings.",
    ),
    option("--min-points", int, "Guard: the fewest values to steer on.", default=5),
    option(
        "--outlier-sigma",
        POSITIVE,
        "Guard: a value this many usual errors off its extrapolation is an outlier.",
        default=6.0,
    ),
    switch("--trust-readings", "Live: steer even if the readings do not answer the corrections."),
)


steering_options = with_options((*_LAW, *_LIVE, *_GUARDS))
