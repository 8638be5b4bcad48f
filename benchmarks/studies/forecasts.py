"""How forecasts do on simulated clocks, and in backtests of the real series in a folder.

python -m benchmarks.studies.forecasts [FOLDER]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import tsk
from tests.support.forecast_trials import DAY, MASER, TRIALS, Trial
from tsk.prediction import backtest

SEEDS = range(1000, 1400)
TRACKS = Trial(MASER, 1.0, 90 * 120, 960.0, (DAY, 2 * DAY, 5 * DAY, 20 * DAY), cycle_ns=2.0)
SHORT = Trial(MASER, 0.5, 12, DAY, (DAY, 2 * DAY, 5 * DAY, 10 * DAY))
REAL = "ptb2tai.clk nist2tai.clk gbt2gps.clk.gz wsrt2gps.clk.gz vla2gps.clk.gz obspm2gps.clk.gz"
HORIZONS_S = [5 * DAY, 10 * DAY, 30 * DAY, 45 * DAY]

warnings.simplefilter("ignore", tsk.TskWarning)
pl.Config(tbl_rows=-1, tbl_cols=-1)
for folder in map(Path, sys.argv[1:]):
    for name in REAL.split():
        print(backtest(tsk.split_series(tsk.read_table(folder / "long-series" / name)), HORIZONS_S))
    bulletins = tsk.read_table(folder / "circular-t" / "CircularT.txt.gz")
    rows = backtest(tsk.split_series(bulletins), HORIZONS_S)
    print(rows.group_by("horizon_s").agg(pl.len(), pl.median("coverage")).sort("horizon_s"))
    print(rows.filter(pl.col("coverage") < 0.85), flush=True)

print("by horizon: share within 2 u_ns; RMS error over the best; u_ns over error; y within 2 u_y")
for name, trial in (TRIALS | {"maser, 12 values": SHORT, "maser, tracks": TRACKS}).items():
    seeds = SEEDS if trial.spacing_s == DAY else SEEDS[:200]
    print(name, *np.round(trial.scores(seeds), 3), flush=True)
