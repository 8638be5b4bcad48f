"""The calibration certificate, as one HTML page that prints on A4."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import polars as pl
from markupsafe import Markup

from tsk.calibration.certificate import Details, Statement
from tsk.calibration.rounding import WIDE, round_like, round_up
from tsk.present import wording
from tsk.present.pages import phase_svg, render, stability_svg
from tsk.series.conversion import to_phase
from tsk.series.grid.spacing import DEAD_TIME_TOLERANCE, gate_times, intervals
from tsk.stability import stability_table
from tsk.tables import notation
from tsk.tables.epochs import mjd_to_datetime
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

MANY_DOF = 1000  # beyond this, Student's t is the normal distribution to three digits

# An offset hides the noise once its line rises by this many times the scatter about it.
LINE_OVER_SCATTER = 20
LEAST_FOR_STABILITY = 5


@dataclass(frozen=True)
class Fingerprint:
    """An input of the certificate: what it is for, its name and its SHA-256 hash."""

    role: str
    name: str
    sha256: str


def certificate_page(
    statement: Statement,
    details: Details,
    series: Series | None,
    inputs: Sequence[Fingerprint],
    *,
    has_example_budget: bool,
) -> bytes:
    """The page. It has plots if the measurements are given."""
    from importlib.metadata import version

    uncertainty = round_up(statement.u_expanded)
    offset = round_like(statement.y, uncertainty)
    exponent = max(offset.adjusted(), uncertainty.adjusted())
    return render(
        "certificate.html",
        result=statement,
        details=details,
        number_in_css=_css_string(details.number),
        offset=("+" if offset > 0 else "") + _power_notation(offset, exponent),
        uncertainty=_power_notation(uncertainty, uncertainty.adjusted()),
        nominal=details.nominal_hz and _hertz(details.nominal_hz.normalize()),
        frequency=details.nominal_hz and _frequency(statement, details.nominal_hz),
        percent=_percent(statement.probability),
        period=_period(statement, details),
        span=_duration(statement.span_s),
        tau=_duration(statement.tau_s),
        has_example_budget=has_example_budget,
        settings=_settings(statement.settings or ""),
        share=_share,
        brief=_brief,
        dof=_degrees_of_freedom,
        figures=figures_of(series, statement.y) if series else [],
        inputs=inputs,
        version=version("timescale-kit"),
    )


def _power_notation(number: Decimal, exponent: int) -> str:
    """The number in units of a power of ten, with just the digits that it has."""
    digits = _grouped(number.scaleb(-exponent, WIDE))
    return f"{digits}\xa0×\xa0{notation.power_of_ten(exponent)}"


def _grouped(number: Decimal) -> str:
    """Digits in groups of three from the point, as the SI Brochure writes them."""
    whole, point, decimals = f"{number:,f}".partition(".")
    size = 3 if len(decimals) > 4 else 4
    groups = (decimals[start : start + size] for start in range(0, len(decimals), size))
    return (whole + point + ",".join(groups)).replace(",", "\xa0").replace("-", notation.MINUS)


def _hertz(number: Decimal) -> str:
    return f"{_grouped(number)}\xa0Hz"


def _frequency(statement: Statement, nominal_hz: Decimal) -> str:
    uncertainty = round_up(statement.u_expanded * float(nominal_hz))
    exact = WIDE.fma(nominal_hz, Decimal(statement.y), nominal_hz)
    return f"{_hertz(round_like(exact, uncertainty))} ± {_hertz(uncertainty)}"


def _percent(probability: float) -> str:
    """95.45 % is "approximately 95 %", but 99.73 % must not become 100 %."""
    decimals = max(0, math.ceil(-math.log10(max(1 - probability, 1e-9)) - 1e-6) - 2)
    return f"{100 * probability:.{decimals}f}"


def _brief(number: float) -> str:
    if 0.01 <= abs(number) < 100:
        return f"{number:.2g}".replace("-", notation.MINUS)
    return notation.scientific(number)


def _settings(settings: str) -> str:
    """`a=1 b=two words` as `a = 1, b = two words`."""
    return re.sub(r" (?=\w+=)", ", ", settings).replace("=", "\xa0=\xa0")


def _share(share: float) -> str:
    percent = notation.fixed(100 * share)
    return "<\xa00.1\xa0%" if share and percent == "0.0" else f"{percent}\xa0%"


def _degrees_of_freedom(dof: float) -> str:
    if math.isinf(dof):
        return "∞"
    return f">\xa0{MANY_DOF}" if dof > MANY_DOF else f"{dof:.0f}" if dof >= 10 else f"{dof:.2g}"


def _duration(seconds: float) -> str:
    exact = f"{_grouped(Decimal(f'{seconds:.7g}'))}\xa0s"
    if seconds < 3600:
        return exact
    unit, size = ("d", SECONDS_PER_DAY) if seconds >= SECONDS_PER_DAY else ("h", 3600)
    return f"{exact} ({seconds / size:.3g}\xa0{unit})"


def _period(statement: Statement, details: Details) -> str:
    if statement.mjd_start is None or statement.mjd_end is None:
        return " to ".join(dict.fromkeys(str(day) for day in (details.start, details.end)))
    half_minute = 30 / SECONDS_PER_DAY
    ends = (statement.mjd_start, statement.mjd_end)
    times = (f"{mjd_to_datetime(mjd + half_minute):%Y-%m-%d %H:%M}" for mjd in ends)
    return f"{' to '.join(times)} UTC (MJD\xa0{ends[0]:.3f} to {ends[1]:.3f})"


def _css_string(text: str) -> Markup:
    """Text for the page margin, where HTML's escaping does not apply and CSS's does."""
    escaped = (
        c if c.isascii() and c.isalnum() else f"\\{ord(c):06x} " for c in wording.visible(text)
    )
    return Markup(f'"{"".join(escaped)}"')


@dataclass(frozen=True)
class Illustration:
    """A plot and what it shows."""

    svg: Markup
    caption: str


def figures_of(series: Series, y: float) -> list[Illustration]:
    """The record, its phase about the certified offset `y` where that adds to it, its stability."""
    present = series.present()
    if series.kind == "phase":
        caption = "Time of the item minus time of the reference. Its slope is the frequency offset."
    else:
        caption = "Fractional frequency of the item against the reference, reading by reading."
    figures = [Illustration(phase_svg([series]), caption)]
    if residuals := _residuals(present, y):
        caption = "The time difference that remains when the certified frequency offset is removed."
        figures.append(Illustration(phase_svg([residuals]), caption))
    if present.rows.height >= LEAST_FOR_STABILITY:
        caption = (
            "Frequency stability, as overlapping Allan deviation (OADEV). It includes the noise of "
            "the reference and of the comparison, and is given for information."
        )
        figures.append(Illustration(stability_svg(stability_table([series])), caption))
    return figures


def _residuals(series: Series, y: float) -> Series | None:
    if series.kind == "frequency":
        # Phase is lost in a gap or in dead time.
        unbroken = np.abs(intervals(series) / gate_times(series)[:-1] - 1) <= DEAD_TIME_TOLERANCE
        centred = replace(series, rows=series.rows.with_columns(pl.col("y") - y))
        return to_phase(centred) if unbroken.all() else None
    line_ns = y * NS_PER_S * series.t_s
    x_ns = series.values - line_ns
    if abs(line_ns[-1]) <= LINE_OVER_SCATTER * x_ns.std():
        return None
    rows = series.rows.select(series.epoch_column, x_ns=x_ns - x_ns.mean())
    return replace(series, rows=rows)
