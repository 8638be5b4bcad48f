"""Where each station of some CGGTTS files is, and which of the files are its own."""

import math
from collections.abc import Sequence

from tsk.diagnostics import InputError, quietly, suggest
from tsk.formats.cggtts.reader import sections_in
from tsk.formats.cggtts.sections import Section
from tsk.formats.cggtts.stations import name_stations


def days_of(section: Section) -> range:
    """The MJDs from a section's first track to its last."""
    sample = section.sample
    return range(int(sample.first[:5]), int(sample.last[:5]) + 1) if sample else range(0)


class Sites:
    """The headers of the files and folders in `paths`. Stations are named as in tracks."""

    def __init__(self, paths: Sequence[str]) -> None:
        with quietly():  # reading the tracks has said it all
            self._stations = name_stations(sections_in(paths), None)

    def sections(self, clock: str, first_mjd: float, last_mjd: float) -> list[Section]:
        """The sections of a series' station that have tracks on the days of these epochs."""
        known = dict.fromkeys(self._stations.values())
        # cv-diff tells two sides of one station apart by what follows a colon.
        station = clock if clock in known else clock.rpartition(":")[0]
        if station not in known:
            raise InputError(f"no CGGTTS file is of station {clock}{suggest(clock, known)}")
        found = [
            section
            for section, name in self._stations.items()
            if name == station and (days := days_of(section))
            if days.start <= last_mjd and days.stop > first_mjd
        ]
        if not found:
            raise InputError(f"no CGGTTS file of {station} is from the days of the measurement")
        return found

    def baseline_km(self, clock: str, ref: str, first_mjd: float, last_mjd: float) -> float:
        """The straight distance between two antennas; the longest, if one was moved."""
        ours, theirs = (self._positions(name, first_mjd, last_mjd) for name in (clock, ref))
        return round(max(math.dist(one, other) for one in ours for other in theirs) / 1000, 1)

    def _positions(self, clock: str, first_mjd: float, last_mjd: float) -> set[tuple[float, ...]]:
        headers = (section.header for section in self.sections(clock, first_mjd, last_mjd))
        positions = {header.position_m for header in headers if header.position_m}
        if not positions:
            raise InputError(
                f"the headers of {clock} give no position; evaluate each of its series by itself "
                "('tsk select --clock'), with --set baseline_km=KM in place of --cggtts"
            )
        return positions
