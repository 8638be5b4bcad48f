"""Reading by path, for scripts and notebooks. The package `tsk` exports these functions."""

import os
from typing import Any

import polars as pl

from tsk.calibration.budget import Budget
from tsk.clocks.description import ClockSpec
from tsk.formats import registry
from tsk.formats.config import budget_file, clock_file, mask_file
from tsk.formats.options import ReadOptions, parse_nominal
from tsk.formats.sources import load
from tsk.stability.masks.mask import Mask

PathName = str | os.PathLike[str]


def read_table(path: PathName, *more: PathName, **options: Any) -> pl.DataFrame:
    """Files or folders in any format that the commands read, as one table.

    The options are the commands' reading options: `type`, `tau0_s`, `unit`, `nominal_hz`, `names`,
    `columns` (a mapping of our names to the file's), `encoding`, `decimal`, `date_order`,
    `time_zone`, `skip` and `sheet`.
    """
    nominal, names, columns = (options.get(key) for key in ("nominal_hz", "names", "columns"))
    options |= {
        "nominal_hz": None if nominal is None else parse_nominal(str(nominal)),
        "sheet": None if options.get("sheet") is None else str(options["sheet"]),
        "names": (names,) if isinstance(names, str) else names and tuple(names),
        "columns": tuple((ours, str(theirs)) for ours, theirs in dict(columns or {}).items()),
    }
    return registry.read_table([os.fspath(each) for each in (path, *more)], ReadOptions(**options))


def read_clocks(path: PathName) -> dict[str, ClockSpec]:
    """The clocks of a clock file, by name."""
    return clock_file.read_clocks(load(path))


def read_budget(name_or_path: PathName) -> Budget:
    """A budget file, or the example budget of that name."""
    return budget_file.read_budget(budget_file.BUDGETS.find(os.fspath(name_or_path)))


def read_mask(name_or_path: PathName) -> Mask:
    """A mask file, or the mask of that name that comes with tsk."""
    return mask_file.read_mask(mask_file.MASKS.find(os.fspath(name_or_path)))
