"""The limits that tsk check and tsk report share."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.params import POSITIVE_DURATION, POSITIVE_NS, Parsed, option, with_options

if TYPE_CHECKING:
    from tsk.monitoring.findings import Scope


def _limit(kind: click.ParamType[Any], text: str) -> tuple[str, float]:
    series, _, limit = text.rpartition("=")
    return series.strip(), math.inf if limit.strip().lower() == "none" else kind(limit)


limit_options = with_options(
    (
        option(
            "--max-offset",
            Parsed("[series=]ns", partial(_limit, POSITIVE_NS)),
            "How many ns a UTC(k), a steered output or a receiver's clock may be off; or any "
            "SERIES, which is CLOCK or CLOCK,REF and may hold * and ?. 'none' lifts the limit. "
            "Repeatable.",
            default=["100.0"],
            multiple=True,
        ),
        option(
            "--max-age",
            Parsed("[series=]duration", partial(_limit, POSITIVE_DURATION)),
            "How old the newest value may be. By default it follows from the data's spacing, or "
            "from a bulletin's calendar. Repeatable.",
            multiple=True,
        ),
        option(
            "--max-difference",
            POSITIVE_NS,
            "How many ns receivers on one clock may differ. They may drift by half as much.",
            default=10.0,
            to="max_difference_ns",
            metavar="NS",
        ),
        option("--clocks", "FILE", "The clock file. What it declares is only noted."),
    )
)


def scope_of(first: float | None, last: float | None, limits: dict[str, Any]) -> Scope:
    """The period and the limits that the options stand for."""
    from tsk.formats.config.clock_file import read_clocks
    from tsk.formats.sources import load
    from tsk.monitoring.findings import MAX_OFFSET_NS, Scope

    offsets = dict(limits["max_offset"])
    return Scope(
        first,
        last,
        offsets.pop("", MAX_OFFSET_NS),
        max_offsets_ns=offsets,
        max_ages_s={series or "*": age_s for series, age_s in limits["max_age"]},
        max_difference_ns=limits["max_difference_ns"],
        clocks=read_clocks(load(limits["clocks"])) if limits["clocks"] else None,
    )
