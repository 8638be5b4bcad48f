"""A maser's frequency step that three caesium clocks show only together, and only in time."""

import re
import warnings
from functools import cache

import numpy as np
import polars as pl
import pytest
from report_trials import alarms

from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import TskWarning
from tsk.ensemble import Settings, compute_scale

ONSET, Y = 60060, 1e-13
MJD = 60000 + np.arange(4 * 75 + 1) / 4
BEND_NS = np.clip(MJD - ONSET, 0, None) * 86400e9
WHITE_FM = {"H1": 4e-16, "H2": 4e-16, "C1": 2.7e-14, "C2": 2.7e-14, "C3": 2.7e-14}
BOTH = {"H1": 0.49, "H2": 0.48, "C1": 0.01, "C2": 0.01, "C3": 0.01}
ALONE = {"H1": 0.97, "C1": 0.01, "C2": 0.01, "C3": 0.01}


@cache
def noise_ns():
    random = np.random.default_rng(1)
    return {c: random.normal(0, y * 43200e9, len(MJD)).cumsum() for c, y in WHITE_FM.items()}


def clocks_ns(**steps):
    return {clock: x_ns + steps.get(clock, 0) * BEND_NS for clock, x_ns in noise_ns().items()}


def table(x_ns, ref, ref_ns):
    rows = ({"mjd": MJD, "clock": c, "ref": ref, "x_ns": x - ref_ns} for c, x in x_ns.items())
    return pl.concat(map(pl.DataFrame, rows))


def scale(weights, x_ns, dropped_from=np.inf):
    """A weighted mean, which goes on with the caesium clocks alone once the masers are dropped."""
    later = {clock: (clock[0] == "C") / 3 for clock in weights}
    shares = {c: np.where(dropped_from > MJD, w, later[c]) for c, w in weights.items()}
    mean_ns = sum(w * np.diff(x_ns[c], prepend=0) for c, w in shares.items()).cumsum()
    rows = table({clock: x_ns[clock] for clock in weights}, "TA", mean_ns)
    weight = np.concatenate([*shares.values()])
    return rows.with_columns(weight=weight, status=np.where(weight > 0, "ok", "frequency-step"))


def named(findings):
    return {(each.urgency.name, each.clock, each.kind) for each in findings}


def declared(finding):
    return [*map(float, re.search(r"mjd = (\S+), y = (\S+) ", finding.text).groups())]


@pytest.mark.parametrize(("sick", "sound"), [("H1", "H2"), ("H2", "H1")])
def test_of_two_dropped_masers_the_one_that_stepped_is_named(sick, sound):
    found = alarms(scale(BOTH, clocks_ns(**{sick: Y}), ONSET + 0.5), last=ONSET + 3)
    assert named(found) == {("ACT", sick, "lost-weight"), ("CHECK", sound, "lost-weight")}
    assert "It is sound" in found[1].text and "Frequency step" not in found[1].text
    assert declared(found[0]) == [ONSET, pytest.approx(Y, rel=0.02, abs=0)]


@pytest.mark.parametrize("dropped_from", [ONSET + 0.5, np.inf])
def test_neither_is_blamed_before_the_caesium_clocks_can_tell(dropped_from):
    found = alarms(scale(BOTH, clocks_ns(H1=2e-14), dropped_from), last=ONSET + 2)
    assert {each.clock for each in found} == {"H1", "H2"}
    assert all("Declare neither out yet" in each.text for each in found)


def test_a_step_that_the_scale_followed_is_the_heavy_clocks():
    (found,) = alarms(scale(ALONE, clocks_ns(H1=Y)), first=ONSET + 8)
    assert named([found]) == {("ACT", "H1", "followed-step")}
    assert declared(found) == [pytest.approx(ONSET, abs=1), pytest.approx(Y, abs=2e-14)]


def test_a_heavy_clock_is_not_blamed_for_noise_a_caesium_clock_or_a_time_step():
    assert alarms(scale(ALONE, clocks_ns())) == []
    jumped = clocks_ns() | {"C1": noise_ns()["C1"] + 500 * (MJD > ONSET)}
    for x_ns in (clocks_ns(C1=3 * Y), jumped):
        assert "has followed" not in "".join(each.text for each in alarms(scale(ALONE, x_ns)))


def test_a_step_of_the_maser_that_drives_the_reference_is_not_the_other_masers():
    x_ns = clocks_ns(H1=Y)
    counter_ns = np.random.default_rng(2).normal(0, 0.01, len(MJD))
    for sick, ref_ns in (("UTC(K)", x_ns["H1"]), ("H1", x_ns["H2"])):
        found = alarms(table(x_ns, "UTC(K)", ref_ns + counter_ns), last=ONSET + 3)
        assert named(found) == {("CHECK", sick, "frequency-step")}


def test_the_ensemble_warns_of_the_doubt_and_a_declared_step_keeps_both_masers():
    x_ns = clocks_ns(H1=Y / 2)
    readings = table(x_ns, "TRUE", 0).filter(pl.col("mjd").is_between(ONSET - 30, ONSET + 3))
    with pytest.warns(TskWarning) as caught:
        compute_scale(readings, Settings(algo="at1"))
    assert "H1 and H2 lost their weight together" in str(caught[-1].message)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        specs = {"H1": ClockSpec("H1", steps=(Step(ONSET, y=Y / 2),))}
        rows = compute_scale(readings, Settings(algo="at1"), specs)
    assert "frequency-step" not in rows["status"]
