"""Forecasts of a clock, from values that may hold outliers and steps."""

from typing import TYPE_CHECKING

from tsk.lazy import on_first_use

if TYPE_CHECKING:
    from tsk.prediction.table import backtest, predict

__all__ = ["backtest", "predict"]
__getattr__, __dir__ = on_first_use(globals(), "table")
