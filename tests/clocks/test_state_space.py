"""The clock's linear model, against the matrix exponential of its differential equation."""

import numpy as np
import pytest
from scipy.linalg import expm

from tsk.clocks.state_space import FLICKER_VARIANCE, process_noise, transition


@pytest.mark.parametrize("span_d", [1e-4, 0.05, 5.0])
def test_the_matrices_agree_with_van_loans_method(span_d):
    size, times = 6, np.array([2.0, 16.0, 128.0])
    dynamics = np.diag([0, 0, 0, *(-1 / times)])
    dynamics[0, [1, 3, 4, 5]] = dynamics[1, 2] = 1
    flicker = 2 * FLICKER_VARIANCE / times
    diffusions = [1, 0, 0, 0, 0, 0], [0, 0, 0, *flicker], [0, 3, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]
    for diffusion, added in zip(diffusions, process_noise(span_d, times), strict=True):
        system = np.block([[-dynamics, np.diag(diffusion)], [0 * dynamics, dynamics.T]])
        blocks = expm(system * span_d)
        advance = blocks[size:, size:].T
        assert transition(span_d, times) == pytest.approx(advance, abs=1e-10)
        expected = advance @ blocks[:size, size:]
        assert added == pytest.approx(expected, rel=1e-7, abs=1e-14 * expected.max())
