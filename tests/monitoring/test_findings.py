"""What the report calls for, on laboratories whose faults are known."""

import numpy as np
import polars as pl
import pytest
from ensembles import scale_of
from report_trials import END, FAULTS, REF, SICK, alarms, clock_of, findings, readings

from tsk.clocks.description import ClockSpec, Step
from tsk.monitoring.findings import Urgency

FIVE_DAILY = np.arange(60004, 60365, 5)


def only(found):
    (finding,) = found
    return finding.urgency, finding.subject, finding.text.replace("\xa0", " ")


@pytest.mark.parametrize("algorithm", ["at1", "algos"])
def test_a_healthy_laboratory_raises_no_alarm(algorithm):
    table = readings(1)
    scaled = scale_of(table, algorithm)
    assert [alarms(table, scaled, last=END - 31 * month) for month in range(3)] == [[]] * 3


@pytest.mark.parametrize(
    ("fault", "urgency", "words"),
    [
        ("time step of 50 ns", Urgency.CHECK, r"Time step of \+[45]\d.* on 2024-02-08"),
        ("frequency step of 2e-13", Urgency.CHECK, r"Frequency step of \+[12]\.\d.×.10⁻¹³"),
        ("noise 5 times larger", Urgency.CHECK, "Noisier than before"),
        ("stopped", Urgency.ACT, "No data since 2024-02-02"),
    ],
)
def test_each_fault_is_named_once_with_its_clock(fault, urgency, words):
    table = readings(2, {SICK: FAULTS[fault]})
    found = only(alarms(table))
    assert (
        found[:2] == (urgency, f"{SICK} − {REF}") and pl.Series([found[2]]).str.contains(words)[0]
    )
    assert only(alarms(table, scale_of(table, "at1")))[1] == SICK


def test_the_most_urgent_comes_first():
    faults = {"CS1": FAULTS["time step of 50 ns"], "CS6": FAULTS["stopped"]}
    assert [clock_of(finding) for finding in alarms(readings(3, faults))] == ["CS6", "CS1"]


def test_a_step_of_the_reference_is_not_blamed_on_the_clocks():
    _, subject, text = only(alarms(readings(4, {REF: {"steps": (Step(END - 9.5, -70),)}})))
    assert subject == REF and text.startswith("Time step of −70")


def test_a_step_that_two_of_many_clocks_share_is_their_own():
    both = dict.fromkeys(["CS1", "CS2"], FAULTS["time step of 50 ns"])
    assert sorted(map(clock_of, alarms(readings(4, both)))) == ["CS1", "CS2"]


def test_an_old_step_is_no_news_and_hides_no_rise_of_noise():
    old = {"steps": (Step(END - 100.5, 5000),)}
    assert alarms(readings(5, {SICK: old})) == []
    assert "Noisier" in only(alarms(readings(5, {SICK: old | FAULTS["noise 5 times larger"]})))[2]


def test_a_declared_outage_is_only_noted():
    outage = FAULTS["stopped"]
    scaled = scale_of(readings(6, {SICK: outage}), "at1", {SICK: ClockSpec(SICK, **outage)})
    assert alarms(scaled) == [] and SICK in map(clock_of, findings(scaled))


def test_a_scale_down_to_two_clocks_calls_for_action():
    table = readings(7, {SICK: FAULTS["stopped"]}).filter(pl.col("clock").is_in(["CS1", SICK]))
    rests = [f for f in alarms(scale_of(table, "at1")) if f.subject == "TA"]
    assert only(rests)[0] == Urgency.ACT and rests[0].text.startswith("Rests on 2 clocks")


def test_a_stuck_reading_is_found_but_a_coarse_one_is_not(phase):
    x_ns = np.random.default_rng(8).normal(0, 1, 200)
    mjd = 60000 + np.arange(200)
    assert alarms(phase(mjd, (0.4 * x_ns).round())) == []
    x_ns[-8:] = x_ns[-9]
    assert only(alarms(phase(mjd, x_ns)))[2].endswith("not changed since 2023-09-04 (MJD 60191).")


def test_a_jump_at_the_last_reading_is_not_yet_called_an_outlier(phase):
    x_ns = np.random.default_rng(9).normal(0, 1, 200) + 100 * (np.arange(200) == 199)
    assert only(alarms(phase(60000 + np.arange(200), x_ns)))[2].startswith("Off its trend")


def test_gaps_are_reported_from_a_tenth_of_the_period():
    assert alarms(readings(1, {SICK: {"out": ((END - 9, END - 8),)}})) == []
    assert "33 %" in only(alarms(readings(1, {SICK: {"out": ((END - 19, END - 10),)}})))[2]


def utc_k(phase, last_ns, rate_ns_per_day=0.0):
    noise = np.random.default_rng(0).normal(0, 0.3, FIVE_DAILY.size)
    x_ns = last_ns + rate_ns_per_day * (FIVE_DAILY - FIVE_DAILY[-1]) + noise - noise[-1]
    return phase(FIVE_DAILY, x_ns, "UTC(EX)", "UTC")


@pytest.mark.parametrize(
    ("last_ns", "rate", "urgency", "words"),
    [
        (120, 0, Urgency.ACT, "120.0 ns ahead"),
        (-120, 0, Urgency.ACT, "120.0 ns behind"),
        (80, 1, Urgency.CHECK, "passes the limit"),
        (80, -1, Urgency.CHECK, "now within it"),
    ],
)
def test_utc_k_is_held_to_the_limit(phase, last_ns, rate, urgency, words):
    table = utc_k(phase, last_ns, rate)
    turned = table.with_columns(clock="ref", ref="clock", x_ns=-pl.col("x_ns"))
    for each in (table, turned):
        found = only(alarms(each))
        assert found[:2] == (urgency, "UTC(EX) − UTC") and words in found[2]
    assert alarms(table, max_offset_ns=200) == []


def test_circular_t_may_lag_but_daily_readings_may_not(phase):
    bulletin, daily = utc_k(phase, 5), readings(1)
    assert alarms(bulletin, last=60364 + 45) == []
    assert only(alarms(bulletin, last=60364 + 60))[0] == Urgency.ACT
    assert "10 days before" in only(alarms(daily, last=END + 10))[2]


def test_a_link_that_died_is_found_beside_clocks_that_go_on(phase):
    mjd = np.arange(END - 60, END - 12)
    link = phase(mjd, np.random.default_rng(1).normal(size=mjd.size), "LAB2", "LAB1")
    assert only(alarms(readings(1), link))[:2] == (Urgency.ACT, "LAB2 − LAB1")


def test_a_guard_calls_for_action_only_while_it_holds(made):
    steering = made("steering").table
    assert alarms(steering, last=60020) == []
    assert only(alarms(steering, last=60050))[0] == Urgency.ACT
    assert only(alarms(steering, last=60070))[0] == Urgency.CHECK


def test_failed_specifications_and_corrupt_tracks_are_findings(made):
    assert sorted(map(clock_of, alarms(made("screen").table))) == ["CS1", "CS2", "CS3"]
    tracks = made("tracks").table
    assert alarms(tracks) == []
    spoilt = tracks.with_columns(checksum_ok=pl.int_range(pl.len()) >= 20)
    assert only(alarms(spoilt))[2].startswith("20 corrupt tracks")
