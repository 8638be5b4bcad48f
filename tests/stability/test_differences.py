import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsk.stability.estimators import differences


@settings(max_examples=300)
@given(st.integers(1, 90), st.integers(1, 3), st.integers(1, 30))
def test_every_difference_comes_once_whatever_the_lag_and_blocks(count, order, m):
    x = np.random.default_rng(count).normal(size=count)
    wanted = x
    for _ in range(order):
        wanted = wanted[m:] - wanted[:-m]
    found = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(differences, "_BLOCK", 8)
        patch.setattr(differences, "_SHORT_LAG", 2)
        for block in differences.overlapping_differences(x, order, m):
            found += block.tolist()
            block[:] = np.nan
    assert sorted(found) == sorted(wanted)
