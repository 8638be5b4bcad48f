"""Tracks of one station that share their satellite, signal and time."""

from dataclasses import dataclass

import polars as pl

from tsk.diagnostics import InputError, counted, warn
from tsk.tables.units import SECONDS_PER_DAY

_KEY = ("epoch_s", "sat", "frc")


@dataclass
class Repeats:
    """Takes a station's days in order, and counts for one report on them all."""

    kept: int = 0
    repeats: int = 0
    conflicts: int = 0
    first_conflict: tuple[int, str] | None = None

    def without(self, tracks: pl.DataFrame) -> pl.DataFrame:
        """Tracks that agree are used once, and those that differ not at all."""
        key = pl.struct(_KEY)
        if tracks.select(key.hash().n_unique()).item() < tracks.height:
            distinct = tracks.unique([*_KEY, "x_ns"], keep="first", maintain_order=True)
            in_conflict = distinct.select(key.is_duplicated()).to_series()
            self.repeats += tracks.height - distinct.height
            self.conflicts += int(in_conflict.sum())
            if in_conflict.any() and not self.first_conflict:
                places = distinct.select("epoch_s", "sat").filter(in_conflict)
                self.first_conflict = places.sort("epoch_s", "sat").row(0)
            tracks = distinct.filter(~in_conflict)
        self.kept += tracks.height
        return tracks

    def report(self, station: str) -> None:
        if self.repeats:
            warn(f"{station}: {counted(self.repeats, 'track')} given twice; each is used once")
        if not self.first_conflict:
            return
        epoch_s, sat = self.first_conflict
        day, start_s = divmod(epoch_s, int(SECONDS_PER_DAY))
        message = (
            f"{station}: {counted(self.conflicts, 'track')} share satellite, signal and "
            f"time but differ in REFSYS, first {sat} on MJD {day} at {start_s} s"
        )
        if not self.kept:
            raise InputError(
                f"{message}; if these are two receivers, read each with its own "
                "'tsk ingest-cggtts --station NAME'"
            )
        warn(f"{message}; all are left out")
