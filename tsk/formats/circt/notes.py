"""The time steps that the notes of Circular T declare."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tsk.diagnostics import warn
from tsk.formats.circt.sections import Passage
from tsk.formats.circt.table import realisation
from tsk.formats.lines import Line

NOTE = re.compile(r"\s*\(\d+\)\s*")
SUBJECT = re.compile(r"time steps? (?:of|in) \[?(UTC\s*-\s*)?UTC\s*\((\w+)\)", re.IGNORECASE)
AMOUNT = re.compile(r"([-+]?) ?(\d+(?:\.\d+)?) *ns,? +(?:on|at) +MJD *=? *(\d{5}(?:\.\d+)?)")


class NotedStep(NamedTuple):
    """A step of UTC(k): its new reading minus its old, in ns."""

    mjd: float
    clock: str
    size_ns: float
    note: str


def read_notes(section: Passage) -> Iterator[NotedStep]:
    """Yield the section's time steps, and warn of each note on a step that is not understood."""
    for line, note in _notes(section.lines):
        steps = list(_steps(note))
        complete = steps and len(steps) == len(re.findall(r"\d *ns\b", note))
        if re.search(r"\bsteps?\b", note, re.IGNORECASE) and not complete:
            warn(f"{line.place}: not all of this note is listed; declare it yourself: {note}")
        yield from steps


def _notes(lines: list[Line]) -> Iterator[tuple[Line, str]]:
    """Yield each numbered note, joined with the indented lines that continue it."""
    for index, line in enumerate(lines):
        if marker := NOTE.match(line.text):
            words = line.text[marker.end() :].split()
            for following in lines[index + 1 :]:
                if not following.text.startswith(" ") or NOTE.match(following.text):
                    break
                words += following.text.split()
            yield line, " ".join(words)


def _steps(note: str) -> Iterator[NotedStep]:
    subjects = list(SUBJECT.finditer(note))
    for subject in subjects:
        clause = re.split(r"(?i)\bsteps? (?:of|in) \[?(?:UTC|TA)", note[subject.end() :])[0]
        # A step of the difference UTC - UTC(k) is the opposite of the step of UTC(k).
        direction = -1.0 if subject[1] else 1.0
        for sign, size, mjd in AMOUNT.findall(clause):
            size_ns = direction * float(sign + size)
            yield NotedStep(float(mjd), realisation(subject[2]), size_ns, note)
