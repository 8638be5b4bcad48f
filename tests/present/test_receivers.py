"""Offsets from GNSS time, delays and combined links, in plots and in the report."""

import polars as pl
import pytest

from tsk.present.charts import chart_of
from tsk.present.report import Scope, assess, page

SITE = "--clock LAB1 --receivers RX01,RX02,RX03,RX04 --duration 4d --frc L3P"
FAULTS = "--delay RX02=8 --delay RX03=15,60002 --out RX04=60003,60009"


@pytest.fixture(scope="module")
def tables(tsk, tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    tsk("simulate", *f"{SITE} {FAULTS}".split(), "--cggtts", site)
    offsets = tsk("one-way", site).table
    return {
        "offsets": offsets,
        "members": tsk("combine", "--summary", stdin=offsets).table,
        "residuals": tsk("combine", "--residuals", stdin=offsets).table,
        "delays": tsk("delay-cal", site, "--ref", "RX01", "--clock", "RX02").table,
    }


def test_the_charts_show_the_numbers(tables):
    (errors,) = chart_of(tables["delays"]).panels
    assert errors.labels == ["GPS P1", "GPS P2"] and errors.values == pytest.approx(8, abs=0.3)
    bias, _, weights = chart_of(tables["members"]).panels
    assert bias.labels == ["RX01", "RX02", "RX03 (steps)", "RX04 (stopped)"]
    assert weights.values.sum() == pytest.approx(1)
    late = tables["residuals"].filter(pl.col("mjd") > 60002.1).group_by("clock")
    means = dict(late.agg(pl.mean("x_ns").round()).rows())
    assert means == {"RX01": 0, "RX02": 0, "RX03": 15, "RX04": 0}


@pytest.mark.parametrize("name", ["offsets", "members", "residuals", "delays"])
def test_each_table_is_drawn(tsk, tables, name):
    assert "RX02" in tsk("plot", stdin=tables[name]).out


def test_the_report_has_a_section_for_each_and_names_the_faulty_members(tables):
    report = assess([(name, tables[name]) for name in ("delays", "members", "offsets")], Scope())
    titles = ["Offsets from GNSS time", "Members of a combined link", "Receiver delays"]
    assert [section.title for section in report.sections] == titles
    found = {each.subject: each for each in report.sections[1].findings}
    assert found.keys() == {"RX03", "RX04"} and found["RX04"].urgency.name == "ACT"
    assert "2023-02-27" in found["RX03"].text
    assert b"New delay" in page(report, "Receivers")
