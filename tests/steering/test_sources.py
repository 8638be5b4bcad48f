"""A change of source. HM1 runs slow by 1.4e-13, and HM2 fast by 5e-14."""

import numpy as np
import polars as pl
import pytest
from steering_loop import LAWS, NS_PER_DAY, phase

NOISE_NS = np.random.default_rng(0).normal(0, 0.05, 80)
CLOCKS = '[clock.HM1]\nkind = "maser"\n[clock.HM2]\nkind = "maser"\n'


@pytest.fixture
def steer(tsk, tmp_path):
    """Run on an output that has kept time, with these additions to the clock file."""

    def run(day, *options, more="", x_ns=NOISE_NS, law="predictive", code=0):
        (clocks := tmp_path / "clocks.toml").write_text(CLOCKS + more)
        fixed = ("--law", law, "--initial=1.4e-13", "--clocks", clocks, "--publication=utcr")
        table = phase(x_ns[: day + 1], "UTC(K)")
        if "--via=TA" in options:
            table = pl.concat([table, table.with_columns(pl.col("x_ns") + 99, ref=pl.lit("TA"))])
        return change(*fixed, "--now", 60000 + day, *options, stdin=table, code=code)

    def change(*options, **more):
        return tsk("steer", "--state", tmp_path / "s.json", *options, **more)

    run.change = change
    return run


@pytest.mark.parametrize("via", [(), ("--via=TA",)])
@pytest.mark.parametrize("law", LAWS)
def test_the_operators_compensation_stands(steer, law, via):
    steer(40, "--source=HM1", *via, law=law)
    rows = steer.change("--switch-source=HM2", "--manual=-5e-14", "--now=60040.01").table
    assert rows.select("status", "source").rows() == [("switch-source", "HM2"), ("manual", None)]
    runs = [steer(day, "--source=HM2", *via, law=law) for day in (41, 43 if via else 62)]
    assert "held until" in runs[0].err
    assert [run.table["status"][0] for run in runs] == ["held", "steered"]
    assert [run.table["y_adj"][0] for run in runs] == pytest.approx([-5e-14] * 2, abs=8e-15)


def test_a_switch_without_compensation_is_learnt_from_the_flywheel(steer):
    steer(40, "--source=HM1", "--via=TA", law="crl")
    steer.change("--switch-source=HM2", "--now=60040")
    x_ns = NOISE_NS + 1.9e-13 * NS_PER_DAY * (np.arange(80) - 40).clip(0)
    row = steer(41, "--via=TA", x_ns=x_ns, law="crl").table
    assert row["y_adj"][0] == pytest.approx(-5e-14 - 1.9e-13, abs=5e-15)


def test_another_source_without_a_switch_trips_a_guard(steer):
    steer(40, "--source=HM1")
    assert "guard source-changed" in steer(41, "--source=HM2", code=3).err
    steer.change("--switch-source=HM2", "--now=60041.5")
    assert "the state has HM2" in steer(42, "--source=HM1", code=3).err
    steer.change("--not-applied", "--now=60041.5")
    steer(42, "--source=HM1")
    assert "already" in steer.change("--switch-source=HM1", "--now=60043", code=2).err


@pytest.mark.parametrize("named", [("--source=HM2",), ()])
def test_a_source_that_is_out_trips_a_guard_until_it_is_replaced(steer, named):
    out = "out = [[60040.5, 99999]]\n"
    steer(40, "--source=HM2")
    assert "guard source-out" in steer(41, *named, more=out, code=3).err
    steer.change("--switch-source=HM1", "--now=60041.5")
    assert steer(64, more=out).table["status"][0] == "steered"


def test_a_step_declared_for_the_output_counts_beside_those_of_the_source(steer):
    more = "steps = [{ mjd = 60039, x_ns = 2 }]\n"
    more += '[clock."UTC(K)"]\nsteps = [{ mjd = 60039, x_ns = 10 }]\n'
    assert steer(40, "--source=HM2", more=more).table["x_ns"][0] == pytest.approx(12, abs=0.5)
