"""Imae et al. (2006): tables 8 to 11 as printed, and a remote calibration with known truth."""

import numpy as np
import polars as pl
import pytest

# Expanded uncertainties in 1e-14: caesium, then maser. None marks a misprint.
TABLE_8 = [59, 19, 6.7, 6.3, 24, 7.4, 2.8, 2.6]
TABLE_9 = [56, 18, 6.4, 6.0, None, 4.6, 2.0, 1.9]
TABLE_10 = [16.4, 23.8, 93.0, 10.5, 13.6, 48.9, 15.3, 23.1, 92.8, 8.67, 12.3, None]
TABLE_11 = [1.7e-13, 2.4e-13, 9.3e-13, 1.1e-13, 1.4e-13, 4.9e-13]
# Tables 8 and 9 double a figure that was rounded up to two digits: 1.14 to 1.2 at worst.
TWO_DIGITS_UP = 0.05


def test_the_pipeline_repeats_the_paper(run_paper):
    folder = run_paper("imae")

    tables = [(8, TABLE_8, TWO_DIGITS_UP), (9, TABLE_9, TWO_DIGITS_UP), (10, TABLE_10, 0.01)]
    for number, printed, tolerance in tables:
        ours = pl.read_csv(folder / f"table-{number}.csv")["u_expanded"] / 1e-14
        for found, expected in zip(ours, printed, strict=True):
            assert expected is None or found == pytest.approx(expected, rel=tolerance)
    assert pl.read_csv(folder / "table-11.csv")["u_rounded"].to_list() == TABLE_11

    truth = pl.read_csv(folder / "truth.csv").pivot("clock", index="mjd", values="x_ns")
    gained_ns = np.diff((truth["CUS1"] - truth["LAB1"])[[0, -1]])[0]
    true_y = gained_ns / np.ptp(truth["mjd"].to_numpy()) / 86400e9
    result = pl.read_csv(folder / "components.csv").row(0, named=True)
    assert abs(result["y"] - true_y) < result["u_expanded"] < abs(true_y)
    assert "End of certificate EX-2023-0001" in (folder / "certificate.html").read_text()
