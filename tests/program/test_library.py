"""What the packages export for notebooks."""

import numpy as np
import pytest
from records import phase

import tsk as library
from tsk import series, stability


def test_reading_options_are_plain_python_values(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("Second,Reading\n0,10000000.001\n1,10000000.003\n")
    columns = {"t_s": "Second", "f_hz": 2}
    table = library.read_table(path, nominal_hz=10e6, names=["OCXO", "HM1"], columns=columns)
    (series,) = library.split_series(table)
    assert series.name == "OCXO - HM1"
    assert series.values.tolist() == pytest.approx([1e-10, 3e-10], rel=1e-12, abs=0)


def test_a_mistyped_option_value_is_refused(root):
    with pytest.raises(library.TskError, match="did you mean 'freq'"):
        library.read_table(root / "sample-data" / "clocks.parquet", type="frequ")


def test_clock_files_and_budgets_are_read_by_path_or_name(root):
    assert library.read_clocks(root / "sample-data" / "clocks.toml")["CS1"].kind == "caesium"
    assert library.read_budget("nmij-tic").name == "nmij-tic"


def test_a_masked_value_is_a_gap():
    x_s = np.ma.masked_equal([0, 1, 0, 1, 99, 1, 0, 1], 99)
    # Every second difference that avoids the gap is 2 in size.
    assert stability.deviation("oadev", x_s, 1.0, [1]) == pytest.approx([2**0.5])
    assert np.isnan(stability.deviation("oadev", x_s, 1.0, np.ma.masked_equal([1, 2], 2))[1])


def test_a_masked_break_is_none():
    breaks = np.ma.masked_equal([20.0, 7.0, 80.0], 7.0)
    assert series.fit([phase(np.arange(100) % 3)], breaks=breaks)["n"].to_list() == [20, 60, 20]
