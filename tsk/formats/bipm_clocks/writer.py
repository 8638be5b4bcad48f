"""Writing clock lines and step lines in the columns that the BIPM's checker reads."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tsk.clocks.bulletins import CIRCULAR_T, STANDARD_DATE_MJD
from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError, UsageError, counted, explain, listing, warn
from tsk.formats.bipm_clocks.reader import codes_of
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_DAY, SECONDS_PER_DAY

CLOCKS_PER_LINE = 5
FIELD_WIDTH = 9
# MJDs printed with five decimals are good to 0.4 s, in which a rate of 1e-11 makes 0.004 ns.
MIDNIGHT_TOLERANCE_D = 0.5 / SECONDS_PER_DAY
_AT_MIDNIGHT = "'tsk resample --every 1d --origin 0' gives values at 0h, with --fill also in gaps"


@dataclass(frozen=True)
class Laboratory:
    """The sender. Its BIPM code or its acronym may be left to the reference's name, UTC(that)."""

    code: int | None = None
    acronym: str | None = None


def write_data(
    series: Sequence[Series],
    laboratory: Laboratory,
    clocks: Mapping[str, ClockSpec],
    span: tuple[float | None, float | None] = (None, None),
    standard_dates: bool = False,
) -> bytes:
    """Return the file for the readings at 0h UTC within `span`, and the steps declared within it.

    An open end of `span` is the first or last date written. `standard_dates` keeps only the MJDs
    that end in 4 or 9.
    """
    code, acronym = _sender(_reference(series), laboratory)
    clocks = {each.clock: ClockSpec(each.clock) for each in series} | dict(clocks)
    codes = {name: code for code, name in codes_of(clocks).items()}
    reported = sorted(_with_codes(series, codes), key=lambda each: codes[each.clock])
    days: dict[int, list[str]] = defaultdict(list)
    written = {
        e.clock: dict(_midnights(e, clocks[e.clock], span, standard_dates)) for e in reported
    }
    for each in reported:
        for mjd, x_ns in written[each.clock].items():
            days[mjd].append(f"{codes[each.clock]:07} {_field(-x_ns, 1, each.clock, mjd)}")
    if not days:
        raise InputError(
            "no reading at 0h UTC is left by --from, --to and --standard-dates; "
            f"for readings at other times, {_AT_MIDNIGHT}"
        )
    first, last = (min(days) if span[0] is None else span[0], span[1] or max(days))
    for name in sorted(codes, key=codes.__getitem__):
        _warn_of_missing_dates(clocks[name], written.get(name, {}), first, last)
    _warn_of_reference_steps(clocks.get(series[0].ref), first, last)
    steps: list[str] = []
    reach_d = min(np.diff(sorted(days)), default=1) if span[0] is None else 1
    for clock in (clocks[each.clock] for each in reported):
        _warn_of_steps_between_files(clock, first - reach_d, first)
        steps += _step_fields(clock, codes[clock.name], first, last)
    if steps and acronym is None:
        raise UsageError("step lines carry the laboratory's acronym; give it with --lab")
    lines = [*_clock_lines(days, code), *(f"{step}    {acronym:4} {code:05}" for step in steps)]
    return "".join(f"{line}\n" for line in lines).encode("ascii")


def _reference(series: Sequence[Series]) -> str:
    refs = sorted({each.ref for each in series})
    if len(refs) > 1:
        raise InputError(
            f"the clocks are measured against {listing(refs)}; "
            "refer them all to your UTC(k) with tsk link --ref"
        )
    if any(each.kind != "phase" or each.epoch_column != "mjd" for each in series):
        raise InputError("the BIPM takes time differences with dates; give a table of mjd and x_ns")
    return refs[0]


def _sender(ref: str, given: Laboratory) -> tuple[int, str | None]:
    """Return the laboratory's code and acronym, which must agree with the reference's name."""
    by_code = re.fullmatch(r"UTC\(([0-9]{5})\)", ref)
    by_acronym = re.fullmatch(r"UTC\(([A-Za-z0-9]{1,4})\)", ref)
    code = int(by_code[1]) if by_code else given.code
    acronym = by_acronym[1] if by_acronym else given.acronym
    if code is None:
        raise UsageError("give --lab-code, the five digits by which the BIPM knows the laboratory")
    if given.code not in (None, code):
        raise UsageError(f"--lab-code is {given.code} but the reference is {ref}; correct one")
    if acronym is None and not by_code:
        raise UsageError(
            f"the file must hold UTC(k) minus each clock, and the reference is {ref}; "
            "if that is your UTC(k), give its acronym with --lab"
        )
    if acronym is None:
        return code, None
    if not re.fullmatch("[A-Za-z0-9]{1,4}", acronym):
        raise UsageError(f"'{acronym}' is not an acronym of up to four letters, such as PTB")
    if given.acronym and given.acronym.upper() != acronym.upper():
        raise UsageError(f"--lab is {given.acronym} but the reference is {ref}; correct one")
    return code, acronym.upper()


def _with_codes(series: Sequence[Series], codes: Mapping[str, int]) -> list[Series]:
    without = [each.clock for each in series if each.clock not in codes]
    remedy = "give each a bipm_code in the clock file (--clocks)"
    if len(without) == len(series):
        raise InputError(f"no BIPM code for {listing(without)}; {remedy}")
    if without:
        warn(f"{listing(without)} left out for lack of a code; {remedy}, or use tsk select")
    return [each for each in series if each.clock in codes]


def _midnights(
    series: Series, clock: ClockSpec, span: tuple[float | None, float | None], standard_dates: bool
) -> Iterator[tuple[int, float]]:
    series = series.present()
    mjd, day = series.epochs, np.round(series.epochs)
    first, last = -np.inf if span[0] is None else span[0], np.inf if span[1] is None else span[1]
    is_standard = day % CIRCULAR_T.spacing_d == STANDARD_DATE_MJD
    wanted = (day >= first) & (day <= last) & (is_standard | (not standard_dates))
    if (out := wanted & clock.is_out(mjd)).any():
        explain(f"{clock.name}: {counted(int(out.sum()), 'reading')} out of service left out")
    wanted &= ~out
    nearest_first = np.flatnonzero(wanted)[np.argsort(np.abs(mjd - day)[wanted], kind="stable")]
    nearest = nearest_first[np.unique(day[nearest_first], return_index=True)[1]]
    on_time = np.abs(mjd - day)[nearest] <= MIDNIGHT_TOLERANCE_D
    # The last hours of a record are nearest to a midnight that has not come yet.
    within = (day[nearest] > mjd.min(initial=np.inf)) & (day[nearest] < mjd.max(initial=0))
    missed = day[nearest][~on_time & within]
    if missed.size:
        warn(
            f"{clock.name}: no reading at 0h UTC on {counted(missed.size, 'date')}, the first "
            f"MJD {missed[0]:.0f}; {_AT_MIDNIGHT}"
        )
    elif not on_time.any():
        warn(f"{clock.name}: no reading on the dates to be written")
    for row in nearest[on_time]:
        if not 10_000 <= day[row] <= 99_999:
            raise InputError(f"{clock.name}: {mjd[row]:g} is not an MJD of five digits")
        yield int(day[row]), float(series.values[row])


def _field(value: float, decimals: int, clock: str, mjd: float) -> str:
    text = f"{value:z{FIELD_WIDTH}.{decimals}f}"
    if len(text) > FIELD_WIDTH:
        raise InputError(
            f"{clock} at MJD {mjd}: {text} does not fit the file's {FIELD_WIDTH} columns; "
            "take a constant off the clock and declare it as a step"
        )
    return text


def _clock_lines(days: Mapping[int, list[str]], laboratory_code: int) -> Iterator[str]:
    for mjd, fields in sorted(days.items()):
        for start in range(0, len(fields), CLOCKS_PER_LINE):
            yield f"{mjd} {laboratory_code:05} {' '.join(fields[start : start + CLOCKS_PER_LINE])}"


def _step_fields(clock: ClockSpec, code: int, first: float, last: float) -> Iterator[str]:
    """Yield each step line as far as the sender."""
    merged: dict[float, tuple[float, float]] = {}
    for step in clock.steps:
        if not first <= step.mjd <= last:
            explain(f"{clock.name}: the step at MJD {step.mjd} lies outside the dates written")
            continue
        # Rounded up: a step just after 0h must not move to 0h, where that reading would have it.
        mjd = math.ceil(round(step.mjd * 100, 6)) / 100
        x_ns, y = merged.get(mjd, (0.0, 0.0))
        merged[mjd] = (x_ns + step.x_ns, y + step.y)
    for mjd, (x_ns, y) in sorted(merged.items()):
        time, rate = _field(x_ns, 1, clock.name, mjd), _field(y * NS_PER_DAY, 3, clock.name, mjd)
        yield f"{mjd:8.2f} {code:07} {time} {rate}"


def _warn_of_missing_dates(
    clock: ClockSpec, written: Collection[int], first: float, last: float
) -> None:
    """Circular T is computed on the standard dates, so each one that is lacking matters."""
    days = np.arange(math.ceil(max(first, 10_000)), min(last, 99_999) + 1e-6).astype(np.int64)
    due = days[
        (days % CIRCULAR_T.spacing_d == STANDARD_DATE_MJD) & ~clock.is_out(days.astype(float))
    ]
    if missing := [str(day) for day in due.tolist() if day not in written]:
        warn(
            f"{clock.name} lacks {counted(len(missing), 'standard date')}: MJD "
            f"{', '.join(missing)}; add the readings, or declare it out in the clock file"
        )


def _warn_of_steps_between_files(clock: ClockSpec, date_before: float, first: float) -> None:
    """A step after last month's last date and before this month's first is in neither file."""
    for step in clock.steps:
        if date_before < step.mjd < first:
            warn(
                f"{clock.name}: the step at MJD {step.mjd} is just before the first date; "
                f"unless the last file had it, write it with --from {step.mjd}"
            )


def _warn_of_reference_steps(reference: ClockSpec | None, first: float, last: float) -> None:
    if reference and any(first <= step.mjd <= last for step in reference.steps):
        warn(f"steps of the reference {reference.name} have no step line; tell the BIPM of them")
