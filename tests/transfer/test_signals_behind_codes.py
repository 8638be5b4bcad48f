"""Two signals are never taken for one, nor one for two."""

import pytest
from cggtts_text import cggtts, track
from hypothesis import given
from hypothesis import strategies as st

# Each signal under the names that headers give it, and the pairs that receivers combine.
SPELLINGS = {
    "B1I": ["BDS B1I", "BeiDou B1i", "BDS B1", "B1I"],
    "B2I": ["BDS B2I", "BDS B2"],
    "B3I": ["BDS B3I", "BDS-2 B3i", "BDS C6I"],
    "B1C": ["BDS B1C", "BDS-3 B1c"],
    "B2a": ["BDS B2a", "BEIDOU B2A"],
    "E1": ["GAL E1", "Galileo E1", "GAL E1 "],
    "E5a": ["GAL E5a", "Galileo E5A"],
    "E5b": ["GAL E5b"],
    "L1": ["GPS P1", "GPS C1", "GPS L1"],
    "L2": ["GPS P2", "GPS L2P"],
    "L5": ["GPS L5", "GPS C5"],
}
USES = {
    ("C20", "L3B"): [("B1I", "B2I"), ("B1I", "B3I"), ("B1C", "B2a")],
    ("E05", "L3E"): [("E1", "E5a"), ("E1", "E5b")],
    ("G05", "L3P"): [("L1", "L2"), ("L1", "L5")],
    ("C20", "B1"): [("B1I",), ("B1C",)],
}
OLD, NEW = ["(BDS B1I)", "(BDS B3I)"], ["(BDS B1C)", "(BDS B2a)"]


def day(lab, signals, mjd=60000, sat="C20", frc="L3B"):
    return cggtts(track(sat=sat, frc=frc, mjd=mjd), lab=lab, signals=signals)


@given(st.data())
def test_a_warning_comes_exactly_when_the_signals_differ(tsk, data):
    sat, frc = data.draw(st.sampled_from(list(USES)))
    used = [data.draw(st.sampled_from(USES[sat, frc])) for _ in "AB"]
    text = ""
    for lab, signals in zip("AB", used, strict=True):
        form = data.draw(st.sampled_from(["({})", "{}"]))
        labels = [form.format(data.draw(st.sampled_from(SPELLINGS[name]))) for name in signals]
        text += day(lab, data.draw(st.permutations([*labels, "(GLO P1)"])), sat=sat, frc=frc)
    assert bool(tsk("cv-diff", "--ref", "B", stdin=text).err) == (used[0] != used[1])


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_the_signals_pass_through_a_tracks_table_and_can_be_confirmed(tsk, form):
    tracks = tsk("ingest-cggtts", "--format", form, stdin=day("A", NEW) + day("B", OLD)).raw
    err = tsk("cv-diff", "--ref", "B", stdin=tracks).err
    assert "B1C+B2A at A but B1I+B3I at B" in err
    tsk("cv-diff", "--ref", "B", "--strict", *err.split()[-2:], stdin=tracks)


@pytest.mark.parametrize("theirs", [OLD + NEW, ["(BDS B1C)"], [""], ["(BDS L3B)"], ["(GPS C1)"]])
def test_a_header_that_names_more_signals_or_fewer_contradicts_nothing(tsk, theirs):
    tsk("cv-diff", "--ref", "B", "--strict", stdin=day("A", NEW) + day("B", theirs))


def test_a_change_of_signals_from_one_day_to_the_next_is_reported(tsk):
    text = "".join(day(lab, OLD) + day(lab, NEW, 60001) for lab in "AB")
    err = tsk("cv-diff", "--ref", "B", stdin=tsk("ingest-cggtts", stdin=text).raw).err
    assert err.count("changes from B1I+B3I to B1C+B2A on MJD 60001") == err.count("warning") == 2


def test_a_change_of_spelling_from_one_day_to_the_next_is_none(tsk):
    respelled = ["(BeiDou B3i)", "(BeiDou B1i)"]
    text = "".join(day(lab, OLD, frc="B1I") + day(lab, respelled, 60001, frc="B1i") for lab in "AB")
    assert tsk("cv-diff", "--ref", "B", "--strict", stdin=text).table.height == 2


@pytest.mark.parametrize("option", ["--frc", "--ref-frc", "--constellation", "--ref-constellation"])
def test_the_advice_on_a_missing_signal_is_about_the_option_given_and_works(tsk, option):
    text, wrong = day("A", NEW) + day("B", NEW), "L1C" if "frc" in option else "gps"
    err = tsk("cv-diff", "--ref", "B", option, wrong, stdin=text, code=1).err
    tsk("cv-diff", "--ref", "B", option, err.partition(f" {option} may be ")[2].strip(), stdin=text)
