"""Ensemble time scales: eight algorithms on one equation, batch or run by run, and a smoother."""

from typing import TYPE_CHECKING

from tsk.lazy import on_first_use

if TYPE_CHECKING:
    from tsk.ensemble.resume import STATE_VERSION, Continuation, continue_scale
    from tsk.ensemble.scale import compute_scale
    from tsk.ensemble.settings import Settings
    from tsk.ensemble.table import summarise_weights

__all__ = [
    "STATE_VERSION",
    "Continuation",
    "Settings",
    "compute_scale",
    "continue_scale",
    "summarise_weights",
]
__getattr__, __dir__ = on_first_use(globals(), "settings", "scale", "table", "resume")
