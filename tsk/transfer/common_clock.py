"""What the difference of two receivers on one clock says: a constant, and how well it is known."""

import math
from typing import NamedTuple

import numpy as np

from tsk.diagnostics import quietly
from tsk.series.averaging.covariances import CYCLES, cycle_basis
from tsk.series.averaging.cycle import LEAST_SPAN_S
from tsk.series.fitting.rate import fit_rate
from tsk.series.grid.even import on_grid
from tsk.stability.deviations import deviation
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_DAY, SECONDS_PER_DAY

LEAST_EPOCHS = 8
# The longest averaging times at which a record still gives a time deviation, as parts of it.
_PARTS = (8, 4)
# From there to the whole record the time variance falls as 1 / tau if the noise is white, and not
# at all if it is flicker PM. A quarter of that fall covers both.
_FALL = 0.25
_RATE_SIGMAS = 4.0
# Sound receivers part by less than the first in a record, and scatter by less than the second.
_LEAST_PARTING_NS, _LEAST_WANDER_NS = 1.0, 2.0
_WANDER_OVER_NOISE = 3.0  # the scatter of a real common-clock link is up to twice its shortest TDEV


class Constant(NamedTuple):
    """A series' mean and its standard uncertainty, and what speaks against its being constant."""

    x_ns: float
    u_ns: float = math.nan
    rate_ns_per_day: float = math.nan
    has_rate: bool = False
    wanders: bool = False


def constant_of(series: Series) -> Constant:
    """The plain mean of a phase series without missing values.

    With T the record's length, u^2 is the mean of TVAR(tau) (tau / T)^(1/4) at T/8 and T/4. From
    two days on, a daily sine is taken out first, and its own mean over the epochs is added.
    """
    x_ns, span_s = series.values, float(series.t_s[-1])
    if len(x_ns) < LEAST_EPOCHS:
        return Constant(float(x_ns.mean()))
    with quietly():
        grid, fit = on_grid(series), fit_rate(series)
    # Gaps are closed up, or a record of a few stretches would have no long averaging time.
    is_read = ~np.isnan(grid.values)
    cycle_ns = np.zeros(np.count_nonzero(is_read))
    if len(cycle_ns) * grid.tau0_s >= LEAST_SPAN_S:
        cycle_ns = _daily_sine(grid.epochs[is_read], grid.values[is_read])
    rest_ns = grid.values[is_read] - cycle_ns
    factors = np.maximum(len(rest_ns) // np.array(_PARTS), 1)
    shortest, *longest = deviation("tdev", rest_ns, grid.tau0_s, [1, *factors])
    variance = np.mean(np.square(longest) * (factors / len(rest_ns)) ** _FALL)
    parting_ns = abs(fit.y) * NS_PER_DAY * span_s / SECONDS_PER_DAY
    return Constant(
        float(x_ns.mean()),
        math.sqrt(variance + cycle_ns.mean() ** 2),
        fit.y * NS_PER_DAY,
        has_rate=abs(fit.y) > _RATE_SIGMAS * fit.u_y and parting_ns > _LEAST_PARTING_NS,
        wanders=bool(rest_ns.std() > max(_WANDER_OVER_NOISE * shortest, _LEAST_WANDER_NS)),
    )


def _daily_sine(mjd: Floats, x_ns: Floats) -> Floats:
    design = np.column_stack(
        [np.ones_like(mjd), *cycle_basis(CYCLES[0], mjd % 1 * SECONDS_PER_DAY)]
    )
    # Readings at one time of day cannot tell a sine from the constant.
    terms = np.linalg.lstsq(design, x_ns - x_ns.mean(), rcond=0.1)[0]
    sine: Floats = design[:, 1:] @ terms[1:]
    return sine
