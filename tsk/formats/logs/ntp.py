"""The offsets that chrony and ntpd log, each kind of log with its own layout and sign."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from tsk.diagnostics import warn
from tsk.formats.logs.lock import only_locked
from tsk.formats.logs.offsets import phase_table
from tsk.formats.logs.scanning import TEXT, as_plain_tables, has_no_header, scan
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.tables.epochs import MJD_OF_UNIX_EPOCH
from tsk.tables.joining import short_names
from tsk.tables.units import SECONDS_PER_DAY

AHEAD, BEHIND = 1, -1
_DATE = r"(?P<date>\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?)"
_DAY = r"(?P<day>\d{5}) (?P<second>\d{1,5}\.\d+)"
_REF, _LEAP = r"(?P<ref>\S+)", r"[N+?-]"
_EXP, _FIXED = r"[+-]?\d\.\d+e[+-]\d\d", r"-?\d+\.\d+"
_MORE = r"(?: [^\s:]+)*"  # fields that later versions have added
_BANNER = r"^(?:=+$|Date \(UTC\) )"
_REACH = 8  # one bad sample is no loss of lock, but NTP gives a source up after this many


class Layout(NamedTuple):
    """A row as a pattern, in which a blank stands for any number of them."""

    fields: str
    sign: int  # where the local clock is if the offset is positive
    unlocked: str = "^$"  # a row that is no measurement of a synchronised source
    follows_one: bool = False  # its sources take turns

    @property
    def row(self) -> str:
        return _spaced(f"^{self.fields}$")


LAYOUTS = {
    "tracking": Layout(
        rf"{_DATE} {_REF} \d+ {_FIXED} {_FIXED} (?P<x>{_EXP}) {_LEAP}{_MORE}",
        AHEAD,
        r" \?| 127\.127\.1\.1 ",  # the second is chrony's name for the local clock itself
        follows_one=True,
    ),
    "statistics": Layout(rf"{_DATE} {_REF} {_EXP} (?P<x>{_EXP}) {_EXP} {_EXP}{_MORE}", AHEAD),
    "measurements": Layout(
        rf"{_DATE} {_REF} {_LEAP} \d+ [01]+ [01]+ [01]+ -?\d+ -?\d+ \S+ (?P<x>{_EXP}){_MORE}",
        BEHIND,
        r" \? | [N+-] \d+ (?:1+ )?1*0",  # or it fails a test of RFC 5905
    ),
    "refclocks": Layout(
        rf"{_DATE} {_REF} \d+ {_LEAP} [01] (?P<x>{_EXP}) {_EXP}{_MORE}", BEHIND, r" \? "
    ),
    "loopstats": Layout(rf"{_DAY} (?P<x>-?\d+\.\d{{6,}}) {_FIXED} {_FIXED} {_FIXED} -?\d+", BEHIND),
    "peerstats": Layout(
        rf"{_DAY} {_REF} [0-9a-f]{{1,4}} (?P<x>-?\d+\.\d{{6,}}) {_FIXED} {_FIXED} {_FIXED}",
        BEHIND,
        r" (?:15\.9|16\.)\d+ \S+$",  # the dispersion of a source with no sample
    ),
}
_FILTERED = rf"^{_DATE} \S+ - {_LEAP} - - "  # a summary of earlier rows of refclocks


def _spaced(pattern: str) -> str:
    return pattern.replace(" ", r"[ \t]+").replace(r"\d", "[0-9]")


def _kind(head: str) -> str | None:
    lines = [line for line in head.split("\n") if not re.match(_BANNER, line.strip())]
    return next((kind for kind, form in LAYOUTS.items() if has_no_header(lines, form.row)), None)


def recognises(head: str) -> bool:
    return _kind(head) is not None


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    """The clock `local` against each source. Rotated files of one kind are one log."""
    if options.columns:
        yield from as_plain_tables(sources, options)
        return
    kinds = [_kind(source.head()) for source in sources]
    for kind, layout in LAYOUTS.items():
        if own := [source for source, its in zip(sources, kinds, strict=True) if its == kind]:
            files = [scan(source, partial(_parse, layout)) for source in own]
            rows = pl.concat(
                file.with_columns(file=number, clock=pl.lit(name + f":{kind}" * (own != sources)))
                for number, (file, name) in enumerate(zip(files, _clocks(files, own), strict=True))
            )
            least_lost = 1 if layout.follows_one else _REACH
            rows = only_locked(rows, own, "log again once the daemon has a source", least_lost)
            table = phase_table(rows, own, options, is_dated=True, follows_one=layout.follows_one)
            yield Part(own[0].name, table)


def _parse(layout: Layout, lines: pl.LazyFrame) -> pl.LazyFrame:
    lines = lines.filter(~TEXT.str.contains(f"{_BANNER}|{_spaced(_FILTERED)}"))
    lines = lines.with_columns(TEXT.str.extract_groups(layout.row).alias("row")).unnest("row")
    if _DAY in layout.fields:
        day, second = (pl.col(name).cast(pl.Float64) for name in ("day", "second"))
        t_s = (day - MJD_OF_UNIX_EPOCH) * SECONDS_PER_DAY + second
    else:
        date = pl.col("date").str.replace(r"\s+", " ")
        t_s = date.str.to_datetime("%F %T%.f", time_unit="us", strict=False).dt.epoch("us") / 1e6
    # Rounding takes off what the change of unit adds to the logged digits.
    x_ns = (layout.sign * 1e9 * pl.col("x").cast(pl.Float64)).round_sig_figs(15) + 0.0
    return lines.select(
        "line",
        "ended",
        t_s=t_s,
        ref=pl.col("ref") if _REF in layout.fields else pl.lit("source"),
        x_ns=x_ns,
        locked=~TEXT.str.contains(_spaced(layout.unlocked)),
        whole=t_s.is_not_null(),
    )


def _clocks(files: Sequence[pl.DataFrame], sources: Sequence[Source]) -> list[str]:
    """Files that tell different things of one time are of different machines."""
    spans = sorted((file["t_s"].min(), index) for index, file in enumerate(files) if len(file))
    for (_, i), (_, j) in pairwise(spans):
        overlap = files[j].filter(pl.col("t_s") < files[i]["t_s"].max())
        if overlap.join(files[i], ["t_s", "x_ns"], how="anti").height:
            warn(
                f"{sources[i].name} and {sources[j].name} overlap in time, so each file was taken "
                "for a clock of its own"
            )
            return short_names([source.name for source in sources])
    return ["local"] * len(files)
