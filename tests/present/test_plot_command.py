"""`tsk plot`: every table in every format, legible, true, and the same each time."""

import io
import re
import xml.etree.ElementTree as ET
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import style
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from tsk.present import drawing
from tsk.present.charts import chart_of
from tsk.present.pens import COLOURS

ODD_NUMBERS = st.sampled_from([None, 0.0, 1.0, -1.0, 1e-15, 3e-300, 1e12, 1e12 + 1e-4, 1e200])


def words(svg):
    return ["".join(each.itertext()) for each in ET.fromstring(svg).iterfind(".//{*}text")]


def test_every_table_is_drawn_as_text_and_as_a_picture(tsk, any_table):
    as_text, as_svg = (tsk("plot", *f, stdin=any_table) for f in ([], ["--format", "svg"]))
    title, *lines = as_text.out.splitlines()
    assert title in " ".join(words(as_svg.raw)) and not as_text.err + as_svg.err
    assert max(map(len, lines)) <= 80 and "\x1b" not in as_text.out and "$" not in as_text.out


def test_the_suffix_chooses_the_format(tsk, made, tmp_path):
    for name in ("a.PNG", "a.pdf", "a.txt"):
        tsk("plot", "-o", tmp_path / name, "--width", 8.5, stdin=made("fit").raw)
    assert imread(tmp_path / "a.PNG").shape[1] in (1599, 1600)
    width_pt = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "a.pdf").read_bytes())[1]
    assert float(width_pt) / 72 * 2.54 == pytest.approx(8.5)
    assert "●" in (tmp_path / "a.txt").read_text()


def test_a_curve_under_another_still_shows_and_is_named(tsk, phase):
    mjd, x_ns = 60000 + np.arange(100), np.sin(np.arange(100) / 9)
    offsets = {"A": 0, "far": 0.1, "twin": 1e-3}
    table = pl.concat(phase(mjd, x_ns + offset, name, "R") for name, offset in offsets.items())
    pixels = imread(io.BytesIO(tsk("plot", "--format", "png", stdin=table).raw))[:, :, :3]
    panel = pixels[: len(pixels) * 3 // 4]
    for colour in COLOURS[:3]:
        assert (np.abs(panel - to_rgb(colour)).max(axis=2) < 0.02).sum() > 1000
    text = words(tsk("plot", "--format", "svg", stdin=table).raw)
    assert "Too close to tell apart: A and twin." in text


def test_a_curve_that_only_continues_another_is_not_called_hidden(tsk, phase):
    table = pl.concat([phase([60000, 60001], [1, 1], "A"), phase([60002, 60003], [1, 1], "C")])
    assert b"Too close" not in tsk("plot", "--format", "svg", stdin=table).raw


def test_dates_stand_above_their_mjds(phase):
    figure = drawing.figure_of(chart_of(phase([60300, 60400], [0, 1])))
    (top,) = figure.axes[0].child_axes
    ticks = {label.get_text(): label.get_position()[0] for label in top.get_xticklabels()}
    assert ticks["2024-01"] == 60310 and ticks["2024-03"] == 60370


def test_hours_are_never_shown_without_their_own_day(tsk, phase):
    table = phase(np.linspace(60310.01, 60311, 50), np.arange(50))
    assert "2024-01-01" in words(tsk("plot", "--format", "svg", stdin=table).raw)


@pytest.mark.parametrize("width_in", [3.35, 8])
@pytest.mark.parametrize("span_d", [0.002, 0.3, 35, 4000])
def test_labels_of_time_do_not_overprint(phase, span_d, width_in):
    table = phase(np.linspace(60303.4, 60303.4 + span_d, 50), np.arange(50) - 2000)
    with style.context(drawing._STYLE):
        figure = drawing.figure_of(chart_of(table), width_in)
        figure.draw_without_rendering()
    (axes,) = figure.axes
    low, high = axes.get_xlim()
    for ruler in (axes, *axes.child_axes):
        shown = [t for t in ruler.get_xticklabels() if low <= t.get_position()[0] <= high]
        boxes = [label.get_window_extent() for label in shown]
        assert boxes and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@given(st.floats(-9000, 9000), st.floats(0.2, 500), st.floats(0, 1))
def test_in_text_a_point_stands_in_the_row_of_its_value(tsk, phase, low, span, share):
    values = {"+": low, "x": low + share * span, "o": low + span}
    table = pl.concat(phase([60000 + 5 * n], [y], f"C{n}") for n, y in enumerate(values.values()))
    rows = [line for line in tsk("plot", stdin=table).out.splitlines() if line.endswith("│")]
    ticks = {n: float(r.split("┤")[0].replace("−", "-")) for n, r in enumerate(rows) if "┤" in r}
    slope, top = np.polyfit(list(ticks), list(ticks.values()), 1)
    for symbol, value in values.items():
        (row,) = (n for n, line in enumerate(rows) if symbol in line)
        assert abs(top + slope * row - value) <= 0.5001 * abs(slope)


def test_in_text_a_point_stands_above_the_tick_of_its_mjd(tsk, phase):
    table = pl.concat(
        [phase([60000], [0], "A"), phase([60004], [1], "B"), phase([60010], [2], "C")]
    )
    lines = tsk("plot", stdin=table).out.splitlines()
    column = next(line for line in lines if line.endswith("│") and "x" in line).index("x")
    ruler = next(n for n, line in enumerate(lines) if "└" in line)
    assert lines[ruler][column] == "┬" and lines[ruler + 1][column - 2 : column + 3] == "60004"


@pytest.mark.parametrize(
    "columns",
    ["mjd x_ns u_ns", "t_s y", "tau_s dev dev_lo dev_hi edf", "f_hz s_y_per_hz", "mjd x_ns y_adj"],
)
@settings(max_examples=15)
@given(data=st.data())
def test_odd_numbers_are_drawn_or_refused(tsk, columns, data):
    names = columns.split()
    rows = data.draw(st.lists(st.tuples(*[ODD_NUMBERS] * len(names)), min_size=1, max_size=4))
    table = pl.DataFrame(rows, dict.fromkeys(names, pl.Float64), orient="row")
    form = data.draw(st.sampled_from(["text"] * 5 + ["svg"]))
    done = tsk("plot", "-q", "--format", form, stdin=table, code=None)
    assert done.raw if done.code == 0 else done.err.startswith("tsk plot: error:")


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["-o", "a.jpg"], 2, "use .png, .svg, .pdf"),
        (["--x", "mjd"], 2, "go with --y"),
        (["--width", "nan"], 2, "--width"),
        (["--y", "x_n"], 1, "did you mean 'x_ns'"),
        (["--y", "clock"], 1, "holds text"),
    ],
)
def test_mistakes_are_named(tsk, made, arguments, code, message):
    assert message in tsk("plot", *arguments, stdin=made("clocks").raw, code=code).err


@pytest.mark.cold_start
def test_the_same_input_gives_the_same_bytes_anywhere(sh, tsk, made, tmp_path):
    table = tmp_path / "scale.csv"
    table.write_bytes(made("scale").raw)
    (tmp_path / "matplotlibrc").write_text(
        "lines.linewidth: 9\ntimezone: Asia/Tokyo\nfont.size: 20"
    )
    for command in ("plot --format png", "plot --format pdf", "report"):
        elsewhere = sh(f"PYTHONHASHSEED=7 TZ=Asia/Tokyo tsk {command} scale.csv")
        assert elsewhere.raw == tsk(*command.split(), table).raw and not elsewhere.err


def test_a_picture_has_an_opaque_background(tsk, made):
    image = imread(io.BytesIO(tsk("plot", "--format", "png", stdin=made("result").raw).raw))
    assert (image[0, 0] == 1).all()
