import os

# As in the program, and before numpy loads. More threads would only spin against other workers.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import gc
import io
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from tsk.cli.main import main

pytest_plugins = ["made_certificates", "made_tables", "sweeps", "warm_start"]

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile(
    "tsk",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("tsk")

os.environ["TSK_TRACEBACK"] = "1"
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
# A test that runs make must not join the make that runs the tests. COLUMNS would fold tables.
for inherited in ("MAKEFLAGS", "MAKELEVEL", "MFLAGS", "COLUMNS"):
    os.environ.pop(inherited, None)
# Polars has read this by now. The processes that tests start keep their threads, so that a result
# that depends on the threads' order shows in the manual, the papers and the pipelines.
os.environ.pop("POLARS_MAX_THREADS", None)


@dataclass
class Run:
    code: int
    raw: bytes
    err: str

    @property
    def out(self):
        return self.raw.decode()

    @property
    def table(self):
        """The output as polars alone reads it, so that tsk's reader does not judge its writer."""
        if self.raw.startswith(b"PAR1"):
            return pl.read_parquet(io.BytesIO(self.raw))
        header = self.out.partition("\n")[0].split(",")
        names = {name: pl.String for name in ("clock", "ref", "station") if name in header}
        return pl.read_csv(io.BytesIO(self.raw), infer_schema_length=None, schema_overrides=names)

    def expecting(self, code):
        assert "Traceback" not in self.err, self.err
        assert code is None or self.code == code, f"exit {self.code}, not {code}: {self.err}"
        return self


def as_bytes(stdin):
    if isinstance(stdin, pl.DataFrame):
        stdin = stdin.write_csv()
    return stdin.encode() if isinstance(stdin, str) else stdin


@pytest.fixture(scope="session")
def tsk():
    """Run one command in this process and check its exit code (None accepts any)."""

    def run(*arguments, stdin=b"", code=0):
        words = [str(argument) for argument in arguments]
        done = CliRunner().invoke(main, words, input=as_bytes(stdin), catch_exceptions=False)
        return Run(done.exit_code, done.stdout_bytes, done.stderr).expecting(code)

    return run


@pytest.fixture
def sh(tmp_path):
    """Run a pipeline as real processes and check its exit code (None accepts any)."""

    def run(script, stdin=b"", code=0, cwd=tmp_path):
        command = ["bash", "-o", "pipefail", "-c", script]
        done = subprocess.run(command, input=as_bytes(stdin), capture_output=True, cwd=cwd)
        errors = done.stderr.decode(errors="replace")
        return Run(done.returncode, done.stdout, errors).expecting(code)

    return run


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def data():
    """The public reference files, read where they lie."""
    folder = Path(os.environ.get("TSK_REFERENCE_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        pytest.skip("no reference data; set TSK_REFERENCE_DATA to their folder")
    return folder


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """Give each worker one thread of polars, since more only contend with the other workers."""
    if not config.getoption("--exhaustive"):
        os.environ["POLARS_MAX_THREADS"] = "1"


def pytest_collection_finish():
    """Save the time that `tsk.cli.main.run` saves in collecting garbage and asking for memory."""
    gc.freeze()
    gc.set_threshold(50_000)
    bytes(31 << 20)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report
