"""Composable filters for time laboratories. Every offset is `clock` minus `ref`."""

from typing import TYPE_CHECKING

from tsk.lazy import on_first_use

if TYPE_CHECKING:
    from tsk.diagnostics import TskError, TskWarning
    from tsk.formats.notebook import read_budget, read_clocks, read_mask, read_table
    from tsk.tables.series import Series, split_series

__version__ = "0.1.0"
__all__ = [
    "Series",
    "TskError",
    "TskWarning",
    "read_budget",
    "read_clocks",
    "read_mask",
    "read_table",
    "split_series",
]
__getattr__, __dir__ = on_first_use(globals(), "diagnostics", "tables.series", "formats.notebook")
