"""Self-contained HTML pages from the templates beside this module, and charts set inside them."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jinja2
import polars as pl
from markupsafe import Markup

from tsk.present import wording
from tsk.present.chart import Chart
from tsk.present.charts import chart_of
from tsk.present.drawing import WIDTH_IN, picture
from tsk.present.wording import visible
from tsk.tables import notation
from tsk.tables.series import Series

_PROLOGUE = re.compile(r'.*?<svg [^>]*?(viewBox="[^"]*")[^>]*>', re.DOTALL)
# Groups are numbered afresh in each figure, and nothing refers to them.
_GROUP_ID = re.compile(r'(?<=<g) id="[^"]*"')


def render(template: str, **context: Any) -> bytes:
    """Fill in a template. Every value is shown as text unless it is Markup."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tsk.present"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        sci=notation.scientific, fixed=notation.fixed, date=notation.date, dated=notation.dated
    )
    return environment.get_template(template).render(context).encode()


def _as_text(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return "\n".join(wording.visible(line) for line in value.expandtabs().splitlines())
    return "" if value is None else value


def inline_svg(chart: Chart, width_in: float = WIDTH_IN) -> Markup:
    """Return the chart without its title, which the page sets, to fill the width it is given."""
    document = picture(replace(chart, title=""), "svg", width_in).decode()
    prologue = _PROLOGUE.match(document)
    assert prologue is not None
    opening = Markup('<svg class="chart" role="img" aria-label="{}" {}>')
    body = _with_own_ids(_GROUP_ID.sub("", document[prologue.end() :]))
    return opening.format(visible(chart.title), Markup(prologue[1])) + Markup(body)


def _with_own_ids(body: str) -> str:
    """Prefix the ids of markers and clip paths, which two figures of a page could share."""
    prefix = f"f{zlib.crc32(body.encode()):08x}"

    def in_tag(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", tag[0])

    return re.sub(r"<[^>]*>", in_tag, body)


def phase_svg(series: Sequence[Series], width_in: float = WIDTH_IN) -> Markup:
    """Return the figure of phase or frequency series against time."""
    table = pl.concat([each.table() for each in series], how="diagonal_relaxed")
    return inline_svg(chart_of(table, series[0].kind), width_in)


def stability_svg(stability: pl.DataFrame, width_in: float = WIDTH_IN) -> Markup:
    """Return the sigma-tau figure of a stability table."""
    return inline_svg(chart_of(stability, "stability"), width_in)
