"""GNSS time transfer: from receivers' tracks to links between clocks, and receivers' delays."""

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
