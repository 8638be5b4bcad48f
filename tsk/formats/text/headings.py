"""Column headings as people write them, matched to the names that tsk uses."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from tsk.diagnostics import InputError, UsageError, suggest
from tsk.formats.options import TYPE_OF_MEASURE
from tsk.formats.text.heading_units import is_quantity, is_time_word, split_unit, words_of
from tsk.tables.kinds import COLUMN_TYPES
from tsk.tables.time_systems import TAI_MINUS_SYSTEM_S
from tsk.tables.units import NS_PER_UNIT

# Headings under which a calendar date, a time of day or a Unix time may stand.
STAMP_COLUMNS = ("datetime", "timestamp", "date", "time", "epoch", "utc", "iso")
EPOCH_HEADINGS = ("mjd", "jd", "t_s", "unix_s", *STAMP_COLUMNS)
TIMES_IN_SECONDS = ("t_s", "unix_s", "sod_s")
PHASE_COLUMNS = tuple(f"x_{unit}" for unit in NS_PER_UNIT)
FREQUENCY_COLUMNS = ("y", "f_hz")
VALUE_COLUMNS = (*PHASE_COLUMNS, *FREQUENCY_COLUMNS)

_ALIASES = {
    **{f"{word}_{unit}": f"x_{unit}" for word in ("phase", "offset") for unit in NS_PER_UNIT},
    **{f"{word}{zone}": word for word in STAMP_COLUMNS for zone in ("_utc", "_iso")},
    **dict.fromkeys(["unix", "unix_time", "unixtime", "unix_time_s", "posix"], "unix_s"),
    **dict.fromkeys(["freq_hz", "frequency_hz"], "f_hz"),
    **dict.fromkeys(["time_s", "elapsed_s", "seconds"], "t_s"),
    **dict.fromkeys(["mjd_d", "mjd_day", "mjd_days", "mjd_utc", "time_mjd"], "mjd"),
    **dict.fromkeys(["sod", "second_of_day", "seconds_of_day", "sec_of_day"], "sod_s"),
    **dict.fromkeys(["julian_date", "jd_utc"], "jd"),
    "date_time": "datetime",
    "time_stamp": "timestamp",
    "fractional_frequency": "y",
    "frequency": "freq",
    "phase": "x",
    "reference": "ref",
}
_OWN = {*COLUMN_TYPES, *STAMP_COLUMNS, *PHASE_COLUMNS, *_ALIASES.values()}
_OWN |= {f"u_{unit}" for unit in NS_PER_UNIT}
# One of these in a line marks it as the header, whatever stands above it.
_LANDMARKS = {"mjd", "t_s", "unix_s", "clock", "station", "tau_s", "y", "f_hz", "x", "freq"}
_LANDMARKS |= {"jd", *STAMP_COLUMNS, *PHASE_COLUMNS}

_ZONE = re.compile(r"UTC|GMT|LOCAL|[CEW]ES?T|[ABCEHIJKMP][SD]T")
_REGIONS = ("Africa", "America", "Asia", "Atlantic", "Australia", "Europe", "Indian", "Pacific")
_BY_STEM = {"tau": "tau_s", "unix": "unix_s", "unix_time": "unix_s", "sod": "sod_s", "u_y": "u_y"}


def own_name(heading: str) -> str | None:
    """tsk's name for a heading, whatever its case, padding and way of giving the unit."""
    stem, unit = split_unit(heading := unicodedata.normalize("NFKC", heading).strip())
    if stem and unit and unit.measures != "other":
        heading = f"{stem}_{unit.symbol}"
    name = re.sub(r"[\s()\[\]-]+", "_", heading).strip("_").lower()
    name = _ALIASES.get(name, name)
    return name if name in _OWN else None


def count_landmarks(fields: Sequence[str], mapping: Sequence[tuple[str, str]]) -> int:
    """How many of a line's fields are headings that tsk or the user knows."""
    named = {theirs.casefold() for _, theirs in mapping if not theirs.isdigit()}
    return sum(
        own_name(each) in _LANDMARKS or each.casefold() in named or states_quantity(each)
        for each in fields
    )


def states_quantity(heading: str) -> bool:
    """Whether a heading is a quantity with its unit, as 'Time error (ns)' is."""
    stem, unit = split_unit(heading)
    return bool(unit and is_quantity(re.sub(r"\s*[(\[].*", "", stem)))


def stamp_basis(heading: str) -> str | None:
    """The time system or the zone that a heading of stamps names, as --time-zone would have it."""
    if offset := re.search(r"(?i)(?:utc|gmt|\()\s*([+-])\s*(\d[\d:]*)", heading):
        return offset[1] + offset[2]
    if region := re.search(r"\b[A-Z][a-z]{3,}/[A-Z][a-z]\w+", heading):
        return region[0] if region[0].startswith(_REGIONS) else None
    words = (word.upper() for word in words_of(heading))
    return next(
        (word for word in words if word in TAI_MINUS_SYSTEM_S or _ZONE.fullmatch(word)), None
    )


def column_names(
    headings: Sequence[str], mapping: Sequence[tuple[str, str]], source: str
) -> dict[str, str]:
    """Names for a file's columns: tsk's where they match or are mapped, else the file's own.

    With each goes the heading that states its unit.
    """
    names = [
        heading if (own := own_name(heading)) is None or _is_taken(own, heading, headings) else own
        for heading in headings
    ]
    chosen = {_position(theirs, headings, source): ours for ours, theirs in mapping}
    for index, ours in chosen.items():
        _check_units_agree(ours, headings[index], source)
        chosen[index] = own_name(ours) or ours
    names = [
        chosen.get(index) or (f"{name}_original" if name in chosen.values() else name)
        for index, name in enumerate(names)
    ]
    names = [name or unnamed(index) for index, name in enumerate(names)]
    stated = [_stating(name, heading) for name, heading in zip(names, headings, strict=True)]
    for index, name in enumerate(names):
        if not own_name(name) and (part := _part_played(names, index)) not in (None, *names):
            names[index], stated[index] = part or name, _stating(name, stated[index])
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{source} has {count} columns named '{name}'; rename all but one")
        if name == "*" or (name.startswith("^") and name.endswith("$")):
            raise InputError(f"{source}: a column cannot be named '{name}'; rename it")
    return dict(zip(names, stated, strict=True))


def _stating(name: str, heading: str) -> str:
    """Of a column's two names, the one that has more to say of its unit or its time system."""
    unit = split_unit(heading)[1]
    is_known = unit and unit.measures != "other"
    return heading if is_known or name in TIMES_IN_SECONDS or not split_unit(name)[1] else name


def _part_played(names: Sequence[str], index: int) -> str | None:
    """tsk's name for times that are in another unit or time system than its own."""
    stem, unit = split_unit(names[index])
    if unit and unit.measures != "other" and (own := _BY_STEM.get(stem.lower().replace(" ", "_"))):
        return own
    if not {"mjd", "jd", "t_s", "unix_s"}.isdisjoint(names):
        return None
    if not unit and (basis := stamp_basis(stem)):
        words = (word for word in words_of(re.sub(r"[(\[].*", "", stem)) if word.upper() != basis)
        if (own := own_name(" ".join(words))) in EPOCH_HEADINGS:
            return own
    # Last, and beside no other readings, 'Time (ns)' heads the readings.
    has_readings = index < len(names) - 1 or not {*names}.isdisjoint(VALUE_COLUMNS)
    is_free = has_readings and {*names}.isdisjoint(STAMP_COLUMNS)
    is_time = is_time_word(stem) or (index == 0 and stem in ("", "tv"))
    return "time" if is_free and is_time and unit and unit.measures == "time" else None


def _check_units_agree(ours: str, heading: str, source: str) -> None:
    """A name such as t_s says what a column is for; x_ns, being one of several, is also a unit."""
    (stem, wanted), stated = split_unit(ours), split_unit(heading)[1]
    if not wanted or not stated or stated.measures == "other" or stated.is_same(wanted):
        return
    same_type = TYPE_OF_MEASURE.get(wanted.measures) == TYPE_OF_MEASURE[stated.measures]
    if not same_type or (stem in ("x", "u") and stated.measures == "time"):
        fitting = "x" if TYPE_OF_MEASURE[stated.measures] == "phase" else "freq"
        raise UsageError(
            f"--column {ours} contradicts the heading '{heading}' of {source}; choose another "
            f"column, or take this one in its own unit with --column '{fitting}={heading}'"
        )


def unnamed(index: int) -> str:
    """The name of a column without a heading; `index` counts from 0."""
    return f"column{index + 1}"


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"column\d+", name) is not None


def is_row_label(name: str) -> bool:
    """Whether a column is the index of a data frame, as pandas and its kin name it."""
    return (
        re.fullmatch(r"(?i)index|level_\d+|__index_level_\d+__|unnamed: 0[.\d]*", name) is not None
    )


def _is_taken(own: str, heading: str, headings: Sequence[str]) -> bool:
    """With both 'x_ns' and 'Offset (ns)' the exact spelling is ours and the other is the user's."""
    return heading != own and own in headings


def _position(theirs: str, headings: Sequence[str], source: str) -> int:
    for spelling in (str, str.casefold):
        spelt = [spelling(heading) for heading in headings]
        if spelling(theirs) in spelt:
            return spelt.index(spelling(theirs))
    if theirs.isdecimal() and 1 <= int(theirs) <= len(headings):
        return int(theirs) - 1
    choices = [heading or str(number) for number, heading in enumerate(headings, 1)]
    raise UsageError(f"--column: {source} has no column '{theirs}'{suggest(theirs, choices)}")
