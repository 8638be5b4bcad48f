"""The options that choose averaging times, for the commands that write a stability table."""

import functools
from typing import Any

import click

from tsk.cli.params import POSITIVE_DURATION, Function, ListOf, Parsed, option


def _parse_taus(text: str) -> str | tuple[float, ...]:
    return text.lower() if text.isalpha() else ListOf(POSITIVE_DURATION).convert(text, None, None)


def averaging_times(function: Function) -> Function:
    """Give a command --taus and --af, passed as the `taus` and `af` of the stability settings."""

    @option(
        "--taus",
        Parsed("octave|decade|all|duration,...", _parse_taus),
        "Factors 1, 2, 4, 8, ... (octave, the default), 1, 2, 4, 10, ... (decade), every "
        "factor, or these averaging times.",
    )
    @option(
        "--af",
        ListOf(click.IntRange(min=1)),
        "These averaging factors, in place of --taus.",
        default=(),
        metavar="M,...",
    )
    @functools.wraps(function)
    def with_taus(taus: str | tuple[float, ...] | None, **options: Any) -> Any:
        if taus and options["af"]:
            raise click.UsageError("give either --taus or --af")
        return function(taus=taus or "octave", **options)

    return with_taus
