"""examples/monthly, run day by day by its own commands, with an operator who follows the manual."""

import csv
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from tsk.tables.epochs import mjd_to_datetime

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/monthly"
SEVERITIES = ("act,", "check,")
# Each fault, and the clock and the kinds of finding by which `check` names it.
NAMED_BY = {
    "maser-fails": ("HM1", {"frequency-step", "lost-weight"}),
    "receiver-swap": ("RX01", {"time-step", "disagrees"}),
    "bulletin-late": ("UTC(EX)", {"overdue"}),
    "dead-channel": ("CS2", {"no-data"}),
    "state-lost": ("UTC(EX)", {"no-data"}),
}


def iso(mjd):
    return f"{mjd_to_datetime(mjd):%Y-%m-%d}"


@dataclass
class Days:
    """`faults` gives the MJD of each. The operator acts on the day after `check` has named one."""

    folder: Path
    faults: dict[str, float] = field(default_factory=dict)
    options: str = ""
    source: str = "HM1"
    findings: dict[int, list[list[str]]] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    named: dict[str, int] = field(default_factory=dict)

    def __post_init__(self):
        shutil.copytree(EXAMPLE, self.folder)

    def sh(self, script, check=True):
        command = ["bash", "-o", "pipefail", "-c", script]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        assert not (check and done.returncode), f"{script}: {done.stderr}"
        return done

    def run(self, first, last):
        for day in range(first, last + 1):
            if day == self.faults.get("state-lost"):
                (self.folder / "steering.json").unlink()
            for fault in (fault for fault, named in self.named.items() if named == day - 1):
                getattr(self, fault.replace("-", "_"), lambda _: None)(day - 1)
            simulated = (
                f"--{name} {mjd}" for name, mjd in self.faults.items() if name != "state-lost"
            )
            self.sh(f"./simulate-inputs.sh {iso(day)} {self.options} {' '.join(simulated)}")
            done = self.sh(f"make -s daily TODAY={iso(day)} SOURCE={self.source}", check=False)
            rows = [line for line in done.stdout.splitlines() if line.startswith(SEVERITIES)]
            self.findings[day], self.errors[day] = list(csv.reader(rows)), done.stderr
            for fault, mjd in self.faults.items():
                clock, kinds = NAMED_BY[fault]
                if day >= mjd and any(
                    row[2] == clock and row[4] in kinds for row in self.findings[day]
                ):
                    self.named.setdefault(fault, day)
        return self

    def true_ns(self, since):
        """UTC(EX) minus UTC, hour by hour."""
        return pl.read_csv(self.folder / "truth.csv").filter(pl.col("mjd") >= since)["x_ns"]

    def declare(self, old, new):
        path = self.folder / "clocks.toml"
        path.write_text(path.read_text().replace(old, new) if old else path.read_text() + new)

    def maser_fails(self, day):
        fitted = self.sh(
            "tsk link out/readings.parquet out/utc.parquet --clock HM2 --ref UTCr |"
            "tsk select --tail 10 | tsk fit | tsk select --keep y | tail -1"
        )
        self.sh(
            f"tsk steer --state steering.json --switch-source HM2 --now {day + 0.5} "
            f"--manual {-float(fitted.stdout):.3e} -o advice/{iso(day)}-switch.csv"
        )
        self.source = "HM2"
        self.declare("[clock.HM1]\n", f"[clock.HM1]\nout = [[{day + 0.5}, 99999]]\n")

    def receiver_swap(self, _):
        entry = f"{{ mjd = {self.faults['receiver-swap']}, x_ns = 25 }}"
        self.declare("", f"\n[clock.RX01]\ndelays = [{entry}]\n")

    def dead_channel(self, _):
        self.declare(
            "[clock.CS2]\n", f"[clock.CS2]\nout = [[{self.faults['dead-channel']}, 99999]]\n"
        )

    def state_lost(self, _):
        self.sh("tsk steer --state steering.json --restore advice/")
