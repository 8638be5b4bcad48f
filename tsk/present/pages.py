"""Self-contained HTML pages from the templates beside this module."""

from typing import Any

import jinja2
from markupsafe import Markup

from tsk.present import wording
from tsk.tables import notation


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
