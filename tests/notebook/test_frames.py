"""Arrays and pandas objects are read as the files of the same numbers would be."""

import datetime as dt
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import tsk as library

with warnings.catch_warnings(action="ignore"):
    import allantools

X_S = np.random.default_rng(2).normal(size=500).cumsum() * 1e-9
DATES = pd.date_range("2024-01-01", periods=len(X_S), freq="10s")
T_S = 10.0 * np.arange(len(X_S))
STATS = ["adev", "oadev", "mdev", "tdev", "hdev", "ohdev"]


def close(values):
    return pytest.approx(list(values), rel=1e-12, abs=0)


@pytest.mark.parametrize("kind", ["phase", "freq"])
def test_adev_of_an_array_and_of_a_series_equals_the_command_and_allantools(sh, kind):
    options = {"type": kind, "stat": STATS, "taus": [10, 40, 160]}
    line = f"tsk adev --type {kind} --tau0 10 --stat {','.join(STATS)} --taus 10,40,160"
    command = sh(f"{line} --format parquet", stdin="\n".join(map(str, X_S)) + "\n").table
    assert_frame_equal(library.adev(X_S, tau0=10, **options), command, check_exact=True)
    assert_frame_equal(library.adev(pd.Series(X_S, DATES), **options), command, check_exact=True)
    for stat in STATS:
        _, dev, _, n = getattr(allantools, stat)(X_S, 0.1, kind, options["taus"])
        assert command.filter(stat=stat)["dev"].to_list() == close(dev)
        assert command.filter(stat=stat)["n"].to_list() == list(n)


BARE = {
    "list": list(X_S),
    "big-endian": X_S.astype(">f8"),
    "column": X_S[:, None],
    "text": [*map(str, X_S)],
    "counted": pd.Series(X_S).rename_axis("n"),
    "objects": X_S.astype(object),
    "polars series": pl.Series(X_S),
    "pandas series": pd.Series(X_S, name=0),
    "later rows": pd.Series(X_S, range(1000, 1500), dtype="Float64"),
    "pandas frame": pd.DataFrame(X_S),
}
STAMPED = {
    "two columns": np.c_[T_S, X_S],
    "records": np.rec.fromarrays([T_S, X_S], names="t_s,x_s"),
    "dict": {"date": DATES.to_numpy(), "x_s": pd.Series(X_S)},
    "lazy frame": pl.LazyFrame({"t_s": T_S, "x_s": X_S}),
    "zone": pd.Series(X_S, DATES.tz_localize("Asia/Tokyo")),
    "periods": pd.Series(X_S, DATES.to_period("s")),
    "dates as text": pd.Series(X_S, DATES.astype(str)),
    "elapsed": pd.Series(X_S, DATES - DATES[0]),
    "seconds": pd.Series(X_S, T_S),
    "mjd": pd.Series(X_S, 60310 + T_S / 86400),
    "index of any name": pd.DataFrame({"OCXO": X_S}, DATES.rename("when")),
    "no header": pd.DataFrame(np.c_[T_S, X_S]),
    "shuffled": pd.DataFrame({"date": DATES, "x_s": X_S}).sample(frac=1, random_state=0),
    "two levels": pd.DataFrame({"clock": "A", "t_s": T_S, "x_s": X_S})
    .astype({"clock": "category"})
    .set_index(["clock", "t_s"]),
}


@pytest.mark.parametrize("name", [*BARE, *STAMPED])
def test_each_form_of_one_record_gives_its_deviation(name):
    tau0 = 10 if name in BARE else None
    table = library.adev((BARE | STAMPED)[name], type="phase", tau0=tau0, af=1)
    expected = np.sqrt(np.mean(np.diff(X_S, 2) ** 2) / 2) / 10
    assert list(table.select("tau_s", "dev").row(0)) == close([10, expected])


@pytest.mark.parametrize(
    "data",
    [
        np.where(np.arange(500) == 7, np.nan, X_S),
        np.ma.masked_array(X_S, np.arange(500) == 7),
        [None if n == 7 else x for n, x in enumerate(X_S)],
        pd.Series(X_S).drop(7),
        pd.DataFrame({"A": X_S}).drop(7),
        {"A": pd.Series(X_S).drop(7)},
        pd.Series(X_S, DATES).drop(DATES[7]),
    ],
)
def test_a_missing_or_dropped_reading_stays_a_gap(data):
    with pytest.warns(library.TskWarning, match="1 of 500 values"):
        assert library.adev(data, type="phase", tau0=10, af=1)["n"].item() == 495


def test_naming_the_column_of_readings_keeps_the_gaps():
    log = pd.DataFrame({"delay": X_S, "temperature": 20.0}).drop(7)
    with pytest.warns(library.TskWarning, match="1 of 500 values"):
        assert library.adev(log, column={"x_s": "delay"}, tau0=10, af=1)["n"].item() == 495


def test_the_series_of_a_dict_are_aligned_by_their_dates():
    clock = pd.Series(X_S, DATES)
    link = library.link({"A": clock[:100], "B": clock[50:150]}, unit="s", clock="A", ref="B")
    assert link["x_ns"].to_list() == [0] * 50


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"A": X_S, "B": np.nan}), "column B has no readings"),
        ((0.1 + X_S).astype("float32"), "32-bit floats"),
        (pd.Series(X_S, range(60000, 60500)), "taken to count its rows; if it holds times"),
    ],
)
def test_doubtful_data_give_a_warning(data, message):
    with pytest.warns(library.TskWarning, match=message):
        library.read_table(data, unit="s", tau0=10)


def test_sound_32_bit_floats_and_the_name_true_are_taken_in_silence():
    read = pd.DataFrame({"t_s": T_S, "ref": True, "x_s": X_S.astype("float32")})
    assert set(library.read_table(read)["ref"]) == {"TRUE"}


def test_two_arrays_are_not_taken_for_two_clocks():
    with pytest.raises(library.TskError, match="column_stack"):
        library.adev(T_S, X_S, type="phase", tau0=10)


def test_writing_adds_no_row_and_loses_no_gap(tmp_path):
    library.write_table(pd.DataFrame({"a": [1, 2, 3], "b": [*"xyz"]}).drop(1), tmp_path / "k.csv")
    assert (tmp_path / "k.csv").read_text() == "a,b\n1,x\n3,z\n"
    library.write_table(pd.Series([1, np.nan, 3], name="x_ns"), tmp_path / "x.csv")
    assert library.read_table(tmp_path / "x.csv", tau0=1)["x_ns"].to_list() == [1, None, 3]


def test_dates_are_utc_unless_they_or_the_caller_name_a_zone():
    def first_mjd(index, **options):
        return library.read_table(pd.Series(X_S, index), unit="s", **options)["mjd"][0]

    tokyo = dt.timezone(dt.timedelta(hours=9))
    assert first_mjd(DATES) == 60310
    assert first_mjd(DATES.tz_localize(tokyo)) == first_mjd(DATES, time_zone=tokyo) == 60309.625


def test_names_of_series_and_columns_are_headings():
    assert library.read_table(pd.Series(X_S, DATES, name="x_ps"))["x_ns"][0] == X_S[0] / 1000
    wide = pd.DataFrame({"CS1": X_S, "CS2": X_S}, DATES)
    assert library.fit(wide, unit="s")["clock"].to_list() == ["CS1", "CS2"]
    own = pd.DataFrame({"When": DATES, "Reading": X_S}).drop(3)
    assert library.read_table(own, column={"date": "When", "x_s": "Reading"}).height == 499


def test_a_filtered_pandas_result_is_taken_as_it_is():
    table = library.adev(X_S, type="phase", tau0=10)
    some = pd.DataFrame(table.to_dict(as_series=False)).drop(2)
    assert library.read_table(some)["af"].to_list() == some["af"].to_list()


def test_a_file_named_like_the_argument_is_not_read(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    monkeypatch.chdir(tmp_path)
    assert library.read_table(X_S, unit="s", tau0=1).height == 500


class WithUnit(np.ndarray):
    unit, to = "ns", None


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "data is empty"),
        (pd.Series([], dtype=float), "data is empty"),
        (10, "data is int; give a path"),
        (np.zeros((2, 2, 2)), "3 dimensions"),
        ((T_S, X_S), "more columns than rows"),
        ([[1, 2], [3]], "rows of data differ in length"),
        (X_S * 1j, "not a column of real numbers"),
        ([0, np.inf, 1], "data, row 2"),
        (X_S.view(WithUnit), "carries a unit; give its bare numbers, and `unit`"),
        (pd.Series(X_S)[::2], "the index of data does not count its rows"),
        (pd.concat([pd.Series(X_S)] * 2), "the index of data does not count its rows"),
        (pd.concat([pd.Series(X_S, DATES)] * 2, keys=["A", "B"]), "name the levels of the index"),
        (pd.DataFrame({"ref": X_S, "dut": X_S}, DATES), "ref holds names, not readings"),
        (pd.DataFrame(np.c_[X_S, X_S], DATES, ["A", "A"]), "two columns of one name"),
        (pd.Series([object()] * 3), "neither numbers, text nor dates"),
    ],
)
def test_data_that_cannot_be_read_are_refused(data, message):
    with pytest.raises(library.TskError, match=message):
        library.adev(data, type="phase", tau0=10)
