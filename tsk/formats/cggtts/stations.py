"""Which station each section belongs to. Two receivers never get one name."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import PurePath

from tsk.diagnostics import InputError, counted, explain, warn
from tsk.formats.cggtts.header import Header
from tsk.formats.cggtts.sample import Sample
from tsk.formats.cggtts.sections import Section

# Windows may add " - Copy" before the dot, or ".txt" at the end.
_STANDARD_NAME = re.compile(r"[A-Z][SMZ]([A-Z0-9_-]{4})\d\d( [^.]*)?\.\d{3}(\D.*)?")
_DATE_IN_NAME = re.compile(r"\d{4}-?\d\d-?\d\d|\d\d\.?\d{3}(?!\d)|\.gz$", re.IGNORECASE)
_UNNAMED = "UNKNOWN"
_NAME_EACH = "read each receiver's own files with 'tsk ingest-cggtts --station NAME'"

Label = Callable[[Section], str]
Dates = Mapping[str, Sequence[float]]

_HOURS_OF_TWO_RECEIVERS = 3
"""One receiver's files may share an hour at each end, or by a track with a damaged date."""


def name_stations(
    sections: Sequence[Section], station: str | None, known_changes: Dates | None = None
) -> dict[Section, str]:
    """Name each section: `station`, else by a standard file name, else by its header.

    Where one name would cover two receivers, the part of the path or header that tells them
    apart is added to it.
    """
    names = {}
    for name, group in _grouped(sections, lambda s: station or _own_name(s)).items():
        by_header = station is None and not any(map(_name_from_file, group))
        if not (clash := _two_receivers(group, by_header)):
            names.update(dict.fromkeys(group, name))
        elif station or not (parts := _separate(group, by_header)):
            raise InputError(
                f"{_place(clash[0])} and {_place(clash[1])} come from two receivers, and both "
                f"would be station {name}; {_NAME_EACH}"
            )
        else:
            apart = {f"{name}-{label}": members for label, members in parts.items()}
            warn(
                f"{len(apart)} receivers call themselves {name}; they are kept apart as "
                f"{', '.join(apart)}. To choose the names, {_NAME_EACH}"
            )
            names.update({section: new for new, members in apart.items() for section in members})
    for name, group in _grouped(sections, names.__getitem__).items():
        explain(f"station {name}: {counted(len({section.file for section in group}), 'file')}")
        _warn_of_changes(name, group, (known_changes or {}).get(name, ()))
    return names


def overlapping_sections(stations: dict[Section, str]) -> set[Section]:
    """The sections that may repeat tracks of another section of their station."""
    groups = _grouped(stations, stations.__getitem__).values()
    return {section for group in groups for section in overlapping(group)}


def _grouped(sections: Iterable[Section], label: Label) -> dict[str, list[Section]]:
    groups = defaultdict(list)
    for section in sections:
        groups[label(section)].append(section)
    return groups


def _name_from_file(section: Section) -> str | None:
    match = _STANDARD_NAME.fullmatch(os.path.basename(section.file).upper())
    return match[1] if match else None


def _own_name(section: Section) -> str:
    header = section.header
    return _name_from_file(section) or header.lab or header.receiver or _UNNAMED


def _two_receivers(group: list[Section], by_header: bool) -> tuple[Section, Section] | None:
    """Two sections that measured side by side or, `by_header`, give two models or sites."""
    if by_header:
        distinct = {(s.header.receiver_model, s.header.position_m): s for s in group}
        for one, other in combinations(distinct.values(), 2):
            models = one.header.receiver_model, other.header.receiver_model
            if models[0] != models[1] or one.header.is_far_from(other.header):
                return one, other
    return side_by_side(group)


def _separate(group: list[Section], by_header: bool) -> dict[str, list[Section]] | None:
    """The sections under the first kind of label that leaves one receiver in each part."""
    depth = max(len(PurePath(section.file).parts) for section in group)
    labels = [*(_folder(level) for level in range(depth - 1)), _file_pattern, _whole_folder]
    for label in [*labels, _header_number(group)]:
        parts = _grouped(group, label)
        if not any(_two_receivers(part, by_header) for part in parts.values()):
            return parts
    return None


def _folder(level: int) -> Label:
    return lambda section: "".join(PurePath(section.file).parts[:-1][level : level + 1]) or "."


def _whole_folder(section: Section) -> str:
    return str(PurePath(section.file).parent)


def _file_pattern(section: Section) -> str:
    return _DATE_IN_NAME.sub("", PurePath(section.file).name).strip("._-")


def _header_number(group: list[Section]) -> Label:
    def identity(section: Section) -> tuple[object, ...]:
        return section.header.receiver_model, section.header.position_m, section.header.delays

    known = list(dict.fromkeys(map(identity, group)))
    return lambda section: str(known.index(identity(section)) + 1)


def _place(section: Section) -> str:
    return f"{section.file} (from line {section.first_line})"


def _warn_of_changes(name: str, group: list[Section], known: Sequence[float]) -> None:
    """Another receiver, site or delay usually puts a step into REFSYS."""
    changes = []
    latest: dict[bytes, tuple[Header, Sample]] = {}
    for section, sample in in_time_order(group):
        earlier = (latest[signal] for signal in sorted(sample.signals) if signal in latest)
        unexplained = (
            _change(old, section.header)
            for old, before in earlier
            if not any(before.days[1] <= mjd < sample.days[0] + 1 for mjd in known)
        )
        if change := next(filter(None, unexplained), None):
            changes.append(f"{section.file}: the header of station {name} {change}")
        latest.update(dict.fromkeys(sample.signals, (section.header, sample)))
    if changes:
        others = f" (and {counted(len(changes) - 1, 'more change')})" if changes[1:] else ""
        warn(f"{changes[0]}{others}; look for a time step there")


def _change(old: Header, new: Header) -> str | None:
    if old.receiver_model != new.receiver_model:
        return f"changes from '{old.receiver}' to '{new.receiver}'"
    if old.delays != new.delays:
        return f"changes from '{old.delays}' to '{new.delays}'"
    return "puts the antenna at another site" if old.is_far_from(new) else None


def overlapping(sections: Iterable[Section]) -> set[Section]:
    """The sections whose span of time meets that of another with one of their signals."""
    found: set[Section] = set()
    furthest: dict[bytes, tuple[bytes, Section]] = {}
    for section, sample in in_time_order(sections):
        for signal in sample.signals:
            end, other = furthest.get(signal, (b"", section))
            if end >= sample.first:
                found.update((section, other))
            if end < sample.last:
                furthest[signal] = sample.last, section
    return found


def in_time_order(sections: Iterable[Section]) -> list[tuple[Section, Sample]]:
    """The sections that show tracks, each with its sample."""
    sampled = [(section, section.sample) for section in sections if section.sample]
    return sorted(sampled, key=lambda pair: pair[1].first)


def side_by_side(group: list[Section]) -> tuple[Section, Section] | None:
    """Two sections that hold one signal in the same hours, and are not copies of each other."""
    suspects = overlapping(group)
    holders: dict[tuple[bytes, bytes], tuple[Section, Sample]] = {}
    for section, sample in in_time_order(each for each in group if each in suspects):
        slots = [(hour, signal) for hour in sorted(section.hours) for signal in sample.signals]
        for other, seen in dict.fromkeys(holders[slot] for slot in slots if slot in holders):
            enough = min(_HOURS_OF_TWO_RECEIVERS, len(section.hours), len(other.hours))
            at_once = len(section.hours & other.hours) >= enough and sample.overlaps(seen)
            if at_once and not (_is_copied(sample, other) or _is_copied(seen, section)):
                return other, section
        holders.update(dict.fromkeys(slots, (section, sample)))
    return None


def _is_copied(sample: Sample, section: Section) -> bool:
    """Whether a sampled track, which no other receiver would match, is in the section too."""
    body = section.body()
    return any(line.strip() in body for line in sample.lines)
