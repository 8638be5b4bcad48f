"""A glance at a block of tracks, which is enough to name stations before any is parsed."""

import re
from dataclasses import dataclass

from tsk.formats.cggtts.columns import TrackLayout

_TRACK_START = re.compile(
    rb"^[ \t]*[A-Z]? ?\d{1,3}[ \t]+(?:\w{1,2}[ \t]+)?(\d{5})[ \t]+(\d{1,6})[ \t]", re.MULTILINE
)
TRACK = re.compile(_TRACK_START.pattern + rb".*", re.MULTILINE)
"""A track line, with the digits of its MJD and STTIME."""

_UP_TO_STTIME = 19
_SAMPLE_BYTES = 400  # three or four lines


@dataclass(frozen=True, eq=False)
class Sample:
    """What the lines at both ends of a block show. Times are the digits of MJD and STTIME."""

    first: bytes
    last: bytes
    signals: frozenset[bytes]
    lines: list[bytes]

    @property
    def days(self) -> tuple[int, int]:
        """The first and the last MJD."""
        return int(self.first[:5]), int(self.last[:5])

    def overlaps(self, other: "Sample") -> bool:
        """Whether the spans of time overlap, or touch in a track of one satellite."""
        if self.first < other.last and other.first < self.last:
            return True
        ours, theirs = ({line[:_UP_TO_STTIME] for line in s.lines} for s in (self, other))
        return not ours.isdisjoint(theirs)


def sample_of(data: bytes, place: slice, layout: TrackLayout, version: str) -> Sample | None:
    """The sample of the block `data[place]`, or None if it shows no track."""
    middle = min(place.stop, data.find(b"\n", place.start + _SAMPLE_BYTES) + 1 or place.stop)
    tail = data.rfind(b"\n", middle, max(middle, place.stop - _SAMPLE_BYTES)) + 1 or middle
    ends = data[place.start : middle] + data[tail : place.stop]
    tracks = [*filter(None, map(_TRACK_START.match, ends.splitlines()))]
    if not tracks and (track := TRACK.search(data, middle, tail)):
        return sample_of(data, slice(track.start(), place.stop), layout, version)
    if not tracks:
        return None
    times = [track[1] + track[2].zfill(6) for track in tracks]
    lines = [track.string for track in tracks]
    return Sample(min(times), max(times), _signals(lines, layout, version), lines)


def hours_of(body: bytes) -> frozenset[bytes]:
    """The hours in which any of a block's tracks start, as the digits of MJD and hour."""
    return frozenset(day + time.zfill(6)[:2] for day, time in set(_TRACK_START.findall(body)))


def _signals(lines: list[bytes], layout: TrackLayout, version: str) -> frozenset[bytes]:
    code = layout.places.get("FRC", slice(0))
    implied = b"L3P" if version == "02" and "MSIO" in layout.places else b"L1C"
    written = {(line[:1], line[code]) for line in lines}
    return frozenset((b"G" if lead in b" 0" else lead) + (frc or implied) for lead, frc in written)
