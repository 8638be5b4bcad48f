import math

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_tracks import tracks
from polars.testing import assert_frame_equal

from tsk.cli.cv_diff import main
from tsk.diagnostics import InputError, TskWarning, UsageError
from tsk.transfer import Settings, compare_stations, compare_tracks
from tsk.transfer.settings import LETTERS


def compare(a, b, **settings):
    return compare_tracks(a, b, Settings(**settings)).row(0, named=True)


ZEROS = tracks("B", [0, 0, 0])


def test_common_view_is_the_mean_of_a_minus_b_over_shared_satellites():
    assert compare(tracks("A", [11, 23, 35, 99]), tracks("B", [10, 20, 30])) == {
        "mjd": pytest.approx(60000 + 750 / 86400, abs=1e-10),
        "clock": "A",
        "ref": "B",
        "x_ns": 3.0,
        "u_ns": pytest.approx(2 / math.sqrt(3)),
        "n": 3,
        "n_rejected": 0,
        "signal": "GPS L1C",
    }


def test_all_in_view_needs_no_shared_satellite():
    a, b = tracks("A", [4, 6, 8]), tracks("B", [0, 2], sat=["G10", "G11"])
    row = compare(a, b, mode="aiv")
    assert (row["x_ns"], row["n"]) == (5, 2)
    assert row["u_ns"] == pytest.approx(math.sqrt(4 / 3 + 1))
    with pytest.raises(InputError, match="--mode aiv"):
        compare(a, b)


def test_a_single_satellite_has_no_uncertainty():
    assert compare(tracks("A", [1]), ZEROS)["u_ns"] is None


def test_elevation_weights_are_the_product_of_both_squared_sines():
    a, b = (tracks(s, x, elevation_deg=[90.0, 30.0]) for s, x in (("A", [0, 17]), ("B", [0, 0])))
    assert compare(a, b, weights="elevation")["x_ns"] == pytest.approx(1)
    assert compare(a, b, weights="elevation", mode="aiv")["x_ns"] == pytest.approx(17 / 5)


@pytest.mark.parametrize(("iono", "x_ns"), [("broadcast", 0), ("measured", 3), ("none", 10)])
def test_the_ionosphere_choice_changes_single_frequency_tracks_only(iono, x_ns):
    b = tracks("B", [0], mdio_ns=0.0, msio_ns=0.0)
    assert compare(tracks("A", [0]), b, iono=iono)["x_ns"] == x_ns
    free = {"frc": pl.lit("L3P")}
    assert compare(tracks("A", [0], frc="L3P"), b.with_columns(**free), iono=iono)["x_ns"] == 0


def test_a_missing_msio_matters_only_when_it_is_used():
    a = tracks("A", [0, 0, 0], msio_ns=[7.0, 7.0, None])
    assert (compare(a, ZEROS)["n"], compare(a, ZEROS, iono="measured")["n"]) == (3, 2)


@pytest.mark.parametrize(
    ("column", "edge", "beyond", "message"),
    [
        ("elevation_deg", 10.0, 9.9, "elevation mask.*--elevation-mask"),
        ("length_s", 750.0, 749.0, "--min-length"),
        ("dsg_ns", 20.0, 20.1, "--max-dsg"),
        ("checksum_ok", None, False, "corrupt"),
    ],
)
def test_a_filter_keeps_its_edge_and_is_named_when_it_leaves_nothing(column, edge, beyond, message):
    assert compare(tracks("A", [1, 1, 2], **{column: [edge, edge, beyond]}), ZEROS)["x_ns"] == 1
    with pytest.raises(InputError, match=message):
        compare(tracks("A", [1, 1], **{column: beyond}), ZEROS)


def test_elevations_that_are_all_filler_are_not_masked():
    a = tracks("A", [1, 1, 1], elevation_deg=pl.Series([None] * 3, dtype=pl.Float64))
    assert compare(a, ZEROS)["n"] == 3
    with pytest.warns(TskWarning, match="--elevation-mask is not applied"):
        assert compare(a, ZEROS, elevation_mask_deg=30)["n"] == 3


@pytest.mark.parametrize("mode", ["cv", "aiv"])
@pytest.mark.parametrize("good", [[5, 5], [4, 5, 6], [4, 4, 5, 5, 6, 6]])
def test_an_outlying_satellite_is_rejected_unless_asked(mode, good):
    a, b = tracks("A", [500, *good]), tracks("B", [0] * (len(good) + 1))
    row = compare(a, b, mode=mode)
    assert (row["x_ns"], row["n"], row["n_rejected"]) == (5, len(good), 1)
    assert compare(a, b, mode=mode, reject=False)["x_ns"] > 70


def test_a_last_digit_is_no_outlier_among_equal_values():
    assert compare(tracks("A", [1, 1, 1.3]), ZEROS)["n"] == 3


@pytest.mark.parametrize("mode", ["cv", "aiv"])
def test_values_on_both_sides_of_the_one_second_wrap_agree(mode):
    a = tracks("A", [499_999_999, -499_999_999, -500_000_000])
    row = compare(a, tracks("B", [499_999_990] * 3), mode=mode)
    assert (row["x_ns"], row["n"]) == (10, 3)


def test_a_clock_that_drifts_through_half_a_second_is_reported():
    times = {"start_s": [360, 1320], "sat": "G01"}
    with pytest.warns(TskWarning, match="jumps by 1 s"):
        compare(tracks("A", [499_999_999, -499_999_999], **times), tracks("B", [0, 0], **times))


def test_short_tracks_keep_the_schedules_tag():
    a, b = (tracks(s, [0], length_s=600.0, mjd=60000 + 660 / 86400) for s in "AB")
    assert compare(a, b, min_length_s=0)["mjd"] == pytest.approx(60000 + 750 / 86400, abs=1e-10)


def signals(station, **refsys_ns):
    parts = [name.split("_") for name in refsys_ns]
    sats, codes = [f"{system}01" for system, _ in parts], [code for _, code in parts]
    return tracks(station, list(refsys_ns.values()), sat=sats, frc=codes)


def test_one_signal_is_compared_and_never_a_mixture():
    a = signals("A", R_L1C=1, G_L2P=2, G_L1C=3, E_E1=4)
    b = a.with_columns(station=pl.lit("B"), refsys_ns=0.0)
    assert compare(a, b)["x_ns"] == 3
    assert compare(a, b, frc="l2p")["x_ns"] == 2
    assert compare(a, b, constellation="glonass")["x_ns"] == 1
    assert compare(a, b.filter(frc="E1"))["signal"] == "Galileo E1"
    with pytest.raises(InputError, match="may be E1, L1C, L2P"):
        compare(a, b, frc="L5C")


def test_different_codes_are_paired_only_on_request():
    a, b = signals("A", G_L1C=5), signals("B", G_L3P=2)
    with pytest.raises(InputError, match="--frc and --ref-frc"):
        compare(a, b)
    assert compare(a, b, frc="L1C", ref_frc="L3P")["x_ns"] == 3


def test_a_station_against_itself_is_named_with_its_signals():
    a = signals("A", G_L1C=5, G_L2P=2)
    row = compare(a, a, frc="L1C", ref_frc="L2P")
    assert (row["clock"], row["ref"], row["x_ns"]) == ("A:L1C", "A:L2P", 3)


def test_two_receivers_with_one_name_are_told_apart():
    row = compare(tracks("B", [1, 1, 1]), ZEROS)
    assert (row["clock"], row["ref"], row["x_ns"]) == ("B:A", "B:B", 1)
    assert compare(ZEROS, ZEROS)["clock"] == "B"


def test_spellings_of_one_code_are_matched():
    a, b = tracks("A", [5], sat="E01", frc="*E1"), tracks("B", [2], sat="E01", frc="E1")
    assert compare(a, b)["x_ns"] == compare(a, b, frc="e1")["x_ns"] == 3


@pytest.mark.parametrize("name", ["mode", "iono", "weights", "constellation"])
def test_a_misspelt_setting_is_refused(name):
    with pytest.raises(UsageError, match=name):
        Settings(**{name: "CV"})


def test_the_command_offers_every_constellation():
    option = next(each for each in main.params if each.name == "constellation")
    assert list(option.type.choices) == list(LETTERS)


def test_all_in_view_across_system_times_says_so():
    a, b = signals("A", G_L3P=5), signals("B", E_L3E=2)
    with pytest.warns(TskWarning, match="two system times"):
        assert compare(a, b, mode="aiv")["x_ns"] == 3
    with pytest.raises(InputError, match="no constellation is common"):
        compare(a, b)


def test_epochs_lost_to_a_change_of_signal_are_reported():
    a, b = (tracks(s, [0, 0], start_s=[360, 1320], frc=["L1C", "L3P"]) for s in "AB")
    with pytest.warns(TskWarning, match="leaves out 1 epoch of GPS L1C"):
        compare(a, b)


def test_repeated_tracks_count_once_and_conflicting_ones_not_at_all():
    a = tracks("A", [1, 2, 3])
    with pytest.warns(TskWarning, match="given twice"):
        assert compare(pl.concat([a, a]), ZEROS)["n"] == 3
    with pytest.warns(TskWarning, match="differ in REFSYS, first G01"):
        assert compare(pl.concat([a, tracks("A", [9])]), ZEROS)["x_ns"] == 2.5
    with pytest.raises(InputError, match="two receivers"):
        compare(pl.concat([a, tracks("A", [7, 8, 9])]), ZEROS)


def test_a_receiver_stuck_on_any_value_is_reported():
    times = {"start_s": range(360, 86400, 960), "sat": "G01"}
    with pytest.warns(TskWarning, match="A: REFSYS never changes on MJD 60000"):
        compare(tracks("A", [7] * 90, **times), tracks("B", range(90), **times))


def test_many_customers_are_compared_with_one_reference():
    late = tracks("D", [1], day=60009)
    table = pl.concat([tracks("C", [2, 2, 2]), ZEROS, tracks("A", [1, 1, 1]), late])
    with pytest.warns(TskWarning, match="D is left out.*same days"):
        links = compare_stations(table, "B")
    assert links.select("clock", "ref", "x_ns").rows() == [("A", "B", 1), ("C", "B", 2)]
    mixed = table.filter(day=60000).sort("sat")
    assert_frame_equal(compare_tracks(mixed, ZEROS), links)
    assert compare_stations(table, "B", ["C"])["clock"].to_list() == ["C"]
    with pytest.raises(UsageError, match="--ref"):
        compare_stations(table, None)
    with pytest.raises(UsageError, match="--ref"):
        compare_tracks(ZEROS, table)
    with pytest.raises(InputError, match="did you mean 'B'"):
        compare_stations(table, "b")


@pytest.mark.filterwarnings("ignore:.*rejected as outliers")
@given(
    st.lists(st.integers(-1000, 1000), min_size=12, max_size=12),
    st.permutations(range(12)),
    st.sampled_from(["cv", "aiv"]),
)
def test_row_order_does_not_matter_and_swapping_sides_changes_the_sign(values, order, mode):
    a, b = tracks("A", values), tracks("B", values[::-1][:9])
    settings = Settings(mode=mode)
    forward = compare_tracks(a, b, settings)
    assert_frame_equal(compare_tracks(a[list(order)], b, settings), forward, check_exact=True)
    assert compare_tracks(b, a, settings)["x_ns"][0] == pytest.approx(-forward["x_ns"][0])


def test_the_command_passes_on_its_options(tsk):
    table = pl.concat([signals("A", G_L1C=1, E_E1=4), signals("B", G_L1C=0, E_E1=0)])
    run = tsk("cv-diff", "--ref", "B", "--constellation", "Galileo", stdin=table)
    assert run.table["x_ns"].to_list() == [4] and not run.err
    for option in (["--elevation-mask", 46], ["--min-length", "14min"], ["--max-dsg", 0.5]):
        assert option[0] in tsk("cv-diff", "--ref", "B", *option, stdin=table, code=1).err
    assert "--ref" in tsk("cv-diff", stdin=table, code=2).err
    assert "A and B" in tsk("cv-diff", "a", "b", "c", code=2).err
