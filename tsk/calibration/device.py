"""What the measurements say about the device: its frequency offset and its own type A term."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tsk.calibration.gum import Term
from tsk.diagnostics import InputError, counted, explain, warn
from tsk.series.events.cleaning import list_events
from tsk.series.events.detection import FREQUENCY_STEP
from tsk.series.fitting.rate import fit_rate
from tsk.series.fitting.uncertainty import student_factor
from tsk.series.grid.spacing import gate_times
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

DEVICE_TERM = "Noise in the measurements"
# Twice the threshold of `tsk clean`, so that only what is plain to see interrupts a calibration.
STEP_SIGMAS = 10.0
LEAST_FOR_STEPS = 20


@dataclass(frozen=True)
class Measurement:
    """Clock minus ref in fractional frequency; positive `y` means that the clock runs fast.

    `gate_s` is None for phase data, and the dates for a log without them.
    """

    clock: str
    ref: str
    mjd_start: float | None
    mjd_end: float | None
    n: int
    span_s: float
    gate_s: float | None
    y: float
    term: Term

    @property
    def widened_term(self) -> Term:
        """The term times Student's t over 2, so that k = 2 keeps its 95 % with few data."""
        factor = student_factor(self.term.dof)
        note = f"; widened by {factor:.2f} for its degrees of freedom (Student's t / 2)"
        return replace(self.term, u=self.term.u * factor, source=self.term.source + note)


def measure(series: Series) -> Measurement:
    """Fit the record; the uncertainty follows the noise in it, and is not sigma / sqrt(N)."""
    fit = fit_rate(series)
    if not math.isfinite(fit.u_y):
        raise InputError(
            f"{series.name}: {fit.n} values leave nothing to judge their noise by; measure more"
        )
    if fit.u_y == 0:
        warn(f"{series.name} shows no noise at all; the budget must cover the counter's resolution")
    present = series.present()
    gate_s = None if series.kind == "phase" else float(np.min(gate_times(present)))
    start = float(present.epochs[0]) if series.epoch_column == "mjd" else None
    end = None if start is None else float(present.epochs[-1])
    if end is not None and gate_s is not None:
        end += float(gate_times(present)[-1]) / SECONDS_PER_DAY
    # Dates as MJDs blur a span by about a microsecond.
    span_s = fit.span_s if start is None else round(fit.span_s, 5)
    source = f"From {fit.n} values of {series.kind}{_noise_words(fit.noise)}"
    u = fit.u_y / student_factor(fit.dof)  # the fit's own figure is already widened
    term = Term(DEVICE_TERM, u, dof=fit.dof, type="A", group="Device", source=source)
    return Measurement(series.clock, series.ref, start, end, fit.n, span_s, gate_s, fit.y, term)


def report_jumps(series: Series) -> None:
    """Warn of time steps and wild values: they pull the fit, and then pass for noise.

    A change of rate is the device's own doing. It belongs in the mean and in the type A term.
    """
    if series.present().rows.height < LEAST_FOR_STEPS:
        return
    events = list_events(series, threshold=STEP_SIGMAS)
    for (kind,), found in events.group_by("event", maintain_order=True):
        report = explain if kind == FREQUENCY_STEP else warn
        report(
            f"{series.name}: the result includes {counted(found.height, kind.replace('_', ' '))}, "
            f"the first at {series.epoch_column} {found[series.epoch_column][0]:.12g}; "
            "see 'tsk clean'"
        )


def _noise_words(noise: str) -> str:
    if noise == "none":
        return ""
    words = noise.replace("_pm", " phase").replace("_fm", " frequency").replace("_", "-")
    return f", mostly {words} noise"
