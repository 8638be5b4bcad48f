"""Reading clock lines and step lines."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import InputError, counted, explain, listing, warn
from tsk.formats.lines import Line, lines_of, plain
from tsk.formats.options import ReadOptions
from tsk.formats.revisions import keep_latest
from tsk.formats.sources import Part, Source
from tsk.tables.units import NS_PER_DAY

# Fields are told by their shapes and not their columns, which editors shift. The point is
# demanded, as the BIPM does: Fortran would read a value without one as tenths.
VALUE = r"[-+]?\d{0,9}\.\d+"
READING = re.compile(rf"\s+(\d{{7}})(?!\d)\s*({VALUE})(?!\S)", re.ASCII)
CLOCK_LINE = re.compile(rf"\s*(\d{{5}})\s+(\d{{5}})((?:{READING.pattern})+)", re.ASCII)
STEP_LINE = re.compile(
    rf"\s*(\d{{5}}\.\d+)\s+(\d{{7}})\s+({VALUE})\s+({VALUE})\s+(\w+)\s+(\d{{5}})", re.ASCII
)
DATA_LINE = re.compile(r"\s*\d|.*\b\d{7}\s+[-+]?\d*\.\d")
KIND_OF_TYPE = {35: "caesium", 36: "caesium", 40: "maser", 41: "maser"}
# Half the last digit of a step line's fields, and the day's hundredth to which a date is raised.
STEP_TOLERANCE = Step(mjd=0.01 + 1e-6, x_ns=0.05 + 1e-9, y=0.000501 / NS_PER_DAY)

READINGS = pl.Schema(
    {"mjd": pl.Float64, "clock": pl.String, "ref": pl.String, "x_ns": pl.Float64, "line": pl.Int64}
)
STEPS = pl.Schema(
    {"mjd": pl.Float64, "clock": pl.String, "size_ns": pl.Float64, "size_y": pl.Float64}
)


class Reading(NamedTuple):
    """UTC(k) minus a clock, as printed."""

    mjd: float
    laboratory: str
    code: int
    printed_ns: float
    line: int


@dataclass(frozen=True)
class ClockData:
    """The content of clock-data files."""

    phase: pl.DataFrame
    steps: pl.DataFrame
    """`mjd, clock, size_ns, size_y` of every step line."""
    clocks: list[ClockSpec]
    """The known clocks with the steps they lacked, then an entry for each new clock."""
    undeclared_steps: int
    """How many step lines the known clocks lacked."""


def recognises(head: str) -> bool:
    """Tell whether a file that starts with `head` is a clock-data file."""
    return any(CLOCK_LINE.fullmatch(line.rstrip()) for line in plain(head).splitlines()[:20])


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    yield Part(sources[0].name, read_table(sources))


def read_table(sources: Sequence[Source]) -> pl.DataFrame:
    """Return the phase table alone, with a warning if that leaves steps behind."""
    data = read_data(sources)
    warn_of_steps(data)
    return data.phase


def warn_of_steps(data: ClockData) -> None:
    """Warn of step lines that no clock file declares: a phase table has no place for them."""
    if data.undeclared_steps:
        warn(
            f"{counted(data.undeclared_steps, 'step line')} not in a clock file, so later commands "
            "will not know of them; use tsk ingest-clocks --write-clocks FILE"
        )


def read_data(
    sources: Sequence[Source], known: Mapping[str, ClockSpec] | None = None, ref: str | None = None
) -> ClockData:
    """Read files of one or more months. The readings stay as measured, with their steps in them.

    A clock is named by the entry of `known` with its `bipm_code`, else by its code. The reference
    is `ref`, else UTC(laboratory code): only step lines carry the acronym, and not every month.
    """
    files = [(source.name, *_parse(source)) for source in sources]
    readings = [reading for _, in_file, _ in files for reading in in_file]
    steps = _distinct([step for _, _, in_file in files for step in in_file])
    laboratories = sorted({reading.laboratory for reading in readings})
    if ref is not None and len(laboratories) > 1:
        raise InputError(f"--ref names one laboratory, but the files hold {listing(laboratories)}")
    codes = sorted({reading.code for reading in readings} | {code for code, _ in steps})
    clocks, names = _clocks(known or {}, codes)
    new_steps = [(code, step) for code, step in steps if not _declares(clocks[names[code]], step)]
    for code, step in new_steps:
        clock = clocks[names[code]]
        clocks[clock.name] = replace(clock, steps=(*clock.steps, step))
    files.sort(key=lambda file: max(file[1]).mjd)
    listed = [(step.mjd, names[code], step.x_ns, step.y) for code, step in steps]
    return ClockData(
        phase=keep_latest([(name, _phase(in_file, names, ref)) for name, in_file, _ in files]),
        steps=pl.DataFrame(listed, schema=STEPS, orient="row"),
        clocks=list(clocks.values()),
        undeclared_steps=len(new_steps),
    )


def codes_of(clocks: Mapping[str, ClockSpec]) -> dict[int, str]:
    """Return the clocks' names by BIPM code. A name of seven digits is its own code."""
    names: dict[int, str] = {}
    for name, clock in clocks.items():
        code = clock.bipm_code or (int(name) if re.fullmatch("[0-9]{7}", name) else None)
        if code is not None and names.setdefault(code, name) != name:
            raise InputError(f"{names[code]} and {name} both have bipm_code {code}; correct one")
    return names


def _parse(source: Source) -> tuple[list[Reading], list[tuple[int, Step]]]:
    source.require_content()
    readings: list[Reading] = []
    steps = []
    for line in lines_of(source):
        if clock_line := CLOCK_LINE.fullmatch(line.text):
            readings += _readings(clock_line, line)
        elif step := STEP_LINE.fullmatch(line.text):
            y = float(step[4]) / NS_PER_DAY
            steps.append((int(step[2]), Step(float(step[1]), float(step[3]), y)))
        elif DATA_LINE.match(line.text) and not line.text.lstrip().startswith("#"):
            raise InputError(
                f"{line.place}: neither a clock line (MJD, laboratory code, then pairs of a clock "
                "code and a value with a decimal point) nor a step line; correct it"
            )
        elif line.text:
            explain(f"{line.place}: text, not read")
    if not readings:
        raise InputError(f"{source.name}: no clock lines; give a BIPM clock-data file")
    return readings, steps


def _readings(match: re.Match[str], line: Line) -> Iterator[Reading]:
    if line.unfinished:
        warn(
            f"{line.place}: no line end, so it may be cut short; the BIPM could miss its last clock"
        )
    for code, value in READING.findall(match[3]):
        yield Reading(float(match[1]), match[2], int(code), float(value), line.number)


def _distinct(steps: list[tuple[int, Step]]) -> list[tuple[int, Step]]:
    """Drop the repeats that overlapping months bring; two sizes for one date are an error."""
    by_date: dict[tuple[int, float], Step] = {}
    for code, step in steps:
        if by_date.setdefault((code, step.mjd), step) != step:
            raise InputError(f"clock {code} has two different steps at MJD {step.mjd}; keep one")
    return [(code, by_date[code, mjd]) for code, mjd in sorted(by_date)]


def _clocks(
    known: Mapping[str, ClockSpec], codes: list[int]
) -> tuple[dict[str, ClockSpec], dict[int, str]]:
    clocks, names = dict(known), codes_of(known)
    new = [code for code in codes if code not in names]
    if known and new:
        warn(f"the clock file has no bipm_code {listing(map(str, new))}; the code is the name")
    for code in new:
        names[code] = f"{code:07}"
        kind = KIND_OF_TYPE.get(code // 10_000 % 100) if code // 1_000_000 == 1 else None
        clocks[names[code]] = ClockSpec(names[code], kind)
    return clocks, names


def _declares(clock: ClockSpec, step: Step) -> bool:
    """Tell whether a clock has this step, to the precision of a step line."""
    near = [own for own in clock.steps if 0 <= step.mjd - own.mjd + 1e-6 < STEP_TOLERANCE.mjd]
    x_ns, y = sum(own.x_ns for own in near), sum(own.y for own in near)
    if near and (abs(x_ns - step.x_ns) > STEP_TOLERANCE.x_ns or abs(y - step.y) > STEP_TOLERANCE.y):
        warn(f"{clock.name}: the clock file has another step at MJD {step.mjd}, which is kept")
    return bool(near)


def _phase(readings: list[Reading], names: Mapping[int, str], ref: str | None) -> pl.DataFrame:
    rows = [
        (r.mjd, names[r.code], ref or f"UTC({r.laboratory})", 0.0 - r.printed_ns, r.line)
        for r in readings
    ]
    return pl.DataFrame(rows, schema=READINGS, orient="row")
