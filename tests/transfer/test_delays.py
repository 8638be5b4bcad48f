"""Receivers' delays: measured by delay-cal, declared in the clock file, and applied."""

import numpy as np
import polars as pl
import pytest
from cggtts_text import cggtts, track
from hypothesis import given
from hypothesis import strategies as st
from link_trials import constant_trials, rms
from made_tracks import tracks

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError, TskWarning
from tsk.formats.config.clock_file import read_clocks, write_clocks
from tsk.formats.sources import Source
from tsk.simulation import Site, simulate_tracks
from tsk.transfer import Settings, calibrate_delays, compare_tracks, one_way

SITE = "simulate --clock LAB1 --receivers RX01,RX02 --cggtts site -o truth.csv --duration 3d"
# The carriers in units of 10.23 MHz, or of 178 MHz for GLONASS.
PAIRS = {
    ("G", "L3P", None): ("GPS P1", "GPS P2", 154 / 120),
    ("G", "L3P", "C1"): ("GPS P1", "GPS P2", 154 / 120),
    ("G", "L3P", "C1+P2"): ("GPS C1", "GPS P2", 154 / 120),
    ("E", "L3E", "E1+E5+E5A+E5B"): ("Galileo E1", "Galileo E5a", 154 / 115),
    ("E", "L3E", "E1+E5B"): ("Galileo E1", "Galileo E5b", 154 / 118),
    ("C", "L3B", "B1I+B3I"): ("BeiDou B1I", "BeiDou B3I", 152.6 / 124),
    ("R", "L3P", None): ("GLONASS P1", "GLONASS P2", 9 / 7),
}


def declared(entries, station="A", **settings):
    text = f"[clock.{station}]\ndelays = [{entries}]\n"
    return Settings(clocks=read_clocks(Source("clocks.toml", text.encode())), **settings)


def day_of(station, refsys_ns, **columns):
    return pl.concat(tracks(station, [refsys_ns], start_s=7800 * i, **columns) for i in range(11))


def dual(station, code, first_ns, second_ns):
    """The tracks of a receiver whose two readings are this much too high."""
    gamma = PAIRS[code][2] ** 2
    first, second = 20 + first_ns, 20 * gamma + second_ns
    columns = {"sat": f"{code[0]}01", "frc": code[1], "signals": code[2]}
    columns |= {"msio_ns": (second - first) / (gamma - 1), "delay_ns": 30.0, "delay_f2_ns": 25.0}
    return day_of(station, (gamma * first - second) / (gamma - 1), **columns)


@pytest.mark.parametrize("code", PAIRS)
def test_an_ionosphere_free_pair_gives_both_delays_and_takes_them_back(code):
    ours, theirs = dual("A", code, 4.0, -7.0), dual("B", code, 0.0, 0.0)
    table = calibrate_delays(ours, theirs)
    assert table["signal"].to_list() == list(PAIRS[code][:2])
    assert table["x_ns"].to_list() == pytest.approx([4, -7])
    assert table["delay_new_ns"].to_list() == pytest.approx([34, 18])
    first, second = table["signal"]
    settings = declared(f'{{signal = "{first}", x_ns = 4}}, {{signal = "{second}", delay_ns = 18}}')
    assert compare_tracks(ours, theirs, settings)["x_ns"].abs().max() < 1e-9
    again = calibrate_delays(ours, theirs, settings)
    assert again["x_ns"].abs().max() < 1e-9 and again["delay_ns"].to_list() == [34, 18]


def test_a_pair_that_cannot_be_taken_apart_gives_its_combination():
    ours, theirs = (day_of(*each, frc="L3B", sat="C01") for each in (("A", 5.0), ("B", 2.0)))
    with pytest.warns(TskWarning) as caught:
        table = calibrate_delays(ours, theirs)
    assert "does not name the two" in str(caught[0].message)
    assert table.select("signal", "x_ns", "delay_new_ns").rows() == [("BeiDou L3B", 3, None)]
    settings = declared('{signal = "BeiDou L3B", x_ns = 3}')
    assert compare_tracks(ours, theirs, settings)["x_ns"].abs().max() == 0


def test_single_frequency_gets_its_ionosphere_back_and_may_face_a_pair():
    ours = day_of("A", 13.0, mdio_ns=12.0, delay_ns=1.0)
    assert calibrate_delays(ours, day_of("B", 10.0))["delay_new_ns"].item() == 6
    reference = dual("B", ("G", "L3P", None), 0.0, 0.0)
    with pytest.raises(InputError, match="no signal is common.*--ref-frc"):
        calibrate_delays(ours, reference)
    table = calibrate_delays(ours, reference, Settings(iono="none", ref_frc="L3P"))
    assert table["x_ns"].item() == pytest.approx(5)


def test_only_the_tracks_under_the_latest_header_are_used():
    ours = [day_of("A", 9.0, delay_ns=0.0), day_of("A", 1.0, delay_ns=8.0, day=60001)]
    theirs = [day_of("B", 0.0, day=day) for day in (60000, 60001)]
    with pytest.warns(TskWarning, match="only the tracks since"):
        table = calibrate_delays(pl.concat(ours), pl.concat(theirs))
    assert table.select("x_ns", "n", "delay_new_ns").row(0) == (1, 11, 9)


@pytest.mark.parametrize("kind", ["white", "correlated", "daily"])
def test_the_uncertainty_covers_the_truth_and_is_not_much_larger(kind):
    runs = constant_trials(kind, days=4, runs=40)
    assert (runs["x_ns"].abs() < 2 * runs["u_ns"]).mean() >= 0.9
    assert runs["u_ns"].median() < 2.2 * rms(runs["x_ns"].to_numpy())
    assert not (runs["has_rate"] | runs["wanders"]).any()


@pytest.mark.parametrize(
    ("clock", "words"), [({"y": 2e-14}, "has a rate"), ({"white_fm": 1e-13}, "clock")]
)
def test_two_clocks_are_not_taken_for_one(clock, words):
    ours = simulate_tracks(Site("A"), ClockSpec("A", **clock), 60000, 4, seed=0)
    theirs = simulate_tracks(Site("B"), ClockSpec("B"), 60000, 4, seed=0)
    with pytest.warns(TskWarning, match=words):
        calibrate_delays(ours.with_columns(delay_ns=0.0), theirs)


def test_simulated_delays_are_found_declared_and_gone(sh):
    delays = "--delay 'RX02=4,GPS P1' --delay 'RX02=-7,GPS P2' --delay 'RX02=2.5,GAL E1'"
    sh(f"tsk {SITE} --frc L3P,E1 {delays} --daily-cycle RX02=1")
    found = sh("tsk delay-cal site --ref RX01 --write-clocks clocks.toml --strict").table
    assert found["signal"].to_list() == ["GPS P1", "GPS P2", "Galileo E1"]
    assert np.all(np.abs(found["x_ns"].to_numpy() - [4, -7, 2.5]) < 3 * found["u_ns"].to_numpy())
    assert found["u_ns"].max() < 0.2
    link = sh("tsk cv-diff site --ref RX01 --clocks clocks.toml --strict").table
    assert link["x_ns"].mean() == pytest.approx(0, abs=0.05)
    assert link["x_ns"].std() > 0.6  # the daily cycle


def test_a_calibration_can_be_repeated_on_its_own_file(tsk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tsk(*SITE.split(), "--delay", "RX02=12")
    arguments = ["delay-cal", "site", "--ref", "RX01", "--write-clocks", "clocks.toml"]
    tsk(*arguments)
    first = (tmp_path / "clocks.toml").read_text()
    assert abs(tsk(*arguments, "--clocks", "clocks.toml").table["x_ns"].item()) < 1e-3
    assert (tmp_path / "clocks.toml").read_text() == first


def test_changes_add_up_and_a_true_delay_replaces_them():
    days = pl.concat(tracks("A", [100], day=60000 + i, delay_ns=30.0) for i in range(5))
    settings = declared(
        '{mjd = 60002, signal = "GPS C1", x_ns = 2}, {mjd = 60001, x_ns = 10},'
        '{mjd = 60003, signal = "gps L1C", delay_ns = 35}, {mjd = 60004, x_ns = 1},'
        '{signal = "GPS P2", x_ns = 500}'
    )
    assert one_way(days, settings)["x_ns"].to_list() == [100, 90, 88, 95, 94]


@given(st.floats(-100, 100), st.floats(-100, 100))
def test_a_true_delay_is_right_whatever_the_header_says(header_ns, true_ns):
    written = tracks("A", [7 + true_ns - header_ns], delay_ns=header_ns)
    settings = declared(f'{{signal = "GPS L1C", delay_ns = {true_ns}}}')
    assert one_way(written, settings)["x_ns"].item() == pytest.approx(7)


@pytest.mark.parametrize("as_folder", [True, False])
def test_a_declared_swap_leaves_no_step_and_no_warning(tsk, tmp_path, as_folder):
    (folder := tmp_path / "rx").mkdir()
    for day, (rcvr, refsys) in enumerate([("OLD", 50), ("NEW", 480)]):
        text = cggtts(track(mjd=60000 + day, refsys=refsys), rcvr=rcvr)
        (folder / f"GZRX0160.00{day}").write_text(text)
    paths, clocks = [folder] if as_folder else sorted(folder.iterdir()), tmp_path / "clocks.toml"
    assert "look for a time step" in tsk("one-way", *paths).err
    clocks.write_text("[clock.RX01]\ndelays = [{ mjd = 60001, x_ns = 43 }]\n")
    assert tsk("one-way", *paths, "--clocks", clocks, "--strict").table["x_ns"].to_list() == [5, 5]
    clocks.write_text("[clock.RX01]\ndelays = [{ mjd = 59000, x_ns = 43 }]\n")
    assert "look for a time step" in tsk("one-way", *paths, "--clocks", clocks).err


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (declared("{x_ns = 1}", "B"), "no delays for A, only for B"),
        (declared('{signal = "GPS P1", x_ns = 1}'), "GPS P1 have no effect.*are of C1"),
        (declared('{signal = "GPS C1", x_ns = 1}', iono="measured"), "do not reach the MSIO"),
    ],
)
def test_a_declaration_that_misses_is_reported(settings, words):
    with pytest.warns(TskWarning, match=words):
        one_way(tracks("A", [1]), settings)


def test_what_cannot_be_applied_is_refused():
    with pytest.raises(InputError, match="declare the change as x_ns"):
        one_way(tracks("A", [1]), declared('{signal = "GPS C1", delay_ns = 1}'))
    with pytest.raises(InputError, match="both receivers are called A"):
        compare_tracks(tracks("A", [1]), tracks("A", [2]), declared("{x_ns = 1}"))


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ("{mjd = 60000}", "either the change"),
        ('{signal = "GPS P1", x_ns = 1, delay_ns = 1}', "either the change"),
        ("{delay_ns = 1}", "single signal"),
        ('{signal = "GPS L3P", delay_ns = 1}', "single signal"),
        ('{signal = "P1", x_ns = 1}', "a constellation and a code"),
        ('{signal = "GPS E1", x_ns = 1}', "GPS has no signal 'E1'"),
        ('{signal = "GPS P1", x_ns = 1}, {signal = "GPS L1P", x_ns = 2}', "already has an entry"),
    ],
)
def test_a_faulty_entry_is_named(entries, words):
    with pytest.raises(InputError, match=words):
        declared(entries)


def test_declarations_survive_being_written():
    clocks = declared('{x_ns = 0}, {mjd = 2024-01-01, signal = "GAL E5a", delay_ns = -3.5}').clocks
    assert read_clocks(Source("again", write_clocks(clocks.values()))) == clocks


def test_a_slip_in_one_signal_of_a_pair_is_reported():
    ours = dual("A", ("G", "L3P", None), 4.0, 7.0)
    with pytest.warns(TskWarning, match="GPS C2 have no effect"):
        one_way(ours, declared('{signal = "GPS P1", x_ns = 4}, {signal = "GPS C2", x_ns = 7}'))
    entries = ", ".join(f'{{signal = "GPS {name}", x_ns = 1}}' for name in ("P1", "P2", "C1"))
    assert one_way(ours, declared(entries)).height == 11


def test_receivers_under_different_skies_are_not_side_by_side():
    with pytest.warns(TskWarning, match="not at one site"):
        calibrate_delays(day_of("A", 1.0, elevation_deg=50.0, delay_ns=0.0), day_of("B", 0.0))
