"""Generalised covariances, against the closed forms of the Allan variance."""

import numpy as np
import pytest

from tsk.clocks.power_law import unit_covariance


@pytest.mark.parametrize(("alpha", "mu"), [(2, -2), (0, -1), (-1, 0), (-2, 1)])
@pytest.mark.parametrize("tau", [0.3, 1.0, 40.0])
def test_a_unit_covariance_has_the_allan_variance_tau_to_the_mu(alpha, mu, tau):
    times, taps = tau * np.arange(3), np.array([1, -2, 1])
    variance = taps @ unit_covariance(times[:, None] - times, alpha) @ taps
    assert variance / (2 * tau**2) == pytest.approx(tau**mu)
