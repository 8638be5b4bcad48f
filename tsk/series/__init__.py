"""Work on series of one clock against another: fit, average, clean, resample, convert and link."""

from typing import TYPE_CHECKING

from tsk.lazy import on_first_use

if TYPE_CHECKING:
    from tsk.series.averaging.table import mean
    from tsk.series.conversion import to_frequency, to_phase
    from tsk.series.events.cleaning import clean, list_events
    from tsk.series.fitting.rate import RateFit, fit_rate
    from tsk.series.fitting.table import fit
    from tsk.series.grid.resampling import resample
    from tsk.series.linking.chains import link
    from tsk.series.linking.visits import apply_calibration, calibrate_link

__all__ = [
    "RateFit",
    "apply_calibration",
    "calibrate_link",
    "clean",
    "fit",
    "fit_rate",
    "link",
    "list_events",
    "mean",
    "resample",
    "to_frequency",
    "to_phase",
]
__getattr__, __dir__ = on_first_use(
    globals(),
    "conversion",
    "grid.resampling",
    "events.cleaning",
    "fitting.rate",
    "fitting.table",
    "averaging.table",
    "linking.chains",
    "linking.visits",
)
