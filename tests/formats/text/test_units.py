"""A unit that a file or an option states is obeyed or refused, and never ignored."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsk.tables.units import parse_duration

X_NS = [0.0, 1.5, 4.25, 3.0]
# Each spelling with its size in ns, at 10 MHz for an angle; and as a fraction.
PHASE = {"s": 1e9, "ms": 1e6, "µs": 1e3, "usec": 1e3, "ns": 1, "nanoseconds": 1, "ps": 1e-3}
PHASE |= {"Picoseconds": 1e-3, "fs": 1e-6, "minutes": 6e10, "deg": 100 / 360, "cycles": 100}
PHASE |= {"degrees": 100 / 360, "rad": 100 / math.tau, "mrad": 0.1 / math.tau}
FRACTION = {"ppm": 1e-6, "ppb": 1e-9, "PPB": 1e-9, "ppt": 1e-12, "ns/day": 1e-9 / 86400}
STAMPS = {"s": 1, "ms": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "min": 60, "h": 3600, "days": 86400}
FORMS = ["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{}/{}", "{} ({}) A"]


def written(place, form, stem, unit, values, stamps="t_s", step=1):
    """A table, and its options, with the unit in the heading, a row, the cells or an option."""
    heading = form.format(stem, unit) if place == "heading" else stem
    after = {"cells": f" {unit}", "column": f",{unit}"}.get(place, "")
    rows = "".join(f"{k * step!r},{value!r}{after}\n" for k, value in enumerate(values))
    above = f"{stamps},{heading}" + {"row": f"\n-,{unit}", "column": ",unit"}.get(place, "")
    return f"{above}\n{rows}", ["--unit", unit] * (place == "option")


PLACES = st.sampled_from(["heading", "heading", "row", "cells", "column", "option"])


@settings(max_examples=120)
@given(
    PLACES, st.sampled_from(FORMS), st.sampled_from(["Phase", "Time error", "offset"]), st.data()
)
def test_phase_is_the_same_in_any_unit(tsk, place, form, stem, data):
    unit, size = data.draw(st.sampled_from([*PHASE.items()]))
    stamp, seconds = data.draw(st.sampled_from([*STAMPS.items()]))
    values = [x / size for x in X_NS]
    text, options = written(place, form, stem, unit, values, f"Time ({stamp})", 7200 / seconds)
    options += ["--nominal", "10MHz"] * unit.startswith(("deg", "cyc", "rad", "mrad"))
    table = tsk("convert", "--strict", *options, stdin=text).table
    assert table["x_ns"].to_list() == pytest.approx(X_NS, rel=1e-12)
    assert table["t_s"].to_list() == pytest.approx([0, 7200, 14400, 21600], rel=1e-12)


@settings(max_examples=60)
@given(PLACES, st.sampled_from(FORMS[:2]), st.sampled_from(["Freq", "Offset", "RB1"]), st.data())
def test_frequency_is_the_same_in_any_unit(tsk, place, form, stem, data):
    y = [1.25e-9, 2.5e-9, -5e-9]
    hertz = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "megahertz": 1e6, "GHz": 1e9, "mHz": 1e-3}
    unit, size = data.draw(st.sampled_from([*(FRACTION | hertz).items()]))
    values = [(1e7 + 1e7 * each if unit in hertz else each) / size for each in y]
    text, options = written(place, form, stem, unit, values)
    options += ["--nominal", "10e6"] * (unit in hertz)
    table = tsk("convert", "--strict", *options, stdin=text).table
    assert table["y"].to_list() == pytest.approx(y, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("text", "options", "y"),
    [
        ("t_s,Freq (ppb)\n0,1.2\n1,1.3\n2,1.1\n", "--type freq", 1.2e-9),
        ("Time (ms),Phase (ns)\n0,0\n100,1\n200,2\n300,3\n", "--column t_s=1", 1e-8),
        ("Time error (nanoseconds)\n0\n1\n2\n3\n", "--type phase --tau0 1", 1e-9),
        ("# phase in ps\n0\n1\n2\n3\n", "--type phase --tau0 1", 1e-12),
        ("# t CS1_us\n0 0\n1 1\n2 2\n", "--type phase", 1e-6),
        ("t_s,Phase (deg)\n0,0\n1,36\n2,72\n", "--type phase --nominal 10MHz", 1e-8),
        ("t_s,Phase (0.1 ns)\n0,0\n1,10\n2,20\n", "", 1e-9),
        ("t_s,Phase (2.5 ns)\n0,0\n1,2\n2,4\n", "", 5e-9),
        ("t_s,DATA(NS)\n0,0\n1,1\n2,2\n", "", 1e-9),
        ("t_s,y (x 10^-15)\n0,2\n1,3\n2,4\n", "", 3e-15),
        ("t_s,F (ppm)\n0,2\n1,3\n2,4\n", "--column y=2", 3e-6),
        ("t_s,Frequency offset (mHz)\n0,2\n1,3\n2,4\n", "--nominal 10MHz", 3e-10),
        ("t_s,x_ns,Freq (ppb)\n0,0,2\n1,0,3\n2,0,4\n", "--type freq", 3e-9),
        ("0 999.5 ns\n1 1.0005 us\n2 1.0015 us\n", "", 1e-9),
        ("0.123,4 us\n0.124,4 us\n0.125,4 us\n", "--tau0 1", 1e-9),
        ("t_s,Offset (1 d) [ns]\n0,0\n1,1\n2,2\n", "", 1e-9),
        ("t_s,Offset UTC(ns)\n0,0\n1,1\n2,2\n", "", 1e-9),
        ("t_s,CS1_ns_raw\n0,0\n1,1\n2,2\n", "--type phase", 1e-9),
        ("t_s,clockBiasNanos\n0,0\n1,1\n2,2\n", "--type phase", 1e-9),
        ("t_s,Rate..ns.day.\n0,86.4\n1,86.4\n2,86.4\n", "--type freq", 1e-12),
        ("t_s,Δf/f ×10⁻¹²\n0,1\n1,2\n2,3\n", "--type freq", 2e-12),
        ("t_s,phase,sigma,unit\n0,0,1,ns\n1,1,1,ns\n2,2,1,ns\n", "--type phase", 1e-9),
        ("uptime_h,Phase (ns)\n0,0\n1,36\n2,72\n", "--column t_s=1", 1e-11),
        ("x_ns,Time (ms)\n0,0\n1,100\n2,200\n", "", 1e-8),
        ("# t(ms) phase(ns)\n#\n0 0\n100 1\n200 2\n", "--type phase", 1e-8),
        ("# time (ms), phase (ns)\n0 0\n100 1\n200 2\n", "--type phase", 1e-8),
        ("# Time Phase\n# [ms] [ns]\n0 0\n100 1\n200 2\n", "--type phase", 1e-8),
        ("sec,nsec,x_ns\n5,0,0\n5,500000000,1\n6,0,2\n", "", 2e-9),
    ],
)
def test_a_stated_unit_is_obeyed(tsk, text, options, y):
    run = tsk("fit", "--strict", *options.split(), stdin=text)
    assert run.table["y"].item() == pytest.approx(y, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("heading", "options", "cause"),
    [
        ("Phase (deg)", "--type phase", "--nominal"),
        ("Phase (V)", "--type phase", "'V' in the heading"),
        ("Time error (furlongs)", "--type phase", "'furlongs' in the heading"),
        ("y*1e12", "--type freq", "no unit of phase or frequency"),
        ("freq_offset_mhz", "--nominal 10MHz", "far from --nominal"),
        ("Phase (1e-9)", "", "no unit of phase"),
        ("Freq (rad/s)", "--type freq", "no unit of phase or frequency"),
        ("CS1 (mV)", "--type phase", "'mV' in the heading"),
        ("Freq (ppb)", "--unit ppm", "contradicts"),
        ("Freq (ppb)", "--type phase", "contradicts"),
        ("Delay (us)", "--column x_ns=2", "contradicts"),
        ("Delay (us)", "--column y=2", "contradicts"),
    ],
)
def test_a_unit_that_cannot_be_obeyed_is_refused(tsk, heading, options, cause):
    assert cause in tsk("fit", *options.split(), stdin=f"t_s,{heading}\n0,1\n1,2\n", code=2).err


@pytest.mark.parametrize(
    "name",
    [
        "UTC(AS)",
        "TA(F)",
        "HM_H",
        "CS-S",
        "CS 10",
        "Rb (A)",
        "HM1 (spare)",
        "cs_d",
        "US",
        "Cs (h)",
        "Rb (10 MHz)",
        "OCXO 10 MHz",
        "Cs (s/n 123)",
        "Offset (Rb)",
        "Phase (100 s)",
    ],
)
def test_a_name_is_not_taken_for_a_unit(tsk, name):
    text = f"mjd,{name}\n60000,1\n"
    assert tsk("convert", "--unit", "ns", stdin=text).table.row(0)[1:] == (name, "ref", 1)


@pytest.mark.parametrize(
    "title",
    [
        "Phase data (10 s)",
        "warm-up (1 h)",
        "logged in minutes",
        "Rb vs maser (10 MHz)",
        "Status",
        "Phase data (simulated)",
        "gate 100 us",
    ],
)
@pytest.mark.parametrize("mark", ["", "# "])
def test_a_gate_or_a_carrier_in_a_title_is_no_unit(tsk, mark, title):
    run = tsk("convert", "--strict", "--type", "phase", "--tau0", 1, stdin=f"{mark}{title}\n1\n2\n")
    assert run.table["x_ns"].to_list() == [1e9, 2e9]


def test_words_beside_a_unit_stay_in_the_name(tsk):
    text = 'mjd,"Cs (A, ns)","Cs (B, ns)",Cs (h)_ns,Uptime (h)\n60000,1,2,3,4\n'
    rows = tsk("convert", stdin=text).table.select("clock", "x_ns").rows()
    assert rows == [("Cs (A)", 1), ("Cs (B)", 2), ("Cs (h)", 3)]


def test_an_angle_is_carried_on_over_whole_turns(tsk):
    text = "t_s,Phase (deg)\n0,162\n1,171\n2,nan\n3,-171\n4,-162\n"
    run = tsk("fit", "--nominal", "10MHz", stdin=text)
    assert run.table["y"].item() == pytest.approx(2.5e-9, rel=1e-9, abs=0)
    assert "line 5: the angle wraps" in run.err


def test_a_thermometer_is_no_clock(tsk):
    text = "mjd,CS1,Room (°C),Mast (deg)\n60000,1,22,3\n"
    run = tsk("convert", "--unit", "ns", stdin=text)
    assert run.table["clock"].to_list() == ["CS1"]
    assert "Room (°C), Mast (deg)" in run.err


def test_other_columns_are_converted_too(tsk):
    table = tsk("convert", stdin="t_s,y,Tau (ms),u_y (ppt)\n0,1e-9,500,2\n").table
    assert table.select("tau_s", "u_y").row(0) == (0.5, 2e-12)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90 minutes", 5400), ("2H", 7200), ("1.5d", 129600), ("250µs", 25e-5), ("7 days", 604800)],
)
def test_durations_take_any_unit_of_time(text, seconds):
    assert parse_duration(text) == seconds


def test_a_limit_takes_a_unit_that_fits_the_statistic(tsk):
    table = "clock,ref,stat,tau_s,dev\nA,R,tdev,1,2e-9\nB,R,tdev,1,4e-9\n"
    assert tsk("screen", "--limit", "1=3ns", "--list-passing", stdin=table).out == "A\n"
    fractions = table.replace("tdev", "oadev")
    assert tsk("screen", "--limit", "3ppb", "--list-passing", stdin=fractions).out == "A\n"
    assert "fraction" in tsk("screen", "--limit", "1=3ns", stdin=fractions, code=2).err


def test_offsets_and_rates_in_options_take_units(tsk):
    options = ["--offset", "2us", "--rate", "3ns/d", "--count", "2"]
    assert tsk("simulate", *options).table["x_ns"].to_list() == pytest.approx([2000, 2003])
    assert "duration" in tsk("simulate", "--offset", "2ppb", code=2).err


@pytest.mark.parametrize("value", ["1e300", "1e-300"])
@pytest.mark.parametrize(
    "option",
    ["clean --threshold", "ensemble --step-sigma", "ensemble --min-step", "ensemble --min-adev"],
)
def test_an_absurd_number_is_a_usage_error(tsk, option, value):
    assert "out of range" in tsk(*option.split(), value, code=2).err
