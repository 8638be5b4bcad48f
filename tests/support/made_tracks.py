"""Tracks tables written out by hand."""

import polars as pl


def tracks(station, refsys_ns, **columns):
    """One epoch, with satellites G01, G02, ... unless the columns say otherwise."""
    usual = {
        "station": station,
        "day": 60000,
        "start_s": 360,
        "sat": [f"G{n + 1:02}" for n in range(len(refsys_ns))],
        "frc": "L1C",
        "length_s": 780.0,
        "elevation_deg": 45.0,
        "refsys_ns": pl.Series(refsys_ns, dtype=pl.Float64, strict=False),
        "checksum_ok": True,
        "dsg_ns": 1.0,
        "mdio_ns": 10.0,
        "msio_ns": 7.0,
    }
    return pl.DataFrame(usual | columns)
