"""The calendar of the BIPM's bulletins: the monthly Circular T and the weekly UTCr."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsk.tables.arrays import Floats
from tsk.tables.epochs import MJD_OF_UNIX_EPOCH

SUNDAY_MJD = 56473
UTCR_DELAY_D = 3.75  # a week that ends on Sunday is taken to be out by Wednesday, 18 h UTC
CIRCULAR_T_DELAY_D = 10  # a month is published about the 10th of the next
STANDARD_DATE_MJD = 4  # Circular T's dates are the MJDs that end in 4 or 9


def utcr_dates(mjd: Floats) -> Floats:
    """The time by which the UTCr value of each epoch is published."""
    weeks = np.ceil((np.floor(mjd) - SUNDAY_MJD) / 7)
    return np.asarray(SUNDAY_MJD + 7 * weeks + UTCR_DELAY_D, dtype=np.float64)


def circular_t_dates(mjd: Floats) -> Floats:
    """The day on which the Circular T value of each epoch is published."""
    month = (np.floor(mjd) - MJD_OF_UNIX_EPOCH).astype("datetime64[D]").astype("datetime64[M]")
    next_month = (month + np.timedelta64(1, "M")).astype("datetime64[D]").astype(np.float64)
    return np.asarray(next_month + MJD_OF_UNIX_EPOCH - 1 + CIRCULAR_T_DELAY_D)


@dataclass(frozen=True)
class Bulletin:
    """A periodic publication of values against `ref`.

    An issue that is `grace_d` late is worth a finding. A newest value older than `max_age_d` is
    not acted on.
    """

    ref: str
    dates: Callable[[Floats], Floats]
    spacing_d: int
    period_d: int
    grace_d: int
    max_age_d: int

    def next_date(self, newest_mjd: float) -> float:
        """When the issue is due that follows the one with this value."""
        return float(self.dates(self.dates(np.array([newest_mjd])))[0])


# The newest value is at most 10 days old; one missed issue is let through.
UTCR = Bulletin("UTCr", utcr_dates, spacing_d=1, period_d=7, grace_d=1, max_age_d=17)
# The newest value is at most 44 days old; an issue may be a week late, and two at the very most.
CIRCULAR_T = Bulletin("UTC", circular_t_dates, spacing_d=5, period_d=30, grace_d=2, max_age_d=60)
BULLETINS = {"utcr": UTCR, "circular-t": CIRCULAR_T}
BULLETIN_REFS = (CIRCULAR_T.ref, UTCR.ref)
