import math
import os
from dataclasses import replace

import click

from tsk.cli.common import Inputs, Output, command, table_input
from tsk.cli.params import NAMES, option
from tsk.diagnostics import UsageError

_FORMAT_OF_SUFFIX = {".png": "png", ".svg": "svg", ".pdf": "pdf", ".txt": "text"}
_CM_PER_INCH = 2.54


@command(
    "plot",
    document=True,
    follows=True,
    examples=[
        (
            "Look at two masers in the terminal.",
            "tsk select --clock HM1,HM2 sample-data/clocks.parquet | tsk plot",
        ),
        (
            "Draw a sigma-tau figure.",
            "tsk adev sample-data/clocks.parquet | tsk plot -o stability.png",
        ),
    ],
)
@table_input
@option("--title", "TEXT", "The title, in place of the usual one; '' for none.")
@option("--mask", "NAME|FILE", "Draw this mask too; see 'tsk screen'.", to="mask_name")
@option("--y", NAMES, "Draw these, a panel each.", to="ys", metavar="COLUMN,...")
@option("--x", "COLUMN", "With --y: the horizontal axis; by default the epoch.")
@option("--log", ["x", "y", "xy"], "With --y: logarithmic axes.")
@option("--by", NAMES, "Also split series by these columns.", metavar="COLUMN,...")
@option(
    "--width",
    click.FloatRange(7, 50),
    "The picture's width. Its type stays 9 pt, so give 8.5 for a journal's column.",
    default=20.0,
    to="width_cm",
    metavar="CM",
)
@option(
    "--format",
    list(_FORMAT_OF_SUFFIX.values()),
    "By default that of the suffix of -o, and text without -o.",
    to="form",
)
def main(
    inputs: Inputs,
    output: Output,
    title: str | None,
    mask_name: str | None,
    ys: tuple[str, ...] | None,
    x: str | None,
    log: str | None,
    by: tuple[str, ...] | None,
    width_cm: float,
    form: str | None,
) -> None:
    """Draw a table in the way its kind is usually drawn: to PNG, SVG or PDF, or as text.

    Phase and frequency are drawn against MJD and date; stability as sigma-tau with intervals; a
    time scale with its weights; steering with its corrections; a forecast with its band, after its
    record if that is given too; spectra, noise models, fits, results, a budget's shares, events
    and tracks by satellite each in their own way. --y draws any columns of any table. --mask draws
    its limits on a stability table or a spectrum, and its largest time error on phase.

    Gaps stay gaps. A long record is thinned to each pixel's extremes, so no spike is lost.
    Files that hold the same series over the same dates are told apart by their names.

    --follow draws a log again as it grows, or each new result of 'tsk adev --follow'.
    """
    if math.isnan(width_cm):
        raise UsageError("--width must be a number of centimetres")
    if (x or log) and not ys:
        raise UsageError("--x and --log go with --y; name the columns to draw")
    if ys and mask_name is not None:
        raise UsageError("a mask is drawn on a table's usual chart; leave out --y or --mask")
    form = form or _format_of(output.path)
    if form in ("png", "pdf") and output.is_terminal:
        raise UsageError(f"{form.upper()} is not for a terminal; give -o FILE")

    from tsk.formats.config.mask_file import MASKS, read_mask
    from tsk.present.charts import chart_of, chart_of_columns
    from tsk.tables.joining import joined
    from tsk.tables.kinds import MARGIN_KINDS

    mask = None if mask_name is None else read_mask(MASKS.find(mask_name))
    table, files = joined(inputs.tables(*(*mask.kinds, *MARGIN_KINDS) if mask else ()))
    by = (*files, *(by or ()))
    if ys:
        chart = chart_of_columns(table, x, ys, by, log or "")
    else:
        as_frequency = inputs.options.type == "freq" and "y" in table.columns
        chart = chart_of(table, "frequency" if as_frequency else None, by, mask)
    chart = chart if title is None else replace(chart, title=title)
    output.draw(chart, form, width_cm / _CM_PER_INCH)


def _format_of(path: str | None) -> str:
    suffix = os.path.splitext((path or "").lower().removesuffix(".gz"))[1]
    if suffix and suffix not in _FORMAT_OF_SUFFIX:
        raise UsageError(f"cannot draw to {suffix}; use {', '.join(_FORMAT_OF_SUFFIX)} or --format")
    return _FORMAT_OF_SUFFIX.get(suffix, "text")
