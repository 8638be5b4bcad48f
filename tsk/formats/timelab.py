"""TimeLab's .tim files: a header of typed keys, a record of phase, and perhaps a spectrum."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, explain, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.formats.text.cells import quoted
from tsk.formats.text.truncation import check_last_line
from tsk.formats.traces import floats_of, named_parts, positive
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

_KEY = re.compile(
    r'^[ \t]*(?:STR|DBL|BLN|[SU](?:32|64))[ \t]+0x[\dA-Fa-f]+[ \t]+"([^"\n]*)"(.*)', re.MULTILINE
)
_BLOCK_START = r"^[A-Z][A-Z\d]{2}\s"
_NO_READING_DB = -500  # TimeLab writes about -930 dB for a bin without power


class _Block(NamedTuple):
    """A line that starts with a tag, such as TIC 600, and the rows of `line` and `text` below."""

    place: str
    text: str
    rows: pl.DataFrame

    def counts(self, how_many: int) -> list[int]:
        words = self.text.split()[1 : how_many + 1]
        if len(words) < how_many or not all(re.fullmatch(r"-?[0-9]{1,18}", w) for w in words):
            raise InputError(
                f"{self.place}: {quoted(self.text)} lacks its counts; save the file again"
            )
        return [int(word) for word in words]


def recognises(head: str) -> bool:
    return _KEY.search(head) is not None


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    """Source A minus Source B, with the sign as stored, or the stored spectrum.

    That is for a command that asks for a spectrum first, or takes one and no phase.
    """
    return named_parts(sources, options, _read)


def _read(source: Source, options: ReadOptions) -> pl.DataFrame:
    blocks = _blocks(source)
    keys = filter(None, (_KEY.match(each.text) for group in blocks.values() for each in group))
    header = {key[1]: key[2].strip() for key in keys}
    if len(records := blocks.get("TIC", [])) > 1:
        raise InputError(
            f"{records[1].place}: a second record of phase; save each trace in a file of its own"
        )
    has_phase = bool(records) and records[0].counts(1) != [0]
    kinds = () if options.type else options.kinds
    is_preferred = "spectrum" in kinds and (kinds[0] == "spectrum" or "phase" not in kinds)
    if "FCS" in blocks and blocks["FCS"][0].counts(2)[1] and (is_preferred or not has_phase):
        explain(f"{source.name}: took the stored spectrum; --type phase takes the phase")
        frame = _spectrum(source, blocks["FCS"][0], blocks.get("FPN", []))
        more = {"carrier_hz": "Input Freq", "enbw_hz": "ENBW"}
    elif has_phase:
        frame, more = _phase(source, records[0], header, options), {"carrier_hz": "Input Freq"}
    else:
        raise InputError(f"{source.name} has a TimeLab header but no readings; it may be cut short")
    stated = {column: positive(header.get(key), key, source) for column, key in more.items()}
    return frame.with_columns(
        clock=pl.lit(header.get("Source A") or header.get("Trace")),
        ref=pl.lit(header.get("Source B")),
        **{column: value for column, value in stated.items() if value},
    )


def _blocks(source: Source) -> dict[str, list[_Block]]:
    """The blocks under each tag. A line of the header is a block without rows."""
    text = pl.Series("text", [source.text()]).str.split("\n").explode().str.strip_chars(" \t\x1a")
    rows = text.to_frame().with_row_index("line", 1).filter(~text.str.contains("^(;|$)"))
    starts = rows["text"].str.contains(_BLOCK_START).arg_true().to_list()
    blocks: dict[str, list[_Block]] = {}
    for start, stop in zip(starts, [*starts[1:], rows.height], strict=False):
        line, first = rows.row(start)
        block = _Block(f"{source.name}, line {line}", first, rows[start + 1 : stop])
        blocks.setdefault(first[:3], []).append(block)
    return blocks


def _phase(
    source: Source, record: _Block, header: Mapping[str, str], options: ReadOptions
) -> pl.DataFrame:
    (count,), rows = record.counts(1), record.rows
    if rows.height > count or rows["text"].str.contains(r"\d\s+[-+\d]").any():
        raise InputError(
            f"{record.place}: more than {counted(count, 'phase')} follow; if they are of several "
            "channels, save each trace in a file of its own"
        )
    if rows.height < count:
        raise InputError(
            f"{record.place}: only {rows.height:,} of {count:,} phases follow; if the file is cut "
            f"short, remove its last line and write TIC {max(rows.height - 1, 0)} here"
        )
    text = source.text()
    if text.count("\n") < rows["line"][-1]:
        check_last_line(text.encode(), " ", f"{source.name}, line {rows['line'][-1]}")
    tau0_s = positive(header.get("Sample Interval"), "Sample Interval", source)
    if tau0_s is None:
        options.use("tau0_s")
        if (tau0_s := options.tau0_s) is None:
            raise InputError(f"{source.name} states no Sample Interval; give --tau0")
    x_s = floats_of(source, rows["line"], {"x_s": rows["text"]})["x_s"]
    if (factor := header.get("Scale Factor")) and (scale := _scale(factor, source)) != 1:
        warn(
            f"{source.name}: the phases were multiplied by the header's Scale Factor, {factor}; "
            "if they are in seconds already, make it 1"
        )
        x_s *= scale
    t_s, mjd = np.arange(count) * tau0_s, positive(header.get("MJD"), "MJD", source)
    epochs = {"mjd": mjd + t_s / SECONDS_PER_DAY} if mjd else {"t_s": t_s}
    return pl.DataFrame({**epochs, "x_ns": x_s * NS_PER_S})


def _scale(text: str, source: Source) -> float:
    size = positive(text.removeprefix("-"), "Scale Factor", source) or 1.0
    return -size if text.startswith("-") else size


def _spectrum(source: Source, outline: _Block, stages: Sequence[_Block]) -> pl.DataFrame:
    """L(f) in the visible bins of all stages, which tile the offsets."""
    channels, count = outline.counts(2)
    remedy = "the file may be cut short, but --type phase still reads its phase"
    if len(stages) != count or channels < 0:
        raise InputError(f"{outline.place}: {len(stages)} of {count} stages follow; {remedy}")
    visible = []
    for stage in stages:
        bins, first, last, averages = stage.counts(4)
        if stage.rows.height != bins * (1 + channels) or last >= bins:
            raise InputError(f"{stage.place}: this stage does not have its {bins} bins; {remedy}")
        shown = max(last + 1 - first, 0) if averages and first >= 0 else 0
        visible.append(stage.rows.gather_every(1 + channels).slice(first, shown))
    rows = pl.concat(visible)
    words = rows["text"].str.extract_all(r"\S+").list
    fields = {"f_hz": words.first(), "l_dbc_per_hz": words.get(1, null_on_oob=True)}
    frame = floats_of(source, rows["line"], fields).filter(pl.col("l_dbc_per_hz") > _NO_READING_DB)
    if frame.is_empty():
        raise InputError(f"{outline.place}: the spectrum is empty; --type phase reads the phase")
    if empty := rows.height - frame.height:
        warn(f"{source.name}: left out {counted(empty, 'bin')} without a reading")
    return frame.sort("f_hz")
