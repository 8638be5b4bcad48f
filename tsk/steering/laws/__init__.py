"""The steering laws. A new one is a module here and a line in LAWS."""

from collections.abc import Callable

from tsk.clocks.description import ClockSpec
from tsk.steering.laws.crl import crl
from tsk.steering.laws.predictive import predictive
from tsk.steering.laws.proportional import proportional
from tsk.steering.laws.situation import Law
from tsk.steering.settings import Settings

LAWS: dict[str, Callable[[Settings, ClockSpec], Law]] = {
    "crl": crl,
    "proportional": proportional,
    "predictive": predictive,
}
