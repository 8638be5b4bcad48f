"""Simulated noise against the closed forms of Kajita et al. (2010)."""

import numpy as np
import pytest
from closed_forms import closed_form
from scenarios import deviation

from tsk.clocks.description import NOISE_ALPHAS, ClockSpec, Sinusoid
from tsk.simulation import Sampling, clock_phase_ns, power_law_phase_s, random_stream

DAY = 86400.0


class UnitDraws:
    """Stands in for a generator, and returns one unit vector: the noise's impulse response."""

    def __init__(self, index):
        self.index = index

    def standard_normal(self, size):
        return (np.arange(size) == self.index).astype(float)


@pytest.mark.parametrize("count", [9, 200])
@pytest.mark.parametrize("alpha", range(-2, 3))
def test_expected_allan_variance_is_the_closed_form_at_every_tau_and_epoch(alpha, count):
    h, tau0 = 3e-22, 30.0
    x = np.array([power_law_phase_s(alpha, h, count, tau0, UnitDraws(i)) for i in range(4 * count)])
    for m in range(1, (count + 1) // 2):
        terms = x[:, 2 * m :] - 2 * x[:, m:-m] + x[:, : -2 * m]
        expected = (terms**2).sum(axis=0) / (2 * (m * tau0) ** 2)
        # The constant 1.038 is rounded.
        np.testing.assert_allclose(
            expected, closed_form(alpha, m * tau0, h=h, tau0=tau0), rtol=2e-4
        )


@pytest.mark.parametrize("alpha", range(-2, 3))
def test_a_long_record_shows_the_closed_form(alpha):
    x_ns = power_law_phase_s(alpha, 1e-24, 200_000, DAY, random_stream(1, "long")) * 1e9
    for m, tolerance in [(1, 0.01), (2, 0.01), (10, 0.02), (100, 0.05)]:
        expected = np.sqrt(closed_form(alpha, m * DAY, h=1e-24, tau0=DAY))
        assert deviation(x_ns, m, "oadev") / expected == pytest.approx(1, abs=tolerance)


@pytest.mark.parametrize("tau0_d", [1, 1 / 8])
@pytest.mark.parametrize("key", NOISE_ALPHAS)
def test_a_level_is_the_allan_deviation_at_one_day(key, tau0_d):
    x_ns = clock_phase_ns(ClockSpec("A", **{key: 2e-14}), Sampling(100_000, tau0_d * DAY), 2)
    assert deviation(x_ns, 1, "oadev", tau0_d) / 2e-14 == pytest.approx(1, abs=0.02)


def test_drift_gives_a_deviation_of_drift_times_tau_over_root_two():
    x_ns = clock_phase_ns(ClockSpec("A", drift_per_day=3e-16), Sampling(100), 0)
    assert deviation(x_ns, 10, "oadev") / (3e-15 / np.sqrt(2)) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("tau_d", [1, 5, 20, 37, 40, 100])
def test_a_sinusoid_follows_equation_47(tau_d):
    clock = ClockSpec("A", sinusoids=(Sinusoid(40 * DAY, amplitude_ns=2.0, phase_deg=30),))
    x_ns = clock_phase_ns(clock, Sampling(400 + 2 * tau_d), 0)
    f_m, nu_0 = 1 / (40 * DAY), 1e7
    phi_m, angle = 2 * np.pi * nu_0 * 2e-9, np.pi * f_m * tau_d * DAY
    expected = f_m / nu_0 * phi_m * np.sin(angle) ** 2 / angle
    assert deviation(x_ns, tau_d, "oadev") == pytest.approx(expected, rel=1e-9, abs=1e-28)
    assert x_ns[0] == pytest.approx(1.0)
