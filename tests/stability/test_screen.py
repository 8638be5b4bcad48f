"""Screening, on five rows of table 1 of Li et al. (2010)."""

import polars as pl
import pytest
from damage import damaged
from hypothesis import given

TAUS_D = [5, 10, 30, 60, 90, 100]
DEVIATIONS = {
    "Cs07": [11.469, 10.000, 10.116, 12.002, 14.407, 14.382],
    "Cs08": [11.440, 6.288, 3.003, 1.823, 1.623, 1.561],
    "Cs11": [8.806, 5.955, 3.424, 2.648, 2.003, 1.833],
    "Cs141": [24.450, 28.400, 27.337, 25.169, 26.707, 27.114],
    "Cs144": [18.234, 12.246, 10.222, 6.484, 5.002, 4.861],
}
TABLE = pl.DataFrame(
    {"clock": clock, "ref": "TAI", "stat": "adev", "tau_s": tau_d * 86400.0, "dev": dev * 1e-15}
    for clock, row in DEVIATIONS.items()
    for tau_d, dev in zip(TAUS_D, row, strict=True)
)


@pytest.mark.parametrize(
    ("options", "failing"),
    [
        ("--limit 1e-14 --at any", "Cs141"),
        ("--limit 1e-14 --taus 30d", "Cs07,Cs141,Cs144"),
        ("--limit 30d=1e-14", "Cs07,Cs141,Cs144"),
        ("--limit 1e-14", "Cs07,Cs08,Cs141,Cs144"),
        ("--limit 0.9999e-14 --at any", "Cs07,Cs141"),
        ("--limit 1e-13", ""),
    ],
)
def test_the_clocks_that_fail_are_named(tsk, options, failing):
    assert tsk("screen", *options.split(), "--list-failing", stdin=TABLE).out == f"{failing}\n"
    passing = tsk("screen", *options.split(), "--list-passing", stdin=TABLE).out.strip()
    assert set(passing.split(",")) == DEVIATIONS.keys() - failing.split(",")


def test_limits_between_taus_follow_a_power_law_and_none_applies_outside(tsk):
    table = tsk("screen", "--limit", "10d=1.8e-14,90d=0.6e-14", stdin=TABLE).table
    row = table.filter(clock="Cs144").row(0, named=True)
    assert (row["meets"], row["n_taus"], row["deciding_tau_s"]) == (True, 4, 30 * 86400)
    assert row["limit"] / (1.8e-14 / 3**0.5) == pytest.approx(1)


def test_a_last_bit_above_the_limit_still_meets_it(tsk):
    text = "tau_s,dev\n1,1.0000000000000002e-14\n"
    assert tsk("screen", "--limit", "1e-14", stdin=text).table["meets"][0]


def test_a_negative_or_empty_deviation_never_passes(tsk):
    run = tsk("screen", "--limit", "1e-14", stdin="clock,tau_s,dev\nA,1,-1e-15\nB,1,\nC,1,0\n")
    assert run.table["meets"].to_list() == [False, False, True]
    assert "not judged" in run.err


def test_a_tau_of_the_specification_that_the_record_lacks_is_reported(tsk):
    assert "not judged at 200 d" in tsk("screen", "--limit", "5d=2e-14,200d=1e-14", stdin=TABLE).err
    assert "no tau to judge" in tsk("screen", "--limit", "1d=1e-14", stdin=TABLE, code=1).err


def test_one_limit_is_never_applied_to_two_statistics(tsk):
    both = pl.concat([TABLE, TABLE.with_columns(stat=pl.lit("tdev"))])
    assert "--stat" in tsk("screen", "--limit", "1e-14", stdin=both, code=2).err
    assert tsk("screen", "--limit", "1e-14", "--stat", "tdev", stdin=both).table.height == 5


@pytest.mark.parametrize("command", ["screen --limit 1e-14", "noise", "noise --slopes"])
@given(damaged(TABLE.head(12).write_csv().encode()))
def test_a_damaged_stability_table_is_read_or_refused_cleanly(tsk, command, data):
    run = tsk(*command.split(), stdin=data, code=None)
    assert run.raw.startswith(b"clock,ref,") if run.code == 0 else "error: " in run.err


def test_clocks_that_share_a_name_are_reported(tsk):
    run = tsk("screen", "--limit", "1e-14", stdin=TABLE.drop("clock"))
    assert "several deviations at one tau" in run.err
