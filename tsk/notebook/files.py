"""Reading and writing by path."""

import os
from collections.abc import Mapping
from typing import Any

import polars as pl

from tsk.calibration.budget import Budget
from tsk.cli.output import FORMATS, Output
from tsk.cli.params import POSITIVE_DURATION
from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError, suggest
from tsk.formats import registry
from tsk.formats.config import budget_file, clock_file, mask_file
from tsk.formats.options import ReadOptions, parse_column, parse_nominal
from tsk.formats.sources import load
from tsk.notebook.arguments import text_of
from tsk.notebook.commands import reworded
from tsk.notebook.frames import frame_of, paths_of
from tsk.stability.masks.mask import Mask

PathName = str | os.PathLike[str]

_FIELD_OF = {"tau0": "tau0_s", "nominal": "nominal_hz", "column": "columns"}


def read_table(path: Any, *more: Any, **options: Any) -> pl.DataFrame:
    """Read files or folders in any format that the commands read, as one table.

    Parameters:
        path: A file or a folder. A frame, a pandas series or an array is read as a file would be.
        more: Further inputs of the same sort.
        options: The reading parameters of every function, such as `type`, `tau0` in seconds,
            `unit`, `nominal` in hertz, `names` and `column`. Three of them may also be spelt
            `tau0_s`, `nominal_hz` and `columns`.

    Returns:
        A polars frame. Phase is in `x_ns`, in nanoseconds, and fractional frequency in `y`.

    Example:
        >>> tsk.read_table([0, 2e-9], type="phase", tau0=10, names=["OCXO", "HM1"]).rows()
        [(0.0, 'OCXO', 'HM1', 0.0), (10.0, 'OCXO', 'HM1', 2.0)]
    """
    for name in options.keys() - {*_FIELD_OF, *ReadOptions.__dataclass_fields__}:
        known = [*_FIELD_OF, "type", "unit", "names", "date_order", "time_zone", "skip", "sheet"]
        raise TypeError(f"read_table() has no argument '{name}'{suggest(name, known)}")
    with reworded("convert"):
        given = {_FIELD_OF.get(name, name): value for name, value in options.items()}
        reading = _read_options({name: value for name, value in given.items() if value is not None})
        paths = paths_of([path, *more], "data", mapped=bool(reading.columns), as_csv=False)
        return registry.read_table(paths, reading)


def _read_options(given: dict[str, Any]) -> ReadOptions:
    if "tau0_s" in given:
        given["tau0_s"] = POSITIVE_DURATION(text_of(given["tau0_s"], "--tau0"))
    if "nominal_hz" in given:
        given["nominal_hz"] = parse_nominal(text_of(given["nominal_hz"], "--nominal"))
    if "sheet" in given:
        given["sheet"] = str(given["sheet"])
    if names := given.get("names"):
        given["names"] = tuple(
            map(str.strip, names.split(",") if isinstance(names, str) else names)
        )
    if columns := given.get("columns"):
        entries = [columns] if isinstance(columns, str) else columns
        pairs = (parse_column(each) if isinstance(each, str) else each for each in entries)
        mapping = columns if isinstance(columns, Mapping) else dict(pairs)
        given["columns"] = tuple((ours, str(theirs)) for ours, theirs in mapping.items())
    return ReadOptions(**given)


def write_table(table: Any, path: PathName, format: str | None = None) -> None:
    """Write a table as the commands do. The file is replaced atomically.

    Parameters:
        table: A polars or pandas frame, a pandas series or an array. Its columns stay as they are.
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
        if isinstance(table, str | os.PathLike):
            raise UsageError("give the table first, and then the path")
        Output(os.fspath(path), format).write(frame_of(table, "table"))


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
