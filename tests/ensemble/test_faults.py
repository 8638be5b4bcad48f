"""Faults of clocks and channels, against the same run without them, and a part of the campaign."""

import functools
import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from ensembles import (
    ALGORITHMS,
    CLOCK,
    DAY,
    ONE_OF_EACH_KIND,
    REAL_TIME,
    START,
    against,
    laboratory,
    scale_of,
    status_of,
    stepped,
)
from polars.testing import assert_frame_equal
from sweeps import only

from tests.support import faults
from tests.support.faults import Bench, Damage, Laboratory
from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import GuardError, TskWarning
from tsk.ensemble import Settings, compute_scale
from tsk.simulation import Sampling, simulate_clocks

every_algorithm = pytest.mark.parametrize("algo", ALGORITHMS)
each_kind = pytest.mark.parametrize("algo", only(ONE_OF_EACH_KIND, ALGORITHMS))
FIVE = against(laboratory([2, 2, 2, 2, 2], 241), "A").filter(CLOCK != "TRUE")
THREE = FIVE.filter(CLOCK.is_in(["B", "C"]))


@functools.cache
def bench(algo, seed, masers=None, caesiums=None):
    return Bench(Laboratory.drawn(seed, masers, caesiums), algo)


def trial(bench, fault, *sizes, **options):
    damage = Damage(bench.lab, "test")
    fault(damage, *sizes, **options)
    return bench.trial(damage)


def frozen(table, clock, first, last):
    """From the first day to the last, the clock's channel gives what it gave on the first."""
    value = pl.col("x_ns").filter((clock == CLOCK) & (first == DAY)).first()
    during = (clock == CLOCK) & DAY.is_between(first, last)
    return table.with_columns(x_ns=pl.when(during).then(value).otherwise("x_ns"))


def moved_ns(scale, base, clock="A"):
    both = scale.filter(clock == CLOCK).join(base, on=["mjd", "clock"])
    return (both["x_ns"] - both["x_ns_right"]).abs().max()


@every_algorithm
def test_a_stuck_channel_has_no_weight_until_it_moves_again(algo):
    with pytest.warns(TskWarning, match="^B: stuck: .* from MJD 60170 to MJD 60177, and has no"):
        scale = compute_scale(frozen(FIVE, "B", 170, 177), Settings(algo))
    rows = scale.filter(CLOCK == "B", DAY.is_between(172, 177))
    assert set(rows.select("status", "weight", "x_ns").rows()) == {("stuck", 0.0, None)}
    assert status_of(scale, "B")[240] in ("ok", "capped")
    absent = scale_of(FIVE.filter((CLOCK != "B") | ~DAY.is_between(171, 177)), algo)
    assert moved_ns(scale.filter(DAY <= 185), absent) < 5


@pytest.mark.parametrize(
    "table",
    [
        frozen(FIVE, "B", 100, 240).rename({"clock": "ref", "ref": "clock"}),
        frozen(FIVE, "B", 100, 240).with_columns(pl.col("x_ns").round(0)),
        frozen(FIVE, "B", 100, 240).filter((CLOCK != "B") | (DAY % 9 > 0)),
        frozen(FIVE, "B", 0, 240),
    ],
    ids=["turned round", "coarse", "with gaps", "from the start"],
)
def test_a_stuck_channel_is_found_however_it_is_read(table):
    scale = scale_of(table, "at1").filter(DAY > 115)
    assert set(scale.filter(pl.col("status") == "stuck")["clock"]) == {"B"}
    assert scale.filter(CLOCK == "B")["weight"].max() == 0


@pytest.mark.parametrize("tau0_s", [3600, 86400])
@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_coarse_readings_of_quiet_clocks_are_not_stuck(decimals, tau0_s):
    """The masers drift through the reference's rate, so that their readings rest and turn round."""
    maser = ClockSpec("H0", white_fm=2e-16, flicker_fm=4e-16, random_walk_fm=1e-16)
    drifts = {f"H{n}": 1e-16 * n for n in range(1, 6)}
    clocks = [replace(maser, name=name, y=-30 * d, drift_per_day=d) for name, d in drifts.items()]
    sampling = Sampling(1500 if tau0_s == 3600 else 300, tau0_s)
    table = simulate_clocks([maser, *clocks], sampling, 1, ref="H0")
    table = table.with_columns(pl.col("x_ns").round(decimals))
    assert (table["x_ns"].diff() == 0).any()
    assert "stuck" not in scale_of(table, "mean", min_step_ns=2 * 0.1**decimals)["status"]


def test_the_clock_that_drives_a_monitored_reference_is_not_stuck():
    table = FIVE.with_columns(ref=pl.lit("UTC(X)"))
    source = table.filter(CLOCK == "B").with_columns(clock=pl.lit("A"), x_ns=0.0)
    assert status_of(compute_scale(table.vstack(source), Settings("at1")), "A")[240] == "ok"
    delayed = table.vstack(source.with_columns(x_ns=12.3))
    assert status_of(scale_of(delayed, "at1"), "A")[240] == "stuck"
    assert status_of(compute_scale(delayed, Settings("at1", weigh=("A",))), "A")[240] == "ok"


@each_kind
@pytest.mark.parametrize("step_ns", [12, 100])
def test_six_caesium_clocks_outvote_two_masers_that_step_together(algo, step_ns):
    found = trial(bench(algo, 1, 2, 6), faults.shared_step, step_ns, step_ns)
    assert [text.partition(": undeclared time step")[0] for text in found.messages] == [
        "HM1",
        "HM2",
    ]
    assert found.moved_ns < 10


@each_kind
@pytest.mark.parametrize(("step_ns", "days"), [(1e9, 1), (150, 8)])
@pytest.mark.parametrize("clock", "AB")
def test_a_step_between_two_clocks_is_held_until_the_third_settles_it(algo, clock, step_ns, days):
    table = THREE.filter((CLOCK != "C") | ~DAY.is_between(181, 180 + days))
    with pytest.warns(TskWarning) as caught:
        scale = compute_scale(stepped(table, clock, 181, step_ns), Settings(algo))
    said = "\n".join(str(each.message) for each in caught)
    assert f"at MJD 60181, {clock} gained" in said
    assert re.findall(r"(\w): undeclared", said) == [clock]
    assert scale.filter(DAY.is_between(181, 180 + days)).is_empty()
    assert moved_ns(scale, scale_of(table, algo), "C") < 30


@pytest.mark.parametrize("away_d", [1, 14])
def test_a_utc_k_is_no_witness_for_the_clock_that_drives_it(away_d):
    sound = THREE.filter((CLOCK != "C") | ~DAY.is_between(183 - away_d, 182))
    table = stepped(sound, "B", 182, 1e9)
    table = table.vstack(table.filter(CLOCK == "B").with_columns(clock=pl.lit("UTC(X)")))
    assert moved_ns(scale_of(table, "at1", monitor=("UTC(X)",)), scale_of(sound, "at1")) < 30
    with pytest.raises(GuardError):
        scale_of(table.filter(CLOCK != "C"), "at1", monitor=("UTC(X)",))


@pytest.mark.parametrize("decimals", [0, 3])
def test_a_counter_that_freezes_is_an_outage_even_if_the_reference_steps_meanwhile(decimals):
    sound = FIVE.with_columns(pl.col("x_ns").round(decimals))
    table = stepped(sound, "A", 160, 1e9)
    for clock in "BCDE":
        table = frozen(table, clock, 150, 170)
    scale = scale_of(table, "at1")
    assert scale.filter(DAY == 155)["status"].to_list() == ["ok", *["stuck"] * 4]
    assert moved_ns(scale, scale_of(sound, "at1"), "B") < 60


@pytest.mark.parametrize("stepping", ["B", "BC"])
def test_a_step_that_nothing_can_settle_is_refused_until_it_is_declared(tsk, stepping):
    table = faulty = FIVE.filter(CLOCK.is_in(["B"] if stepping == "B" else ["B", "C", "D"]))
    for clock in stepping:
        faulty = stepped(faulty, clock, 100, 500.0)
    run = tsk("ensemble", "--algo", "at1", stdin=faulty, code=3)
    assert re.search(r"guard unassigned-step: at MJD 60100, [BC] gained (49|50)\d\.\d ns", run.err)
    assert run.out == ""
    clocks = {name: ClockSpec(name, steps=(Step(START + 100, 500.0),)) for name in stepping}
    assert moved_ns(compute_scale(faulty, Settings("at1"), clocks), scale_of(table, "at1")) < 1e-6


def test_one_wild_reading_between_two_clocks_costs_only_its_epoch():
    table = FIVE.filter(CLOCK == "B")
    scale = scale_of(stepped(stepped(table, "B", 100, 1e6), "B", 101, -1e6), "at1")
    assert_frame_equal(scale, scale_of(table.filter(DAY != 100), "at1"))


def test_a_dispute_is_not_held_for_a_clock_that_stays_away():
    table = stepped(THREE, "B", 181, 1e9).filter((CLOCK != "C") | (DAY < 181))
    with pytest.warns(TskWarning) as caught:
        compute_scale(table.filter(DAY < 183), Settings("at1"))
    assert "is held until C is read again" in str(caught[0].message)
    with pytest.raises(GuardError):
        scale_of(table, "at1")


@pytest.mark.parametrize("algo", ["at1", "kalman"])
def test_the_scale_gets_back_its_rate_after_a_lone_masers_frequency_step(algo):
    benches = [bench(algo, seed, 1, 4) for seed in range(7)]
    trials = [trial(each, faults.frequency_step, 1e-13, 1e-13, ["HM1"]) for each in benches]
    for each, found in zip(benches, trials, strict=True):
        (mjd,) = re.findall(r"^HM1: .*frequency step by MJD (\d+)", "\n".join(found.messages))
        assert int(mjd) - START - each.lab.onset < 3
    assert np.median([found.moved_ns for found in trials]) < 60


@pytest.mark.parametrize("algo", REAL_TIME)
def test_a_step_that_is_found_late_leaves_the_rate_that_one_found_at_once_would(algo):
    """Four days' worth of 5e-14 has then entered the scale, but must not grow."""
    each, rates = bench(algo, 0, 1, 4), []
    for size in (5e-14, 1e-11):
        damage = Damage(each.lab, "test")
        faults.frequency_step(damage, size, size, ["HM1"])
        rows = each.continued(damage.table())[0]
        x_ns = rows.filter(CLOCK == "CS1")["x_ns"]
        rates.append((x_ns[30] - x_ns[15]) / 15)
    assert abs(rates[0] - rates[1]) < 0.25


def test_crl_does_not_fall_back_on_rates_that_the_masers_drift_has_outdated():
    """They are off by 300 days of 3e-16, which is 470 ns in the 60 days without the maser."""
    found = trial(bench("crl", 0, 1, 4), faults.frequency_step, 1e-13, 1e-13, ["HM1"])
    assert found.moved_ns < 200


@pytest.mark.parametrize("clock", ["HM1", "CS2"])
def test_a_slow_ramp_is_named(clock):
    found = trial(bench("at1", 0, 1, 4), faults.ramp, 2e-15, 2e-15, [clock])
    assert [text[:3] for text in found.messages if "ramp" in text] == [clock]


@pytest.mark.parametrize("clock", ["HM1", "CS2"])
def test_noise_that_rises_tenfold_is_named(clock):
    found = trial(bench("at1", 0, 3, 4), faults.noise_tenfold, [clock])
    assert [text.partition(": undeclared rise in noise")[0] for text in found.messages] == [clock]


def test_a_maser_is_not_called_noisy_because_the_other_has_left():
    found = trial(bench("at1", 1, 2, 6), lambda damage: faults.outage(damage, 200, ["HM2"]))
    assert [text[:8] for text in found.messages] == ["not read"]


def test_a_small_frequency_step_between_two_masers_is_blamed_on_both():
    """The caesium clocks cannot tell which has made it, and the scale must follow neither."""
    found = trial(bench("at1", 1, 2, 6), faults.frequency_step, 1e-14, 1e-14, ["HM2"])
    assert [text[:3] for text in found.messages if "frequency step" in text] == ["HM1", "HM2"]


@each_kind
def test_in_the_quick_campaign_no_fault_that_moves_a_scale_goes_unnamed(algo):
    each = bench(algo, 20 + ALGORITHMS.index(algo))
    kinds = [kind for kind in faults.FAULTS if kind not in faults.FAINT]
    kinds += [f"{one} + {other}" for one, other in zip(kinds[:4], kinds[-4:], strict=True)]
    trials = {kind: each.trial(damage) for kind, damage in faults.damages(each.lab, kinds)}
    assert len(trials) > 10
    assert [kind for kind, found in trials.items() if found.missed] == []
    assert each.false_alarms == []
