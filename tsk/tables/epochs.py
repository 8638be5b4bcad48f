"""Single epochs: Modified Julian Dates to and from the calendar, in UTC."""

import re
from datetime import UTC, datetime, timedelta

from tsk.diagnostics import UsageError
from tsk.tables.units import SECONDS_PER_DAY

MJD_OF_UNIX_EPOCH = 40587
JD_OF_MJD_ZERO = 2_400_000.5
LARGEST_MJD = 1e6  # anything larger is a Julian Date, a Unix time or a calendar date

SAME_INSTANT_D = 2e-11
"""Two ways of working out one MJD differ by less than this, about 2 microseconds."""
SAME_EPOCH_S = 1e-3
"""Readings this close share an epoch: an MJD with eight decimals is good to a millisecond."""
SAME_EPOCH_D = SAME_EPOCH_S / SECONDS_PER_DAY
DATE_SLACK_D = 1e-6
"""The last digit of an MJD with six decimals, by which a date may miss a deadline and be on it."""

_MJD_ZERO = datetime(1970, 1, 1, tzinfo=UTC) - timedelta(days=MJD_OF_UNIX_EPOCH)


def mjd_to_datetime(mjd: float) -> datetime:
    """The UTC date and time of an MJD, to a microsecond."""
    return _MJD_ZERO + timedelta(days=mjd)


def datetime_to_mjd(moment: datetime) -> float:
    """The MJD of a date and time; one without a zone is in UTC."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - _MJD_ZERO) / timedelta(days=1)


def far_ahead_mjd() -> float:
    """A decade from now: a later date is that of no measurement or prediction."""
    return datetime_to_mjd(datetime.now(UTC)) + 3652


def parse_date(text: str) -> float:
    """The MJD of a date written as an MJD or in ISO 8601."""
    text = text.strip()
    if re.fullmatch(r"\d+\.?\d*", text) and float(text) < LARGEST_MJD:
        return float(text)
    try:
        return datetime_to_mjd(datetime.fromisoformat(text))
    except ValueError:
        raise UsageError(
            f"'{text}' is not a date; write an MJD such as 60310.5, or 2024-01-01T12:00"
        ) from None
