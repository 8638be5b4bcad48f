"""Exports of the R&S FSWP phase-noise analyser: rows of `key;value;unit`, and windows of traces."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, explain, warn
from tsk.formats.lines import plain
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.formats.traces import TRACE, floats_of, named_parts, positive

_TYPE = re.compile(r'^[ \t]*"?Type"?[ \t]*([;,\t])[ \t]*"?(FSWP[^;,\t"\n]*)', re.MULTILINE)
_ROW = re.compile(r"[-+.,\d]")
_F, _Y = pl.col("x"), pl.col("y")
# L(f) from each unit, the most direct first. Sphi is 2 L, Sv is f^2 Sphi, Sy is Sv / carrier^2.
_L_OF_UNIT = {
    "dBc/Hz": _Y,
    "dB/Hz": _Y - 10 * np.log10(2),
    "Hz/sqrt(Hz)": 10 * ((_Y / _F) ** 2 / 2).log10(),
    "1/sqrt(Hz)": 10 * ((_Y * pl.col("carrier_hz") / _F) ** 2 / 2).log10(),
}
_DEVIATION_OF_TITLE = {"Allan Deviation": _Y, "Allan Variance": _Y.sqrt()}


@dataclass
class _Trace:
    """A trace's keys, each with all its values since keys repeat, and its rows by line."""

    window: str = ""
    title: str = ""
    number: str = ""
    keys: dict[str, list[str]] = field(default_factory=dict)
    rows: dict[int, list[str]] = field(default_factory=dict)

    def __getitem__(self, key: str) -> str:
        return self.keys.get(key, [""])[0]

    def __str__(self) -> str:
        return f"trace {self.number} of window {self.window}"

    @property
    def is_phase_noise(self) -> bool:
        is_known = self["y-Unit"] in _L_OF_UNIT and self["Trace Result"] in ("PN", "")
        is_plain = self["y-Unit"] != "dB/Hz" or "Sphi" in self.title
        return self["x-Unit"] == "Hz" and is_known and is_plain


def recognises(head: str) -> bool:
    return _TYPE.search(head) is not None


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    """Each trace of phase noise once; or the Allan traces, for a command that takes no spectrum."""
    return named_parts(sources, options, _read)


def _read(source: Source, options: ReadOptions) -> pl.DataFrame:
    header, *traces = _traces(source)
    if traces and traces[-1]["Trace Mode"] != "BLANK" and "Values" not in traces[-1].keys:
        warn(f"{source.name} ends before the values of its last section; it may be cut short")
    for trace in traces:
        if (trace["Values"] or "0") != str(len(trace.rows)):
            raise InputError(
                f"{source.name}: {trace} has {len(trace.rows)} rows where Values says "
                f"'{trace['Values']}'; the file may be cut short, so export it again"
            )
    traces = [trace for trace in traces if trace.rows]
    allan = [t for t in traces if t["x-Unit"] == "s" and t.title in _DEVIATION_OF_TITLE]
    spectra = [trace for trace in traces if trace.is_phase_noise]
    for trace in traces:
        if trace not in allan and trace not in spectra:
            kind = " ".join(filter(None, [trace.title, trace["Trace Result"], trace["y-Unit"]]))
            warn(f"{source.name}: left out {trace} ({kind}), which is not known as phase noise")
    takes_spectra = not options.kinds or "spectrum" in options.kinds
    if allan and (not spectra or ("stability" in options.kinds and not takes_spectra)):
        explain(f"{source.name}: took the analyser's own Allan deviation")
        frames = [(trace, _deviations(source, trace)) for trace in allan]
    elif spectra:
        carrier_hz = positive(header["Signal Frequency"], "Signal Frequency", source)
        frames = _spectra(source, spectra, carrier_hz)
    else:
        raise InputError(f"{source.name} has no trace of phase noise; export it with its traces")
    return _labelled(frames).with_columns(clock=None, ref=pl.lit(header["Type"]))


def _traces(source: Source) -> list[_Trace]:
    """The file's sections, of which the first is its header."""
    text = plain(source.text())
    types = _TYPE.findall(text)
    if len(types) != 1:
        raise InputError(f"{source.name} is not one export of an FSWP; give each as its own file")
    sections = [_Trace()]
    for number, line in enumerate(text.split("\n"), 1):
        key, value, more, *_ = (
            each.strip().strip('"') for each in [*line.split(types[0][0]), "", ""]
        )
        last = sections[-1]
        if key == "Window":
            sections.append(_Trace(value, more))
        elif key == "Trace":
            sections.append(_Trace(last.window, last.title, value))
        elif "y-Unit" in last.keys and _ROW.match(key):
            if number > text.count("\n") and line.count(types[0][0]) < 2:
                warn(f"{source.name}, line {number}: the last line may be cut short at '{value}'")
            last.rows[number] = [key, value]
        else:
            last.keys.setdefault(key, []).append(value)
    return sections


def _points(source: Source, trace: _Trace) -> pl.DataFrame:
    x, y = zip(*trace.rows.values(), strict=True)
    return floats_of(source, list(trace.rows), {"x": x, "y": y})


def _deviations(source: Source, trace: _Trace) -> pl.DataFrame:
    deviation = _DEVIATION_OF_TITLE[trace.title]
    return _points(source, trace).select(stat=pl.lit("adev"), tau_s="x", dev=deviation)


def _spectra(
    source: Source, traces: Sequence[_Trace], carrier_hz: float | None
) -> list[tuple[_Trace, pl.DataFrame]]:
    """Windows show one measurement in several units, so a trace that repeats another is dropped."""
    kept: list[tuple[_Trace, pl.DataFrame]] = []
    for trace in sorted(traces, key=lambda each: list(_L_OF_UNIT).index(each["y-Unit"])):
        points = _points(source, trace).with_columns(carrier_hz=pl.lit(carrier_hz, pl.Float64))
        level = _L_OF_UNIT[trace["y-Unit"]]
        frame = points.select(_F.alias("f_hz"), level.alias("l_dbc_per_hz"), "carrier_hz")
        if any(trace.number == other.number and _agree(frame, rows) for other, rows in kept):
            explain(f"{source.name}: {trace} repeats that of another window")
            continue
        if trace["Trace Offset"] == "ON":
            warn(f"{source.name}: {trace} has a Trace Offset, which was not taken out")
        if trace["Spurious Removal"] == "ON":
            explain(f"{source.name}: the analyser has removed the spurs from {trace}")
        kept.append((trace, frame))
    return kept


def _agree(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    """Whether two traces are the same to 0.1 dB, which the rounding of small densities needs."""
    if one.height != other.height:
        return False
    same_offsets = np.allclose(one["f_hz"], other["f_hz"], rtol=1e-5, atol=0)
    return same_offsets and ((one["l_dbc_per_hz"] - other["l_dbc_per_hz"]).abs() < 0.1).all()


def _labelled(frames: Sequence[tuple[_Trace, pl.DataFrame]]) -> pl.DataFrame:
    """One table, with the first of label, number and place that tells all traces apart."""
    traces = [trace for trace, _ in frames]
    choices = (
        [t.keys["Trace Label"][-1] if t["Trace Label"] == "ON" else t.number for t in traces],
        [trace.number for trace in traces],
        [f"{trace.window}.{trace.number}" for trace in traces],
        [str(index + 1) for index in range(len(traces))],
    )
    labels = next(each for each in choices if len(set(each)) == len(each))
    return pl.concat(
        frame.with_columns(pl.lit(label).alias(TRACE))
        for (_, frame), label in zip(frames, labels, strict=True)
    )
