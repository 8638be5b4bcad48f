"""A caller's data as the file that a command would be given. The readers judge what it holds."""

import io
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, warn
from tsk.formats.sources import InMemory, Source, as_source
from tsk.formats.text import headings
from tsk.formats.text.fields import is_number
from tsk.formats.text.writing import write_table
from tsk.notebook.columns import EPOCHS, Columns, numpy_column, pandas_column, pandas_columns
from tsk.series import robust
from tsk.tables.kinds import SERIES_KEY
from tsk.tables.series import Series

_TAKES = "a path, a polars or pandas frame, a pandas series or an array"
_STACK = (
    "for time stamps and readings, give numpy.column_stack([t, x]); for clocks, a dict of arrays"
)
# Rounding to this share of the readings' second differences adds about 1 % to a deviation.
_COARSE_SHARE = 0.3


def paths_of(
    data: Sequence[Any], name: str, columns: Columns = (), as_csv: bool = False
) -> list[str]:
    """A path for each input."""
    inputs = [each for given in data for each in _separate(given)]
    if inputs[1:] and any(isinstance(each, np.ndarray | list | tuple) for each in inputs):
        raise UsageError(f"an array must be the only input, with options by name; {_STACK}")
    names = [f"{name}{n}" for n in range(1, len(inputs) + 1)] if inputs[1:] else [name]
    return [_path_of(*each, columns, as_csv) for each in zip(inputs, names, strict=True)]


def _separate(given: Any) -> Sequence[Any]:
    """A list of paths or tables is several inputs; one of numbers, rows or `Series` is one."""
    if not isinstance(given, list | tuple) or not given:
        return [given]
    if isinstance(first := given[0], str):
        return [given] if is_number(first) and not os.path.exists(first) else given
    is_table = hasattr(first, "columns") or hasattr(first, "to_frame")
    return given if is_table or isinstance(first, os.PathLike) else [given]


def _path_of(data: Any, name: str, columns: Columns, as_csv: bool) -> str:
    if isinstance(data, str | os.PathLike):
        return os.fsdecode(data)
    if isinstance(data, io.IOBase):
        content = data.read()
        packed = content.encode() if isinstance(content, str) else content
        return InMemory.of(as_source(name, packed))
    frame, file = frame_of(data, name, columns), io.BytesIO()
    if frame.is_empty():
        raise InputError(f"{name} is empty")
    frame = pl.DataFrame([_checked(column, name) for column in frame])
    if as_csv:
        write_table([frame], file, "csv")
    else:
        frame.write_parquet(file, compression="uncompressed", statistics=False)
    return InMemory.of(Source(name, file.getvalue()))


def _checked(column: pl.Series, name: str) -> pl.Series:
    """Look for what the types of numpy and pandas can do to a column, and a file's text cannot."""
    own = headings.own_name(column.name)
    if own in SERIES_KEY and column.dtype == pl.Boolean:  # pandas has read the name TRUE
        return column.cast(pl.String).str.to_uppercase()
    if own in SERIES_KEY and column.dtype.is_float() and (column.drop_nans() % 1 != 0).any():
        raise InputError(f"{name}: a column {column.name} holds names, not readings; rename it")
    if column.dtype == pl.Float32 and own not in EPOCHS:
        values = robust.sample(column.to_numpy()[: robust.ENOUGH_VALUES])
        digit = float(np.spacing(np.abs(values).max(initial=0))) * bool(values.any())
        if len(values) > 2 and digit > _COARSE_SHARE * robust.centre(np.abs(np.diff(values, 2))):
            warn(
                f"{name}: {column.name} is of 32-bit floats, whose last digit ({digit:.1g}) is as "
                "large as the noise; keep readings in 64 bits from the start"
            )
    return column


def frame_of(data: Any, name: str, mapped: Columns = (), as_it_is: bool = False) -> pl.DataFrame:
    """Any table or array as a polars frame, with its columns headed as a file's would be.

    `as_it_is` is for a table to be written, whose row numbers mean nothing.
    """
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, Mapping) and any(map(_is_pandas, data.values())):
        try:
            data = sys.modules["pandas"].DataFrame(data)  # which aligns the series by their indexes
        except ValueError as error:
            raise InputError(f"the columns of {name} cannot be aligned ({error})") from None
    if isinstance(data, pl.DataFrame):
        columns = [*data]
    elif isinstance(data, pl.Series):
        columns = [data.alias(data.name or "value")]
    elif _is_pandas(data):
        columns = pandas_columns(data, name, mapped, as_it_is)
    elif hasattr(data, "to_pandas"):  # xarray and Arrow, whose dates an array would lose
        return frame_of(data.to_pandas(), name, mapped, as_it_is)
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


def _is_pandas(data: Any) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has its objects has imported it
    return bool(pandas and isinstance(data, pandas.Series | pandas.DataFrame))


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
        raise UsageError(f"{name} has more columns than rows; {_STACK}")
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
        return pandas_column(heading, values)
    _refuse_units(values, name)
    array = values if np.ma.isMaskedArray(values) else np.asarray(values)
    if array.ndim != 1 or array.dtype.kind == "c":
        raise InputError(f"{name}: {heading} is not a column of real numbers, text or dates")
    column = numpy_column(heading, np.ma.getdata(array))
    return column.scatter(np.flatnonzero(np.ma.getmask(array)), None)
