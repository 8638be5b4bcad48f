"""Sections on GNSS receivers: their tracks, their delays, and the members of a combined link."""

import polars as pl

from tsk.monitoring.deliveries import Judged
from tsk.monitoring.receivers import stations
from tsk.present.report.content import Chapter, Listing, figures_of
from tsk.present.report.series import gnss_listing
from tsk.present.wording import plus_minus_ns
from tsk.tables.notation import date, difference, fixed


def tracks_section(table: pl.DataFrame, judged: Judged) -> Chapter:
    """Count each receiver's tracks in the period."""
    period, rows = judged.period, []
    for station, tracks, corrupt in stations(table, period):
        recent, last = period.rows(tracks), tracks["mjd"][-1]
        counts = recent.height, recent["day"].n_unique(), recent["sat"].n_unique(), corrupt
        rows.append([station or "", date(last), *(f"{count:,}" for count in counts)])
    listing = Listing(["Station", "Latest", "Tracks", "Days", "Satellites", "Corrupt"], rows, 2)
    figures = figures_of(period.rows(table), "tracks")
    return Chapter("GNSS receivers", f"{period}.", [listing, gnss_listing(judged)], figures)


def delays_section(table: pl.DataFrame, _: Judged) -> Chapter:
    """List each signal's delay error, and the delay for the header."""
    rows = [
        [
            difference(row.get("clock"), row.get("ref")),
            row["signal"] or "",
            " to ".join(date(row[end]) for end in ("mjd_start", "mjd_end") if row.get(end)),
            plus_minus_ns(row["x_ns"], row.get("u_ns")),
            *(fixed(row.get(column), 2) for column in ("delay_ns", "delay_new_ns")),
        ]
        for row in table.iter_rows(named=True)
    ]
    headings = ["Receivers", "Signal", "Span", "Error ± u / ns", "Delay / ns", "New delay / ns"]
    remark = "The uncertainty leaves out that of the reference receiver's own calibration."
    listing = Listing(headings, rows, 3, remark)
    return Chapter("Receiver delays", "", [listing], figures_of(table, "delays"))


def members_section(table: pl.DataFrame, _: Judged) -> Chapter:
    """List what each member brought to a combined link."""
    rows = [
        [
            row["member"] or "",
            row.get("status") or "",
            date(row["mjd_end"]) if row.get("mjd_end") else "",
            plus_minus_ns(row["bias_ns"], row.get("u_bias_ns")),
            fixed(row["noise_ns"], 2),
            "" if row.get("weight") is None else fixed(100 * row["weight"]),
        ]
        for row in table.iter_rows(named=True)
    ]
    headings = ["Member", "Status", "Latest", "Bias ± u / ns", "Noise / ns", "Weight / %"]
    listing = Listing(headings, rows, 3)
    return Chapter("Members of a combined link", "", [listing], figures_of(table, "members"))
