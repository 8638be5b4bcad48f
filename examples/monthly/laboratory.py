"""Write the files of a simulated laboratory, as they stand ten minutes into a day.

Three masers and four caesium clocks are read each hour against UTC(EX) by a switched counter.
UTC(EX) is a maser through an adjuster that obeys the rows in advice/. Run this again for each
later day. truth.csv gets UTC(EX) minus UTC without noise.
"""

import argparse
import json
import math
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from tsk.clocks.bulletins import circular_t_dates, utcr_dates
from tsk.clocks.description import ClockSpec
from tsk.formats.cggtts import write_files
from tsk.simulation import Sampling, Site, clock_phase_ns, random_stream, simulate_tracks
from tsk.simulation.laboratory import EXAMPLE_CLOCKS
from tsk.tables.arrays import Floats
from tsk.tables.epochs import mjd_to_datetime, parse_date
from tsk.tables.units import NS_PER_DAY, SECONDS_PER_DAY

MEMORY = Path("simulation.json")
LONGEST_D = 400
*CAESIUMS, _, _, _, _, HM1, HM2 = EXAMPLE_CLOCKS
CLOCKS = (*CAESIUMS, replace(HM1, drift_per_day=1e-16), HM2, replace(HM1, name="HM3", y=8e-14))
CHANNEL_S, COUNTER_NS, LOST_SHARE, LINK_NS = 4.0, 0.02, 0.002, 0.4
FAULTS = {
    "maser-fails": "HM1 jumps in frequency by 1e-13",
    "receiver-swap": "RX01 is away for six hours, and then has 25 ns more delay",
    "bulletin-late": "no bulletin comes for three weeks",
    "dead-channel": "CS2 is no longer read",
}


class Laboratory:
    """The truth, from the settings that the first run chose and the faults given since."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.seed, self.start = settings["seed"], settings["start"]
        self.first = self.start - settings["history"]
        self.faults = {name: settings.get(name, math.inf) for name in FAULTS}
        sampling = Sampling(24 * (settings["history"] + LONGEST_D), 3600.0, self.first)
        self._mjd = sampling.mjd
        self._clocks_ns = {c.name: clock_phase_ns(c, sampling, self.seed) for c in CLOCKS}
        # HM1 was tuned so that UTC(EX) is near UTC in time and rate when steering begins.
        then_ns, before_ns = self.clock_ns("HM1", np.array([self.start, self.start - 1.0]))
        self._clocks_ns["HM1"] -= then_ns - 2 + (then_ns - before_ns) * (self._mjd - self.start)
        self._clocks_ns["HM1"] += (
            1e-13 * NS_PER_DAY * (self._mjd - self.faults["maser-fails"]).clip(0)
        )
        advice = [pl.read_csv(path) for path in Path("advice").glob("*.csv")]
        rows = pl.concat(advice, how="diagonal_relaxed").sort("mjd") if advice else pl.DataFrame()
        self._advice = rows.rows(named=True)

    def clock_ns(self, name: str, mjd: Floats) -> Floats:
        """A clock minus UTC."""
        return np.interp(mjd, self._mjd, self._clocks_ns[name])

    def output_ns(self, mjd: Floats) -> Floats:
        """UTC(EX) minus UTC. A switch of source keeps its time."""
        source, y_adj, x_ns = "HM1", 0.0, self.clock_ns("HM1", mjd)
        for row in self._advice:
            after = np.maximum(mjd, row["mjd"])
            x_ns += (row["y_adj"] - y_adj) * NS_PER_DAY * (after - row["mjd"])
            y_adj = row["y_adj"]
            if new := row.get("source"):
                at = np.append(after, row["mjd"])
                apart_ns = self.clock_ns(new, at) - self.clock_ns(source, at)
                source, x_ns = new, x_ns + apart_ns[:-1] - apart_ns[-1]
        return x_ns

    def write_readings(self, day: int, hours: int) -> None:
        rng, parts = random_stream(self.seed, "counter", str(day)), []
        for channel, clock in enumerate(CLOCKS, 1):
            mjd = day + np.arange(24) / 24 + channel * CHANNEL_S / SECONDS_PER_DAY
            x_ns = self.clock_ns(clock.name, mjd) - self.output_ns(mjd)
            x_ns += rng.normal(0, COUNTER_NS, 24)
            is_read = (rng.random(24) > LOST_SHARE) & (np.arange(24) < hours)
            is_read &= (clock.name != "CS2") | (mjd < self.faults["dead-channel"])
            columns = {"mjd": mjd.round(8), "clock": clock.name, "ref": "UTC(EX)"}
            parts.append(pl.DataFrame(columns | {"x_ns": x_ns.round(3)}).filter(is_read))
        pl.concat(parts).sort("mjd").write_csv(f"readings/{mjd_to_datetime(day):%Y-%m-%d}.csv")

    def write_tracks(self, station: str, first: int, days: int) -> None:
        site = Site(
            station, codes=("L3P",), daily_cycle_ns=1.0, daily_cycle_deg=int(station[-1]) * 50
        )
        tracks = simulate_tracks(site, ClockSpec("UTC(EX)"), first, days, self.seed + first)
        mjd = tracks["mjd"].to_numpy()
        since_d = mjd - (self.faults["receiver-swap"] if station == "RX01" else math.inf)
        x_ns = self.output_ns(mjd) + 25 * (since_d > 0)
        tracks = tracks.with_columns((pl.col("refsys_ns", "refsv_ns") + pl.Series(x_ns)).round(1))
        tracks = tracks.filter((since_d < 0) | (since_d > 0.25))
        for name, content in write_files(tracks, "Simulated by tsk", site.position_m).items():
            Path("cggtts", name).write_bytes(content)

    def write_bulletins(self, today: int) -> None:
        """The BIPM gives UTC minus UTC(k), so the sign turns."""
        late = self.faults["bulletin-late"]
        fetched = late if late < today < late + 21 else today
        mjd = np.arange(self.first, today + 1.0)
        x_ns = self.output_ns(mjd) + random_stream(self.seed, "link").normal(0, LINK_NS, mjd.size)
        issued = {
            "UTC": (circular_t_dates(mjd) <= fetched) & (mjd % 5 == 4),
            "UTCr": utcr_dates(mjd) <= fetched,
        }
        for name, is_out in issued.items():
            lines = [f"{day:.0f} {-x:z.1f}\n" for day, x in np.c_[mjd, x_ns][is_out]]
            text, path = (
                f"MJD [{name}-UTC(EX)]/ns\n{''.join(lines)}",
                Path(f"bulletins/{name.lower()}-ex"),
            )
            if lines and not (path.exists() and path.read_text() == text):
                path.write_text(text)

    def write_truth(self, today: int) -> None:
        mjd = self._mjd[self._mjd <= today]
        names = {"clock": "UTC(EX)", "ref": "TRUE"}
        pl.DataFrame({"mjd": mjd, **names, "x_ns": self.output_ns(mjd)}).write_csv("truth.csv")


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("simulate-inputs.sh", description=__doc__)
    parser.add_argument("day", nargs="?", default=f"{datetime.now(UTC):%Y-%m-%d}")
    parser.add_argument("--seed", type=int, default=0, help="for the first run")
    parser.add_argument("--history", type=int, default=80, help="days before the first run")
    parser.add_argument(
        "--receivers", type=int, choices=(1, 2, 3), default=2, help="at the first run"
    )
    for name, what in FAULTS.items():
        parser.add_argument(f"--{name}", dest=name, metavar="DATE", help=f"from then on, {what}")
    return parser


def main() -> None:
    parser = arguments()
    given = vars(parser.parse_args())
    today, folders = int(parse_date(given["day"])), ["cggtts", "readings", "bulletins"]
    if MEMORY.exists():
        settings = json.loads(MEMORY.read_text())
    elif own := [name for name in [*folders, "advice", "steering.json"] if Path(name).exists()]:
        parser.error(f"{own[0]} exists; simulate in a fresh copy of this folder")
    else:
        settings = {name: given[name] for name in ("seed", "history", "receivers")}
        settings |= {"start": today, "reached": today - given["history"]}
    if not settings["reached"] <= today < settings["start"] + LONGEST_D:
        parser.error(f"the days must come in order, and end within {LONGEST_D} of the first")
    settings |= {name: parse_date(given[name]) for name in FAULTS if given[name]}
    laboratory, reached = Laboratory(settings), settings["reached"]
    for folder in folders:
        Path(folder).mkdir(exist_ok=True)
    for day in range(reached, today + 1):
        laboratory.write_readings(day, 24 if day < today else 1)
    for number in range(1, settings["receivers"] + 1) if today > reached else ():
        laboratory.write_tracks(f"RX{number:02}", reached, today - reached)
    laboratory.write_bulletins(today)
    laboratory.write_truth(today)
    MEMORY.write_text(json.dumps(settings | {"reached": today}))


if __name__ == "__main__":
    main()
