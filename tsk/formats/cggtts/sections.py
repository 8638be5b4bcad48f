"""Find each header and its block of tracks in a file, by content and never by line number."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from tsk.diagnostics import InputError
from tsk.formats.cggtts.columns import IONOSPHERE, SIGNAL, TrackLayout, layout_of, standard_layout
from tsk.formats.cggtts.header import RAW, Header, parse_header
from tsk.formats.cggtts.sample import TRACK, Sample, hours_of, sample_of
from tsk.formats.sources import Source

_TITLE = re.compile(
    rb"(?:^C|C(?!GGTTS GPS DATA))?GGTTS[ \t][^\n=]*FORMAT[ \t]+VERSION|[ \t]*RAW CLOCK RESULTS",
    re.IGNORECASE | re.MULTILINE,
)
_TITLE_WORDS = (b"VERSION", b"RAW CLOCK")
_UNITS = re.compile(rb"\s*hhmmss(?!.* \d{5} ).*\n", re.IGNORECASE)
_HEADER_BYTES = 16384
"""How far above the column names a header is looked for; real ones take under 1 kB."""
_TRACKS_TO_CONFIRM = 4
_USUAL_LAYOUTS = tuple(
    standard_layout(without=names) for names in ((), IONOSPHERE, SIGNAL, IONOSPHERE + SIGNAL)
)


class NotCggttsError(InputError):
    """A file that holds something else."""


@dataclass(frozen=True, eq=False)
class Section:
    """One header with its tracks. Files joined by `cat` have several.

    `misnamed` says that the line of column names announces another layout than the tracks have.
    `lines_above` hold tracks before a file's first column names, whose station nobody knows.
    """

    file: str
    header: Header
    layout: TrackLayout
    misnamed: bool
    lines_above: tuple[int, ...]
    first_line: int
    sample: Sample | None
    place: slice
    content: Callable[[], bytes]

    def body(self) -> bytes:
        """The lines below the column names."""
        return self.content()[self.place]

    @cached_property
    def hours(self) -> frozenset[bytes]:
        """The hours in which tracks start. This reads the whole section."""
        return hours_of(self.body())


def recognises(head: str) -> bool:
    """Whether the first lines of a file are those of CGGTTS."""
    data = head.encode(errors="replace")
    titles = (line for line in data.splitlines() if b"=" in line or b"RAW" in line)
    return any(map(_TITLE.match, map(bytes.strip, titles))) or any(_names_lines(data))


def content_of(source: Source) -> bytes:
    """The file's bytes with a line feed at the end of each line but perhaps the last."""
    data = source.ascii_bytes()
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def find_sections(source: Source, data: bytes, content: Callable[[], bytes]) -> list[Section]:
    """The sections of `data`, which `content` gives again when their tracks are wanted."""
    file = source.name
    names = [*_names_lines(data)] or [*_names_lines(data.upper())] or _unnamed_columns(data)
    if not names:
        raise NotCggttsError(_why_not_cggtts(source, data))
    floors = [0] + [end for _, end, _ in names[:-1]]
    tops = [_header_start(data, low, name[0]) for low, name in zip(floors, names, strict=True)]
    sections: list[Section] = []
    line, counted = 1, 0
    for (start, end, named), top, bottom in zip(names, tops, [*tops[1:], len(data)], strict=True):
        repeats_names_only = bool(sections) and not data[top:start].strip()
        header = sections[-1].header if repeats_names_only else parse_header(data[top:start])
        if header.version == RAW:
            named = replace(named, has_checksum=False)
        line, counted = line + data.count(b"\n", counted, end), end
        place = slice(end, bottom)
        layout = _confirmed_layout(data, place, named)
        sample = sample_of(data, place, layout, header.version)
        misnamed = layout is not named
        strays = () if sections else _track_lines(data, start)
        sections.append(
            Section(file, header, layout, misnamed, strays, line, sample, place, content)
        )
    return sections


def _names_lines(data: bytes) -> Iterator[tuple[int, int, TrackLayout]]:
    """Start and layout of each line of column names, and its end or that of the units below."""
    end = 0
    # Tracks hold no T, and one byte is found many times faster than a word.
    while (near := data.find(b"T", end)) >= 0 and (found := data.find(b"TTIME", near)) >= 0:
        start = data.rfind(b"\n", 0, found) + 1
        end = data.find(b"\n", found) + 1 or len(data)
        if end - start < _HEADER_BYTES and (layout := layout_of(data[start:end])):
            units = _UNITS.match(data, end)
            yield start, units.end() if units else end, layout


def _unnamed_columns(data: bytes) -> list[tuple[int, int, TrackLayout]]:
    """Without column names, the layout is the one under which a track's checksum holds."""
    for track in TRACK.finditer(data, 0, _HEADER_BYTES):
        for layout in _USUAL_LAYOUTS:
            if layout.fits(track[0]):
                return [(track.start(), track.start(), layout)]
    return []


def _confirmed_layout(data: bytes, place: slice, named: TrackLayout) -> TrackLayout:
    """The layout under which the checksums of the first tracks hold; if in doubt the named one."""
    if named.fits(data[place.start : place.start + named.width + 1]):
        return named
    tracks = islice(TRACK.finditer(data, place.start, place.stop), _TRACKS_TO_CONFIRM)
    lines = [track[0] for track in tracks]
    if not lines or not named.has_checksum or any(map(named.fits, lines)):
        return named
    return next((layout for layout in _USUAL_LAYOUTS if all(map(layout.fits, lines))), named)


def _why_not_cggtts(source: Source, data: bytes) -> str:
    try:
        source.require_content()
    except InputError as error:
        return str(error)
    if _TITLE.match(data.lstrip()):
        return (
            f"{source.name} has a CGGTTS header but neither column names nor tracks; "
            "fetch the whole file again"
        )
    return (
        f"{source.name} is not CGGTTS: no line names the columns SAT, MJD, STTIME and REFSYS; "
        "give a receiver's files of version 01, 02 or 2E"
    )


def _header_start(data: bytes, floor: int, names_start: int) -> int:
    """Where the header above a line of column names begins.

    A title may stand in mid-line, after a joined file that lacked its last line feed.
    """
    floor = max(floor, names_start - _HEADER_BYTES)
    words = (data.rfind(word, floor, names_start) for word in _TITLE_WORDS)
    for at in sorted((at for at in words if at >= 0), reverse=True):
        line_start = max(floor, data.rfind(b"\n", floor, at) + 1)
        title = _TITLE.search(data, line_start, names_start) or _TITLE.search(
            data, floor, names_start
        )
        if title:
            return title.start()
    tracks = [*TRACK.finditer(data, floor, names_start)]
    return tracks[-1].end() if tracks else floor


def _track_lines(data: bytes, stop: int) -> tuple[int, ...]:
    """The numbers of the lines before `stop` that hold tracks."""
    if not TRACK.search(data, 0, stop):
        return ()
    lines = enumerate(data[:stop].split(b"\n"), 1)
    return tuple(number for number, line in lines if TRACK.match(line))
