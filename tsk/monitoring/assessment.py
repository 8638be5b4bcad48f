"""Any tables, sorted into subjects and judged, with what needs attention in order of urgency."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from tsk.clocks.bulletins import BULLETIN_REFS
from tsk.diagnostics import InputError, progress, suggest, warn
from tsk.monitoring.corrections import added_by, live_logs, not_followed
from tsk.monitoring.declared import excused
from tsk.monitoring.deliveries import Judged, lateness
from tsk.monitoring.findings import MAX_OFFSET_NS, Finding, Scope, Urgency, names_series
from tsk.monitoring.listings import judge_members, judge_screening
from tsk.monitoring.offsets import judge_series
from tsk.monitoring.receivers import judge_tracks
from tsk.monitoring.steering import judge_steering
from tsk.monitoring.time_scale import judge_scale
from tsk.tables.gnss import SYSTEM_TIMES
from tsk.tables.joining import FILE, joined
from tsk.tables.kinds import OBSERVATION_KINDS, kind_of
from tsk.tables.notation import date, some

# Subjects come in this order. "utc" is phase against UTC or UTCr, "gnss" phase against a system
# time, and None any other table.
JUDGES: dict[str | None, Callable[[pl.DataFrame, Scope], Judged]] = {
    "utc": judge_series,
    "gnss": judge_series,
    "steering": judge_steering,
    "scale": judge_scale,
    "phase": judge_series,
    "frequency": judge_series,
    **dict.fromkeys(
        ["stability", "fit", "mean", "result", "components", "time result", "time components"],
        lambda *_: Judged([]),
    ),
    "members": judge_members,
    "delays": lambda *_: Judged([]),
    "tracks": judge_tracks,
    None: judge_screening,
}
# Each check, and what it needs.
CHECKS = {
    "offsets": "offsets (needs a UTC(k) against UTC, tracks, steering, or a limit by name)",
    "data": "data that stop (needs dated readings)",
    "steps": "steps and stuck readings (needs a series of ten values)",
    "weights": "lost weight (needs a scale)",
    "guards": "guard trips (needs the table of tsk steer --list)",
    "bulletins": "overdue bulletins (needs values against UTC or UTCr)",
    "receivers": "receivers that disagree (needs four days of tracks from two on one clock, "
    "or the table of tsk combine --summary)",
    "date": "a stop of all data at once (needs a date to judge by)",
}
NO_DATA = "no data"
"""The kind of a subject that has no row in the period."""
_DATED_KINDS = ("utc", "gnss", "tracks", *OBSERVATION_KINDS)


@dataclass(frozen=True)
class Subject:
    """One table to judge, the files it came from, and what was found."""

    kind: str | None
    files: list[str]
    table: pl.DataFrame
    judged: Judged = field(default_factory=lambda: Judged([]))

    @property
    def origin(self) -> str:
        """Name the files without their folders, which mean nothing to a reader."""
        return some([os.path.basename(file) for file in self.files])


@dataclass(frozen=True)
class Assessment:
    """The subjects, and all findings, the most urgent first and each with its subject's number.

    `newest` is the last epoch that was judged, if any table has dated readings.
    """

    scope: Scope
    newest: float | None
    subjects: list[Subject]
    findings: list[tuple[Finding, int]]

    @property
    def unchecked(self) -> list[str]:
        """Say which checks the tables did not allow."""
        done = {"date"} if self.scope.last is not None else set()
        done = done.union(*(subject.judged.checked for subject in self.subjects))
        return [text for check, text in CHECKS.items() if check not in done]


def assess_tables(tables: Sequence[tuple[str, pl.DataFrame]], scope: Scope) -> Assessment:
    """Judge tables given with their file names."""
    subjects = sorted(_subjects(tables), key=lambda each: list(JUDGES).index(each.kind))
    dated = [each.table["mjd"].to_numpy() for each in subjects if each.kind in _DATED_KINDS]
    epochs = np.concatenate([np.empty(0), *dated])
    last = math.inf if scope.last is None else scope.last
    newest = float(epochs[epochs <= last].max()) if (epochs <= last).any() else None
    if dated and (newest is None or newest < (scope.first or 0)):
        span = " to ".join(date(mjd) for mjd in (epochs.min(), epochs.max()))
        raise InputError(f"no table has data in the period; they cover {span}; give other dates")
    scope = replace(scope, date=last if scope.last is not None or newest is None else newest)
    logs = live_logs(subject.table for subject in subjects if subject.kind == "steering")
    scope = replace(scope, corrections={name: added_by(log) for name, log in logs.items()})
    subjects = [_judged(subject, scope) for subject in progress(subjects, "Judging")]
    _warn_of_idle_limits(subjects, scope)
    findings = [(f, number) for number, s in enumerate(subjects, 1) for f in s.judged.findings]
    for subject in subjects:
        if subject.kind == "scale":
            findings = _without_repeats(
                findings, subject.judged, {*subject.table["clock"].unique()}
            )
    findings += [
        (finding, number)
        for number, subject in enumerate(subjects, 1)
        for health in subject.judged.healths
        if subject.kind != "steering" and health.history.clock in logs
        for finding in not_followed(health, logs[health.history.clock], scope)
    ]
    findings.sort(key=lambda pair: (pair[0].urgency, pair[1], -pair[0].size))
    return Assessment(scope, newest, subjects, _distinct(findings))


def _without_repeats(
    findings: list[tuple[Finding, int]], scale: Judged, members: set[str]
) -> list[tuple[Finding, int]]:
    """Drop what the readings between a scale's clocks say of a clock that the scale names too."""
    alarms = (f for f in scale.findings if f.urgency != Urgency.NOTE)
    named = {f.clock: f.urgency for f in sorted(alarms, key=lambda f: -f.urgency)}
    return [
        (finding, number)
        for finding, number in findings
        if finding in scale.findings
        or not members.issuperset(filter(None, [finding.clock, finding.ref]))
        or finding.ref in BULLETIN_REFS
        or finding.kind == "offset"
        or named.get(finding.clock, Urgency.NOTE + 1) > finding.urgency
    ]


def _warn_of_idle_limits(subjects: list[Subject], scope: Scope) -> None:
    series = {(h.readings.clock, h.readings.ref) for s in subjects for h in s.judged.healths}
    is_used = any("offsets" in subject.judged.checked for subject in subjects)
    if scope.max_offset_ns not in (MAX_OFFSET_NS, math.inf) and not is_used:
        warn("--max-offset holds for none of these series; name one, as in --max-offset CLOCK=NS")
    limits = {"--max-offset": scope.max_offsets_ns, "--max-age": scope.max_ages_s}
    for option, patterns in limits.items():
        for pattern in patterns:
            if not any(names_series(pattern, *pair) for pair in series):
                hint = suggest(pattern, sorted({clock for clock, _ in series}))
                warn(f"{option}: no series is '{pattern}', so that limit has no effect{hint}")


def _distinct(findings: list[tuple[Finding, int]]) -> list[tuple[Finding, int]]:
    first: dict[tuple[str, str], tuple[Finding, int]] = {}
    for finding, number in findings:
        first.setdefault((finding.subject, finding.text), (finding, number))
    return list(first.values())


def _subjects(tables: Sequence[tuple[str, pl.DataFrame]]) -> Iterator[Subject]:
    """Join the files that continue one another; two runs on the same data stay apart."""
    alike: dict[tuple[object, ...], list[tuple[str, pl.DataFrame]]] = {}
    for index, (name, table) in enumerate(tables):
        for kind, rows in _classified(name, table):
            has_refs = kind not in ("utc", "tracks") and "ref" in rows.columns
            refs = frozenset(rows["ref"].unique()) if has_refs else None
            alike.setdefault((kind, refs) if kind else (None, index), []).append((name, rows))
    for key, members in alike.items():
        kind = key[0] if isinstance(key[0], str) else None
        table, competing = joined(members)
        if competing and kind != "utc":
            yield from (Subject(kind, [name], rows) for name, rows in members)
        elif kind in _DATED_KINDS and kind != "tracks":
            yield Subject(kind, [name for name, _ in members], _latest_wins(table))
        else:
            yield Subject(kind, [name for name, _ in members], table)


def _classified(name: str, table: pl.DataFrame) -> Iterator[tuple[str | None, pl.DataFrame]]:
    kind = kind_of(table)
    if table.is_empty():
        raise InputError(f"{name} has no rows")
    if kind not in JUDGES or (kind in _DATED_KINDS and "mjd" not in table.columns):
        yield None, table
    elif kind == "phase":
        table, against_utc = _utc_as_reference(table), pl.col("ref").is_in(BULLETIN_REFS)
        against_gnss = pl.col("ref").is_in([*SYSTEM_TIMES.values()])
        parts = {"utc": table.filter(against_utc), "gnss": table.filter(against_gnss)}
        parts["phase"] = table.filter(~against_utc, ~against_gnss)
        yield from ((kind, rows) for kind, rows in parts.items() if rows.height)
    else:
        yield kind, table


def _utc_as_reference(table: pl.DataFrame) -> pl.DataFrame:
    """Turn UTC minus a clock, as Circular T prints it, round; and GNSS time minus a UTC(k)."""
    is_utc = pl.col("clock").is_in(BULLETIN_REFS) & ~pl.col("ref").is_in(BULLETIN_REFS)
    turned = is_utc | (
        pl.col("clock").is_in([*SYSTEM_TIMES.values()]) & pl.col("ref").str.starts_with("UTC(")
    )
    return table.with_columns(
        clock=pl.when(turned).then("ref").otherwise("clock"),
        ref=pl.when(turned).then("clock").otherwise("ref"),
        x_ns=pl.when(turned).then(-pl.col("x_ns")).otherwise("x_ns"),
    )


def _latest_wins(table: pl.DataFrame) -> pl.DataFrame:
    """Keep one row where files share an epoch, as monthly files do at their ends."""
    if FILE not in table.columns:
        return table
    key = ["clock", "ref", "mjd"]
    table = table.sort(pl.col("mjd").max().over(FILE), maintain_order=True)
    kept = table.unique(key, keep="last", maintain_order=True)
    value = "x_ns" if "x_ns" in table.columns else "y"
    if (changed := table.n_unique([*key, value]) - kept.height) > 0:
        warn(f"files disagree on {changed} values; those of the file that ends later are used")
    return kept


def _judged(subject: Subject, scope: Scope) -> Subject:
    table = subject.table
    if subject.kind == "scale":
        table = table.with_columns(pl.col("weight").fill_null(0.0), pl.col("status").fill_null(""))
    if subject.kind not in _DATED_KINDS or scope.period_of(table).rows(table).height:
        judged = JUDGES[subject.kind](table, scope)
        findings = [excused(finding, scope) for finding in judged.findings]
        return replace(subject, table=table, judged=replace(judged, findings=findings))
    epochs = table["mjd"].drop_nulls().sort()
    text = f"No data in the period; they cover {date(epochs[0])} to {date(epochs[-1])}."
    # A bulletin that is not yet due is no fault.
    is_awaited = epochs[0] <= scope.date and not any(lateness(table, scope))
    finding = Finding(
        Urgency.NOTE if is_awaited else Urgency.ACT, "no-data", epochs[-1], text, subject.origin
    )
    return replace(subject, kind=NO_DATA, judged=Judged([finding]))
