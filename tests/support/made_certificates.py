"""A certificate of each kind, from simulated data, with every optional detail given."""

import pytest

MORE = """
[conformity]
tolerance = 1e-11
rule = "guard-banded"
source = "<data sheet>"

[[equipment]]
name = "Counter & cables"
model = "C-1"
serial = "77"
certificate = "No. 5, due 2025"
"""
DEVICE = "simulate --clock RB --white-fm 3e-14 --link-noise 0.02 --tau0 1h --duration 2d"
TABLES = {
    "found": (f"{DEVICE} --rate 2e-10 --from 60300", "bench", ""),
    "left": (f"{DEVICE} --rate 3e-12 --from 60303", "bench", ""),
    "days": (f"{DEVICE} --rate 3e-12 --from 60303", "bench", "--every day"),
    "pulses": (f"{DEVICE} --offset 40 --from 60303", "pps", ""),
    "log": ("simulate --clock RB --rate 1e-9 --link-noise 1 --tau0 0.05 --count 60", "bench", ""),
}
KINDS = {
    "plain": "left.csv --data left.parquet --details details.toml",
    "undated": "log.csv --data log.parquet --details undated.toml",
    "time": "pulses.csv --data pulses.parquet --details time.toml",
    "daily": "days.csv left.csv --data left.parquet --details details.toml",
    "adjusted": "left.csv --as-found found.csv --data left.parquet --data found.parquet "
    "--details details.toml",
    "released": "{released}/components.csv --details {released}/remote-details.toml",
}


@pytest.fixture(scope="session")
def certificate_files(tsk, root, tmp_path_factory):
    """A folder with the readings NAME.parquet, their components NAME.csv, and details."""
    folder, examples = tmp_path_factory.mktemp("kinds"), root / "examples/calibration"
    for name, (simulate, budget, options) in TABLES.items():
        tsk(*simulate.split(), "-o", folder / f"{name}.parquet")
        options = [*options.split(), "--budget", examples / f"{budget}-budget.toml", "--components"]
        tsk("uncertainty", folder / f"{name}.parquet", *options, "-o", folder / f"{name}.csv")
    details = (examples / "remote-details.toml").read_text() + MORE
    details = details.replace("serial = ", 'clock = "RB"\nserial = ', 1)
    details = details.replace("issued = ", 'replaces = "EX-1"\nissued = ')
    (folder / "details.toml").write_text(details)
    (folder / "time.toml").write_text(
        details.replace("tolerance = 1e-11", "tolerance_ns = [0, 99]")
    )
    (folder / "undated.toml").write_bytes((examples / "bench-details.toml").read_bytes())
    return folder


@pytest.fixture
def certificates(tsk, root, certificate_files, monkeypatch):
    """Make the certificate of a kind, or from other arguments that name the folder's files."""
    monkeypatch.chdir(certificate_files)

    def run(kind, *options, code=0):
        words = KINDS.get(kind, kind).split()
        words = [word.format(released=root / "tests/calibration/released") for word in words]
        return tsk("certificate", *words, *options, code=code)

    return run
