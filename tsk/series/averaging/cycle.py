"""The daily cycle in a record: a sine of one day and one of half a day, the same throughout."""

from dataclasses import dataclass

import numpy as np

from tsk.series.averaging.covariances import CYCLES, Noise, cycle_basis, cycle_means
from tsk.series.averaging.levels import Contrasts, Levels, contrasts_of, learn_levels, noises_of
from tsk.series.averaging.record import record_of
from tsk.tables.arrays import Floats, matvec
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

# A cycle must come round again to be told from wander, and then exceed this chi-squared.
LEAST_SPAN_S, LEAST_VALUES, EVIDENT = 1.9 * SECONDS_PER_DAY, 20, 30.0


@dataclass(frozen=True, eq=False)
class Cycle:
    """Each harmonic's cosine and sine term in ns, in the record's time, and their covariance."""

    harmonics: tuple[Noise, ...]
    terms_ns: Floats
    covariance: Floats

    @property
    def amplitude_ns(self) -> float:
        """The root sum of squares of the harmonics' amplitudes."""
        return float(np.linalg.norm(self.terms_ns))

    @property
    def is_evident(self) -> bool:
        return bool(self.terms_ns @ np.linalg.solve(self.covariance, self.terms_ns) > EVIDENT)

    def basis(self, t_s: Floats, gates: Floats | None = None) -> Floats:
        """A row for each term: its phase at the epochs, or its rate per second over the gates."""
        return np.concatenate([cycle_basis(each, t_s, gates) for each in self.harmonics])


def cycle_of(contrasts: Contrasts, levels: Levels) -> Cycle | None:
    """The link's most probable cycle, given the other noises and its own level as a prior."""
    harmonics = tuple(each for each in CYCLES if levels.of(each) > 0)
    if not harmonics or levels.is_device[-1]:
        return None
    others = levels.total * [noise.kind != "cycle" for noise in levels.noises]
    noise = np.tensordot(others, contrasts.covariances, 1)
    design = contrasts.basis @ [
        np.hstack([cycle_means(each, one.t_s, one.starts, one.gates) for each in harmonics])
        for one in contrasts.segments
    ]
    whitened = np.linalg.solve(noise, design).mT
    prior = np.diag(np.repeat([1 / levels.of(each) for each in harmonics], 2))
    covariance = np.linalg.inv((whitened @ design).sum(axis=0) + prior)
    return Cycle(harmonics, covariance @ matvec(whitened, contrasts.values).sum(axis=0), covariance)


def evident_cycle(series: Series) -> Cycle | None:
    """The link's cycle, if it has one beyond doubt. Its time counts from the first value."""
    series = series.present()
    if series.rows.height < LEAST_VALUES or series.t_s[-1] < LEAST_SPAN_S:
        return None
    record = record_of(series)
    noises = noises_of(record)
    if CYCLES[0] not in noises:
        return None
    contrasts = contrasts_of(record, noises)
    cycle = cycle_of(contrasts, learn_levels(contrasts, noises))
    return cycle if cycle and cycle.is_evident else None
