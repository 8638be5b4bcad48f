"""What holds for every algorithm in any laboratory, however untidy."""

import json
import warnings
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from ensembles import (
    ALGORITHMS,
    CLOCK,
    DAY,
    REAL_TIME,
    START,
    against,
    laboratory,
    scale_of,
    stepped,
)
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import TskWarning
from tsk.ensemble import Settings, continue_scale
from tsk.ensemble.algorithms import defaults_of
from tsk.ensemble.equation import capped_weights

LAST_DAY = 240
# Shrinking a whole laboratory takes minutes, and leaves it no easier to read.
few = settings(max_examples=5, phases=[Phase.generate])
days = st.integers(1, LAST_DAY)
every_algorithm = pytest.mark.parametrize("algo", ALGORITHMS)


@st.composite
def untidy_tables(draw):
    """A, B and C are always read, and do not step; the others come, go and jump."""
    noise = draw(st.lists(st.floats(0.1, 5), min_size=5, max_size=7))
    spacing_d = draw(st.sampled_from([2.5, 5]))
    table = laboratory(noise, int(LAST_DAY / spacing_d) + 1, spacing_d, draw(st.integers(0, 999)))
    for clock in "DEFG":
        table = stepped(
            table, clock, draw(days), draw(st.floats(-1e3, 1e3)), draw(st.floats(0, 50))
        )
        start = draw(st.integers(-30, LAST_DAY))
        table = table.filter((clock != CLOCK) | ~DAY.is_between(start, start + draw(days) // 3))
    return table


@given(st.lists(st.floats(1e-9, 1e9), min_size=1, max_size=30), st.floats(1, 10))
def test_capped_weights_sum_to_one_obey_the_cap_and_keep_their_order(precision, cap):
    precision = np.sort(precision)
    weights = capped_weights(precision, cap / len(precision))
    assert weights.sum() == pytest.approx(1)
    assert weights.max() <= cap / len(precision)
    assert (np.diff(weights) >= -1e-15).all()


@every_algorithm
@few
@given(untidy_tables(), st.floats(1, 3))
def test_weights_sum_to_one_and_obey_the_cap(algo, table, cap):
    scale = scale_of(table, algo, cap=cap if algo in defaults_of("cap") else None)
    weight, has_weight = pl.col("weight"), pl.col("status").is_in(["ok", "capped", "provisional"])
    assert scale.select(((weight > 0) == has_weight).all() & (weight >= 0).all()).item()
    epochs = scale.group_by("mjd").agg(sum=weight.sum(), a=weight.max() * has_weight.sum())
    np.testing.assert_allclose(epochs["sum"], 1, rtol=1e-12)
    assert epochs["a"].max() <= cap * (1 + 1e-12)


@every_algorithm
@few
@given(untidy_tables(), st.sampled_from("ABC"), st.sampled_from("ABC"), days)
def test_neither_the_reference_nor_the_order_of_rows_matters(algo, table, first, second, day):
    scale = scale_of(table, algo)
    assert scale_of(table.sample(fraction=1, shuffle=True, seed=day), algo).equals(scale)
    parts = against(table, first).filter(day > DAY), against(table, second).filter(day <= DAY)
    other = scale_of(pl.concat(parts), algo)
    assert_frame_equal(other.drop("y"), scale.drop("y"), rel_tol=0, abs_tol=1e-5)
    assert_frame_equal(other.select("y"), scale.select("y"), rel_tol=0, abs_tol=1e-19)


@every_algorithm
@few
@given(untidy_tables(), st.sets(days, min_size=2, max_size=6), st.integers(0, 300))
def test_pieces_equal_the_batch_to_the_last_bit(algo, table, cuts, overlap_d):
    clocks = {
        "B": ClockSpec("B", out=((START + 100, START + 112),)),
        "C": ClockSpec("C", steps=(Step(START + 151, 1.0, 1e-15),)),
    }
    state, pieces = None, []
    for after, until in pairwise([-1, *sorted(cuts), LAST_DAY + 1]):
        piece = table.filter(DAY.is_between(after - overlap_d, until))
        if piece.filter(after < DAY).is_empty():
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TskWarning)
            run = continue_scale(piece, state, Settings(algo), clocks)
        state = json.loads(json.dumps(run.state, allow_nan=False))
        pieces.append(run.table)
    assert pl.concat(pieces).equals(scale_of(table, algo, clocks))


@pytest.mark.parametrize("algo", REAL_TIME)
@few
@given(untidy_tables(), st.integers(70, LAST_DAY))
def test_a_real_time_scale_never_uses_the_future(algo, table, day):
    assert scale_of(table.filter(day >= DAY), algo).equals(scale_of(table, algo).filter(day >= DAY))
