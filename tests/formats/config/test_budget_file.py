"""What a budget file can say, and what it is refused for."""

import math

import pytest
from damage import damaged
from hypothesis import given, settings

from tsk.formats.config.budget_file import BUDGETS

PARAMETERS = """
[parameter.room]
choices = ["hall", "vault"]
default = "hall"
[parameter.length_m]
default = 40
min = 0
[parameter.runs]
default = 4
"""
TABLE = "u.table = [[10, 1e-12], [1000, 1e-14]]\n"


def budget_with(lines):
    return f'{PARAMETERS}[[component]]\nname = "term"\ntype = "B"\n{lines}\n'


@pytest.fixture
def cmc(tsk, tmp_path):
    def run(content, *options, code=0):
        path = tmp_path / "lab.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tsk("uncertainty", "--cmc", "--budget", path, *options, code=code)

    return run


@pytest.mark.parametrize(
    ("lines", "options", "expected"),
    [
        ("u = 3e-14", "", 3e-14),
        ("expanded = 3e-14\nk = 3", "", 1e-14),
        (
            'half_width = 2\nunit = "K"\nsensitivity = -3e-15\ndistribution = "uniform"',
            "",
            12e-30**0.5,
        ),
        ('u = { value = 1e-13, at = "1d", power = -0.5 }', "--tau 4d", 5e-14),
        ('u = { value = 1e-15, of = "length_m", at = 10, power = 1 }', "", 4e-15),
        ("u = 2e-9\nsensitivity = { value = 1, at = 1, power = -1 }", "--tau 1000", 2e-12),
        (TABLE, "--tau 100", 1e-13),
        (TABLE + 'u.interpolation = "linear"', "--tau 505", 5.05e-13),
        (TABLE + 'u.above = "hold"', "--tau 1d", 1e-14),
        (TABLE + 'u.below = "extrapolate"', "--tau 1", 1e-11),
        (TABLE + 'u.of = "length_m"', "--set length_m=100", 1e-13),
        ('u = { value = 6e-13, gate = "100s" }', "--tau 999", 2e-13),
        ("u = { value = 6e-13, gate = 0.1 }", "--tau 0.3", 6e-13 / math.sqrt(3)),
        ('u = { value = 6e-13, repeats = "runs" }', "", 3e-13),
        ('u = { by = "room", hall = 1e-14, vault = 2e-15 }', "--set room=vault", 2e-15),
    ],
)
def test_each_form_of_value(cmc, lines, options, expected):
    run = cmc(budget_with(lines), *options.split())
    assert run.table["u_combined"].to_list() == pytest.approx([expected], rel=1e-12, abs=0)
    assert run.err == ""


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (TABLE, "--tau 1001", "above the table's range"),
        (TABLE, "--tau 9", "below the table's range"),
        (TABLE, "", "give --tau"),
        (TABLE + 'u.interpolation = "linear"\nu.above = "extrapolate"', "--tau 1d", "comes to -"),
        ("u.table = [[10, 1e-12], [10, 1e-14]]", "", "make the rows rise"),
        ("u.table = [[10, 1,5e-12]]", "", "decimal points"),
        ("u.table = [[10, 0], [20, 1e-14]]", "", "linear"),
        (TABLE + "u.power = 2", "", "power has no meaning with table"),
        ("u = { value = 1e-13, power = -1 }", "", "at is missing"),
        ('u = { by = "room", hall = 1e-14 }', "", "vault is missing"),
        ('u = { by = "rooms", hall = 1e-14 }', "", "did you mean 'room'"),
        ('u = { value = 6e-13, gate = "100s" }', "--tau 99", "no whole gate"),
        ('u = { value = 6e-13, repeats = "runs" }', "--set runs=2.5", "repeats"),
        ("u = \"__import__('math').pi\"", "", "must be a number"),
        ("u = -1e-14", "", "cannot be negative"),
        ("u = nan", "", "finite"),
        ("u = true", "", "must be a number"),
        ("half_width = 1e-14", "", "needs a distribution"),
        ("expanded = 1e-14", "", "k is missing"),
        ("u = 1e-14\nk = 2", "", "k goes with expanded"),
        ("u = 1e-14\nhalf_width = 1e-14", "", "exactly one"),
        ('u = 0.5\nunit = "K"', "", "give sensitivity"),
        ("u = 2.8e15", "", "too large for a fractional frequency"),
        ("u = 1e-14\nsensitivty = 2", "", "did you mean 'sensitivity'"),
        ("u = 1e-14\ndof = 0", "", "at least 1"),
        ('u = 1e-14\n[[component]]\nname = "term"\ntype = "A"\nu = 1e-14', "", "its own name"),
        ('u = 1e-14\n[tau]\nmin = "1d"', "--tau 23h", "at least 1 d"),
        ('u = 1e-14\n[tau]\nmax = "1 week"', "", "not a duration"),
        ('u = 1e-14\n[[correlation]]\ncomponents = ["term", "trem"]\nr = 1', "", "no component"),
    ],
)
def test_a_faulty_budget_is_refused_with_the_cause(cmc, lines, options, message):
    run = cmc(budget_with(lines), *options.split(), code=1)
    assert message in run.err
    assert "lab" in run.err
    assert run.out == ""


def test_impossible_correlations_are_refused(cmc):
    text = "".join(f'[[component]]\nname = "{name}"\ntype = "B"\nu = 1e-14\n' for name in "abc")
    text += '[[correlation]]\ncomponents = ["a", "b", "c"]\nr = -0.9\n'
    assert "contradict one another" in cmc(text, code=1).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--set rom=hall", "did you mean 'room'"),
        ("--set room=attic", "not a choice"),
        ("--set length_m=-1", "least allowed"),
        ("--set length_m=nan", "not a plain number"),
        ("--set length_m", "KEY=VALUE"),
        ("--set runs=1 --set runs=2", "twice"),
        ("--k 2 --probability 0.95", "not both"),
        ("--probability 95", "a fraction"),
        ("--monte-carlo 10", "trials"),
        ("--monte-carlo 0.95", "whole number"),
    ],
)
def test_wrong_options_are_usage_errors(cmc, options, message):
    assert message in cmc(budget_with("u = 1e-14"), *options.split(), code=2).err


def test_all_missing_parameters_are_named_at_once(tsk):
    run = tsk("uncertainty", "--cmc", "--budget", "nmij-gps-cv", code=2)
    assert "--set source=caesium|maser --set receiver=single|multi --set baseline_km=" in run.err


def test_few_degrees_of_freedom_make_the_default_k_a_warning(cmc):
    budget = budget_with("u = 1e-14\ndof = 3")
    assert "covers only 86 %" in cmc(budget).err
    assert cmc(budget, "--probability", "0.95").table["k"][0] == pytest.approx(3.182, abs=1e-3)


def test_monte_carlo_is_seeded_and_flags_an_interval_that_is_too_narrow(cmc):
    budget = budget_with('half_width = 1e-14\ndistribution = "rectangular"')
    first, again = (cmc(budget, "--monte-carlo", trials) for trials in ("20000", "2e4"))
    assert first.raw == again.raw != cmc(budget, "--monte-carlo", "20000", "--seed", "1").raw
    assert first.table["probability_mc"][0] == 1
    assert "by Monte Carlo" in cmc(budget, "--monte-carlo", "20000", "--k", "1").err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_budget_saved_by_a_windows_editor_reads_the_same(cmc, encoding):
    text = "# at 23 °C\n" + budget_with("u = 3e-14")
    assert cmc(text.replace("\n", "\r\n").encode(encoding)).raw == cmc(text).raw


def test_examples_can_be_listed_printed_and_copied(tsk, cmc):
    listed = tsk("uncertainty", "--list-budgets").table["budget"].to_list()
    assert listed == BUDGETS.names() == ["nmij-counter", "nmij-gps-cv", "nmij-tic"]
    options = ("--set", "source=maser", "--tau", "1000,1d", "--components")
    copied = cmc(tsk("uncertainty", "--print-budget", "nmij-tic").raw, *options).table
    named = tsk("uncertainty", "--cmc", "--budget", "nmij-tic", *options).table
    assert copied.drop("budget").equals(named.drop("budget"))
    assert set(copied["budget"]) == {"lab"}


@settings(max_examples=150)
@given(content=damaged(BUDGETS.find("nmij-gps-cv").data))
def test_a_damaged_budget_is_read_or_refused_cleanly(cmc, content):
    run = cmc(content, "--set", "source=maser,receiver=multi,baseline_km=700", code=None)
    if run.code == 0:
        assert 0 < run.table["u_expanded"][0] < 1
    else:
        assert run.err and not run.out
