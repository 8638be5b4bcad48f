"""The BIPM's estimate of d, by which the TAI scale interval departs from the SI second."""

import re
from collections.abc import Sequence

import polars as pl

from tsk.formats.lines import lines_of
from tsk.formats.sources import Source

POWER = r"(-?\d+\.\d+) ?x ?10\*\*(-\d\d)"
ESTIMATE = re.compile(rf"\s*(\d{{5}}) ?- ?(\d{{5}}) +\+?{POWER} +{POWER}")
SCHEMA = pl.Schema(dict.fromkeys(("mjd_start", "mjd_end", "d", "u_d"), pl.Float64))


def read_scale_intervals(sources: Sequence[Source]) -> pl.DataFrame:
    """Return `mjd_start, mjd_end, d, u_d` per issue, with no row for an excerpt that lacks them.

    d has the sign of the bulletin: positive when TAI's second is too long, so that TAI runs slow.
    """
    matches = (ESTIMATE.match(line.text) for source in sources for line in lines_of(source))
    rows = [
        (float(row[1]), float(row[2]), float(f"{row[3]}e{row[4]}"), float(f"{row[5]}e{row[6]}"))
        for row in matches
        if row
    ]
    table = pl.DataFrame(rows, schema=SCHEMA, orient="row")
    return table.unique(["mjd_start", "mjd_end"], keep="last").sort("mjd_start", "mjd_end")
