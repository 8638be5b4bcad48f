"""Results and reports do not depend on how the input is cut into files or batches."""

import errno
import os
import re
import zlib

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from sweeps import only

from tsk.cli.inputs import Inputs
from tsk.diagnostics import listeners
from tsk.formats.text import parquet
from tsk.stability import stability_table
from tsk.tables import batches
from tsk.tables.tallies import Tally, middle

LEAP = 57754  # the day after the last leap second


def record(rng, kind, start=60000.0, count=260):
    """Three clocks read every 10 s, with gaps, a dead channel, a late starter and a thermometer."""
    parts = []
    for clock in ("A", "B", "C"):
        steps = rng.choice([1, 2, 3, 40], count, p=[0.95, 0.02, 0.02, 0.01])
        t_s = 10.0 * np.cumsum(steps if kind != "unbroken" else np.ones(count))
        values = np.cumsum(rng.normal(0.3, 1, count))
        if clock == "B" and kind != "unbroken":
            values[(dead := rng.integers(count)) : dead + rng.integers(90)] = np.nan
        columns = {"mjd": start + (t_s + 700 * (clock == "C")) / 86400, "clock": clock, "ref": "R"}
        columns |= {"x_ns": values} if kind == "phase" else {"y": values * 1e-12}
        warmth = np.where(rng.random(count) < 0.03, np.nan, rng.normal(23, 1, count))
        parts.append(pl.DataFrame(columns | {"warmth": warmth}, nan_to_null=True))
    return pl.concat(parts)


def in_batches(tsk, rows, *arguments, **more):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batches, "_BATCH_ROWS", rows)
        return tsk(*arguments, **more)


def without_places(messages):
    return re.sub(r"(standard )?\S+, (line|row) \d+", "", messages)


COMMANDS = [
    ("phase", "convert"),
    ("phase", "convert --into freq"),
    ("phase", "convert --wide --swap"),
    ("phase", "convert --into freq --wide"),
    ("frequency", "convert"),
    ("frequency", "convert --into phase"),
    ("unbroken", "convert --into phase --into-unit ps"),
    ("phase", "select --exclude B --from {early} --to {late} --rename B=D"),
    ("frequency", "select --clock A,C* --from {late} --head 3 --tail 50"),
    ("phase", "resample --every 25s"),
    ("phase", "resample --every 1min --method pick"),
    ("phase", "resample --every 70s --method mean --fill 30s"),
    ("phase", "resample --every 20s --method mean --min-coverage 0.9"),
    ("phase", "resample --every 20min --method mean"),
    ("frequency", "resample --every 45s"),
    ("frequency", "resample --fill 10min"),
    ("phase", "adev"),
    ("frequency", "fit"),
    ("phase", "clean"),
]


@pytest.mark.parametrize(("kind", "command"), COMMANDS)
@pytest.mark.parametrize("draw", only([0], range(3)))
def test_results_do_not_depend_on_the_cut(tsk, tmp_path_factory, kind, command, draw):
    """The orders and the leap second take turns among the commands and the draws."""
    turn = COMMANDS.index((kind, command)) + draw
    order, start = ("clock", "mjd", "none")[turn % 3], (60000.0, LEAP - 0.015625)[turn % 2]
    seed = zlib.crc32(f"{kind} {command} {draw}".encode())
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("cut")
    suffixes, rows = rng.choice(["csv", "parquet"], rng.integers(1, 5)), int(rng.integers(25, 121))
    table = record(rng, kind, start)
    words = command.format(early=start + 0.01, late=start + 0.02).split()
    if words[0] != "select":  # which does not compare the rows that it passes over
        table = pl.concat([table, table.sample(7, seed=seed)])
    wanted = tsk(*words, "--format", "parquet", stdin=table.sample(fraction=1), code=None)

    table = table.sample(fraction=1, shuffle=True, seed=seed)
    table = table if order == "none" else table.sort(*{order: 0, "mjd": 0})
    cuts = [0, *sorted(rng.choice(np.arange(1, len(table)), len(suffixes) - 1, False)), None]
    for number, suffix in enumerate(suffixes):
        part, path = table[cuts[number] : cuts[number + 1]], folder / f"{9 - number}.{suffix}"
        part.write_csv(path) if suffix == "csv" else part.write_parquet(path, row_group_size=50)
    found = in_batches(tsk, rows, *words, folder, "--format", "parquet", code=wanted.code)

    assert without_places(found.err) == without_places(wanted.err)
    if not wanted.code:
        is_exact = not {"resample", "--into"} & {*words}
        assert_frame_equal(
            found.table, wanted.table, check_exact=is_exact, abs_tol=1e-22, rel_tol=1e-9
        )


def log(header, row, count=400):
    return [header, *(row(k) for k in range(count))]


def stamp(k):
    return f"2024-03-01T{k // 60:02}:{k % 60:02}:00Z"


LOGS = {
    "long": ("", log("mjd,clock,ref,x_ns", lambda k: f"{60000 + k // 2 / 64},C{k % 2},R,{k}.5")),
    "wide": ("", log("# a title\nmjd,A_ns,B_ns", lambda k: f"{60000 + k / 64},{k}.5,{k % 7}.25")),
    "bare": ("--unit ns --tau0 2", log("# phase", lambda k: f"{k}.25{k:09}")),
    "flags": ("", log("time,x_ns,valid", lambda k: f"{stamp(k)},{k}.5,{int(k % 90 > 0)}")),
    "hertz": ("--nominal 10MHz", log("t_s,freq", lambda k: f"{k},10000000.000{k:03}")),
    "commas": ("--decimal comma", log("t_s;x_ns;note", lambda k: f"{k};{k},125;00{k}")),
    "skipped": ("--skip 2", log("1,2\n3\nunix_s,x_s,n_sv", lambda k: f"{1.7e9 + k},{k}e-9,{k}")),
}


def last_cell(text):
    return lambda lines, at: [re.sub(r"[^,;]*$", text, lines[at], count=1)]


FAULTS = {
    "none": lambda lines, at: [lines[at]],
    "a word": last_cell("oops"),
    "no value": last_cell("N/A"),
    "an overflow": last_cell("9.91E+37"),
    "nines": last_cell("-99999.9"),
    "a leading zero": last_cell("07"),
    "a short row": lambda lines, at: [lines[at][:3]],
    "an empty line": lambda lines, at: [lines[at], ""],
    "a comment": lambda lines, at: ["# restarted", lines[at]],
    "a header": lambda lines, at: [lines[0].split("\n")[-1], lines[at]],
    "a copy": lambda lines, at: lines[at - 100 : at + 1],
    "a conflict": lambda lines, at: [lines[at], lines[20] + "1"],
    "a quote": last_cell('"1\n"'),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", LOGS)
@pytest.mark.parametrize("draw", only([0], range(2)))
def test_a_fault_deep_in_a_file_is_reported_as_in_a_small_one(tsk, name, fault, draw):
    rng = np.random.default_rng(zlib.crc32(f"{name} {fault} {draw}".encode()))
    at, rows = rng.integers([150, 20], [400, 61]).tolist()
    options, lines = LOGS[name]
    text = "\n".join([*lines[:at], *FAULTS[fault](lines, at), *lines[at + 1 :], ""])
    wanted = tsk("convert", *options.split(), stdin=text, code=None)
    found = in_batches(tsk, rows, "convert", *options.split(), stdin=text, code=wanted.code)
    assert (found.err, found.out) == (wanted.err, wanted.out)


@pytest.mark.parametrize("name", LOGS)
def test_those_logs_are_read_in_batches(tsk, monkeypatch, name):
    monkeypatch.delattr("tsk.formats.registry.read_cells")
    options, lines = LOGS[name]
    done = in_batches(tsk, 20, "convert", *options.split(), stdin="\n".join([*lines, ""]))
    assert done.table.height >= 395


def test_a_time_that_rolls_over_between_batches_is_carried_on(tsk):
    lines = log("t_s,x_ns", lambda k: f"{(86200 + k) % 86400},{k}.5")
    for rows in range(20, 32):
        done = in_batches(tsk, rows, "convert", "-v", stdin="\n".join([*lines, ""]))
        assert done.table["t_s"].to_list() == [*range(86200, 86600)]
        assert "read in one piece, since its time may roll over" in done.err
        assert "line 202: the time falls from 86399 to 0 s" in done.err


def test_a_slip_of_the_date_between_batches_is_refused(tsk):
    lines = log("mjd,x_ns", lambda k: f"{60001 + k / 1024 - (k >= 200)},{k}.5")
    done = in_batches(tsk, 25, "convert", stdin="\n".join([*lines, ""]), code=1)
    assert "line 202: the time falls back by a day" in done.err


@pytest.fixture
def days(tmp_path):
    """Six daily files of two clocks. Only the last has a third clock, and uncertainties."""
    for day in range(6):
        clocks = ["A", "B", *["LATE"] * (day == 5)]
        rows = [(60000 + day + k / 64, c, "R", day + k / 100) for k in range(64) for c in clocks]
        frame = pl.DataFrame(rows, ["mjd", "clock", "ref", "x_ns"], orient="row")
        frame = frame.with_columns(u_ns=0.5) if day == 5 else frame
        frame.write_parquet(tmp_path / f"{day}.parquet")
    return tmp_path


def test_days_outside_a_selection_are_not_read(tsk, days, monkeypatch):
    read, cells = [], parquet.ParquetRows.cells
    monkeypatch.setattr(parquet.ParquetRows, "cells", lambda p: read.append(p.count) or cells(p))
    done = in_batches(tsk, 100, "select", days, "--clock", "B", "--from", 60002, "--to", 60002.5)
    assert [count for count in read if count > 1] == [128]
    assert done.table["x_ns"].to_list() == [2 + k / 100 for k in range(33)]


@pytest.mark.parametrize(
    "choice",
    [
        "--clock A,LATE --to 60001",
        "--clock LATE --to 60001",
        "--clock LATTE --to 60001",
        "--clock A --from 60007",
        "--from 60002.001 --to 60002.002",
        "--exclude A,B,L*",
        "--ref Q --from 60003",
        "--rename LATE=C --from 60001 --to 60002",
        "--where clock=LATE --to 60004",
    ],
)
def test_what_was_skipped_still_counts_for_columns_names_and_messages(tsk, days, choice):
    wanted = tsk("select", days, *choice.split(), code=None)
    found = in_batches(tsk, 100, "select", days, *choice.split(), code=wanted.code)
    assert (found.err, found.out) == (wanted.err, wanted.out)


WHOLE_DAYS = {"mjd": pl.col("mjd").floor()}
SECONDS = pl.col("mjd") % 1 * 86400
OTHER_HEADINGS = {
    "sod_s": WHOLE_DAYS | {"sod_s": SECONDS},
    "sod": WHOLE_DAYS | {"sod": SECONDS},
    "another unit": WHOLE_DAYS | {"SOD (min)": SECONDS / 60},
    "time of day": WHOLE_DAYS | {"Time": (SECONDS * 1e9).cast(pl.Int64).cast(pl.Time)},
    "a station beside a clock": {"Clock": pl.col("clock"), "station": pl.lit("LAB"), "clock": None},
    "a station alone": {"station": pl.lit("LAB"), "clock": None},
}


@pytest.mark.parametrize("choice", ["--from 60002.25 --to 60003.5", "--clock {}", "--exclude {}"])
@pytest.mark.parametrize("headings", OTHER_HEADINGS)
def test_rows_are_skipped_by_what_the_reader_makes_of_them(tsk, days, headings, choice):
    changes = OTHER_HEADINGS[headings]
    for path in days.iterdir():
        table = pl.read_parquet(path).filter(clock="A" if int(path.stem) % 2 else "B")
        table = table.with_columns(**changes).drop(pl.selectors.by_dtype(pl.Null))
        table.write_parquet(path)
    clock = "4" if headings == "a station alone" else "A"  # a file's name is then its clock's
    words = ["select", days, *choice.format(clock).split()]
    wanted, found = tsk(*words), in_batches(tsk, 50, *words)
    assert (found.err, found.out) == (wanted.err, wanted.out)


def test_a_conflict_in_the_last_file_names_both_rows_and_nothing_is_written(tsk, days):
    (days / "late.csv").write_text("mjd,clock,ref,x_ns\n60007,B,R,1\n60001.5,B,R,7\n")
    (result := days / ".result.csv").write_text("old")
    for more in ([], ["-o", result]):
        done = in_batches(tsk, 20, "resample", days, "--every", "1h", *more, code=1)
        assert re.search(r"late.csv, line 3: duplicate .* 1.32 at \S+1.parquet, row 66", done.err)
        assert (done.out, result.read_text()) == ("", "old")


def test_a_day_of_nines_is_missing_in_a_file_of_its_own_as_within_a_longer_one(tsk, tmp_path):
    x_ns = np.where(np.arange(30) // 10 == 1, -999.0, np.arange(30) / 8)
    table = pl.DataFrame({"mjd": 60000 + np.arange(30) / 10, "clock": "A", "x_ns": x_ns})
    for day, part in enumerate(table.iter_slices(10)):
        part.write_csv(tmp_path / f"{day}.csv")
    done = tsk("convert", tmp_path)
    assert "1.csv, line 2: -999 looks like a mark for no reading; 10 values" in done.err
    assert done.out == tsk("convert", stdin=table).out


def test_a_full_disk_names_the_folder_and_the_remedy(tsk, days, tmp_path_factory, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setenv("TMPDIR", str(scratch := tmp_path_factory.mktemp("scratch")))
    assert in_batches(tsk, 10, "convert", days).table.height == 13 * 64
    monkeypatch.setattr(os, "pwrite", refuse)
    done = in_batches(tsk, 10, "convert", days, code=1)
    assert f"temporary file in {scratch}: No space left on device; set TMPDIR" in done.err
    assert (done.out, os.listdir(scratch)) == ("", [])


def test_a_file_that_is_replaced_while_it_is_read_counts_as_it_was(tsk, days, monkeypatch):
    wanted, cells = tsk("convert", days / "0.parquet").out, parquet.ParquetRows.cells

    def with_a_logger(batch):
        if (days / "5.parquet").exists():
            (days / "5.parquet").replace(days / "0.parquet")
        return cells(batch)

    monkeypatch.setattr(parquet.ParquetRows, "cells", with_a_logger)
    assert in_batches(tsk, 20, "convert", days / "0.parquet").out == wanted


def test_reading_and_working_are_counted_for_a_terminal(days, monkeypatch):
    shown = []
    monkeypatch.setattr(listeners, "progress", lambda items, *bar: shown.append(bar) or items)
    monkeypatch.setattr(batches, "_BATCH_ROWS", 50)
    stability_table(Inputs([str(days)]).one_at_a_time())
    assert shown[:2] == [("Reading files", 6), (f"Reading {days / '0.parquet'}", 2)]
    assert [total for _, total in shown].count(3) > 2  # the last file, sorting, and the series


@pytest.mark.parametrize("command", ["resample --every 10s", "convert --into freq"])
@pytest.mark.parametrize("stamps", ["rounded", "slower", "shifted", "jittered"])
def test_imperfect_stamps_are_judged_over_the_whole_series(tsk, command, stamps):
    rng, k = np.random.default_rng(1), np.arange(1500.0)
    t_s = {
        "rounded": k + 3 * (k > 700),
        "slower": np.where(k < 1100, k, 10 * k - 9900),
        "shifted": k + 0.37 * (k > 1200),
        "jittered": k + rng.uniform(0, 0.01, len(k)),
    }[stamps]
    mjd = np.round(60000 + t_s / 86400, 15 if stamps == "jittered" else 6)
    table = pl.DataFrame({"mjd": mjd, "x_ns": t_s + rng.normal(0, 0.01, len(k))})
    wanted = tsk(*command.split(), "-v", stdin=table)
    found = in_batches(tsk, 300, *command.split(), "-v", stdin=table)
    assert found.err == wanted.err
    assert_frame_equal(found.table, wanted.table, abs_tol=1e-22, rel_tol=1e-9)


@given(st.lists(st.integers(1, 900), min_size=1, max_size=5), st.integers(0, 4), st.booleans())
def test_the_median_of_parts_is_that_of_the_whole(lengths, decimals, drifts):
    values = np.random.default_rng(lengths).normal(size=sum(lengths)).round(decimals)
    parts = np.split(np.sort(values) if drifts else values, np.cumsum(lengths)[:-1])
    assert middle([Tally.of(part) for part in parts]).mean() == np.median(values)


def test_nines_beside_a_noisy_burst_are_judged_by_the_whole_file(tsk):
    x_ns = np.random.default_rng(1).normal(size=2000)
    x_ns[1600:1615], x_ns[1630:1635] = np.linspace(-1000, 1000, 15), -999
    table = pl.DataFrame({"t_s": np.arange(2000.0), "x_ns": x_ns})
    assert "5 values taken as missing" in in_batches(tsk, 200, "convert", stdin=table).err


def test_a_clock_that_drifts_through_nines_keeps_them_and_its_batches(tsk):
    table = pl.DataFrame({"t_s": np.arange(900.0), "x_ns": np.arange(9500, 10400) / 10})
    done = in_batches(tsk, 50, "convert", "-v", stdin=table)
    assert (done.err, done.table["x_ns"].to_list()) == ("", table["x_ns"].to_list())


def test_a_selection_of_dates_does_not_change_the_averaging_time(tsk, tmp_path):
    stated = pl.DataFrame({"mjd": 60000 + np.arange(600) / 86400, "y": 1e-12, "tau_s": 1.0})
    later = stated[:200:10].select(pl.col("mjd") + 10, "y")
    for name, table in {"0": stated, "1": later}.items():
        table.with_columns(clock=pl.lit("A")).write_parquet(tmp_path / f"{name}.parquet")
    words = ["select", "--from", 60010, tmp_path]
    assert in_batches(tsk, 100, *words).out == tsk(*words).out


def test_an_empty_file_outside_a_selection_is_still_refused(tsk, days):
    pl.read_parquet(days / "0.parquet").clear().write_parquet(days / "6.parquet")
    done = in_batches(tsk, 100, "select", "--to", 60001, days, code=1)
    assert "6.parquet is empty" in done.err
