"""Ensemble time scales: eight algorithms on one equation, batch or run by run, and a smoother."""

import sys
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING, Any

from tsk.lazy import on_first_use

if TYPE_CHECKING:
    from tsk.ensemble.resume import STATE_VERSION, Continuation, continue_scale
    from tsk.ensemble.scale import compute_scale
    from tsk.ensemble.settings import Settings
    from tsk.ensemble.table import summarise_weights

    ensemble: Callable[..., Any]

__all__ = [
    "STATE_VERSION",
    "Continuation",
    "Settings",
    "compute_scale",
    "continue_scale",
    "ensemble",
    "summarise_weights",
]
__getattr__, __dir__ = on_first_use(
    globals(), "settings", "scale", "table", "resume", ".notebook.commands"
)


class _Callable(ModuleType):
    """This package has the name of a command, so it stands in for that command's function."""

    def __call__(self, *data: Any, **options: Any) -> Any:
        return self.ensemble(*data, **options)


sys.modules[__name__].__class__ = _Callable
