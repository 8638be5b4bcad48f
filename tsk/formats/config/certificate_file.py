"""The certificate file: TOML with the laboratory, the customer, the item and the calibration."""

from datetime import date, datetime
from decimal import Decimal
from importlib import resources

from tsk.calibration.certificate import Details
from tsk.diagnostics import UsageError
from tsk.formats.config.toml_table import TomlTable, load_toml
from tsk.formats.options import parse_nominal
from tsk.formats.sources import Source

# Each table's required text, its optional text, and its other optional keys.
_TABLES = {
    "laboratory": (("name", "address"), ("contact",), ()),
    "customer": (("name", "address"), ("contact", "order"), ()),
    "item": (
        ("description", "serial"),
        ("manufacturer", "model", "condition"),
        ("nominal_hz", "received"),
    ),
    "calibration": (
        ("method", "location", "conditions", "traceability"),
        ("reference", "adjustment", "deviations", "interval", "remarks", "performed_by"),
        ("start", "end"),
    ),
    "authoriser": (("name", "function"), (), ()),
}


def blank_details() -> bytes:
    """A certificate file with every key explained and none filled in."""
    return (resources.files(__package__) / "certificate_form.toml").read_bytes()


def read_details(source: Source, *, needs_dates: bool) -> Details:
    """Read the file. It must give the measurement's dates only if the data have none."""
    source.require_content()
    top = load_toml(source)
    top.allow("number", "issued", "replaces", *_TABLES)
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
    )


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
