"""--passes and the least variance at their edges. test_equations.py holds them to the papers."""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from ensembles import ALGOS_FAMILY, CLOCK, DAY, by_clock, laboratory, scale_of, status_of, stepped
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from tsk.ensemble.epoch import ABNORMAL, OK, STATUS_NAMES
from tsk.ensemble.equation import EARNS_CAP, assign_weights

TABLE = laboratory([1, 1, 1.5, 2, 2, 3], 61, spacing_d=5)
BARE = {"step_detection": False}
E = EARNS_CAP


@pytest.mark.parametrize(
    ("precision", "cap", "weights", "statuses"),
    [
        ([E, 2, 1, 1, 1], 2, [0.4, 0.24, 0.12, 0.12, 0.12], "capped ok ok ok ok"),
        ([E, 9, 1, 1, 2], 2, [0.4, 0.4, 0.05, 0.05, 0.1], "capped capped ok ok ok"),
        ([E, E, 1, 1], 2, [0.5, 0.5, 0, 0], "capped capped below-spec below-spec"),
        ([E, E, E, 1], 2, [1 / 3, 1 / 3, 1 / 3, 0], "capped capped capped below-spec"),
        ([E, E, np.nan], 2.1, [0.5, 0.5, 0], "capped capped probation"),
        ([E, 1], 2.1, [1, 0], "capped below-spec"),
        ([E, 5, 1], 1, [1 / 3] * 3, "capped capped capped"),
    ],
)
def test_the_cap_is_earned_as_far_as_the_weight_goes(precision, cap, weights, statuses):
    """The last clock added here earns the cap too, but is abnormal, so it is not among the N."""
    precision, status = np.array([*precision, E]), np.array([OK] * len(precision) + [ABNORMAL])
    found, status = assign_weights(precision, status, np.zeros(len(status)), status == OK, cap)
    assert_allclose(found, [*weights, 0], rtol=1e-12)
    assert [STATUS_NAMES[each] for each in status] == [*statuses.split(), "abnormal"]


def test_a_least_variance_that_no_clock_meets_changes_nothing():
    assert scale_of(TABLE, "ntsc", min_adev=1e-18).equals(scale_of(TABLE, "ntsc"))


def test_a_least_variance_that_all_clocks_meet_gives_equal_weights():
    scale = scale_of(TABLE, "ntsc", **BARE, min_adev=1e-13, fault_sigma=1e9)
    assert_allclose(by_clock(scale, "weight"), 1 / 6)
    assert set(by_clock(scale, "status")[-1]) == {"capped"}


@pytest.mark.parametrize("passes", [None, 1])
def test_the_others_take_over_when_the_clocks_that_earned_all_the_weight_fail(passes):
    """A and B earn the cap of 1/2. Then A steps by 1 us and B is no longer read."""
    healthy = laboratory([0.1, 0.1, 3, 3, 3], 61, spacing_d=5)
    table = stepped(healthy, "A", 250, 1000).filter((CLOCK != "B") | (DAY < 280))
    scale = scale_of(table, "algos", min_adev=1e-15, fault_sigma=1e9, passes=passes)
    assert_allclose(by_clock(scale, "weight")[48], [0.5, 0.5, 0, 0, 0])
    assert status_of(scale, "A")[250] == "time-step"
    assert by_clock(scale, "weight")[-1, 0] == 2.5 / 4
    assert_allclose(np.nansum(by_clock(scale, "weight"), axis=1), 1)
    # The three poor clocks' mean wanders by 4 ns in five days.
    assert np.abs(np.diff(scale.filter(clock="TRUE")["x_ns"], 2)).max() < 20


@pytest.mark.parametrize("algo", ALGOS_FAMILY)
def test_enough_passes_give_the_settled_scale(algo):
    assert_frame_equal(scale_of(TABLE, algo, passes=1000), scale_of(TABLE, algo))


def test_a_large_fault_sigma_switches_the_rule_off():
    table = stepped(TABLE, "F", 240, rate_ns_per_day=20)
    assert status_of(scale_of(table, "ntsc", **BARE), "F")[270] == "abnormal"
    assert "abnormal" not in scale_of(table, "ntsc", **BARE, fault_sigma=1e9)["status"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--passes 0", "at least 1"),
        ("--passes 1.5", "not a valid integer"),
        ("--passes 1 --algo at1", "is for --algo algos, algos-2014"),
    ],
)
def test_passes_that_cannot_be_made_are_refused(tsk, options, message):
    assert message in tsk("ensemble", *options.split(), stdin=TABLE, code=2).err


def test_a_state_continues_with_the_same_passes_only(tsk, tmp_path):
    run = ("ensemble", "--algo", "ntsc", "--min-adev", "2e-15", "--state", tmp_path / "s.json")
    pieces = [
        tsk(*run, "--passes", "1", stdin=TABLE.filter(day >= DAY)).table for day in (220, 300)
    ]
    assert pl.concat(pieces).equals(scale_of(TABLE, "ntsc", min_adev=2e-15, passes=1))
    assert E in json.loads(run[-1].read_text())["state"]["engine"]["algorithm"]["last_precision"]
    assert "this run has --passes 2" in tsk(*run, "--passes", "2", stdin=TABLE, code=2).err
    assert "this run has no --passes" in tsk(*run, stdin=TABLE, code=2).err


def test_a_state_from_before_the_option_was_made_without_it(tsk, tmp_path):
    state = shutil.copy(Path(__file__).with_name("state-version-1") / "algos.json", tmp_path)
    refusal = tsk("ensemble", "--passes", "1", "--state", state, stdin=TABLE, code=2).err
    assert "made with no --passes" in refusal
