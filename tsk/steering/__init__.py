"""Steering of a clock's output to a target such as UTC, replayed or live.

Offsets are the output minus the target. A positive `y_adj` makes the output run faster.
"""

from typing import TYPE_CHECKING

from tsk.lazy import on_first_use

if TYPE_CHECKING:
    from tsk.steering.closed_loop import replay
    from tsk.steering.live import advise
    from tsk.steering.logbook import Logbook
    from tsk.steering.operations import Outcome, history, record_manual, record_not_applied, restore
    from tsk.steering.settings import Limits, Settings

__all__ = [
    "Limits",
    "Logbook",
    "Outcome",
    "Settings",
    "advise",
    "history",
    "record_manual",
    "record_not_applied",
    "replay",
    "restore",
]
__getattr__, __dir__ = on_first_use(
    globals(), "settings", "logbook", "operations", "closed_loop", "live"
)
