import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import frequency, phase

from tsk.diagnostics import InputError, TskWarning
from tsk.series import apply_calibration, calibrate_link, link
from tsk.series.linking.chains import link_many

DAYS = 60000 + np.arange(10)
RATES = {"A": 1, "B": 10, "C": 100, "D": 1000}


def pair(names, mjd=DAYS, **columns):
    clock, ref = names
    x_ns = (RATES[clock] - RATES[ref]) * (np.asarray(mjd) - 59999)
    return phase(x_ns, mjd=mjd, clock=clock, ref=ref, **columns)


def table(*series):
    return pl.concat([each.table() for each in series], how="diagonal")


@given(st.permutations("ABCD"), st.lists(st.booleans(), min_size=3, max_size=3))
def test_a_chain_is_summed_whichever_way_round_its_series_are(order, flips):
    legs = [pair(order[i : i + 2][:: -1 if flip else 1]) for i, flip in enumerate(flips)]
    result = link(legs, "A", "C")
    assert (result.name, result.values.tolist()) == ("A - C", pair("AC").values.tolist())


@given(st.integers(0, 999))
def test_swapping_the_clocks_changes_only_the_sign(seed):
    rng = np.random.default_rng(seed)
    legs = [phase(rng.normal(size=10), mjd=DAYS + rng.random(), clock=name) for name in "AC"]
    there, back = link(legs, "A", "C"), link(legs, "C", "A")
    assert there.epochs.tolist() == back.epochs.tolist()
    assert there.values.tolist() == (-back.values).tolist()


def test_the_sparser_series_sets_the_epochs_and_nothing_is_extrapolated():
    sparse = [59995, 60000, 60004.5, 60010]
    result = link([pair("AB"), pair("CB", sparse)], "A", "C")
    assert result.rows.select("mjd", "interpolated").rows() == [(60000, False), (60004.5, True)]
    assert result.values == pytest.approx(pair("AC", result.epochs).values)
    assert link([pair("AB"), pair("CB", sparse)], "A", "C", max_gap_s=0).rows.height == 1


def test_a_gap_is_not_interpolated_across_unless_allowed():
    legs = [pair("AB", np.delete(DAYS, [4, 5])), pair("CB", DAYS[::2])]
    with pytest.warns(TskWarning, match="left out 1 epoch"):
        assert 60004 not in link(legs, "A", "C").epochs
    assert 60004 in link(legs, "A", "C", max_gap_s=3 * 86400).epochs


def test_uncertainties_add_in_quadrature_and_a_missing_one_is_named():
    assert link([pair("AB", u_ns=3), pair("CB", u_ns=4)], "A", "C").rows["u_ns"][0] == 5
    with pytest.warns(TskWarning, match="leaves out C - B"):
        assert link([pair("AB", u_ns=3), pair("CB")], "A", "C").rows["u_ns"][0] == 3


def test_frequency_is_averaged_over_the_longer_intervals_where_they_are_covered():
    fine = frequency([1, 2, 3, 4, 5, np.nan, 7, 8], mjd=DAYS[:8])
    coarse = frequency([10, 20, 30, 40], mjd=DAYS[:8:2], clock="C")
    with pytest.warns(TskWarning, match="left out 1 epoch"):
        result = link([fine, coarse], "A", "C")
    assert result.values.tolist() == [-8.5, -16.5, -32.5]
    assert result.rows["tau_s"].unique().to_list() == [2 * 86400]


def test_two_equal_routes_are_refused_until_one_is_chosen(tsk):
    square = table(pair("AB"), pair("BC"), pair("AD"), pair("CD"))
    message = tsk("link", "--clock", "A", "--ref", "C", stdin=square, code=1).err
    assert "A > B > C and A > D > C" in message
    chosen = tsk("link", "--clock", "A", "--ref", "C", "--via", "D", stdin=square)
    assert chosen.table["x_ns"].to_list() == pair("AC").values.tolist()


def test_the_direct_series_wins_unless_a_detour_is_asked_for():
    legs = [phase(np.zeros(10), mjd=DAYS, ref="C"), pair("AB"), pair("BC")]
    assert not link(legs, "A", "C").values.any()
    assert link(legs, "A", "C", via=["B"]).values[0] == -99


@pytest.mark.parametrize("early", [["AB", "CB"], ["AC"]])
def test_a_change_of_measurement_reference_is_followed(early):
    legs = [pair(names, DAYS[:6]) for names in early] + [pair(n, DAYS[5:]) for n in ("AD", "CD")]
    with pytest.warns(TskWarning, match="changes route"):
        assert link(legs, "A", "C").values.tolist() == pair("AC").values.tolist()


@pytest.mark.parametrize(
    ("legs", "message"),
    [
        ([pair("AB"), pair("CD")], "no chain of series leads from A to C"),
        ([pair("AB")], "'C'"),
        ([pair("AB"), pair("BC", DAYS + 50)], "no epochs in common"),
        ([pair("AC"), pair("CA")], "both ways round"),
    ],
)
def test_what_cannot_be_linked_is_refused_with_the_cause(legs, message):
    with pytest.raises(InputError, match=message):
        link(legs, "A", "C")


def test_without_a_clock_every_clock_is_linked(tsk):
    run = tsk("link", "--ref", "A", stdin=table(pair("AB"), pair("CB"), pair("DC")))
    assert run.table.filter(mjd=60000).select("clock", "x_ns").rows() == [
        ("B", 9),
        ("C", 99),
        ("D", 999),
    ]


def test_visits_give_bias_scatter_and_count_leaving_out_outages_breaks_and_skipped_days():
    days = np.r_[0:20, 30:100]
    biased = phase(3 * days + np.where(days < 50, 100, 200), mjd=60000 + days)
    at = np.array([5.5, 10, 25, 40, 49.5, 60, 70.2, 80])
    truth = 3 * at - [1, -1, 0, 0, 0, 2, 999, -2]
    visits = [phase(-truth, mjd=60000 + at, clock="B", ref="A")]
    with pytest.warns(TskWarning) as caught:
        result = calibrate_link(biased, visits, breaks=[60050, 60090], skip=[60070])
    assert [str(each.message).split()[-1] for each in caught] == ["60025", "60049.5"]
    assert result["n"].to_list() == [3, 2, 0]
    assert result.row(0)[5:] == pytest.approx((100, 1, 3**-0.5, -100))
    assert result.row(1)[5:] == pytest.approx((200, 8**0.5, 2, -200))
    with pytest.warns(TskWarning, match="left out 10 epochs"):
        corrected = apply_calibration(biased, result)
    assert corrected.values == pytest.approx(3 * days[:-10])
    assert corrected.rows["u_ns"][-1] == pytest.approx(2)


def test_a_link_is_calibrated_in_a_pipe(sh, tmp_path):
    table(pair("AB"), pair("CB")).write_csv(tmp_path / "received.csv")
    pair("AC", [60001.5, 60007]).table().with_columns(pl.col("x_ns") + 40).write_csv(
        tmp_path / "v.csv"
    )
    run = sh("tsk link received.csv --clock A --ref C --visits v.csv --apply | tsk fit")
    assert run.table["x_ns"].item() == pytest.approx(-99 * 5.5 + 40)
    assert run.err == ""


def test_each_clock_that_cannot_be_linked_is_told_its_own_group():
    pairs = ["AR", "BR", "XS", "YS"]
    series = [phase(np.arange(10), mjd=DAYS, clock=clock, ref=ref) for clock, ref in pairs]
    with pytest.warns(TskWarning) as caught:
        assert [each.name for each in link_many(series, [], "A")] == ["B - A", "R - A"]
    for each, group in zip(caught, ["X, Y", "S, Y", "S, X"], strict=True):
        assert f"is connected with {group} and A with B, R;" in str(each.message)
