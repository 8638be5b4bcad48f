"""Steering through a flywheel, on four masers whose true time is known."""

import functools
import warnings
from itertools import product

import numpy as np
import polars as pl
import pytest
from steering_loop import LAWS, NS_PER_DAY, output_ns, phase, replayed
from sweeps import beyond
from two_loops import START_MJD, after_jump, laboratory, scored

from tsk.diagnostics import GuardError, TskWarning
from tsk.steering import Logbook, Settings, advise
from tsk.tables.series import split_series

JUMP_MJD = 60150.3
mjd, x_ns = pl.col("mjd"), pl.col("x_ns")


@pytest.fixture(scope="module")
def healthy():
    return laboratory(1, 220, gps=True)


@pytest.fixture(scope="module")
def jumped():
    return laboratory(2, 220, JUMP_MJD, gps=True)


@functools.cache
def five_years(seed):
    return laboratory(seed, 1825)


def with_flywheel(lab, via, change):
    return type(lab)(lab.published, lab.true_ns, {via: change(lab.flywheels[via])})


@pytest.mark.parametrize(
    ("publication", "most_ns", "count"),
    [("utcr", 0.55, 1), beyond("utcr", 0.55, 3), ("circular-t", 2.0, 3)],
)
def test_four_masers_hold_the_output_within_the_target_and_know_it(publication, most_ns, count):
    runs = [scored(five_years(seed).steered(publication)) for seed in (1, 2, 3)[:count]]
    rms_ns, covered, ratio = np.mean(runs, axis=0)
    assert rms_ns <= most_ns
    assert 0.9 <= covered <= 0.99 and ratio < 1.3


@pytest.mark.parametrize("law", LAWS)
def test_without_a_flywheel_each_law_knows_its_error_too(law):
    _, covered, ratio = scored(laboratory(3, 900).steered("utcr", None, law), 200)
    assert covered >= 0.9 and ratio < 1.3


# The proportional rule ignores a delay, and rings on that of half a day in a daily median.
@pytest.mark.parametrize(
    ("law", "via"), [*product(LAWS, ["TA"]), ("crl", "GPS"), ("predictive", "GPS")]
)
@pytest.mark.parametrize("publication", ["utcr", "circular-t"])
def test_a_jump_of_the_source_is_corrected_before_any_bulletin(jumped, law, publication, via):
    peak_ns, later_ns = after_jump(jumped.steered(publication, via, law), JUMP_MJD)
    assert peak_ns < 30 and later_ns < 4


@pytest.mark.parametrize("via", ["TA", "GPS"])
@pytest.mark.parametrize("day", [101, 102, 130])
def test_data_not_yet_published_or_measured_change_no_correction(healthy, via, day):
    today = START_MJD + day
    last_sunday = 60001 + (today - 4 - 60001) // 7 * 7
    changed = with_flywheel(healthy, via, lambda t: t.with_columns(x_ns + 50 * (mjd > today)))
    table = changed.table(via).with_columns(
        x_ns + 9 * ((mjd > last_sunday) & (pl.col("ref") == "UTC"))
    )
    with warnings.catch_warnings(action="ignore", category=TskWarning):
        first, second = (
            replayed(t, "predictive", "utcr", via=via) for t in (healthy.table(via), table)
        )
    assert first["y_adj"][: day + 1].equals(second["y_adj"][: day + 1])
    assert not first["y_adj"].equals(second["y_adj"])


@pytest.mark.parametrize("via", ["TA", "GPS"])
def test_live_use_on_the_new_values_alone_equals_the_replay(via):
    lab = laboratory(4, 75, 60050.3, gps=True)
    expected = lab.steered("utcr", via)
    added_ns = np.append(0, np.cumsum(expected["y_adj"].to_numpy()[:-1]) * NS_PER_DAY)
    table = lab.table(via)
    steered = np.interp(table["mjd"], expected["mjd"], added_ns) - lab.published["x_ns"][0]
    table, logbook, since = table.with_columns(x_ns + steered), None, 0
    for now, y_adj in expected.select("mjd", "y_adj").rows()[1:]:
        is_new = (mjd > since) | (pl.col("ref") == "UTC")
        series = split_series(table.filter(mjd <= now, is_new))
        options = {"now": now, "initial_y_adj": expected["y_adj"][0]}
        try:
            with warnings.catch_warnings(action="ignore", category=TskWarning):
                outcome = advise(
                    series, logbook, Settings("predictive", ("utcr",), via=via), **options
                )
        except GuardError as trip:
            assert (trip.guard, logbook) == ("too-few-points", None)
            continue
        logbook, since = Logbook.from_content(outcome.logbook.to_content()), now
        assert outcome.table["y_adj"][0] == pytest.approx(y_adj, rel=0, abs=1e-20)
    assert len(logbook.entries) > 50


def test_a_flywheel_that_stops_gives_way_to_the_bulletins_and_keeps_what_it_saw(jumped):
    stopped = with_flywheel(jumped, "TA", lambda table: table.filter(mjd < JUMP_MJD + 6))
    with pytest.warns(TskWarning) as caught:
        replayed(stopped.table("TA"), "predictive", "utcr", via="TA")
    assert any("without the flywheel, the first at MJD 60160" in str(w.message) for w in caught)
    for publication in ("utcr", "circular-t"):
        rows = stopped.steered(publication)
        assert set(rows.filter(mjd >= 60160)["via"].drop_nulls()) == {"bulletins"}
        assert rows.filter(mjd > JUMP_MJD)["true_ns"].abs().max() < 30


@pytest.mark.parametrize(
    ("via", "step_ns", "rate"), [("GPS", 25, 0), ("GPS", -1e6, 0), ("TA", 800, 0), ("TA", -300, 9)]
)
def test_a_new_receiver_or_a_new_scale_does_not_move_the_output(healthy, via, step_ns, rate):
    since = (mjd - 60140.45).clip(0)
    change = x_ns + step_ns * since.sign() + rate * since
    rows = with_flywheel(healthy, via, lambda t: t.with_columns(change)).steered("utcr", via)
    assert rows.filter(mjd > 60130)["true_ns"].abs().max() < 4
    assert set(rows.filter(mjd > 60130)["via"]) == {via}


@pytest.mark.parametrize("gap_d", [0.7, 2, 3.3, 6.4, 20])
def test_nor_does_a_receiver_that_returns_with_another_delay(healthy, gap_d):
    def swapped(table):
        return table.filter(~mjd.is_between(60120, 60120 + gap_d)).with_columns(
            x_ns + 25 * (mjd > 60120)
        )

    rows = with_flywheel(healthy, "GPS", swapped).steered("utcr", "GPS")
    assert rows.filter(mjd > 60110)["true_ns"].abs().max() < 5 and rows["via"][-1] == "GPS"


def test_a_jump_of_the_source_is_still_seen_after_one_of_the_receiver(jumped):
    swapped = with_flywheel(
        jumped, "GPS", lambda t: t.with_columns(x_ns + 25 * (mjd > JUMP_MJD - 6))
    )
    peak_ns, later_ns = after_jump(swapped.steered("circular-t", "GPS"), JUMP_MJD)
    assert peak_ns < 30 and later_ns < 4


def test_a_run_off_that_the_screen_half_accepts_is_not_taken_for_a_new_receiver():
    lab = laboratory(226, 451, 60361.62, gps=True)
    assert after_jump(lab.steered("utcr", "GPS"), 60361.62)[0] < 30


def test_a_jump_of_the_output_is_followed_once_it_is_published(healthy):
    table = healthy.table("GPS").with_columns(x_ns + 40 * (mjd > 60140.2))
    with pytest.warns(TskWarning) as caught:
        rows = replayed(table, "predictive", "utcr", via="GPS")
    assert any("If the output jumped" in str(warning.message) for warning in caught)
    assert rows.filter(mjd > 60160)["x_ns"].abs().max() < 5


@pytest.mark.parametrize("via", ["TA", "GPS"])
def test_one_wild_reading_is_not_followed(healthy, via):
    wild = x_ns + 1e4 * mjd.is_between(60140, 60140.5)
    rows = with_flywheel(healthy, via, lambda t: t.with_columns(wild)).steered("utcr", via)
    assert rows.filter(mjd > 60130)["true_ns"].abs().max() < 4


def test_the_target_may_be_given_against_the_flywheel_either_way_round(healthy):
    scale, source = healthy.flywheels["TA"], healthy.published
    lead = source.with_columns(x_ns - scale["x_ns"], clock=pl.lit("TA"))
    turned = lead.with_columns(-x_ns, clock="ref", ref="clock")
    expected = healthy.steered("utcr")["y_adj"].to_numpy()
    for table in (lead, turned):
        found = replayed(pl.concat([scale, table]), "predictive", "utcr", via="TA")["y_adj"]
        assert found.to_numpy() == pytest.approx(expected, rel=0, abs=1e-21)


@pytest.fixture
def live(tsk, tmp_path):
    """One run on an output that is on time up to `published`, and `against` the flywheel."""

    def run(published, against, now, *options, code=0):
        table = pl.concat([phase(np.zeros(published)), phase(against, ref="TA")])
        fixed = ("--law=crl", "--via=TA", "--initial=0", "--state", tmp_path / "s.json")
        return tsk("steer", *fixed, "--now", now, *options, stdin=table, code=code)

    return run


def test_a_late_bulletin_is_reported_while_the_flywheel_is_followed(live):
    against = 500 + np.arange(60.0) + 0.8 * (np.arange(60) == 59)
    assert "guard stale-data" in live(30, against, 60059, "--max-age=20d", code=3).err
    run = live(30, against, 60059, "--publication=utcr")
    assert "newest published value is 30 d old" in run.err
    assert run.table.select("x_ns", "via").row(0) == (pytest.approx(0.8), "TA")


def test_a_live_run_says_that_it_falls_back_and_check_repeats_it(tsk, live):
    run = live(40, np.arange(30.0), 60039)
    assert "falling back on the bulletins" in run.err and "end at MJD 60029" in run.err
    assert tsk("check", stdin=run.raw, code=4).table["finding"].to_list() == ["no-flywheel"]


def test_a_scale_that_was_computed_anew_replaces_the_stored_one(tsk, live, tmp_path):
    live(40, np.arange(40.0), 60039)
    anew = phase(40 - 3 * np.arange(41.0), ref="TA")[20:]
    options = ("--law=crl", "--via=TA", "--state", tmp_path / "s.json", "--now=60040")
    run = tsk("steer", *options, stdin=anew)
    assert "replace the old altogether" in run.err
    assert run.table["x_ns"][0] == pytest.approx(0, abs=1e-6)


def trips_of(lead_ns, published_until, deaf_from=np.inf):
    """Daily runs on a drifting maser whose drift grows on day 40. Returns each refused day."""
    t = np.arange(90.0)
    source_ns = 0.01 * t**2 + 0.03 * (t - 40).clip(0) ** 2 - 0.6 * t
    source_ns += np.random.default_rng(1).normal(0, 0.03, 90).cumsum()
    y_adj, logbook, trips = [0.0] * 30, None, []
    for day in range(30, 90):
        x = output_ns(source_ns, y_adj)
        bulletin = phase(
            (x + np.random.default_rng(2).normal(0, 0.3, x.size))[: published_until(day)]
        )
        table = pl.concat([bulletin, phase(x - lead_ns(t[: day + 1]), ref="TA")])
        y_adj.append(y_adj[-1])
        try:
            with warnings.catch_warnings(action="ignore", category=TskWarning):
                settings = Settings("predictive", via="TA")
                outcome = advise(split_series(table), logbook, settings, now=START_MJD + day)
        except GuardError as trip:
            trips.append((day, trip.guard))
            continue
        logbook = outcome.logbook
        y_adj[-1] = outcome.table["y_adj"][0] if day < deaf_from else y_adj[-1]
    return trips


def test_an_offset_that_a_late_bulletin_reveals_is_not_taken_for_a_deaf_adjuster():
    assert trips_of(lambda t: 0.3 * (t - 40).clip(0), lambda day: 40 if day < 66 else day - 3) == []


def test_a_deaf_adjuster_is_found_through_the_flywheel():
    day, guard = trips_of(lambda t: 2 * t, lambda day: 30, deaf_from=50)[0]
    assert guard == "no-response" and 50 < day <= 60


def test_a_missing_side_of_the_triangle_is_named(tsk):
    options = ("steer", "--law=crl", "--replay", "--via=TA")
    assert "needs the series A - TA" in tsk(*options, stdin=phase(np.zeros(30)), code=1).err
    alone = phase(np.zeros(30), ref="TA")
    assert "against the target" in tsk(*options, stdin=alone, code=1).err
