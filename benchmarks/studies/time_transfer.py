"""How honest cv-diff's u_ns is, and how many tracks it rejects, on simulated and real links.

python -m benchmarks.studies.time_transfer [FOLDER OF THE PUBLIC CGGTTS FILES]
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

from tsk.clocks.description import ClockSpec
from tsk.formats.cggtts import read_batches
from tsk.simulation.receivers import Site, simulate_tracks
from tsk.transfer import Settings, compare_tracks

SEEDS, DAYS = range(8), 30
LAB, CUSTOMER = Site("LAB1", channels=8), Site("CUS1", 34.7, 135.5, channels=8)
REAL_PAIRS = {
    "Javad - Trimble": ("openttp/javad", "openttp/trimble"),
    "Euro-80 - Javad": ("time-transfer-tools/GMRX0257.607", "time-transfer-tools/GMRX0157.607"),
}


def report(name: str, link: pl.DataFrame, error_ns: pl.Series) -> None:
    error, u = (np.sqrt((values**2).mean()) for values in (error_ns, link["u_ns"]))
    rejected = link["n_rejected"].sum() / (link["n"] + link["n_rejected"]).sum()
    print(f"{name:32} error {error:.2f} ns   u_ns {u:.2f}   rejected {rejected:.2%}")


def simulated(name: str, settings: Settings, fault_ns: float = 0) -> None:
    """Both clocks keep GPS time, so x_ns is the error. One satellite is off by `fault_ns`."""
    links = []
    for seed in SEEDS:
        ours, theirs = (
            simulate_tracks(site, ClockSpec(site.station), 60000, DAYS, seed)
            for site in (CUSTOMER, LAB)
        )
        ours = ours.with_columns(pl.col("refsys_ns") + fault_ns * (pl.col("sat") == "G07"))
        links.append(compare_tracks(ours, theirs, settings))
    link = pl.concat(links)
    report(name, link, link["x_ns"])


def real(folder: Path) -> None:
    """Each pair shares a clock, so that the scatter of x_ns is the error."""
    for name, paths in REAL_PAIRS.items():
        ours, theirs = (pl.concat(read_batches([str(folder / path)])) for path in paths)
        link = compare_tracks(ours, theirs)
        report(name, link, link["x_ns"] - link["x_ns"].mean())


if __name__ == "__main__":
    simulated("simulated, defaults", Settings())
    simulated("simulated, elevation weights", Settings(weights="elevation"))
    simulated("simulated, all in view", Settings(mode="aiv"))
    simulated("100 ns fault", Settings(), 100)
    simulated("100 ns fault, no rejection", Settings(reject=False), 100)
    for argument in sys.argv[1:]:
        real(Path(argument))
