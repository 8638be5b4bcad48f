import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from steering_loop import LAWS, START_MJD, caesium_ns, phase, replayed

from tsk.clocks.bulletins import circular_t_dates, utcr_dates
from tsk.diagnostics import TskWarning
from tsk.prediction.offsets import Offsets
from tsk.steering.publication import superseded
from tsk.tables.epochs import mjd_to_datetime, parse_date


@pytest.mark.parametrize(
    ("dates", "epoch", "published"),
    [
        (utcr_dates, "2024-01-01", "2024-01-10T18:00"),
        (utcr_dates, "2024-01-07T23:00", "2024-01-10T18:00"),
        (utcr_dates, "2024-01-08", "2024-01-17T18:00"),
        (circular_t_dates, "2024-02-01", "2024-03-10"),
        (circular_t_dates, "2024-02-29", "2024-03-10"),
        (circular_t_dates, "2024-12-30", "2025-01-10"),
    ],
)
def test_bulletins_keep_the_calendar(dates, epoch, published):
    assert dates(np.array([parse_date(epoch)]))[0] == parse_date(published)


def is_published(mjd, today, publication):
    """The same calendar, from weekdays and months."""
    epoch, now = mjd_to_datetime(mjd), mjd_to_datetime(today)
    months = (now.year - epoch.year) * 12 + now.month - epoch.month
    known = {
        "utcr": today >= mjd + 6 - epoch.weekday() + 3 + 18 / 24,
        "circular-t": mjd % 5 == 4 and (months, now.day) >= (1, 10),
    }
    return any(known[name] for name in publication) if publication else mjd <= today


@pytest.mark.parametrize("publication", [(), ("utcr",), ("circular-t",), ("utcr", "circular-t")])
@pytest.mark.parametrize("law", LAWS)
@settings(max_examples=4)
@given(day=st.integers(50, 100), size_ns=st.sampled_from([1.0, 1e4]))
def test_changing_data_not_yet_published_changes_no_correction(law, publication, day, size_ns):
    source = caesium_ns(150)
    hidden = [not is_published(START_MJD + n, START_MJD + day, publication) for n in range(150)]
    hidden[:11] = [False] * 11  # the window that the start is aligned with
    changed = source + hidden * np.random.default_rng(day).normal(0, size_ns, 150)
    with warnings.catch_warnings(action="ignore", category=TskWarning):
        first, second = (replayed(phase(x), law, *publication)["y_adj"] for x in (source, changed))
    assert first[: day + 1].equals(second[: day + 1])
    assert not first.equals(second)


@pytest.mark.parametrize("publication", [("utcr",), ("circular-t",), ("utcr", "circular-t")])
def test_a_value_is_used_from_the_very_day_of_its_publication(publication):
    table = replayed(phase(caesium_ns(150)), "crl", *publication)[50:]
    for today, newest in table.select("mjd", "mjd_data").rows():
        epochs = START_MJD + np.arange(150)
        assert newest == max(mjd for mjd in epochs if is_published(mjd, today, publication))


def test_live_the_newest_issue_counts_at_any_hour_of_its_day(tsk):
    wednesday = 60039
    options = ("--law", "crl", "--publication", "utcr", "--dry-run", "--initial", 0, "--now")
    for now, newest in ((wednesday - 0.1, wednesday - 10), (wednesday + 0.4, wednesday - 3)):
        run = tsk("steer", *options, now, stdin=phase(np.zeros(37)))
        assert run.table["mjd_data"][0] == newest


def test_utc_supersedes_utcr_as_far_as_it_reaches():
    rapid = Offsets.of(range(12), [0, 9, 9, 9, 9, 0, 9, 9, 9, 9, 7, 3])
    known = superseded(rapid, by=Offsets.of([0, 5, 10], [0, 0, 1]))
    assert known.mjd.tolist() == [0, 5, 10, 11]
    assert known.x_ns.tolist() == [0, 0, 1, 3]


@pytest.mark.parametrize(("named", "unused"), [("utcr", "UTC"), ("circular-t", "UTCr")])
def test_values_that_no_named_bulletin_prints_are_not_ignored_in_silence(named, unused):
    both = pl.concat([phase(caesium_ns(90)), phase(caesium_ns(90), ref="UTCr")])
    with pytest.warns(TskWarning, match=f"not using {unused};"):
        replayed(both, "crl", named)


def test_with_both_the_output_follows_utc_with_the_promptness_of_utcr():
    source = caesium_ns(500)
    final = phase(source).filter(pl.col("mjd") % 5 == 4)
    both = pl.concat([final, phase(source + 10, ref="UTCr")])
    together = replayed(both, "predictive", "utcr", "circular-t")
    assert together["ref"].unique().to_list() == ["UTC"]
    offsets = [
        table.filter(pl.col("mjd") % 5 == 4, pl.col("mjd") > 60100)["x_ns"]
        for table in (together, replayed(final, "predictive", "circular-t"))
    ]
    alone = replayed(phase(source), "predictive", "utcr")[100:]["x_ns"]
    assert offsets[0].mean() == pytest.approx(alone.mean(), abs=1.5)
    assert offsets[0].std() < 0.7 * offsets[1].std()
