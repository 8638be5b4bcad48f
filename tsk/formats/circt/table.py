"""What every BIPM publication is reduced to, and the one place where its sign is turned."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?", re.ASCII)
# `UTC-UTC(PTB)`, `[UTCr - UTC(k)]`: the reference and the laboratory.
QUANTITY = re.compile(r"\b(UTCr?)\s*-\s*UTC\s*\(\s*(\w+)\s*\)", re.IGNORECASE)
SCHEMA = pl.Schema(
    {
        "mjd": pl.Float64,
        "clock": pl.String,
        "ref": pl.String,
        "x_ns": pl.Float64,
        "u_ns": pl.Float64,
        "u_a_ns": pl.Float64,
        "u_b_ns": pl.Float64,
        "line": pl.Int64,
    }
)


class PrintedValue(NamedTuple):
    """One value as the BIPM prints it: `ref` minus `clock`, in ns."""

    mjd: float
    clock: str
    ref: str
    printed_ns: float
    u_ns: float | None = None
    u_a_ns: float | None = None
    u_b_ns: float | None = None
    line: int | None = None


@dataclass
class PrintedTable:
    """The values of one printed table or one downloaded series."""

    file: str
    published: str = ""
    """The ISO date of publication where the file states one."""
    values: list[PrintedValue] = field(default_factory=list)

    def recency(self) -> tuple[float, str]:
        """Order tables by the last date they reach, and a corrected issue after the original."""
        return max(value.mjd for value in self.values), self.published

    def phase(self) -> pl.DataFrame:
        """Return the rows as `clock` minus `ref`."""
        printed = pl.DataFrame(self.values, schema=SCHEMA, orient="row")
        x_ns = pl.col("x_ns")
        return printed.with_columns(x_ns=pl.when(x_ns == 0).then(0.0).otherwise(-x_ns))


def number(text: str) -> float | None:
    """Return the finite number that `text` spells, else None."""
    value = float(text) if NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else None


def reference_name(text: str) -> str:
    """Spell UTC or UTCr the usual way; the web API writes `UTCR`."""
    return "UTCr" if text.upper() == "UTCR" else "UTC"


def realisation(laboratory: str) -> str:
    """Return the clock name of a laboratory's acronym: `ptb` is `UTC(PTB)`."""
    return f"UTC({laboratory.upper()})"
