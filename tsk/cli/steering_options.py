"""The options of tsk steer: for the law, for live use, and for the guards."""

import math
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import click

from tsk.cli.params import NAMES, NUMBER, POSITIVE, POSITIVE_DURATION, Parsed, with_options
from tsk.steering.laws import LAWS
from tsk.tables.epochs import datetime_to_mjd, parse_date


def present_mjd() -> float:
    """The system clock's time, cut to 1e-4 d (9 s) so that it is short to read and to type."""
    return math.floor(datetime_to_mjd(datetime.now(UTC)) * 1e4) / 1e4


def _parse_now(text: str) -> float:
    return present_mjd() if text.strip().lower() == "today" else parse_date(text)


_LAW = (
    click.option(
        "--law",
        type=click.Choice(LAWS),
        help="The rule of UTC(CRL), the usual rule of thumb, or a Kalman forecast with feedback.",
    ),
    click.option(
        "--publication",
        type=NAMES,
        default="none",
        metavar="none|utcr|circular-t|utcr,circular-t",
        help="Use each value only from the day on which that bulletin gives it.",
    ),
    click.option(
        "--interval",
        "interval_s",
        type=POSITIVE_DURATION,
        help="The time for which a correction stands. By default 1d, or the data's spacing if "
        "longer; live without --now, the bulletin's period.",
    ),
    click.option(
        "--gain", type=POSITIVE, help="For crl (default 1) and proportional (default 0.5)."
    ),
    click.option(
        "--rate-window",
        "rate_window_s",
        type=POSITIVE_DURATION,
        default="10d",
        help="The data needed before the first correction, and the span of crl's rate.",
    ),
    click.option(
        "--feedback",
        type=click.Choice(["critical", "lqg"]),
        help="For predictive: critically damped (the default) or least quadratic cost.",
    ),
    click.option(
        "--time-constant",
        "time_constant_s",
        type=POSITIVE_DURATION,
        help="For predictive: longer is smoother but further from the target. By default one "
        "interval.",
    ),
    click.option("--clocks", metavar="FILE", help="The clock file: noise, steps and outages."),
    click.option(
        "--source", metavar="NAME", help="The source in that file, if not the input's clock."
    ),
)

_LIVE = (
    click.option("--state", metavar="FILE", help="Steer live, remembering all in this JSON file."),
    click.option(
        "--now",
        type=Parsed("date|today", _parse_now),
        help="Live: when the correction takes effect; 'today' is this moment. By default when "
        "the newest value is published, which gives one correction to a bulletin.",
    ),
    click.option(
        "--initial",
        type=NUMBER,
        metavar="Y",
        help="Live: the adjuster's fractional setting when the state is begun; ignored after that.",
    ),
    click.option("--dry-run", is_flag=True, help="Live: show the result and record nothing."),
    click.option(
        "--manual",
        type=NUMBER,
        metavar="Y",
        help="Record that the operator set the whole fractional correction to Y at --now.",
    ),
    click.option(
        "--manual-time-step",
        type=NUMBER,
        metavar="NS",
        help="Record that the operator put the output ahead by NS nanoseconds at --now.",
    ),
    click.option(
        "--not-applied",
        is_flag=True,
        help="Record that the latest correction, or the change dated --now, was not applied.",
    ),
    click.option("--list", is_flag=True, help="List the corrections in the state."),
)

_GUARDS = (
    click.option(
        "--max-step",
        type=POSITIVE,
        metavar="Y",
        help="Guard: the largest fractional y_step. By default 5e-13 live, and none in a replay.",
    ),
    click.option(
        "--max-total",
        type=POSITIVE,
        metavar="Y",
        help="Guard: the largest fractional y_adj. By default 1e-10 live, and none in a replay.",
    ),
    click.option(
        "--resolution",
        type=POSITIVE,
        metavar="Y",
        help="The adjuster's smallest fractional step; y_adj is a multiple of it.",
    ),
    click.option(
        "--max-age",
        "max_age_s",
        type=POSITIVE_DURATION,
        help="Guard: the greatest age of the newest value. By default 17d with utcr, 60d with "
        "circular-t, else 3d or three spacings.",
    ),
    click.option("--min-points", type=int, default=5, help="Guard: the fewest values to steer on."),
    click.option(
        "--outlier-sigma",
        type=POSITIVE,
        default=6.0,
        help="Guard: a value this many usual errors off its extrapolation is an outlier.",
    ),
)


def steering_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command all three groups."""
    return with_options(function, (*_LAW, *_LIVE, *_GUARDS))
