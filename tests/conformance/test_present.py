"""Plots and the report on real files."""

import pytest
from report_trials import alarms

import tsk as toolkit
from tsk.monitoring.findings import Urgency


def test_circular_t_names_exactly_the_laboratories_beyond_the_limit(data):
    table = toolkit.read_table(data / "clocks/circular-t/cirt.464")
    latest = table.drop_nulls("x_ns").sort("mjd").unique("clock", keep="last")
    beyond = {f"{row['clock']} − UTC" for row in latest.to_dicts() if abs(row["x_ns"]) > 100}
    acts = [finding for finding in alarms(table) if finding.urgency == Urgency.ACT]
    assert {finding.subject for finding in acts if "ns" in finding.text} == beyond


@pytest.mark.parametrize("name", ["ptb2tai.clk", "nist2tai.clk"])
def test_sixty_months_of_a_national_scale_raise_no_alarm(data, name):
    table = toolkit.read_table(data / "clocks/long-series" / name)
    end = table["mjd"].max()
    assert [found for month in range(60) for found in alarms(table, last=end - 30 * month)] == []


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("cggtts/nav-solutions-data/GZGTR560.258", "L5C"),
        ("clocks/rinex-clock/igs15904.clk.gz", "others"),
        ("clocks/long-series/wsrt2gps.clk.gz", "Time offset / µs"),
    ],
)
def test_real_files_are_drawn_as_they_come(tsk, data, path, expected):
    for form in ("text", "svg"):
        assert expected in tsk("plot", data / path, "--format", form).out
