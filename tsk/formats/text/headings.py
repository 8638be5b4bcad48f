"""Column headings as people write them, matched to the names that tsk uses."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from tsk.diagnostics import InputError, UsageError, suggest
from tsk.tables.kinds import COLUMN_TYPES
from tsk.tables.units import NS_PER_UNIT

# Headings under which a calendar date, a time of day or a Unix time may stand.
STAMP_COLUMNS = ("datetime", "timestamp", "date", "time", "epoch", "utc", "iso")
EPOCH_HEADINGS = ("mjd", "jd", "t_s", "unix_s", *STAMP_COLUMNS)
PHASE_COLUMNS = {f"x_{unit}": ns for unit, ns in NS_PER_UNIT.items()}

_ALIASES = {
    **{f"{word}_{unit}": f"x_{unit}" for word in ("phase", "offset") for unit in NS_PER_UNIT},
    **{f"{word}{zone}": word for word in STAMP_COLUMNS for zone in ("_utc", "_iso")},
    **dict.fromkeys(["unix", "unix_time", "unixtime", "unix_time_s", "posix"], "unix_s"),
    **dict.fromkeys(["freq_hz", "frequency_hz"], "f_hz"),
    **dict.fromkeys(["time_s", "elapsed_s", "seconds"], "t_s"),
    **dict.fromkeys(["mjd_d", "mjd_day", "mjd_days", "mjd_utc"], "mjd"),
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

_UNIT_SPELLINGS = {"μs": "us", "sec": "s", "nsec": "ns", "usec": "us", "msec": "ms", "psec": "ps"}
_TRAILING_UNIT = re.compile(r"(.+?)\s*(?:[_/ ]\s*(\w+)|[(\[]\s*(\w+)\s*[)\]])")


def split_unit(heading: str) -> tuple[str, str | None]:
    """'CS1 (ns)' or 'CS1_ns' as the name and the unit; 'y' counts as the unit of frequency."""
    if match := _TRAILING_UNIT.fullmatch(heading):
        unit = unicodedata.normalize("NFKC", match[2] or match[3]).lower()
        unit = _UNIT_SPELLINGS.get(unit, unit)
        if unit in (*NS_PER_UNIT, "hz", "y"):
            return match[1], unit
    return heading, None


def own_name(heading: str) -> str | None:
    """tsk's name for a heading, whatever its case, padding and way of giving the unit."""
    stem, unit = split_unit(unicodedata.normalize("NFKC", heading).strip())
    name = re.sub(r"[\s()\[\]-]+", "_", f"{stem}_{unit}" if unit else stem).strip("_").lower()
    name = _ALIASES.get(name, name)
    return name if name in _OWN else None


def count_landmarks(fields: Sequence[str], mapping: Sequence[tuple[str, str]]) -> int:
    """How many of a line's fields are headings that tsk or the user knows."""
    named = {theirs.casefold() for _, theirs in mapping if not theirs.isdigit()}
    return sum(own_name(each) in _LANDMARKS or each.casefold() in named for each in fields)


def are_headings(words: Sequence[str], mapping: Sequence[tuple[str, str]]) -> bool:
    """Whether a comment's words head the columns, as 'mjd CS1' does and 'phase data' does not."""
    names = [own_name(word) for word in words]
    dated = not {*names}.isdisjoint(EPOCH_HEADINGS)
    mapped = count_landmarks(words, mapping) > count_landmarks(words, ())
    valued = any(name in PHASE_COLUMNS or name in ("y", "f_hz") for name in names)
    return dated or mapped or valued or (len(words) == 1 and names[0] in _LANDMARKS)


def column_names(
    headings: Sequence[str], mapping: Sequence[tuple[str, str]], source: str
) -> list[str]:
    """Names for a file's columns: tsk's where they match or are mapped, else the file's own."""
    names = [
        heading if (own := own_name(heading)) is None or _is_taken(own, heading, headings) else own
        for heading in headings
    ]
    chosen = {
        _position(theirs, headings, source): own_name(ours) or ours for ours, theirs in mapping
    }
    names = [
        chosen.get(index) or (f"{name}_original" if name in chosen.values() else name)
        for index, name in enumerate(names)
    ]
    names = [name or unnamed(index) for index, name in enumerate(names)]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{source} has {count} columns named '{name}'; rename all but one")
        if name == "*" or (name.startswith("^") and name.endswith("$")):
            raise InputError(f"{source}: a column cannot be named '{name}'; rename it")
    return names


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
