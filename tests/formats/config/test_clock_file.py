"""The clock file: what it says, what it refuses, and that it survives editors and damage."""

from contextlib import suppress

import pytest
from damage import damaged
from hypothesis import given, settings
from hypothesis import strategies as st

from tsk.clocks.description import ClockSpec, NoiseChange, Sinusoid, Step
from tsk.diagnostics import InputError
from tsk.formats.config.clock_file import read_clocks, write_clocks
from tsk.formats.sources import Source

TEXT = """\
[clock.007]
kind = "caesium"
bipm_code = 1351234
white_fm = 2.7e-14
flicker_fm = 3e-15
monitor = true
out = [[60100, 60130]]
steps = [{ mjd = 60200.5, x_ns = 12.0, y = -3e-14 }]

[clock."H(1)"]
kind = "maser"
drift_per_day = -2e-16
gap_fraction = 0.02
sinusoids = [{ period_s = 86400, amplitude_ns = 0.5 }]
noise_changes = [{ mjd = 2023-02-25, factor = 5 }]
"""
CLOCKS = {
    "007": ClockSpec(
        "007",
        kind="caesium",
        bipm_code=1351234,
        white_fm=2.7e-14,
        flicker_fm=3e-15,
        monitor=True,
        out=((60100, 60130),),
        steps=(Step(60200.5, 12.0, -3e-14),),
    ),
    "H(1)": ClockSpec(
        "H(1)",
        kind="maser",
        drift_per_day=-2e-16,
        gap_fraction=0.02,
        sinusoids=(Sinusoid(86400, 0.5),),
        noise_changes=(NoiseChange(60000, 5),),
    ),
}


def read(data):
    return read_clocks(Source("clocks.toml", data.encode() if isinstance(data, str) else data))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "comment"),
    [
        *((name, "Césium") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        ("cp932", "時計の表"),  # its last byte is a backslash
        ("gbk", "铯钟"),
    ],
)
def test_every_key_is_read_however_the_file_was_saved(encoding, comment, newline):
    assert read(f"# {comment}\n{TEXT}".replace("\n", newline).encode(encoding)) == CLOCKS


@pytest.mark.parametrize(
    "text",
    [
        TEXT.rstrip(),
        TEXT + "\x1a",
        TEXT.replace(" = ", "\t=\t").replace("\n", " \n"),
        TEXT.replace("e-1", "E-1").replace("caesium", "Cesium"),
        TEXT.replace("[clock.", "\ufeff[clock."),  # two files from Notepad, joined
    ],
    ids=["no last line end", "Ctrl-Z", "tabs", "capitals", "inner byte-order mark"],
)
def test_an_editors_traces_change_nothing(text):
    assert read(text) == CLOCKS


def test_what_is_written_is_read_back():
    assert read(write_clocks(CLOCKS.values(), "Two lines\nof comment")) == CLOCKS


@given(st.text(min_size=1).filter(lambda name: name == name.strip()), st.floats(0, 1e-3))
def test_any_name_and_level_survive_a_round_trip(name, level):
    clock = ClockSpec(name, white_pm=level)
    assert read(write_clocks([clock])) == {name: clock}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("white_FM = 1e-14", "did you mean 'white_fm'"),
        ("white_fm = -1e-14", "cannot be negative"),
        ("white_fm = 2.7", "with its exponent"),
        ("white_fm = nan", "not a finite number"),
        ('white_fm = "2e-14"', "without quotes"),
        ("white_fm = 2,7e-14", "decimal point"),
        ("white_fm = 2.7D-14", "exponent with e"),
        ("kind = \u201cmaser\u201d", "straight quotation marks"),
        ('kind = "masser"', "did you mean 'maser'"),
        ('monitor = "no"', "true or false"),
        ("bipm_code = 35", "seven digits"),
        ("gap_fraction = 2", "below 1"),
        ("out = [60100, 60130]", "list of pairs"),
        ("out = [[60130, 60100]]", "ends before it starts"),
        ("out = [[2460100.5, 2460130.5]]", "not a date"),
        ('out = [["1/2/23", 60100]]', "not a date"),
        ("out = [[2023, 2024]]", "five digits"),
        ("steps = [{ mjd = 230225, x_ns = 1 }]", "five digits"),
        ("steps = [{ mjd = 60000 }]", "no size"),
        ("steps = [{ mjd = 60000, y = 1e-14 }, { mjd = 2023-02-25, y = 1e-14 }]", "twice"),
        ("[clock.5071.2]\ny = 0", 'needs quotes: .clock."5071.2"'),
        ("steps = [{ x_ns = 1 }]", "mjd is missing"),
        ("steps = [{ mjd = 60000, x = 1 }]", "unknown key 'x'"),
        ("steps = { mjd = 60000 }", "list of tables"),
        ("sinusoids = [{ period_s = 0, amplitude_ns = 1 }]", "above zero"),
    ],
)
def test_a_wrong_value_is_refused_with_its_place_and_remedy(line, message):
    with pytest.raises(InputError, match=rf"clocks\.toml.*{message}"):
        read(f"[clock.CS1]\n{line}\n")


@pytest.mark.parametrize(
    "text", ["", "[clock]\n", "[clocks.A]\n", "[clock]\ny = 0\n", "[[clock]]\n", '[clock."A "]\n']
)
def test_a_file_without_proper_clock_tables_is_refused(text):
    with pytest.raises(InputError, match=r"clocks\.toml"):
        read(text)


@settings(max_examples=300)
@given(damaged(TEXT.encode()))
@pytest.mark.filterwarnings("ignore::tsk.diagnostics.TskWarning")
def test_a_damaged_file_is_read_or_refused_cleanly(data):
    clocks = CLOCKS
    with suppress(InputError):
        clocks = read(data)
    assert read(write_clocks(clocks.values())) == clocks
