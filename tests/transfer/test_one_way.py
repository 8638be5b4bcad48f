import polars as pl
import pytest
from made_tracks import tracks

from tsk.diagnostics import InputError, TskWarning, UsageError
from tsk.transfer import one_way


def test_each_constellation_is_a_series_of_one_signal():
    table = one_way(
        pl.concat(
            [
                tracks("A", [7, 9], sat=["E01", "E02"], frc="E1"),
                tracks("A", [1, 2, 6]),
                tracks("A", [50, 60, 70], frc="L2P"),
                tracks("B", [-4], sat=["R03"]),
            ]
        )
    )
    assert table.select("clock", "ref", "x_ns", "n", "signal").rows() == [
        ("A", "GPS", 3, 3, "GPS L1C"),
        ("A", "GAL", 8, 2, "Galileo E1"),
        ("B", "GLO", -4, 1, "GLONASS L1C"),
    ]


def test_an_excursion_stays_and_a_lone_satellite_goes():
    quiet = [0.0, 0.4, -0.4, 0.2, -0.2]
    epochs = [tracks("A", quiet, start_s=960 * i) for i in range(20)]
    epochs[5] = tracks("A", [x + 4000 for x in quiet], start_s=960 * 5)
    epochs[9] = tracks("A", [*quiet, 4000], start_s=960 * 9)
    table = one_way(pl.concat(epochs))
    assert table["x_ns"].to_list() == pytest.approx([4000 * (i == 5) for i in range(20)])
    assert (table["n_rejected"] > 0).arg_true().to_list() == [9]


def test_receivers_that_follow_one_another_share_a_name():
    table = one_way(pl.concat([tracks("B", [1]), tracks("A", [2], day=60001)]), names="UTC(K)")
    assert table.select("clock", "x_ns").rows() == [("UTC(K)", 1), ("UTC(K)", 2)]


def test_receivers_side_by_side_do_not():
    both = pl.concat([tracks("A", [1]), tracks("B", [2])])
    with pytest.raises(UsageError, match="A, B run side by side.*tsk combine --clock"):
        one_way(both, names="UTC(K)")
    assert one_way(both, names={"B": "UTC(K)"})["clock"].to_list() == ["A", "UTC(K)"]
    with pytest.raises(InputError, match="--name: there is no station 'C'"):
        one_way(both, names={"C": "UTC(K)"})


def test_a_dead_station_does_not_hold_up_the_others():
    with pytest.warns(TskWarning, match="B is left out"):
        table = one_way(pl.concat([tracks("A", [1]), tracks("B", [None])]))
    assert table["clock"].to_list() == ["A"]


def test_a_new_code_on_the_newest_day_is_not_passed_over_in_silence():
    days = [tracks("A", [1], day=60000 + i, frc="L3P" if i == 30 else "L1C") for i in range(31)]
    with pytest.warns(TskWarning, match="leaves out 1 epoch of GPS L3P"):
        one_way(pl.concat(days))


def test_folders_and_files_may_be_mixed(tsk, root):
    folder = root / "sample-data/cggtts"
    run = tsk("one-way", folder / "lab", folder / "customer/GZCUS160.000", "--name", "LAB1=UTC(K)")
    assert dict(run.table["clock"].value_counts().rows()) == {"CUS1": 89, "UTC(K)": 623}
    assert "STATION=NAME" in tsk("one-way", folder, "--name", "A,B", code=2).err
