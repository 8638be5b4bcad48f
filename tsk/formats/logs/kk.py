"""K+K counters' logs: a stamp in local time, then a frequency in hertz for each channel."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import numpy as np
import polars as pl

from tsk.counters.log import EXACT, Readings
from tsk.diagnostics import InputError, UsageError, counted, listing, warn
from tsk.formats.logs.offsets import gridded, renamed, where
from tsk.formats.logs.scanning import TEXT, as_plain_tables, has_no_header, scan
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.formats.text.cells import Cells
from tsk.formats.text.stamps import with_epochs
from tsk.series.grid.steady import steady_grid
from tsk.tables.kinds import UNNAMED_REF
from tsk.tables.units import FAR_FROM_NOMINAL, SECONDS_PER_DAY

_STAMP = r"^[0-9]{6}[* ][0-9]{6}\.[0-9]{3}"
_BEFORE_READINGS = rf"{_STAMP}(?:[ \t]+[0-9A-Fa-f]+h?[ \t])?"  # some logs have a status word
_ROW = rf"{_BEFORE_READINGS}(?:[ \t]*-?[0-9]{{1,13}}[.,][0-9]+\b)+$"
# Beats and references in one log may be a few parts in a thousand apart.
_SAME_SIGNAL = 1e-3
_HOUR_MS = 3_600_000
_LATE_D = 1 / SECONDS_PER_DAY  # the logging computer's clock may be set back by this much
_GATE_SLACK = 0.05  # gates are round numbers
_STEPS_OF_A_GATE = 10  # so many long steps in a row are a longer gate, and not lost readings


def recognises(head: str) -> bool:
    return has_no_header(head.split("\n"), _ROW)


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    """Fractional frequencies of the channels near --nominal, named ch1, ch2 and so on."""
    if options.columns:
        yield from as_plain_tables(sources, options)
        return
    options.use("nominal_hz", "names")
    channels, gate_s = read_channels(sources, options, options.nominal_hz)
    nominal = options.nominal_hz or Decimal(1)
    clock, ref = (*(options.names or (None,)), UNNAMED_REF)[:2]
    tables = []
    for channel, readings in channels.items():
        y = readings.less(Fraction(nominal)) / float(nominal)
        named = readings.rows.select(
            "mjd",
            clock=pl.lit(channel),
            ref=pl.lit(ref),
            y=pl.Series(y, nan_to_null=True),
            tau_s=pl.lit(gate_s),
            nominal_hz=pl.lit(float(nominal)),
        )
        tables.append(named.hstack(readings.rows.drop("mjd", "file", "line", "reading")))
    table = pl.concat(tables)
    if clock:
        table = table.with_columns(renamed(table["clock"], clock).cast(pl.String))
    yield Part(sources[0].name, table)


def read_channels(
    sources: Sequence[Source], options: ReadOptions, nominal_hz: Decimal | None
) -> tuple[dict[str, Readings], float]:
    """The channels near the nominal, with all their digits and on their grid; the gate in s."""
    files = [_file(one, options, i == 0).with_columns(file=i) for i, one in enumerate(sources)]
    files.sort(key=lambda file: file["mjd"][0])
    for earlier, later in pairwise(files):
        if later["mjd"][0] < earlier["mjd"][-1] - _LATE_D:
            raise InputError(
                f"{where(later, sources)}: the time overlaps that of "
                f"{sources[earlier['file'][0]].name}; read each counter's files by themselves"
            )
    rows, gate_s = _on_grid(pl.concat(files, how="diagonal"), sources)
    names = _near(rows.select(r"^ch\d+$"), nominal_hz, sources[0].name)
    nominal = float(nominal_hz or 1)
    files_named = pl.Series("file", [source.name for source in sources]).gather(rows["file"])
    shared = rows.drop(r"^ch\d+$").with_columns(files_named)
    return {
        name: Readings(shared.with_columns(reading=_tame(rows, name, nominal, sources)))
        for name in names
    }, gate_s


def _parse(lines: pl.LazyFrame) -> pl.LazyFrame:
    stamp = TEXT.str.head(6) + TEXT.str.slice(7, 10)
    date = stamp.str.to_datetime("%y%m%d%H%M%S%.3f", time_unit="ms", strict=False)
    readings = TEXT.str.replace(_BEFORE_READINGS, "").str.replace_all(",", ".", literal=True)
    width = TEXT.str.len_bytes()
    return lines.with_columns(date=date, readings=readings.str.extract_all(r"\S+")).select(
        "line",
        "ended",
        "date",
        "readings",
        # The columns are of fixed width, which shows whether a last number has all its digits.
        whole=TEXT.str.contains(_ROW)
        & pl.col("date").is_not_null()
        & TEXT.ne_missing(TEXT.shift())
        & (pl.col("ended") | (width >= width.shift().fill_null(0))),
    )


def _file(source: Source, options: ReadOptions, is_first: bool) -> pl.DataFrame:
    """The `mjd` and `line` of each row, and a column of text for each channel."""
    rows = scan(source, _parse)
    if rows.is_empty():
        raise InputError(f"{source.name} has no row with a valid date")
    widths = rows["readings"].list.len()
    width = max(widths.mode().to_list())
    if (odd := rows["line"].filter(widths != width)).len():
        count = counted(len(odd), "row")
        warn(f"{source.name}, line {odd[0]}: left out {count} without {width} channels")
    rows = rows.filter(widths == width)
    # A heading that says 'local' brings a warning if no zone is given, and one is enough.
    stated = {"date": "local"} if is_first else {}
    cells = Cells(source.name, rows.select("date"), rows["line"].to_numpy(), options, stated=stated)
    channels = {f"ch{k + 1}": pl.col("readings").list.get(k) for k in range(width)}
    return _epochs(cells).hstack(rows.select("line", **channels))


def _epochs(cells: Cells) -> pl.DataFrame:
    """The MJD, and any time system, of local stamps that may pass the end of summer time."""
    local_ms = cells.frame["date"].dt.epoch("ms").to_numpy()
    # The hour that comes twice is converted as if it were two hours earlier, then two hours later.
    away_ms = np.zeros(len(local_ms), dtype=np.int64)
    for turn in np.flatnonzero(np.diff(local_ms) < -_HOUR_MS / 2) + 1:
        away_ms[:turn] = -2 * _HOUR_MS * (local_ms[:turn] > local_ms[turn] - _HOUR_MS / 2)
        away_ms[turn:] = 2 * _HOUR_MS * (local_ms[turn:] < local_ms[turn - 1] + _HOUR_MS / 2)
    dates = pl.Series("date", local_ms + away_ms).cast(pl.Datetime("ms"))
    epochs = with_epochs(cells.with_columns(dates)).frame
    epochs = epochs.with_columns(pl.col("mjd") - away_ms / 1e3 / SECONDS_PER_DAY)
    cells.refuse(
        epochs["mjd"].diff() < -_LATE_D,
        "date",
        "is earlier than the row above; give --time-zone as Europe/Rome if summer time ends there, "
        "or else split the file",
    )
    return epochs


def _near(channels: pl.DataFrame, nominal_hz: Decimal | None, source: str) -> list[str]:
    """The channels whose signal is the nominal one. A channel without a signal reads zero."""
    hertz = channels.cast(pl.Float64).select(pl.all().replace(0, None).median()).row(0, named=True)
    found = {
        name: f"{name} ({f'{f / 1e6:.7g} MHz' if f else 'no signal'})" for name, f in hertz.items()
    }
    if nominal_hz is None:
        raise UsageError(
            f"{source} holds frequencies in hertz, of {listing(found.values())}; give that of the "
            "channels to be read with --nominal, as 10MHz"
        )
    near = [
        name for name, f in hertz.items() if f and abs(f / float(nominal_hz) - 1) < _SAME_SIGNAL
    ]
    others = listing(text for name, text in found.items() if name not in near)
    within = f"within {100 * _SAME_SIGNAL:g} % of --nominal {float(nominal_hz) / 1e6:.9g} MHz"
    if not near:
        raise UsageError(f"{source}: no channel is {within}; it has {others}")
    if others:
        warn(f"{source}: read {listing(near)}, {within}, and left out {others}")
    return near


def _on_grid(rows: pl.DataFrame, sources: Sequence[Source]) -> tuple[pl.DataFrame, float]:
    """The gates lie back to back, so their length is the interval of the rows."""
    mjd = rows["mjd"].to_numpy()
    t_s = np.round((mjd - mjd[0]) * SECONDS_PER_DAY, 3)
    grid = steady_grid(t_s, _GATE_SLACK, is_paced=True)
    if grid is None or pl.Series(np.diff(grid.slots) > 1).rolling_min(_STEPS_OF_A_GATE).any():
        raise InputError(
            f"{sources[0].name}: the stamps show no one gate time; give at least two rows of one "
            "counter, and split the log where the gate was changed"
        )
    elapsed_s = gridded(t_s, grid, sources[0].name, is_dated=True)
    return rows.with_columns(mjd=mjd[0] + elapsed_s / SECONDS_PER_DAY), grid.interval_s


def _tame(rows: pl.DataFrame, name: str, nominal_hz: float, sources: Sequence[Source]) -> pl.Series:
    """A channel's readings, null where its signal was lost."""
    is_wild = (rows[name].cast(pl.Float64) / nominal_hz - 1).abs() > FAR_FROM_NOMINAL
    if (wild := rows.filter(is_wild)).height:
        warn(
            f"{where(wild, sources)}: {counted(wild.height, 'reading')} of {name} more than "
            f"{100 * FAR_FROM_NOMINAL:g} % from --nominal taken as missing"
        )
    return rows[name].set(is_wild.fill_null(False), None).cast(EXACT)
