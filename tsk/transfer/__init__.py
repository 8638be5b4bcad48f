"""GNSS time transfer: from receivers' tracks to links between clocks, and receivers' delays."""

from typing import TYPE_CHECKING

from tsk.lazy import on_first_use

if TYPE_CHECKING:
    from tsk.transfer.calibration import calibrate_delays
    from tsk.transfer.combining.link import CombinedLink, combine_links
    from tsk.transfer.compare import compare_stations, compare_tracks
    from tsk.transfer.settings import Settings
    from tsk.transfer.system_time import one_way

__all__ = [
    "CombinedLink",
    "Settings",
    "calibrate_delays",
    "combine_links",
    "compare_stations",
    "compare_tracks",
    "one_way",
]
__getattr__, __dir__ = on_first_use(
    globals(), "settings", "compare", "system_time", "combining.link", "calibration"
)
