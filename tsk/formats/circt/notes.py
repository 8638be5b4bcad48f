"""The time steps that the notes of Circular T declare."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from tsk.diagnostics import explain, listing, warn
from tsk.formats.circt.sections import sections_of
from tsk.formats.circt.table import realisation
from tsk.formats.lines import Line
from tsk.formats.sources import Source

NOTE = re.compile(r"\s*\(\d+\)\s*")
SUBJECT = re.compile(r"time steps? (?:of|in) \[?(UTC\s*-\s*)?UTC\s*\((\w+)\)", re.IGNORECASE)
AMOUNT = re.compile(r"([-+]?) ?(\d+(?:\.\d+)?) *ns,? +(?:on|at) +MJD *=? *(\d{5}(?:\.\d+)?)")
DATE = re.compile(r"MJD\D{0,3}(\d{5}(?:\.\d+)?)")
SCHEMA = pl.Schema(
    {"mjd": pl.Float64, "clock": pl.String, "size_ns": pl.Float64, "note": pl.String}
)
# Most issues note some small step. Laboratories aim to keep within this of UTC.
LARGE_STEP_NS = 100


class NotedStep(NamedTuple):
    """A step of UTC(k): its new reading minus its old, in ns, or None if that cannot be read."""

    mjd: float
    clock: str
    size_ns: float | None
    note: str


def read_notes(sources: Sequence[Source]) -> pl.DataFrame:
    """Return the time steps in the notes, each once, as rows of `NotedStep`."""
    steps = [step for _, note in _notes_of(sources) for step in _steps(note)]
    table = pl.DataFrame(steps, schema=SCHEMA, orient="row")
    return table.unique(["mjd", "clock", "size_ns"], keep="last", maintain_order=True).sort(
        "clock", "mjd", maintain_order=True
    )


def warn_of_unread_notes(sources: Sequence[Source]) -> None:
    """Quote each note on a step that is not understood in full."""
    for line, note in _notes_of(sources):
        sizes = [step for step in _steps(note) if step.size_ns is not None]
        complete = sizes and len(sizes) == len(re.findall(r"\d *ns\b", note))
        if re.search(r"\bsteps?\b", note, re.IGNORECASE) and not complete:
            warn(f"{line.place}: not all of this note is listed; declare it yourself: {note}")


def mention_steps(steps: pl.DataFrame, values: pl.DataFrame) -> None:
    """Tell of the steps that lie within a series: with a warning if large, else under -v."""
    spans = values.group_by("clock").agg(first=pl.min("mjd"), last=pl.max("mjd"))
    inside = steps.join(spans, on="clock", maintain_order="left").filter(
        pl.col("mjd").is_between("first", "last")
    )
    is_large = pl.col("size_ns").abs().fill_null(0) >= LARGE_STEP_NS
    for tell, which in ((warn, is_large), (explain, ~is_large)):
        if told := [
            f"{clock}{'' if size_ns is None else f' by {size_ns:+} ns'} at MJD {mjd:.11g}"
            for mjd, clock, size_ns in inside.filter(which)["mjd", "clock", "size_ns"].rows()
        ]:
            tell(
                f"Circular T notes time steps, which stay in the values: {listing(told)}; "
                "see 'tsk ingest-circt --list-steps'"
            )


def _notes_of(sources: Sequence[Source]) -> Iterator[tuple[Line, str]]:
    for source in sources:
        if "step" in source.text().lower():
            for section in sections_of(source):
                yield from _notes(section.lines)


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
        if not AMOUNT.search(clause) and (date := DATE.search(clause)):
            yield NotedStep(float(date[1]), realisation(subject[2]), None, note)
