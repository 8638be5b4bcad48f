"""The columns of numpy and pandas as those of polars, and what a pandas index says of the rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from tsk.diagnostics import UsageError, warn
from tsk.formats.text import headings
from tsk.formats.text.counted_stamps import USUAL_MJD
from tsk.tables.kinds import SERIES_KEY

Columns = Sequence[tuple[str, str]]  # what `column` says: our names, and the caller's

EPOCHS = {*headings.EPOCH_HEADINGS, "sod_s"}
# A table with one of these says for itself when its rows were taken, or is a result.
_SELF_DATED = {*EPOCHS, "clock", "station", "dev", headings.unnamed(0)}
_LARGEST_ROW_NUMBER = 1e8  # an index beyond this may be Unix time


def numpy_column(heading: str, array: Any) -> pl.Series:
    """An array of any type and byte order."""
    if array.dtype.kind in "OUS":
        return pl.Series(heading, array.tolist(), strict=False)
    # polars takes only some of numpy's sizes, and the machine's own byte order.
    plain = {"M": "datetime64[us]", "m": "timedelta64[ns]", "i": "int64", "u": "uint64"}
    wide = array.dtype.kind == "f" and array.dtype.itemsize != 4
    native = "float64" if wide else plain.get(array.dtype.kind, array.dtype.newbyteorder("="))
    return pl.Series(heading, array.astype(native, copy=False))


def pandas_column(heading: str, values: Any) -> pl.Series:
    """By way of numpy, since polars' own conversion needs pyarrow."""
    array = values.array
    if hasattr(array, "to_timestamp"):  # periods, which are labelled by their start
        array = array.to_timestamp()
    if getattr(array, "tz", None):
        utc = array.tz_convert(None).to_numpy()
        return numpy_column(heading, utc).dt.replace_time_zone("UTC")
    if (plain := array.to_numpy()).dtype.kind == "O":
        plain = np.where(array.isna(), None, plain)
    return numpy_column(heading, plain)


def pandas_columns(data: Any, name: str, mapped: Columns, as_it_is: bool) -> list[pl.Series]:
    """The columns, after whatever the index says of the rows."""
    if data.ndim == 1:
        data = data.to_frame(data.name if isinstance(data.name, str) and data.name else "value")
    elif data.shape[1] == 1 and not isinstance(data.columns[0], str):
        data = data.set_axis(["value"], axis=1)
    are_numbered = list(data.columns) == list(range(data.shape[1]))
    names = [headings.unnamed(c) if are_numbered else str(c) for c in data.columns]
    own = {*_own_names(names), *(headings.own_name(ours) for ours, _ in mapped)}
    is_dated = as_it_is or not own.isdisjoint(_SELF_DATED)
    index: list[pl.Series] = []
    for level in map(data.index.get_level_values, range(data.index.nlevels)):
        column = pandas_column(label := str(level.name or ""), level)
        # As the first of two columns: alone, a heading such as 'Time (s)' is that of readings.
        is_known = bool(label) and not {*EPOCHS, *SERIES_KEY}.isdisjoint(_own_names([label, ""]))
        if label in names:
            continue
        if column.dtype == pl.Duration:
            index.append((column.dt.total_nanoseconds() / 1e9).alias("t_s"))
        elif is_known or label in (theirs for _, theirs in mapped):
            index.append(column)
        elif column.dtype.is_temporal():
            index.append(column.alias("datetime"))
        elif is_dated and (label or not as_it_is or column.dtype.is_integer()):
            index += [column] * bool(label)
        elif data.index.nlevels > 1:
            raise UsageError(f"{name}: name the levels of the index, such as clock and date")
        elif column.dtype.is_integer():
            data = data.reindex(_row_numbers(column, name))  # dropped rows must stay gaps
        else:
            index.append(column.alias("index" if as_it_is else headings.unnamed(0)))
    return [*index, *(pandas_column(each, data.iloc[:, n]) for n, each in enumerate(names))]


def _own_names(names: Sequence[str]) -> list[str]:
    return [*headings.column_names([*dict.fromkeys(names)], (), "data")]


def _row_numbers(index: pl.Series, name: str) -> range:
    """All rows from the first to the last. Whether whole numbers are times is never guessed."""
    if index.is_empty():
        return range(0)
    as_times = "if it holds times, name it mjd, unix_s or t_s with rename_axis"
    if index.cast(pl.Int64).diff().min() not in (1, None) or index[-1] > _LARGEST_ROW_NUMBER:
        raise UsageError(
            f"the index of {name} does not count its rows; {as_times}, or if the readings follow "
            "one another at even intervals, use reset_index(drop=True)"
        )
    if USUAL_MJD[0] <= index[0] <= USUAL_MJD[1]:
        warn(f"the index of {name} was taken to count its rows; {as_times}")
    return range(index[0], index[-1] + 1)
