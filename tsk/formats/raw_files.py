"""The raw files behind a certificate, which it identifies by their hashes."""

import os
from collections.abc import Sequence

from tsk.calibration.certificate import Certificate, Fingerprint
from tsk.formats import cggtts
from tsk.formats.cggtts.sites import Sites
from tsk.formats.sources import Source, expand, load


def fingerprint(role: str, source: Source) -> Fingerprint:
    name = os.path.basename(source.name)
    return Fingerprint(role, name + ", unpacked" * name.lower().endswith(".gz"), source.sha256)


class RawFiles:
    """Files and folders, which are `shared` if they serve many certificates."""

    def __init__(self, paths: Sequence[str], *, shared: bool) -> None:
        self._shared, self._hashes, self._others = shared, {}, []
        for path in expand(paths) if paths else ():
            source = load(path)
            self._hashes[path] = fingerprint("Raw file", source)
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
                    own |= {section.file for section in self._sites.sections(name, first, last)}
        return [hashed for path, hashed in self._hashes.items() if path in own]


def _words(path: str) -> list[str]:
    """The folders of a path, and its file's name up to the first dot."""
    *folders, name = os.path.normpath(path).split(os.sep)
    return [*folders, name.partition(".")[0]]
