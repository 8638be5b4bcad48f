"""The messages of ptp4l, phc2sys and ts2phc, as printed or through syslog.

Their offsets are the local clock minus its source, in ns. Their stamps are seconds since boot.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from tsk.diagnostics import InputError, counted, listing, warn
from tsk.formats.logs.boots import boots_of
from tsk.formats.logs.lock import only_locked
from tsk.formats.logs.offsets import phase_table, where
from tsk.formats.logs.scanning import TEXT, as_plain_tables, has_no_header, scan
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.tables.units import NS_PER_S

_PROGRAM = "ptp4l|phc2sys|ts2phc"
_STAMP = r"\[(\d+\.\d{3})\]:? "
_SIGNED = rf"(?:{_PROGRAM})(?:\[\d+\])?:? ?{_STAMP}"
_OWN_LINE = re.compile(rf"^(?!#).*{_SIGNED}", re.MULTILINE)
# As syslog, the kernel, a Kubernetes pod and other daemons write them.
_ANY_LOG_LINE = (
    r".{0,30}\d\d:\d\d:\d\d\S* (\w+ )?[\w.-]+ [^\s:]+: |\[ *\d+\.\d+\] +\D|[IWEF]\d{4} \d\d:"
    r"|\w+\[[\d.]+\]:"
)
# The date that syslog or journalctl puts first, in words, with a zone, or in seconds.
_WALL_CLOCK = (
    r"^\w{3} \d{4}-\S+ \S+ [A-Z]{3,5} |^.*\d\d:\d\d:\d\d\S* +|^\[ *\d+\.\d{6}\] |^\d{9,}[.\d]* "
)
_OFFSET = r" offset +-?\d"
_SERVO = r"^s[0-3](?: +freq +[+-]?\d+(?: +(?:path )?delay +-?\d+)?)?(?: holdover)?$"
_MASTER, _SUMMARY = "selected best master clock ", r"rms +\d+ max +\d+ freq .*"
_FAULT = r"SLAVE to \w+ on (?:FAULT_DETECTED|ANNOUNCE_RECEIPT_TIMEOUT)"
# A pause in the offsets is a silence if it is longer than both of these.
_SILENT_S, _SILENT_STEPS = 60.0, 10
_SOURCE_WORDS = ("master", "source", "phc", "sys", "pps")
_SUMMARY_REMEDY = (
    "to log every offset, run ptp4l with summary_interval no greater than the master's "
    "logSyncInterval (-4 for 16 a second), and phc2sys without -u"
)


class _Origin(NamedTuple):
    """Who wrote a line, and of which clock and source. An unnamed device is the program."""

    host: str
    program: str
    pid: str
    tag: str
    device: str
    label: str


def recognises(head: str) -> bool:
    """The offsets may begin anywhere in a system's log, so the lines of any program will do."""
    lines = [line for line in head.split("\n") if line.strip() and not line.startswith("-- ")]
    is_log = 2 * sum(bool(re.match(_ANY_LOG_LINE, line)) for line in lines) > len(lines)
    return bool(_OWN_LINE.search(head)) or (is_log and has_no_header(lines, _ANY_LOG_LINE))


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    """A series for each clock, source and boot, of the locked rows only."""
    if options.columns:
        yield from as_plain_tables(sources, options)
        return
    rows = pl.concat(scan(one, _parse).with_columns(file=i) for i, one in enumerate(sources))
    rows = _without_summaries(_with_clocks(rows), sources)
    measuring = rows.filter(pl.col("x_ns").is_not_null().any().over("process"))
    rows = pl.concat(_in_series(own, sources) for own in measuring.partition_by("process"))
    remedy = "if the clock runs free on purpose, pass the log through sed 's/ s0 / s2 /'"
    rows = only_locked(rows, sources, remedy)
    if (far := rows.filter(pl.col("x_ns").abs() > NS_PER_S / 2)).height:
        warn(
            f"{where(far, sources)}: kept {counted(far.height, 'locked offset')} of more than half "
            "a second; look for a wrong second or UTC offset at the source"
        )
    table = phase_table(rows, sources, options, is_dated=False, follows_one=True)
    yield Part(sources[0].name, table)


def _parse(lines: pl.LazyFrame) -> pl.LazyFrame:
    """Offsets, summaries, choices of a master, and other messages, which show that a program runs.

    Patterns with groups are slow, so the words that repeat from line to line are kept together as
    the `origin`, to be taken apart once.
    """
    is_stamped = TEXT.str.contains(rf"{_STAMP}.*(?:{_OFFSET}|{_MASTER}|{_SUMMARY})")
    is_cut = ~pl.col("ended") & TEXT.str.contains(_PROGRAM)
    is_other = pl.col("is_other")
    lines = lines.with_columns(
        is_other=~(is_stamped | is_cut | TEXT.str.contains(" s[0-3] +freq "))
    )
    lines = lines.filter(~is_other | TEXT.str.contains(_SIGNED))
    # Of another message, only the words that tell its writer are kept.
    writer = pl.when(is_other).then(TEXT).str.extract(rf"^(.*?{_STAMP}(?:\[.*?\] )?)")
    halves = writer.fill_null(TEXT).str.splitn(" offset ", 2)
    halves = halves.struct.rename_fields(["before", "after"])
    before, after = pl.col("before"), pl.col("after").str.strip_chars_start()
    lines = lines.with_columns(halves.struct.unnest()).with_columns(
        after.str.splitn(" ", 2).struct.rename_fields(["x_ns", "servo"]).struct.unnest(),
        t_s=before.str.extract(_STAMP).cast(pl.Float64),
        master=pl.when(before.str.contains(_MASTER, literal=True))
        .then(before)
        .str.extract(rf"{_MASTER}([\w.]+)$"),
        is_summary=before.str.contains(_SUMMARY),
        origin=before.str.replace(_WALL_CLOCK, "").str.replace(_STAMP, "\t"),
    )
    x_ns = pl.col("x_ns").cast(pl.Int64, strict=False)
    servo, origin = pl.col("servo"), pl.col("origin")
    # Where ts2phc only measures, its lines end after the offset.
    is_bare = servo.is_null() & pl.col("ended") & before.str.contains("ts2phc", literal=True)
    is_offset = x_ns.is_not_null() & (is_bare | servo.str.contains(_SERVO))
    is_message = pl.col("is_summary") | pl.col("master").is_not_null() | is_other
    return lines.select(
        "line",
        "ended",
        "t_s",
        "is_summary",
        pl.col("master").cast(pl.Categorical),
        is_fault=is_other & TEXT.str.contains(_FAULT),
        x_ns=x_ns.cast(pl.Float64),
        locked=servo.str.contains("^s[23]") & ~servo.str.ends_with("holdover"),
        origin=origin.str.replace(f"{_MASTER}.*|{_SUMMARY}", "").cast(pl.Categorical),
        whole=pl.col("t_s").is_not_null()
        & (is_offset | is_message)
        & ~origin.str.contains(_STAMP),  # two lines run together
    )


def _origin(text: str) -> _Origin:
    """From 'host ptp4l[pid]: <tab>[tag] device label'."""
    prefix, _, message = text.partition("\t")
    programs = re.findall(_PROGRAM, prefix)
    host = re.match(r"([\w.-]+) .*: ", prefix)
    pid = re.search(rf"(?:{_PROGRAM})\[(\d+)\]", prefix)
    # A tag may end in the message's level, which differs from line to line.
    tag = re.match(r"\[(.*?)(?::[0-7])?\]", message)
    words = message[tag.end() if tag else 0 :].split()
    label = words.pop() if words and words[-1] in _SOURCE_WORDS else ""
    # 'journalctl -o cat' leaves out the program.
    guess = "phc2sys" if label in _SOURCE_WORDS[2:] else "ts2phc" if words else "ptp4l"
    program, name, device = [guess, *programs][-1], tag[1] if tag else "", " ".join(words)
    if program == "ptp4l":
        name, device, label = name or device, "", "master"
    number = pid[1] if pid else ""
    return _Origin(host[1] if host else "", program, number, name, device or program, label)


def _with_clocks(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their `process`, `program`, `clock` and `label`.

    A tag, program or process number is part of a clock's name only where it tells two clocks apart.
    """
    origins = {text: _origin(text) for text in rows["origin"].unique(maintain_order=True)}
    offsets = rows.drop_nulls("x_ns").group_by("file", "origin")
    spans = sorted(
        offsets.agg(first=pl.min("line"), last=pl.max("line"))
        .select("file", "first", "last", "origin")
        .rows()
    )
    writers: dict[tuple[str, str], set[tuple[str, str]]] = defaultdict(set)
    pids: dict[_Origin, list[tuple[int, int, int, str]]] = defaultdict(list)
    for file, first, last, text in spans:
        one = origins[text]._replace(label="")
        writers[one.host, one.device].add((one.program, one.tag))
        if one.pid:
            pids[one._replace(pid="")].append((file, first, last, one.pid))
    # A restart also brings a new number, but the lines of the two do not alternate.
    at_once = {
        one
        for one, own in pids.items()
        for (file, _, last, pid), (next_file, first, _, next_pid) in pairwise(own)
        if file == next_file and first < last and pid != next_pid
    }
    named = []
    for text, one in origins.items():
        pid = one.pid * (one._replace(pid="", label="") in at_once)
        tag = (one.tag or one.program) * (len(writers[one.host, one.device]) > 1)
        clock = ":".join(filter(None, dict.fromkeys((one.host, one.device, tag, pid))))
        process = f"{one.host} {one.program} {one.tag} {pid}"
        named.append((text, process, one.program, clock, one.label or "source"))
    schema = dict.fromkeys(("origin", "process", "program", "clock", "label"), pl.Categorical)
    names = pl.DataFrame(named, schema, orient="row")
    return rows.join(names, "origin", maintain_order="left").drop("origin", "ended")


def _without_summaries(rows: pl.DataFrame, sources: Sequence[Source]) -> pl.DataFrame:
    summaries = rows.filter("is_summary")
    count = counted(summaries.height, "summary line")
    if rows["x_ns"].null_count() == rows.height:
        raise InputError(
            f"{where(summaries, sources)}: the log has only {count} (rms and max), which hold no "
            f"signed offset; {_SUMMARY_REMEDY}"
            if summaries.height
            else f"{sources[0].name} looks like a system's log, but holds no offset of ptp4l, "
            "phc2sys or ts2phc; run them with -l 6 or more, or name a table's columns with --column"
        )
    if summaries.height:
        warn(
            f"{where(summaries, sources)}: left out {count} of "
            f"{listing(summaries['clock'].unique(maintain_order=True))}, which hold no signed "
            f"offset; {_SUMMARY_REMEDY}"
        )
    return rows.filter(~pl.col("is_summary")).drop("is_summary")


def _in_series(rows: pl.DataFrame, sources: Sequence[Source]) -> pl.DataFrame:
    """One process's offsets, with `ref` as last chosen, and with a clock for each boot.

    A message that shows a loss of lock is an unlocked row of the clock before it.
    """
    x_ns, locked = pl.col("x_ns"), pl.col("locked")
    has_offset = x_ns.is_not_null()
    clock = pl.when(has_offset).then("clock").forward_fill().fill_null(pl.col("clock"))
    ref = pl.col("master").forward_fill().fill_null(pl.col("label"))
    named: list[pl.DataFrame] = []
    for boot, prefix, suffix in boots_of(rows, sources):
        # A later boot without any offset never locked.
        is_lost = _is_lost() if boot["x_ns"].count() else pl.lit(bool(named))
        own = boot.with_columns(clock=clock, ref=ref).filter(has_offset | is_lost)
        names = {name: f"{prefix}{name}{suffix}" for name in own["clock"].unique()}
        if names:
            new = pl.col("clock").cast(pl.String).replace_strict(names, return_dtype=pl.Categorical)
            named.append(own.select("file", "line", "t_s", new, "x_ns", "program", locked, "ref"))
    # Among lines with a servo's state, one without has been cut short.
    is_measured = locked.is_null().all().over("clock") & has_offset
    return pl.concat(named).with_columns(locked.fill_null(is_measured))


def _is_lost() -> pl.Expr:
    """Whether a message, after the first offset, tells of a fault or falls in a silence."""
    t_s = pl.col("t_s")
    measured_s = pl.when(pl.col("x_ns").is_not_null()).then(t_s)
    pause_s = measured_s.backward_fill().fill_null(t_s.max()) - measured_s.forward_fill()
    longest_s = pl.max_horizontal(
        _SILENT_S, _SILENT_STEPS * measured_s.drop_nulls().diff().median()
    )
    return pause_s.is_not_null() & (pl.col("is_fault") | (pause_s > longest_s))
