"""What every command promises, whatever its job."""

import os
import random
import re
import shlex
import subprocess
import sys

import click
import pytest

from tools.examples import prepare
from tsk.cli.main import COMMANDS, main

DETAILS = "--details {root}/examples/calibration/remote-details.toml --data {folder}/phase.csv"
BUDGET = "--budget nmij-tic --set source=maser"
# Each command's options for an ordinary run, and the input that it gets on standard input.
CASES = {
    "ingest-cggtts": ("", "{root}/sample-data/cggtts/lab/GZLAB160.000"),
    "ingest-circt": ("--clock PTB --ref UTCr", "{folder}/utcr.txt"),
    "ingest-clocks": (
        "--write-clocks {folder}/steps.toml",
        "{root}/examples/formats/clock-data.txt",
    ),
    "ingest-counter": ("--method frequency --nominal 1e7 --gate 1", "{folder}/counter.txt"),
    "ingest-rinex": ("", "{root}/examples/formats/masers.clk"),
    "simulate": ("--count 9 --clocks -", "{root}/sample-data/clocks.toml"),
    "one-way": ("", "tracks"),
    "cv-diff": ("--ref LAB1", "tracks"),
    "delay-cal": ("--ref RX01", "pair"),
    "combine": ("", "offsets"),
    "link": ("--ref CS1", "clocks"),
    "select": ("--clock CS1", "clocks"),
    "clean": ("", "phase"),
    "resample": ("--every 5d", "phase"),
    "convert": ("--into freq", "clocks"),
    "fit": ("", "phase"),
    "mean": ("", "phase"),
    "adev": ("", "phase"),
    "psd": ("", "phase"),
    "noise": ("", "phase"),
    "hat": ("--taus 1d", "clocks"),
    "screen": ("--limit 1e-14", "stability"),
    "ensemble": ("--algo at1", "clocks"),
    "predict": ("", "phase"),
    "steer": ("--law crl --replay", "phase"),
    "check": ("--all", "phase"),
    "export-clocks": ("--lab-code 99999", "coded"),
    "uncertainty": (BUDGET, "phase"),
    "certificate": (DETAILS, "components"),
    "plot": ("--format svg", "stability"),
    "report": ("", "stability"),
}
TABLES = {
    "clocks": "simulate --clock CS1,CS2,CS3,CS4 --count 200",
    "phase": "select --clock CS1 {folder}/clocks.csv",
    "coded": "simulate --clock 1350001,UTC(EX) --ref UTC(EX) --white-fm 1e-14 --count 9",
    "tracks": "ingest-cggtts {root}/sample-data/cggtts/lab/GZLAB160.000 "
    "{root}/sample-data/cggtts/customer/GZCUS160.000",
    "truth": "simulate --clock LAB1 --receivers RX01,RX02 --duration 1d --cggtts {folder}/site",
    "pair": "ingest-cggtts {folder}/site",
    "offsets": "one-way {folder}/site",
    "stability": "adev {folder}/phase.csv",
    "components": f"uncertainty {{folder}}/phase.csv {BUDGET} --components",
}
GARBAGE = {
    "nothing": b"",
    "noise": random.Random(1).randbytes(3000),
    "prose": b"Dear colleague,\nthe files follow tomorrow.\n",
    "another table": b"name,age\nA,3\nB,4\n",
}
DOCUMENTS = ("export-clocks", "certificate", "plot", "report")
every_command = pytest.mark.parametrize("name", COMMANDS)


@pytest.fixture(scope="module")
def case(tsk, root, tmp_path_factory):
    """A command's arguments, and its input as a text file and, for a table, as Parquet."""
    folder = tmp_path_factory.mktemp("contract")
    (folder / "utcr.txt").write_text("60000 -1.5\n60001 -1.2\n")
    (folder / "counter.txt").write_text("10000000.001\n10000000.002\n10000000.001\n")

    def words(line):
        return [word.format(root=root, folder=folder) for word in line.split()]

    for table, line in TABLES.items():
        for suffix in ("csv", "parquet"):
            tsk(*words(line), "-o", folder / f"{table}.{suffix}")

    def of(name):
        options, source = CASES[name]
        forms = [f"{source}.csv", f"{source}.parquet"] if source in TABLES else words(source)
        return [name, *words(options)], [(folder / form).read_bytes() for form in forms]

    return of


def command_named(name):
    return main.get_command(click.Context(main), name)


@every_command
@pytest.mark.parametrize("kind", GARBAGE)
def test_bad_input_gives_one_message_and_leaves_the_output_alone(tsk, case, tmp_path, name, kind):
    target = tmp_path / "result"
    target.write_text("old")
    run = tsk(*case(name)[0], "-q", "-o", target, stdin=GARBAGE[kind], code=1)
    assert run.err.startswith(f"tsk {name}: error: ")
    assert (run.err.count("error:"), run.out, target.read_text()) == (1, "", "old")


@every_command
def test_a_clean_run_is_silent_and_the_same_from_csv_or_parquet_and_into_a_file(
    tsk, case, tmp_path, name
):
    arguments, inputs = case(name)
    piped = tsk(*arguments, stdin=inputs[0])
    assert (bool(piped.raw), piped.err) == (True, "")
    assert tsk(*arguments, "-o", tmp_path / "result", stdin=inputs[-1]).raw == b""
    hashes = re.compile(rb"\b[0-9a-f]{32,64}\b")  # a certificate records its inputs' bytes
    assert hashes.sub(b"", (tmp_path / "result").read_bytes()) == hashes.sub(b"", piped.raw)


@pytest.mark.parametrize("name", [name for name in COMMANDS if name not in DOCUMENTS])
def test_csv_and_parquet_output_hold_the_same_table(tsk, case, name):
    arguments, inputs = case(name)
    text = tsk(*arguments, stdin=inputs[0]).out
    stored = tsk(*arguments, "--format", "parquet", stdin=inputs[0])
    assert stored.table.write_csv() == text


@every_command
@pytest.mark.cold_start
def test_a_closed_pipe_ends_quietly(case, name):
    arguments, inputs = case(name)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        ["tsk", *arguments], input=inputs[0], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (-13, b"")


@every_command
def test_help_describes_every_option_and_bad_usage_exits_with_2(tsk, name):
    assert "Examples:" in tsk(name, "--help").out
    assert all(p.help for p in command_named(name).params if isinstance(p, click.Option))
    assert name in DOCUMENTS or name == "select" or command_named(name).columns
    assert "No such option" in tsk(name, "--no-such-option", code=2).err


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    prepare(folder)
    return folder


@every_command
def test_the_examples_in_help_run(tsk, checkout, monkeypatch, name):
    """Stage by stage in this process, which is ten times quicker than a shell."""
    monkeypatch.chdir(checkout)
    for _, example in command_named(name).examples:
        for pipeline in example.replace("\\\n", " ").replace("|\n", "| ").splitlines():
            piped = b""
            for program, *arguments in map(shlex.split, pipeline.split(" | ")):
                if program == "tsk":
                    piped = tsk(*arguments, stdin=piped).raw
                else:
                    piped = subprocess.check_output([program, *arguments], input=piped)


LOADED_BY_HELP = """
import sys
from tsk.cli.main import COMMANDS, main
for words in [[], *([name] for name in COMMANDS)]:
    main([*words, "--help"], standalone_mode=False)
sys.exit(" ".join({"numpy", "polars", "scipy", "matplotlib", "rich"} & set(sys.modules)) or None)
"""


def test_no_help_loads_a_heavy_library():
    assert subprocess.run([sys.executable, "-c", LOADED_BY_HELP], capture_output=True).stderr == b""


def test_a_mistyped_command_gets_a_suggestion(tsk):
    assert "did you mean 'ensemble'" in tsk("ensembel", code=2).err


def test_the_shell_completes_commands_and_options(sh):
    ask = "_TSK_COMPLETE=bash_complete COMP_WORDS='{}' COMP_CWORD={} tsk"
    assert sh(ask.format("tsk ens", 1)).out.split() == ["plain,ensemble"]
    assert "plain,--confidence" in sh(ask.format("tsk adev --con", 2)).out
