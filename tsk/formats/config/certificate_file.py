"""The certificate file: TOML with the laboratory, the customer, the item and the calibration."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from importlib import resources
from typing import Any

from tsk.calibration.certificate import Details
from tsk.calibration.conformity import GUARD_BANDS, Tolerance
from tsk.calibration.measurands import MEASURANDS
from tsk.diagnostics import UsageError
from tsk.formats.config.toml_table import LARGEST_NUMBER, TomlTable, load_toml
from tsk.formats.options import parse_nominal
from tsk.formats.sources import Source, load

# Each table's required text, its optional text, and its other optional keys.
_TABLES = {
    "laboratory": (("name", "address"), ("contact", "country"), ("logo",)),
    "customer": (("name", "address"), ("contact", "order"), ()),
    "item": (
        ("description", "serial"),
        ("manufacturer", "model", "condition", "clock"),
        ("nominal_hz", "received"),
    ),
    "calibration": (
        ("method", "location", "conditions", "traceability"),
        (
            "reference",
            "adjustment",
            "deviations",
            "interval",
            "remarks",
            "performed_by",
            "ref",
            "site",
        ),
        ("start", "end"),
    ),
    "authoriser": (("name", "function"), (), ()),
}
_EQUIPMENT = ("name", "model", "serial", "certificate")
_SITES = ("laboratory", "customer", "other")
_PICTURES = {
    "image/png": rb"\x89PNG",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/svg+xml": rb"(?s).{0,2000}?<svg[\s>]",
}
_LARGEST_LOGO_BYTES = 2_000_000


@dataclass(frozen=True)
class Form:
    """Some or all of a certificate's details, and the file that they are from."""

    keys: TomlTable
    source: Source


def read_form(source: Source) -> Form:
    source.require_content()
    return Form(load_toml(source), source)


def blank_details() -> bytes:
    """A certificate file with every key explained and none filled in."""
    return (resources.files(__package__) / "certificate_form.toml").read_bytes()


def read_details(forms: Sequence[Form], *, needs_dates: bool) -> Details:
    """The details that the forms give together; where two have a key, the later one holds.

    They must give the measurement's dates only if the data have none.
    """
    top = _merged(forms)
    top.allow("number", "issued", "replaces", "equipment", "conformity", *_TABLES)
    sections = {name: top.section(name) for name in _TABLES}
    missing = [key for key in ("number", "issued") if _is_blank(top, key)]
    for name, (required, optional, others) in _TABLES.items():
        sections[name].allow(*required, *optional, *others)
        needed = (*required, *others) if name == "calibration" and needs_dates else required
        missing += [f"{name}.{key}" for key in needed if _is_blank(sections[name], key)]
    if missing:
        dates = " (the data have no dates)" if "calibration.start" in missing else ""
        raise top.fault(f"fill in the required {', '.join(missing)}{dates}")
    texts = {
        name: {key: sections[name].text(key, "") for key in (*required, *optional)}
        for name, (required, optional, _) in _TABLES.items()
    }
    item, calibration = sections["item"], sections["calibration"]
    if texts["calibration"]["site"]:
        texts["calibration"]["site"] = calibration.word("site", _SITES)
    return Details(
        number=top.text("number"),
        issued=_date(top, "issued"),
        replaces=top.text("replaces", ""),
        laboratory=texts["laboratory"],
        customer=texts["customer"],
        item=texts["item"],
        calibration=texts["calibration"],
        authoriser=texts["authoriser"],
        nominal_hz=None if _is_blank(item, "nominal_hz") else _nominal(item),
        received=None if _is_blank(item, "received") else _date(item, "received"),
        start=None if _is_blank(calibration, "start") else _date(calibration, "start"),
        end=None if _is_blank(calibration, "end") else _date(calibration, "end"),
        equipment=[_equipment(section) for section in top.sections("equipment")],
        tolerance=_tolerance(top.section("conformity")),
        logo=_logo(forms),
    )


def _merged(forms: Sequence[Form]) -> TomlTable:
    """A blank key is not given, and lists of equipment add up."""
    merged: dict[str, Any] = {}
    for form in forms:
        for key, value in form.keys.table.items():
            earlier = merged.get(key)
            if isinstance(value, dict) and isinstance(earlier, dict):
                merged[key] = earlier | {name: each for name, each in value.items() if each != ""}
            elif isinstance(value, list) and isinstance(earlier, list):
                merged[key] = earlier + value
            elif value != "" or earlier is None:
                merged[key] = value
    return TomlTable(merged, " with ".join(form.keys.where for form in reversed(forms)))


def _equipment(section: TomlTable) -> dict[str, str]:
    section.allow(*_EQUIPMENT)
    return {key: section.text(key, None if key == "name" else "") for key in _EQUIPMENT}


def _tolerance(section: TomlTable) -> Tolerance | None:
    columns = {each.with_unit("tolerance"): each.column for each in MEASURANDS.values()}
    section.allow(*columns, "rule", "source")
    given = [key for key in columns if not _is_blank(section, key)]
    if not given:
        return None
    if len(given) > 1 or _is_blank(section, "rule"):
        raise section.fault(f"give one tolerance, and a rule: {' or '.join(GUARD_BANDS)}")
    stated = section.get(given[0])
    try:
        limits = [Decimal(str(each)) for each in (stated if isinstance(stated, list) else [stated])]
        lower, upper = [-limits[0], limits[0]] if len(limits) == 1 else limits
        if not -LARGEST_NUMBER < lower < upper < LARGEST_NUMBER:
            raise ValueError
    except (ArithmeticError, ValueError):
        raise section.fault(
            f"write {given[0]} as one number above zero, or as the limits [lower, upper]"
        ) from None
    rule = section.word("rule", list(GUARD_BANDS))
    return Tolerance(columns[given[0]], lower, upper, rule, section.text("source", ""))


def _logo(forms: Sequence[Form]) -> tuple[str, bytes] | None:
    """The path starts from the folder of the file that gives it."""
    for form in reversed(forms):
        laboratory = form.keys.section("laboratory")
        if path := laboratory.text("logo", ""):
            data = load(os.path.join(os.path.dirname(form.source.name), path)).data
            kinds = [kind for kind, mark in _PICTURES.items() if re.match(mark, data)]
            if not kinds or len(data) > _LARGEST_LOGO_BYTES:
                raise laboratory.fault(f"the logo {path} must be PNG, JPEG or SVG, of 2 MB at most")
            return kinds[0], data
    return None


def _is_blank(section: TomlTable, key: str) -> bool:
    return not str(section.get(key, "")).strip()


def _date(section: TomlTable, key: str) -> date:
    given = section.get(key)
    if isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    try:
        return date.fromisoformat(str(given).strip())
    except ValueError:
        raise section.fault(f"write {key} as year-month-day, 2024-01-31, not {given}") from None


def _nominal(item: TomlTable) -> Decimal:
    try:
        return parse_nominal(str(item.get("nominal_hz")))
    except UsageError as error:
        raise item.fault(f"nominal_hz: {error}") from None
