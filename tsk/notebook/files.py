"""Reading and writing by path."""

import os
from collections.abc import Mapping
from typing import Any

import polars as pl

from tsk.calibration.budget import Budget
from tsk.cli.main import command_named
from tsk.cli.output import FORMATS, Output
from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError, suggest
from tsk.formats import registry
from tsk.formats.config import budget_file, clock_file, mask_file
from tsk.formats.options import ReadOptions, parse_column
from tsk.formats.sources import load
from tsk.formats.text.writing import nan_to_null
from tsk.notebook.arguments import options_of, text_of
from tsk.notebook.commands import REPORTING, refuse_unknown, reporting, reworded
from tsk.notebook.frames import frame_of, paths_of
from tsk.stability.masks.mask import Mask

PathName = str | os.PathLike[str]

_FIELDS = ReadOptions.__dataclass_fields__
_FIELD_OF = {"tau0": "tau0_s", "nominal": "nominal_hz", "column": "columns"}


def read_table(path: Any, *more: Any, **options: Any) -> pl.DataFrame:
    """Read files or folders in any format that the commands read, as one table.

    Parameters:
        path: A file or a folder. A frame, a pandas series or an array is read as a file would be.
        more: Further inputs of the same sort.
        options: The reading parameters of every function, such as `type`, `tau0` in seconds,
            `unit`, `nominal` in hertz, `names` and `column`; also `quiet`, `verbose` and `strict`.
            Three of them may also be spelt `tau0_s`, `nominal_hz` and `columns`.

    Returns:
        A polars frame. Phase is in `x_ns`, in nanoseconds, and fractional frequency in `y`.

    Example:
        >>> tsk.read_table([0, 2e-9], type="phase", tau0=10, names=["OCXO", "HM1"]).rows()
        [(0.0, 'OCXO', 'HM1', 0.0), (10.0, 'OCXO', 'HM1', 2.0)]
    """
    refuse_unknown("read_table", options, [*_FIELD_OF, *REPORTING, *_FIELDS])
    with reworded("convert"), reporting(**{n: options.pop(n) for n in REPORTING if n in options}):
        given = {name: value for name, value in options.items() if value is not None}
        for name in (name for name in given if _FIELD_OF.get(name) in given):
            raise UsageError(f"give either `{name}` or `{_FIELD_OF[name]}`")
        reading = _read_options({_FIELD_OF.get(name, name): given[name] for name in given})
        return registry.read_table(paths_of([path, *more], "data", reading.columns), reading)


def _read_options(given: dict[str, Any]) -> ReadOptions:
    options = options_of(command_named("convert"))
    for name in ("tau0", "nominal", "time_zone", "sheet"):
        if (field := _FIELD_OF.get(name, name)) in given:
            text = text_of(given[field], options[name].opts[-1])
            given[field] = options[name].type.convert(text, options[name], None)
    if names := given.get("names"):
        listed = names.split(",") if isinstance(names, str) else names
        given["names"] = tuple(text_of(name, "--names").strip() for name in listed)
    if columns := given.get("columns"):
        entries = [columns] if isinstance(columns, str) else columns
        pairs = (parse_column(each) if isinstance(each, str) else each for each in entries)
        mapping = columns if isinstance(columns, Mapping) else dict(pairs)
        given["columns"] = tuple((ours, str(theirs)) for ours, theirs in mapping.items())
    return ReadOptions(**given)


def write_table(table: Any, path: PathName, format: str | None = None) -> None:
    """Write a table as the commands do. The file is replaced atomically.

    Parameters:
        table: A polars or pandas frame, a pandas series or an array. A pandas index is written
            too, unless it is unnamed and of whole numbers.
        path: The file. Its suffix chooses the format, and a further `.gz` packs it.
        format: "csv", "parquet", "json" or "table", whatever the suffix.

    Example:
        >>> tsk.write_table(tsk.simulate(clock="CS1", count=5), "five.csv")
        >>> tsk.read_table("five.csv").height
        5
    """
    with reworded("convert"):
        if format not in (None, *FORMATS):
            raise UsageError(f"there is no format '{format}'{suggest(str(format), FORMATS)}")
        if isinstance(table, str | os.PathLike) or not isinstance(path, str | os.PathLike):
            raise UsageError("give the table first, and then the path of its file")
        frame, output = frame_of(table, "table", as_it_is=True), Output(os.fspath(path), format)
        if frame.width == 1 and frame.dtypes[0].is_numeric() and output.table_format() == "csv":
            # An empty cell would be an empty line, and the readings after it would move up.
            frame = nan_to_null(frame).cast(pl.String).fill_null("nan")
        output.write(frame)


def read_clocks(path: PathName) -> dict[str, ClockSpec]:
    """Read a clock file.

    Parameters:
        path: The TOML file.

    Returns:
        Each clock's `tsk.simulation.ClockSpec` by its name. `clocks=` takes this, or the path.

    Example:
        >>> tsk.read_clocks("sample-data/clocks.toml")["CS1"].kind
        'caesium'
    """
    return clock_file.read_clocks(load(path))


def read_budget(name_or_path: PathName) -> Budget:
    """Read an uncertainty budget, for the functions of `tsk.calibration`.

    Parameters:
        name_or_path: A budget file, or the name of an example that comes with tsk.

    Returns:
        The `tsk.calibration.Budget`.

    Example:
        >>> tsk.read_budget("nmij-tic").name
        'nmij-tic'
    """
    return budget_file.read_budget(budget_file.BUDGETS.find(os.fspath(name_or_path)))


def read_mask(name_or_path: PathName) -> Mask:
    """Read a mask, for the functions of `tsk.stability`.

    Parameters:
        name_or_path: A mask file, or the name of a mask that comes with tsk.

    Returns:
        The mask, whose limits are in seconds, in fractional frequency or in dBc/Hz.

    Example:
        >>> tsk.read_mask("g8272-prtc-a").name
        'g8272-prtc-a'
    """
    return mask_file.read_mask(mask_file.MASKS.find(os.fspath(name_or_path)))
