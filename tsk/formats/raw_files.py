"""The raw files behind a certificate, which it identifies by their hashes."""

import os
from collections.abc import Sequence

import numpy as np

from tsk.calibration.certificate import RAW_FILE, Certificate, Fingerprint
from tsk.diagnostics import counted, warn
from tsk.formats import cggtts
from tsk.formats.cggtts.sections import Section
from tsk.formats.cggtts.sites import Sites, days_of
from tsk.formats.sources import Source, expand, load
from tsk.series.grid.sampling import TRACK_SPACING_S
from tsk.tables.arrays import Floats
from tsk.tables.units import SECONDS_PER_DAY


def fingerprint(role: str, source: Source) -> Fingerprint:
    name = os.path.basename(source.name)
    return Fingerprint(role, name + ", unpacked" * name.lower().endswith(".gz"), source.sha256)


class RawFiles:
    """Files and folders, which are `shared` if they serve many certificates."""

    def __init__(self, paths: Sequence[str], *, shared: bool) -> None:
        self._shared, self._hashes, self._others = shared, {}, []
        for path in expand(paths) if paths else ():
            source = load(path)
            self._hashes[path] = fingerprint(RAW_FILE, source)
            if not cggtts.recognises(source.head()):
                self._others.append(path)
        receivers = [path for path in self._hashes if path not in self._others]
        self._sites = Sites(receivers) if receivers else None

    def of(self, certificate: Certificate) -> list[Fingerprint]:
        """The CGGTTS files of its stations and days, and others; if shared, those of its name."""
        clock = certificate.stages[0].main.clock
        own = {path for path in self._others if not self._shared or clock in _words(path)}
        for stage in certificate.stages:
            if self._sites and (days := stage.mjds):
                # The readings of a period that was left out still served its neighbours.
                first, last = stage.main.mjd_first or days[0], stage.main.mjd_last or days[1]
                for name in (stage.main.clock, stage.main.ref):
                    sections = self._sites.sections(name, first, last)
                    own |= {section.file for section in sections}
                    mjds = stage.series.epochs if stage.series else np.array([first, last])
                    _report_missing(name, sections, mjds)
        return [hashed for path, hashed in self._hashes.items() if path in own]


def _report_missing(station: str, sections: Sequence[Section], mjds: Floats) -> None:
    held = [day for section in sections for day in days_of(section)]
    # A track that starts just before midnight has its epoch on the next day.
    days = np.floor([mjds, mjds - TRACK_SPACING_S / SECONDS_PER_DAY])
    missing = np.unique(days[0, ~np.isin(days, held).any(axis=0)])
    if len(missing):
        warn(
            f"--raw has no file of {station} for {counted(len(missing), 'day')} with measurements, "
            f"the first MJD {missing[0]:.0f}; give all the files that the result came from"
        )


def _words(path: str) -> list[str]:
    """The folders of a path, and its file's name up to the first dot."""
    *folders, name = os.path.normpath(path).split(os.sep)
    return [*folders, name.partition(".")[0]]
