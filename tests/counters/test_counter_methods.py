"""Signs, scales, wraps and digits of each counter method."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsk.counters.cycles import unwrap
from tsk.simulation.counters import Bench, counter_log

BENCHES = [
    *(
        Bench(method, timebase=timebase, dead_gates=dead)
        for method in ("frequency", "period")
        for timebase, dead in (("ref", 0), ("ref", 2), ("clock", 0))
    ),
    *(Bench("tic", hz, start) for hz in (1, 3e6, 10e6) for start in ("clock", "ref")),
    *(
        Bench("dmtd", start=start, offset_oscillator=side)
        for start in ("clock", "ref")
        for side in ("below", "above")
    ),
    *(Bench("timestamp", timebase=timebase) for timebase in ("ref", "clock")),
]
TIC = "--method tic --nominal 10MHz --start clock --tau0 1"


def lines(values):
    return "".join(f"{value}\n" for value in values)


@pytest.fixture
def ingest(tsk):
    return lambda options, log, code=0: tsk(
        "ingest-counter", *options.split(), stdin=log, code=code
    )


@pytest.mark.parametrize("y", [3e-9, -3e-9])
@pytest.mark.parametrize("bench", BENCHES, ids=lambda b: "-".join(map(str, vars(b).values())))
def test_a_known_offset_is_recovered_with_every_wiring(tsk, ingest, bench, y):
    rng = np.random.default_rng(1)
    x_ns = -40 + y * 1e9 * np.arange(300) + rng.normal(0, 0.01, 300)
    log = counter_log(x_ns, 1.0, bench, rng)
    table = ingest(log.splitlines()[0].partition("ingest-counter")[2], log)
    result = tsk("fit", stdin=table.raw).table
    assert result["y"][0] == pytest.approx(y, abs=5e-12)
    assert table.err == ""
    if "x_ns" in table.table.columns:
        assert np.ptp(table.table["x_ns"].to_numpy() - x_ns) < 1e-6


@pytest.mark.parametrize(
    ("options", "log", "column", "expected"),
    [
        # A fast clock starts the counter ever earlier, so the interval grows.
        (TIC + " --unit ns", [80, 90, 0, 10], "x_ns", [80, 90, 100, 110]),
        ("--method tic --nominal 1 --start ref --tau0 1", ["3e-7", "2e-7"], "x_ns", [-300, -200]),
        # The stop pulse crosses the start pulse.
        (
            "--method tic --nominal 1 --start clock --tau0 1",
            ["0.999999999999999", "0.000000000000002"],
            "x_ns",
            [-1e-6, 2e-6],
        ),
        # Kajita et al., equation 5: 10 MHz over a 10 Hz beat stretches 1 ns to 1 ms.
        (
            "--method dmtd --nominal 10e6 --beat 10 --start clock --offset-oscillator below "
            "--tau0 0.1",
            ["0.099", "0.000", "0.001"],
            "x_ns",
            [99, 100, 101],
        ),
        ("--method frequency --nominal 5MHz --gate 1", ["5000000.005"], "y", [1e-9]),
        ("--method frequency --nominal 1000 --gate 1 --timebase clock", [1001], "y", [-1 / 1001]),
        ("--method period --nominal 1000 --gate 1", ["0.000999"], "y", [1 / 999]),
        ("--method timestamp", ["5.000000100", "6.000000090"], "x_ns", [-100, -90]),
        ("--method timestamp", ["0.4999999", "1.5000001"], "x_ns", [-499999900, -500000100]),
    ],
)
def test_small_cases_from_the_definitions(ingest, options, log, column, expected):
    found = ingest(options, lines(log)).table[column].to_list()
    assert found == pytest.approx(expected, rel=1e-14, abs=0)


def test_picoseconds_survive_in_time_stamps_near_a_million_seconds(ingest):
    log = lines(f"{1_000_000 + k}.{123 + k:012d}" for k in range(3))
    assert ingest("--method timestamp", log).table["x_ns"].to_list() == [-0.123, -0.124, -0.125]


def test_a_fast_signal_stamped_at_unix_times_keeps_its_count_of_cycles(ingest):
    stamps = (1_700_000_000 + k - Decimal(f"{4 * k}e-9") for k in range(40))
    table = ingest("--method timestamp --nominal 10MHz", lines(stamps)).table
    assert table["x_ns"].to_list() == [4 * k for k in range(40)]


@given(st.integers(-(10**18), 10**18).filter(bool))
def test_no_digit_of_a_frequency_reading_is_lost(ingest, attohertz):
    reading = Decimal(10_000_000) + Decimal(attohertz).scaleb(-18)
    y = ingest("--method frequency --nominal 10e6 --gate 1", lines([reading])).table["y"][0]
    assert y == pytest.approx(attohertz * 1e-25, rel=1e-15, abs=0)


def test_a_counter_reading_of_9_91e37_is_missing(ingest):
    run = ingest("--method frequency --nominal 10e6 --gate 1", lines([1e7, "9.91E+37", 1e7 + 1]))
    assert run.table.select("t_s", "y").rows() == [(0, 0), (1, None), (2, 1e-7)]
    assert "line 2" in run.err


def test_dead_time_spaces_the_epochs_and_not_the_gates(ingest):
    table = ingest("--method frequency --nominal 5 --gate 10 --dead-time 2", lines([5] * 3)).table
    assert table.select("t_s", "tau_s").rows() == [(0, 10), (12, 10), (24, 10)]


@pytest.mark.parametrize(("log", "gate_s"), [([5, 5], 1), (["60000.5 5", "60000.75 5"], 21600)])
def test_an_unstated_gate_is_the_spacing_with_a_warning(ingest, log, gate_s):
    run = ingest("--method frequency --nominal 5", lines(log))
    assert run.table["tau_s"].to_list() == [gate_s] * 2
    assert "without --gate" in run.err


def test_cycle_slips_of_the_faster_start_signal_are_removed(ingest):
    """Imae et al., section 2.4: 10 MHz starts and 5 MHz stops, so readings slip by 100 ns."""
    x_ns = 30 + 7 * np.arange(200)
    slips = 100 * np.random.default_rng(2).integers(0, 2, 200) * (x_ns > 30)
    run = ingest(TIC + " --ref-nominal 5MHz --unit ns", lines((x_ns + slips) % 200))
    assert run.table["x_ns"].to_list() == x_ns.tolist()


@pytest.mark.parametrize("step_ns", [30, 50, 70, -45, 130])
def test_a_rate_that_makes_wraps_ambiguous_is_refused_until_it_is_stated(ingest, step_ns):
    log = lines(step_ns * np.arange(50) % 100)
    assert "ambiguous" in ingest(TIC + " --unit ns", log, code=1).err
    table = ingest(f"{TIC} --unit ns --expected-y {step_ns + 10}e-9", log).table
    assert table["x_ns"].to_list() == (step_ns * np.arange(50)).tolist()


def test_a_device_that_might_alias_is_refused_by_its_specification(ingest):
    log = lines(101 * np.arange(50) % 100)
    assert "--max-y" in ingest(TIC + " --unit ns --max-y 2e-7", log, code=1).err
    ingest(TIC + " --unit ns --max-y 2e-8", log)


def test_cycles_in_a_gap_are_counted_from_the_rate(ingest):
    x_ns = 11 * np.arange(200.0)
    x_ns[60:100] = np.nan
    found = ingest(TIC + " --unit ns", lines(x_ns % 100)).table["x_ns"].to_numpy()
    np.testing.assert_array_equal(found, x_ns)


def test_a_gap_is_refused_when_the_rate_changed_in_it(ingest):
    x_ns = np.cumsum(np.where(np.arange(300) < 150, 1.0, 3.0))
    x_ns[100:200] = np.nan
    assert "line 201" in ingest(TIC + " --unit ns", lines(x_ns % 100), code=1).err


def test_one_stray_reading_is_reported_and_slips_no_cycle(ingest):
    x_ns = 5 * np.arange(100) + np.random.default_rng(3).normal(0, 0.02, 100)
    logged = x_ns + 48 * (np.arange(100) == 40)
    run = ingest(TIC + " --unit ns", lines(logged % 100))
    assert "line 41: the phase jumps" in run.err
    assert np.ptp(np.delete(run.table["x_ns"].to_numpy() - x_ns, 40)) < 1e-9


def test_microseconds_read_as_seconds_are_reported(ingest):
    options, log = "--method tic --nominal 1 --start clock --tau0 1", lines([0.276, 0.279, 0.274])
    assert "check --unit" in ingest(options, log).err
    assert ingest(options + " --unit us", log).err == ""


def test_wraps_left_by_a_wrong_nominal_are_reported(ingest):
    x_ns = 3 * np.arange(100) + np.random.default_rng(4).normal(0, 0.02, 100)
    run = ingest("--method tic --nominal 1 --start clock --tau0 1 --unit ns", lines(x_ns % 100))
    assert "not a whole cycle" in run.err


@given(
    st.lists(st.floats(-0.24, 0.24), min_size=1, max_size=50),
    st.lists(st.integers(-3, 3), min_size=51, max_size=51),
)
def test_unwrapping_undoes_any_whole_cycles(steps, slips):
    phase = np.cumsum([0, *steps])
    readings = phase + slips[: len(phase)]
    found = unwrap(np.arange(len(phase), dtype=float), readings)
    assert not found.doubtful.any()
    np.testing.assert_allclose(readings + found.cycles - slips[0], phase, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--method tic --nominal 10e6 --tau0 1", "--start"),
        ("--method tic --start clock --tau0 1", "--nominal"),
        ("--method tic --start clock --nominal 10e6", "--tau0"),
        ("--method dmtd --start ref --nominal 10e6 --beat 10 --tau0 1", "--offset-oscillator"),
        ("--method frequency --gate 1", "--nominal"),
        ("--method frequency --nominal 10e6 --gate 1 --start ref", "not --start"),
        ("--method frequency --nominal 10e6 --gate 1 --unit ns", "not in ns"),
        ("--method period --nominal 10e6 --gate 1 --dead-time 1 --tau0 3", "add up"),
    ],
)
def test_the_wiring_is_never_assumed(ingest, options, message):
    assert message in ingest(options, lines(["1e-8"] * 3), code=2).err


@pytest.mark.parametrize(
    ("options", "log", "message"),
    [
        ("--method frequency --nominal 5e6 --gate 1", [1e7, 1e7], "check --method, --nominal"),
        (TIC, [73.2, 73.3], "check --unit"),
        (TIC, ["nan", "nan"], "every reading is missing"),
        ("--method timestamp", [1.1, 2.1, 0.1], "line 3"),
        ("--method timestamp", [1.1, 1.2, 1.3], "--nominal"),
    ],
)
def test_readings_that_do_not_fit_the_wiring_are_refused(ingest, options, log, message):
    assert message in ingest(options, lines(log), code=1).err
