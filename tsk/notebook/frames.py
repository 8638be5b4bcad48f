"""A caller's data as the file that a command would be given. The readers judge what it holds."""

import io
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError
from tsk.formats.sources import InMemory, Source, as_source
from tsk.formats.text import headings
from tsk.formats.text.writing import write_table
from tsk.tables.series import Series

_TAKES = "a path, a polars or pandas frame, a pandas series or an array"
_LARGEST_ROW_NUMBER = 1e8  # an index beyond this may be Unix time
# A table with one of these says for itself when its rows were taken, or is a result.
_SELF_DATED = {*headings.EPOCH_HEADINGS, "sod_s", "clock", "station", "dev", headings.unnamed(0)}


def paths_of(data: Sequence[Any], name: str, *, mapped: bool, as_csv: bool) -> list[str]:
    """A path for each input. `mapped` says that the caller names the columns that count."""
    inputs = [each for given in data for each in _separate(given)]
    names = [f"{name}{n}" for n in range(1, len(inputs) + 1)] if inputs[1:] else [name]
    return [_path_of(*each, mapped, as_csv) for each in zip(inputs, names, strict=True)]


def _separate(given: Any) -> Sequence[Any]:
    """A list of paths or tables is several inputs; one of numbers, rows or `Series` is one."""
    if not isinstance(given, list | tuple) or not given:
        return [given]
    is_table = hasattr(given[0], "columns") or hasattr(given[0], "to_frame")
    return given if is_table or isinstance(given[0], str | os.PathLike) else [given]


def _path_of(data: Any, name: str, mapped: bool, as_csv: bool) -> str:
    if isinstance(data, str | os.PathLike):
        return os.fsdecode(data)
    if isinstance(data, io.IOBase):
        content = data.read()
        packed = content.encode() if isinstance(content, str) else content
        return InMemory.of(as_source(name, packed))
    frame, file = frame_of(data, name, mapped), io.BytesIO()
    if frame.is_empty():
        raise InputError(f"{name} is empty")
    if as_csv:
        write_table([frame], file, "csv")
    else:
        frame.write_parquet(file, compression="uncompressed", statistics=False)
    return InMemory.of(Source(name, file.getvalue()))


def frame_of(data: Any, name: str, mapped: bool = False) -> pl.DataFrame:
    """Any table or array as a polars frame, with its columns headed as a file's would be."""
    pandas = sys.modules.get("pandas")  # whoever has its objects has imported it
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, pl.DataFrame):
        columns = [*data]
    elif isinstance(data, pl.Series):
        columns = [data.alias(data.name or "value")]
    elif pandas and isinstance(data, pandas.Series | pandas.DataFrame):
        columns = _from_pandas(data, mapped)
    elif hasattr(data, "to_pandas"):  # xarray and Arrow, whose dates an array would lose
        return frame_of(data.to_pandas(), name, mapped)
    elif isinstance(data, Mapping):
        columns = [_column(str(key), values, name) for key, values in data.items()]
    elif series := _as_series(data):
        return pl.concat((each.table() for each in series), how="diagonal_relaxed")
    else:
        columns = _from_array(data, name)
    if len({len(column) for column in columns}) > 1:
        raise InputError(f"the columns of {name} differ in length")
    if len({column.name for column in columns}) < len(columns):
        raise InputError(f"{name} has two columns of one name; rename one")
    for column in (each for each in columns if each.dtype == pl.Object):
        raise InputError(f"{name}: column {column.name} holds neither numbers, text nor dates")
    return pl.DataFrame(columns)


def _as_series(data: Any) -> Sequence[Series]:
    many = data if isinstance(data, list | tuple) else [data]
    return many if all(isinstance(each, Series) for each in many) else ()


def _from_array(data: Any, name: str) -> list[pl.Series]:
    """Like a file without a header: bare readings, or their time stamps and then readings."""
    _refuse_units(data, name)
    try:
        array = np.ma.asarray(data) if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if array.ndim not in (1, 2):
        what = f"has {array.ndim} dimensions" if array.ndim else f"is {type(data).__name__}"
        raise UsageError(f"{name} {what}; give {_TAKES}, and options by name")
    if array.dtype.names:
        return [_column(field, array[field], name) for field in array.dtype.names]
    if array.ndim == 1:
        return [_column("value", array, name)]
    if array.shape[1] > max(array.shape[0], 2):
        raise UsageError(f"{name} has more columns than rows; give a row for each epoch")
    return [_column(headings.unnamed(n), values, name) for n, values in enumerate(array.T)]


def _refuse_units(values: Any, name: str) -> None:
    """numpy would strip the unit from astropy's and pint's arrays, and seconds would be assumed."""
    if hasattr(values, "to") and (hasattr(values, "unit") or hasattr(values, "units")):
        raise UsageError(f"{name} carries a unit; give its bare numbers, and --unit")


def _column(heading: str, values: Any, name: str) -> pl.Series:
    """One column, in which whatever is masked or missing is null."""
    if isinstance(values, pl.Series):
        return values.alias(heading)
    if hasattr(values, "isna"):
        return _pandas_column(heading, values)
    _refuse_units(values, name)
    array = values if np.ma.isMaskedArray(values) else np.asarray(values)
    if array.ndim != 1 or array.dtype.kind == "c":
        raise InputError(f"{name}: {heading} is not a column of real numbers, text or dates")
    column = _from_numpy(heading, np.ma.getdata(array))
    return column.scatter(np.flatnonzero(np.ma.getmask(array)), None)


def _from_numpy(heading: str, array: Any) -> pl.Series:
    if array.dtype.kind in "OUS":
        return pl.Series(heading, array.tolist(), strict=False)
    # polars takes only some of numpy's sizes, and the machine's own byte order.
    plain = {"M": "datetime64[us]", "m": "timedelta64[ns]", "i": "int64", "u": "uint64"}
    wide = array.dtype.kind == "f" and array.dtype.itemsize != 4
    native = "float64" if wide else plain.get(array.dtype.kind, array.dtype.newbyteorder("="))
    return pl.Series(heading, array.astype(native, copy=False))


def _pandas_column(heading: str, values: Any) -> pl.Series:
    """By way of numpy, since polars' own conversion needs pyarrow."""
    array = values.array
    if hasattr(array, "to_timestamp"):  # periods, which are labelled by their start
        array = array.to_timestamp()
    if getattr(array, "tz", None):
        utc = array.tz_convert(None).to_numpy()
        return _from_numpy(heading, utc).dt.replace_time_zone("UTC")
    if (plain := array.to_numpy()).dtype.kind == "O":
        plain = np.where(array.isna(), None, plain)
    return _from_numpy(heading, plain)


def _from_pandas(data: Any, mapped: bool) -> list[pl.Series]:
    """The columns, after whatever the index says of the rows."""
    if data.ndim == 1:
        data = data.to_frame(data.name if isinstance(data.name, str) and data.name else "value")
    elif data.shape[1] == 1 and not isinstance(data.columns[0], str):
        data = data.set_axis(["value"], axis=1)
    are_numbered = list(data.columns) == list(range(data.shape[1]))
    names = [headings.unnamed(c) if are_numbered else str(c) for c in data.columns]
    is_dated = (mapped and len(names) > 1) or _has_own_epochs(names)
    index: list[pl.Series] = []
    for level in map(data.index.get_level_values, range(data.index.nlevels)):
        column = _pandas_column(label := str(level.name or ""), level)
        if label in names:
            continue
        if column.dtype == pl.Duration:
            index.append((column.dt.total_nanoseconds() / 1e9).alias("t_s"))
        elif label and (mapped or _has_own_epochs([label, "x"]) or headings.own_name(label)):
            index.append(column)
        elif column.dtype.is_temporal():
            index.append(column.alias("datetime"))
        elif is_dated:
            index += [column] * bool(label)
        elif data.index.nlevels == 1 and _numbers_rows(column):
            # Rows that were dropped from the count must stay gaps.
            data = data.reindex(range(column[0], column[-1] + 1))
        else:
            index.append(column.alias(headings.unnamed(len(index))))
    return [*index, *(_pandas_column(name, data.iloc[:, n]) for n, name in enumerate(names))]


def _has_own_epochs(names: Sequence[str]) -> bool:
    return not _SELF_DATED.isdisjoint(headings.column_names([*dict.fromkeys(names)], (), "data"))


def _numbers_rows(index: pl.Series) -> bool:
    """Whether an index counts rows, as pandas' own does, rather than days or seconds."""
    if index.is_empty() or not index.dtype.is_integer() or index[-1] > _LARGEST_ROW_NUMBER:
        return False
    return index.cast(pl.Int64).diff().min() in (1, None)
