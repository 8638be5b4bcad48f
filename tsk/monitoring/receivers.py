"""Findings on GNSS receivers, from their tracks: their files, their offsets and their agreement."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import polars as pl

from tsk import transfer
from tsk.diagnostics import InputError, counted, quietly
from tsk.monitoring.deliveries import LAG_D, Judged, judge, lateness
from tsk.monitoring.faults import MOST_TIME_IN_GAPS, symptoms
from tsk.monitoring.findings import Finding, Period, Scope, Urgency
from tsk.monitoring.listings import judge_members
from tsk.monitoring.offsets import with_offsets
from tsk.tables.kinds import require
from tsk.tables.notation import dated, some, time_offset

# A receiver now and then writes a bad line; more than this share is a fault.
MOST_CORRUPT_TRACKS = 0.01
# Two receivers are at one site if they see satellites at the same elevations, printed to 0.1 deg.
SAME_SKY_DEG = 0.15
# They are on one clock if their daily difference usually moves less than this, or did so at first.
SAME_CLOCK_NS, LEAST_DAYS = 0.5, 4
LEAD_IN_DAYS = 15  # before the period, to know how the receivers stood


def stations(table: pl.DataFrame, period: Period) -> Iterator[tuple[str, pl.DataFrame, int]]:
    """Yield each station, its tracks up to the period's end, and how many in it are corrupt."""
    ordered = table.filter(pl.col("mjd") <= period.last).sort("station", "mjd")
    for (station,), tracks in ordered.partition_by("station", as_dict=True).items():
        yield station, tracks, int((~period.rows(tracks)["checksum_ok"].fill_null(True)).sum())


def judge_tracks(table: pl.DataFrame, scope: Scope) -> Judged:
    """Judge each receiver's files, its clock against GNSS time, and those that share a clock."""
    from tsk.transfer.stations import complete  # only tracks need the transfer code

    period = scope.period_of(table)
    require(table, ["day", "checksum_ok"], "the tracks table")
    findings = [*lateness(table, scope), *_of_files(table, period, scope)]
    tracks = period.with_history().rows(table)
    try:
        with quietly():
            offsets = transfer.one_way(complete(tracks), transfer.Settings(clocks=scope.clocks))
    except InputError as error:
        text = f"No offset can be had; reduce them with tsk one-way, which says: {error}."
        names = some(sorted(tracks["station"].unique()))
        findings.append(Finding(Urgency.ACT, "unusable-tracks", period.last, text, names))
        return Judged(findings, period=period)
    judged = with_offsets(judge(offsets, scope, symptoms, is_late=lambda *_: ()), scope)
    findings += [*judged.findings, *_unusable(tracks, offsets, period)]
    recent = Period(period.first - LEAD_IN_DAYS, period.last)
    groups = list(_on_one_clock(offsets, recent.rows(tracks)))
    findings += [each for group in groups for each in _disagreements(recent.rows(group), scope)]
    checked = judged.checked | ({"receivers"} if groups else set())
    return Judged(findings, judged.healths, period, checked)


def _of_files(table: pl.DataFrame, period: Period, scope: Scope) -> Iterator[Finding]:
    for station, tracks, corrupt in stations(table, period):
        recent, last = period.rows(tracks), tracks["mjd"][-1]
        allowed_d = scope.max_age_d(station) or LAG_D
        if period.last - last > allowed_d:
            urgency = Urgency.ACT if last >= period.first - allowed_d else Urgency.NOTE
            yield Finding(urgency, "no-data", last, f"No tracks since {dated(last)}.", station)
        days = np.arange(int(max(period.first, tracks["mjd"][0])), int(last) + 1)
        blank = np.setdiff1d(days, recent["mjd"].floor().to_numpy())
        if blank.size > max(MOST_TIME_IN_GAPS * days.size, 1):
            text = f"No tracks on {blank.size} of {days.size} days."
            yield Finding(Urgency.CHECK, "gaps", float(blank[-1]), text, station)
        if corrupt > MOST_CORRUPT_TRACKS * recent.height:
            text = f"{counted(corrupt, 'corrupt track')} of {recent.height:,}."
            latest = recent.filter(~pl.col("checksum_ok"))["mjd"][-1]
            yield Finding(Urgency.CHECK, "corrupt-tracks", latest, text, station)


def _unusable(tracks: pl.DataFrame, offsets: pl.DataFrame, period: Period) -> Iterator[Finding]:
    """Report a receiver that goes on writing tracks of which none passes the filters."""
    usable = dict(offsets.group_by("clock").agg(pl.max("mjd")).rows())
    spans = period.rows(tracks).group_by("station").agg(first=pl.min("mjd"), last=pl.max("mjd"))
    for station, first, last in spans.sort("station").rows():
        if station not in usable or last - usable[station] > LAG_D:
            since = usable.get(station, first)
            text = f"No track since {dated(since)} passes the filters of tsk one-way."
            yield Finding(Urgency.ACT, "unusable-tracks", since, text, station)


def _on_one_clock(offsets: pl.DataFrame, tracks: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yield the offsets of each group of receivers that share a site, a clock and a system."""
    skies = tracks.select("station", "day", "start_s", "sat", "elevation_deg")
    sky = skies.partition_by("station", as_dict=True)
    for rows in offsets.filter(pl.col("clock").is_in([name for (name,) in sky])).partition_by(
        "ref"
    ):
        own = rows.partition_by("clock", as_dict=True)
        groups = {name: {name} for name in own}
        for one, other in combinations(own, 2):
            if _share_the_sky(sky[one], sky[other]) and _keep_step(own[one], own[other]):
                joined = groups[one] | groups[other]
                groups |= dict.fromkeys(joined, joined)
        for group in sorted({tuple(sorted(group)) for group in groups.values() if len(group) > 1}):
            yield pl.concat(own[name] for name in group)


def _share_the_sky(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    both = one.tail(5000).join(other, ["day", "start_s", "sat"])
    apart_deg = (both["elevation_deg"] - both["elevation_deg_right"]).abs().drop_nulls().to_numpy()
    return bool(apart_deg.size and np.median(apart_deg) < SAME_SKY_DEG)


def _keep_step(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    difference = (pl.col("x_ns") - pl.col("x_ns_right")).median()
    days = one.join(other, "mjd").group_by(day=pl.col("mjd").floor()).agg(difference).sort("day")
    moves_ns = np.abs(np.diff(days["x_ns"].to_numpy()))
    return moves_ns.size >= LEAST_DAYS - 1 and bool(
        min(np.median(moves_ns), moves_ns[:LEAST_DAYS].max()) < SAME_CLOCK_NS
    )


def _disagreements(group: pl.DataFrame, scope: Scope) -> Iterator[Finding]:
    """What `tsk combine` makes of receivers on one clock, and those that are far from the rest."""
    if group["clock"].n_unique() < 2:
        return
    with quietly():
        limit_ns = scope.max_difference_ns
        members = transfer.combine_links([("tracks", group)], max_drift_ns=limit_ns / 2).summary
    members = members.with_columns(member="clock")
    for finding in judge_members(members, scope).findings:
        if finding.kind == "disagrees":
            yield replace(finding, ref=group["ref"][0])
    usual_ns = float(np.quantile(members["bias_ns"], 0.5, method="lower"))
    for name, bias_ns, last in members.select("clock", "bias_ns", "mjd_end").rows():
        if abs(bias_ns - usual_ns) > limit_ns:
            others = some([other for other in members["clock"] if other != name])
            text = (
                f"Reads {time_offset(bias_ns - usual_ns)} against {others} on the same clock; "
                "calibrate it with tsk delay-cal."
            )
            yield Finding(Urgency.CHECK, "disagrees", last, text, name, group["ref"][0])
