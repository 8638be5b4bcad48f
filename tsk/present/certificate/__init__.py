"""The calibration certificate: an HTML page that prints on A4, or its digital form in XML."""

import base64
import re
from typing import Any

from markupsafe import Markup

import tsk
from tsk.calibration.certificate import Certificate
from tsk.diagnostics import InputError, warn
from tsk.present import wording
from tsk.present.certificate import evidence, numbers, words
from tsk.present.pages import render
from tsk.tables.epochs import mjd_to_datetime

UNKNOWN_COUNTRY = "ZZ"  # which ISO 3166 leaves to its users


def certificate_page(certificate: Certificate) -> bytes:
    """The page. It has plots and a table of stability if the measurements are given."""
    kind, picture = certificate.details.logo or ("", b"")
    return render(
        "certificate.html",
        **_context(certificate),
        plus_minus=wording.plus_minus,
        number_in_css=_css_string(certificate.details.number),
        logo=kind and f"data:{kind};base64,{base64.b64encode(picture).decode()}",
    )


def digital_certificate(certificate: Certificate) -> bytes:
    """The same statements in XML, by version 3.3.0 of PTB's schema. It is not signed."""
    if any(each.k < 1 for stage in certificate.stages for each in stage.statements):
        raise InputError("a Digital Calibration Certificate needs a coverage factor of 1 or more")
    country = certificate.details.laboratory["country"]
    if not re.fullmatch("([A-Z]{2})?", country):
        raise InputError("write laboratory.country as two capitals (ISO 3166), such as DE")
    if not country:
        warn(f"the details have no laboratory.country, so {UNKNOWN_COUNTRY} (unknown) was written")
    return render(
        "certificate.xml",
        **_context(certificate),
        country=country or UNKNOWN_COUNTRY,
        utc=lambda mjd: f"{mjd_to_datetime(mjd + 1e-9):%Y-%m-%dT%H:%M:%SZ}",
    )


FORMS = {"html": certificate_page, "xml": digital_certificate}


def _context(certificate: Certificate) -> dict[str, Any]:
    return {
        "certificate": certificate,
        "details": certificate.details,
        "tolerance": certificate.details.tolerance,
        "stages": [(stage, evidence.stability(stage)) for stage in certificate.stages],
        "evidence": evidence,
        "numbers": numbers,
        "words": words,
        "version": tsk.__version__,
    }


def _css_string(text: str) -> Markup:
    """Text for the page margin, where HTML's escaping does not apply and CSS's does."""
    escaped = (
        c if c.isascii() and c.isalnum() else f"\\{ord(c):06x} " for c in wording.visible(text)
    )
    return Markup(f'"{"".join(escaped)}"')
