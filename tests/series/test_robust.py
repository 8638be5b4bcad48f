"""Running medians are the same wherever a long record is cut into pieces."""

import numpy as np
import pytest

from tsk.series import robust


@pytest.mark.parametrize("piece", [3, 20, 39, 40, 41])
def test_side_medians_follow_their_definition(piece, monkeypatch):
    monkeypatch.setattr(robust, "MEDIANS_AT_ONCE", piece)
    values = np.random.default_rng(0).standard_normal(40)
    values[[7, 19, 20, 21, 22]] = np.nan

    def median(side):
        return np.nanmedian(side) if np.isfinite(side).sum() >= 3 else np.nan

    before, after = robust.side_medians(values, 6, least=3)
    np.testing.assert_allclose(before, [median(values[:at][-6:]) for at in range(40)])
    np.testing.assert_allclose(after, [median(values[at + 1 :][:6]) for at in range(40)])
