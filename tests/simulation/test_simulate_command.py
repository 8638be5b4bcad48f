"""tsk simulate as a user meets it, and the sample data that it makes."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal


def test_the_sample_data_regenerate_from_their_seed(sh, root, tmp_path):
    samples = root / "sample-data"
    assert sh(f"'{samples}/regenerate.sh' .").err == ""
    made = {path.relative_to(tmp_path) for path in tmp_path.rglob("*") if path.is_file()}
    kept = {path.relative_to(samples) for path in samples.rglob("*") if path.is_file()}
    assert {path.name for path in kept - made} == {"README.md", "regenerate.sh"}
    for path in made:
        if path.suffix == ".parquet":  # Fourier transforms differ in their last bits between CPUs
            ours, theirs = (pl.read_parquet(folder / path) for folder in (tmp_path, samples))
            assert_frame_equal(ours, theirs, rel_tol=0, abs_tol=1e-8)
        else:
            assert (tmp_path / path).read_bytes() == (samples / path).read_bytes()


def test_the_sample_clock_file_gives_the_sample_clocks(tsk, root):
    assert tsk("simulate", "--clocks", root / "sample-data/clocks.toml").raw == tsk("simulate").raw


def test_the_seed_alone_decides_the_noise(tsk):
    first, again, other = (tsk("simulate", "--count", 9, "--seed", n).raw for n in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "flag", ["white-pm", "flicker-pm", "white-fm", "flicker-fm", "random-walk-fm"]
)
def test_a_level_stated_at_another_tau_holds_there(tsk, flag):
    options = f"--{flag} 1e-11 --level-tau 2s --tau0 1s --count 20000 --format parquet"
    table = tsk("adev", "--taus", "2s", stdin=tsk("simulate", *options.split()).raw).table
    assert table["dev"][0] / 1e-11 == pytest.approx(1, abs=0.03)


def test_flags_describe_one_clock(tsk):
    options = "--offset 1 --rate 1e-14 --from 2023-02-25 --duration 3d --out 60001,60001"
    table = tsk("simulate", *options.split(), "--step", "2023-02-27T00:00,10").table
    assert table["mjd"].to_list() == [60000, 60002, 60003]
    assert table["x_ns"].to_list() == pytest.approx([1, 12.728, 13.592])


def test_an_event_can_be_confined_to_one_clock(tsk):
    plain, worn = (tsk("simulate", *extra).table for extra in ([], ["--degrade", "CS2=60500,5"]))
    changed = plain.filter(plain["x_ns"] != worn["x_ns"])
    assert (set(changed["clock"]), changed["mjd"].min()) == ({"CS2"}, 60501)


@pytest.mark.parametrize("event", ["--step 70000,5", "--degrade 59000,2", "--out 50000,59999"])
def test_an_event_that_misses_the_simulation_is_reported(tsk, event):
    assert "lies outside" in tsk("simulate", "--count", 3, *event.split()).err


@pytest.mark.parametrize("minute", range(1, 60, 7))
def test_an_event_at_an_epoch_meets_it_however_the_date_was_rounded(tsk, minute):
    sampling = ["--rate", 0, "--from", "2023-02-25T07:00", "--tau0", "1min", "--count", 60]
    date = f"2023-02-25T07:{minute:02}"
    assert tsk("simulate", *sampling, "--step", f"{date},1").table["x_ns"].sum() == 60 - minute
    assert tsk("simulate", *sampling, "--out", f"{date},{date}").table.height == 59


def test_a_clock_file_that_would_be_refused_is_not_written(tsk, tmp_path):
    options = ["--random-walk-fm", "1e-5", "--level-tau", "1s", "--write-clocks", tmp_path / "c"]
    assert "too large" in tsk("simulate", *options, code=1).err
    assert not list(tmp_path.iterdir())


def test_a_clock_of_flags_alone_can_drive_a_receiver(tsk, tmp_path):
    truth = tsk("simulate", "--cggtts", tmp_path, "--duration", "1d", "--offset", 7).table
    assert set(truth.select("clock", "x_ns").iter_rows()) == {("SIM1", 7.0)}


def test_fast_readings_are_labelled_in_seconds(tsk):
    table = tsk("simulate", "--rate", "1e-9", "--tau0", "1us", "--duration", "3us").table
    assert table["t_s"].to_list() == pytest.approx([0, 1e-6, 2e-6, 3e-6])


@pytest.mark.parametrize(
    "wiring",
    [
        "frequency --timebase clock",
        "period --dead-gates 1",
        "tic --start ref --nominal 5MHz",
        "dmtd --offset-oscillator above --beat 5",
        "timestamp",
    ],
)
def test_a_counter_log_is_read_back_by_the_command_in_its_first_line(tsk, wiring):
    log = tsk("simulate", "--rate", "-3e-10", "--count", 50, "--counter", *wiring.split()).out
    reading = log.splitlines()[0].partition("tsk ")[2].split()
    assert tsk("fit", stdin=tsk(*reading, stdin=log).raw).table["y"][0] / -3e-10 == pytest.approx(1)


def test_simulated_receivers_give_back_the_truth_that_is_printed(tsk, tmp_path):
    truth = tsk("simulate", "--cggtts", tmp_path, "--duration", "1d", "--gaps", "0.1").table
    truth = truth.pivot("clock", index="mjd", values="x_ns").drop_nulls()
    link = tsk("cv-diff", "--ref", "LAB1", stdin=tsk("ingest-cggtts", tmp_path).raw).table
    assert 60 < link.height == truth.height < 85
    assert np.sqrt(((link["x_ns"] - truth["CUS1"] + truth["LAB1"]) ** 2).mean()) < 1.5


def test_a_real_receiver_file_is_never_overwritten(tsk, tmp_path):
    (tmp_path / "GMLAB160.000").write_text("measured")
    assert "would be lost" in tsk("simulate", "--cggtts", tmp_path, "--duration", "1d", code=1).err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["measured"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--white-fm -1e-14", "--white-fm: an Allan deviation cannot be negative"),
        ("--level-tau 1s", "--level-tau applies to"),
        ("--duration 1h", "shorten --tau0"),
        ("--counter tic --format parquet", "no effect"),
        ("--gaps 2", "below 1"),
        ("--clock CS11", "did you mean 'CS1'"),
        ("--ref HM", "did you mean"),
        ("--clock CS1 --ref CS1", "no clock to read"),
        ("--degrade CS9=60100,5", "no clock 'CS9'"),
        ("--step 60100", "DATE,NS"),
        ("--out 60100,60000", "swap"),
        ("--tau0 1ns --duration 1000d", "limit"),
        ("--duration 5d --count 5", "not both"),
        ("--jitter 1", "no effect"),
        ("--counter tic --beat 5", "no effect"),
        ("--counter tic --white-fm 1e-13 --clock A,B", "one clock"),
    ],
)
def test_a_wrong_option_is_refused_with_its_remedy(tsk, options, message):
    assert message in tsk("simulate", *options.split(), code=2).err


def test_receivers_share_their_clock_and_have_faults_of_their_own(tsk, tmp_path):
    site = [
        "--clock",
        "UTC(K)",
        "--white-fm",
        1e-12,
        "--receivers",
        "RX01,RX02",
        "--duration",
        "2d",
    ]
    faults = [
        "--daily-cycle",
        "RX02=20,90",
        "--out",
        "RX01=60001,60002",
        "--delay",
        "RX02=50,60000.5",
    ]
    truth = tsk("simulate", *site, *faults, "--cggtts", tmp_path).table
    ours, theirs = (truth.filter(clock=name) for name in ("RX01", "RX02"))
    assert (
        ours["x_ns"].equals(theirs["x_ns"].head(ours.height)) and ours.height < 91 < theirs.height
    )
    link = tsk("cv-diff", tmp_path, "--ref", "RX01").table
    mjd = link["mjd"].to_numpy()
    expected = 20 * np.cos(2 * np.pi * mjd) + 50 * (mjd - 390 / 86400 >= 60000.5)
    assert np.abs(link["x_ns"].to_numpy() - expected).max() < 4


def test_a_delay_that_no_track_has_is_reported(tsk, tmp_path):
    run = tsk("simulate", "--cggtts", tmp_path, "--duration", "1d", "--delay", "3,GPS P2")
    assert "GPS P2 has no effect" in run.err
