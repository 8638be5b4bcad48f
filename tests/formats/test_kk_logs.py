"""K+K counters' logs, made here with known frequencies."""

from datetime import datetime, timedelta

import numpy as np
import pytest

OPTIONS = ["--nominal", "10MHz", "--time-zone", "UTC"]
FRACTIONS = [k * 1e-18 for k in range(60)]  # beyond the digits of a float at 10 MHz


def log(start=datetime(2024, 1, 1), gate_s=1.0, mark="*", word="", others=(10.02e6, 0)):
    stamps = (start + timedelta(seconds=gate_s * k + 0.02 * (k % 4)) for k in range(60))
    rest = "".join(f"{f:22.11f}" for f in others)
    return [
        f"{stamp:%y%m%d}{mark}{stamp:%H%M%S.%f}"[:17] + f"{word}  10000000.{k:011}{rest}\r\n"
        for k, stamp in enumerate(stamps)
    ]


def seconds(run):
    return np.round((run.table["mjd"] - run.table["mjd"][0]).to_numpy() * 86400, 4).tolist()


@pytest.mark.parametrize("form", [{}, {"mark": " "}, {"word": " 00F1"}, {"word": " 0000"}])
def test_the_channel_at_the_nominal_is_read_with_every_digit(tsk, form):
    lines = "".join(["\r\n", *log(**form)])
    for command in (["convert"], ["ingest-counter", "--method", "frequency", "--gate", "1"]):
        run = tsk(*command, *OPTIONS, stdin=lines)
        assert run.table["y"].to_list() == pytest.approx(FRACTIONS, rel=1e-14, abs=0)
        assert run.table["mjd", "clock", "tau_s"].row(0) == (60310, "ch1", 1)
        assert seconds(run) == list(range(60))
        assert "left out ch2 (10.02 MHz), ch3 (no signal)" in run.err


def test_without_a_fitting_nominal_the_channels_are_listed(tsk):
    for options in ([], ["--nominal", "5MHz"]):
        assert "ch1 (10 MHz), ch2" in tsk("convert", *options, stdin="".join(log()), code=2).err


def test_names_go_before_those_of_several_channels(tsk):
    run = tsk("convert", *OPTIONS, "--names", "OCXO,H1", stdin="".join(log(others=[1e7])))
    assert sorted(run.table["clock", "ref"].unique().rows()) == [
        ("OCXO:ch1", "H1"),
        ("OCXO:ch2", "H1"),
    ]
    assert run.err == ""


def test_a_bad_day(tsk):
    lines = log(others=())
    lines[10] = "Measurement interval (re-)synchronized!\r\n"
    lines[20] = lines[20].replace("10000000.", "0.")
    run = tsk("convert", *OPTIONS, stdin="".join(lines)[:-5])
    assert seconds(run) == [k for k in range(59) if k != 10]
    assert run.table["y"].is_null().arg_true().to_list() == [19]
    assert all(f"line {number}:" in run.err for number in (11, 21, 60))


def test_local_time_runs_through_the_end_of_summer_time(tsk):
    summer, winter = log(datetime(2024, 10, 27, 2, 59)), log(datetime(2024, 10, 27, 2))
    lines = "".join(summer + winter)
    run = tsk("convert", "--nominal", "10MHz", "--time-zone", "Europe/Rome", stdin=lines)
    assert run.table["mjd"][0] == pytest.approx(60610 + 59 / 1440, abs=1e-10)
    assert seconds(run) == list(range(120))
    refused = tsk("convert", "--nominal", "10MHz", stdin=lines, code=1).err
    assert "taken for UTC" in refused
    assert "line 61" in refused


@pytest.mark.parametrize(
    ("second", "complaint"),
    [
        (log(datetime(2024, 1, 1, 0, 1)), None),
        (log(datetime(2024, 1, 1, 0, 0, 0, 500_000)), "overlaps"),
        (log(datetime(2024, 1, 1, 0, 1), gate_s=10), "no one gate time"),
        (log(datetime(2024, 1, 1, 0, 1), gate_s=0.1), "no one gate time"),
    ],
)
def test_files_are_one_log_if_they_are_of_one_counter_and_gate(tsk, tmp_path, second, complaint):
    (tmp_path / "a").write_text("".join(second))
    (tmp_path / "b").write_text("".join(log()))
    run = tsk("convert", *OPTIONS, tmp_path, code=int(bool(complaint)))
    assert complaint in run.err if complaint else seconds(run) == list(range(120))


def test_a_ticc_in_timelab_mode_whose_stamps_wrap(tsk):
    rows = [("chA", 100), ("chB", 300), ("chC (int(B) + (B - A))", 200)]
    lines = (f"{k % 100}.{ns:09}000 {name}\r\n" for k in range(90, 210) for name, ns in rows)
    table = tsk("ingest-counter", "--method", "timestamp", stdin="".join(lines)).table
    assert table.rows() == [(k, name[:3], "ref", -ns) for name, ns in rows for k in range(90, 210)]
