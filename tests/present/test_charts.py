"""What each kind of table is drawn as, judged by the chart before any pixel."""

import numpy as np
import polars as pl
import pytest

from tsk.present.chart import Curves, Rows, Strips
from tsk.present.charts import chart_of, chart_of_columns
from tsk.present.pens import MOST_NAMED, pens_of
from tsk.tables.joining import joined


def labels(panel):
    return [trace.label for trace in panel.traces]


@pytest.mark.parametrize(
    ("size_ns", "unit"), [(0.02, "ps"), (5000, "ns"), (2e4, "µs"), (4.5e7, "ms"), (3.7e10, "s")]
)
def test_the_unit_on_the_axis_is_the_unit_of_the_values(phase, size_ns, unit):
    axis = chart_of(phase([60000, 60001], [0, size_ns])).panels[0].y
    assert axis.label == f"Time offset / {unit}"
    assert axis.unit_size == {"ps": 1e-3, "ns": 1, "µs": 1e3, "ms": 1e6, "s": 1e9}[unit]


def test_a_long_bench_log_counts_hours():
    axis = chart_of(pl.DataFrame({"t_s": [0.0, 86400.0], "x_ns": [1.0, 2.0]})).x
    assert (axis.label, axis.unit_size) == ("Time / h", 3600)


def test_sigma_tau_is_log_log_with_the_bounds_of_the_table(made):
    table = made("stability").table
    chart = chart_of(table)
    trace, rows = chart.panels[0].traces[0], table.filter(clock="CS1")
    assert chart.x.log and chart.panels[0].y.log
    for drawn, column in ((trace.y, "dev"), (trace.low, "dev_lo"), (trace.high, "dev_hi")):
        assert drawn.tolist() == rows[column].to_list()


def test_the_confidence_level_is_stated_only_where_the_table_shows_it(made):
    assert chart_of(made("stability").table).intervals == "68.3 % confidence"
    assert chart_of(made("statistics").table).intervals == "95 % confidence"
    assert chart_of(made("stability").table.drop("edf")).intervals == "confidence intervals"


def test_seconds_and_fractions_never_share_an_axis(made):
    chart = chart_of(made("statistics").table)
    fractions, seconds = chart.panels
    assert fractions.y.label == "MDEV, OADEV" and seconds.y.label.endswith(" / s")
    pens = pens_of(chart)
    assert pens["CS1, MDEV"].colour == pens["CS1, TDEV"].colour != pens["CS2, MDEV"].colour
    assert pens["CS1, MDEV"].dash == pens["CS2, MDEV"].dash != pens["CS1, OADEV"].dash


def test_a_negative_variance_is_marked_and_explained():
    table = pl.DataFrame(
        {"clock": "A", "ref": "hat", "stat": "oadev", "tau_s": [1.0, 2.0], "dev": [1e-12, -3e-13]}
    )
    chart = chart_of(table)
    assert chart.panels[0].traces[0].doubtful.tolist() == [False, True]
    assert "negative" in chart.doubt and chart.title.endswith("A by the cornered hat")


def test_a_noise_model_follows_the_closed_forms():
    model = {"h_0": 2e-22, "bandwidth_hz": 0.5, "best_tau_s": 1e4, "drift_per_day": 1e-11}
    white, drift, total = chart_of(pl.DataFrame([model])).panels[0].traces
    np.testing.assert_allclose(white.y, 1e-11 / np.sqrt(white.x))
    np.testing.assert_allclose(drift.y, 1e-11 * drift.x / 86400 / np.sqrt(2))
    np.testing.assert_allclose(total.y**2, 1e-22 / total.x + (1e-11 * total.x / 86400) ** 2 / 2)


def test_each_setting_of_a_budget_has_its_own_curve(made):
    (panel,) = chart_of(made("capability").table).panels
    assert labels(panel) == ["baseline_km=50", "baseline_km=500"]


def test_shares_are_sorted_and_sum_to_one(made):
    (panel,) = chart_of(made("components").table).panels
    assert isinstance(panel, Rows) and panel.labels[0] == "Ionosphere"
    assert (np.diff(panel.values) <= 0).all() and panel.values.sum() == pytest.approx(1)


def test_weights_are_lines_for_few_clocks_and_strips_for_many(made):
    few, many = (chart_of(made(name).table).panels[1] for name in ("scale", "fifty weights"))
    assert isinstance(few, Curves) and labels(few) == ["CS1", "CS2", "CS3", "HM1"]
    assert isinstance(many, Strips) and labels(many) == [str(n) for n in range(50)]


def test_steering_marks_where_a_guard_held(made):
    table = made("steering").table
    chart = chart_of(table)
    setting = chart.panels[1].traces[0]
    assert set(table.filter(status="outlier")["mjd"]) <= set(setting.x[setting.doubtful])
    assert "outlier" in chart.doubt


def test_a_biased_satellite_stands_out_and_does_not_bleach_the_rest(made):
    tracks = made("tracks").table
    bias = pl.when(sat="G10").then(30).otherwise(0) + (pl.int_range(pl.len()) == 200) * 1e6
    strips = chart_of(tracks.with_columns(pl.col("refsys_ns") + bias)).panels[1]
    medians = {trace.label: np.median(trace.y) for trace in strips.traces}
    assert max(medians, key=medians.get) == "G10" and 25 < strips.full_scale < 50


def test_every_named_series_has_its_own_look(phase):
    table = pl.concat(phase([1, 2], [0, n], f"C{n}") for n in range(MOST_NAMED))
    assert len({(pen.colour, pen.dash) for pen in pens_of(chart_of(table)).values()}) == MOST_NAMED


def test_in_a_crowd_the_clock_that_strays_is_named(made):
    noisy = pl.when(clock="17").then(3).otherwise(1)
    table = made("fifty stabilities").table.with_columns(pl.col("dev") * noisy)
    assert "17" in pens_of(chart_of(table))


def test_files_that_continue_are_one_curve_and_rivals_are_two(phase):
    march, april = phase([1, 2, 3], [0, 1, 2]), phase([3, 4], [2, 3])
    assert joined([("march.csv", march), ("april.csv", april)])[1] == []
    table, by = joined([("a/old.csv", march), ("a/new.csv", march)])
    assert labels(chart_of(table, by=by).panels[0]) == ["new", "old"]


def test_any_column_is_a_curve_a_scatter_or_bars(made):
    assert chart_of_columns(made("link").table, None, ["n"]).traces()[0].style == "line"
    assert chart_of_columns(made("link").table, "u_ns", ["n"]).traces()[0].style == "points"
    (bars,) = chart_of_columns(made("noise").table, None, ["white_fm"]).panels
    assert bars.values.tolist() == made("noise").table["white_fm"].to_list()


def test_values_that_a_logarithmic_axis_cannot_show_are_counted(phase):
    chart = chart_of_columns(phase([1, 2, 3], [1, 0, -1]), None, ["x_ns"], log="y")
    assert chart.notes == ["Not shown: 2 values of zero or less."]
