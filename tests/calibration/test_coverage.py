"""The expanded uncertainty covers the true mean, and is not much larger than the real error."""

import numpy as np
import pytest
from calibration_trials import DEVICES, TRIALS, Trial, outcomes

LINKED = ("maser", "caesium", "rubidium")


def assert_honest(errors, expanded):
    assert np.mean(abs(errors) <= expanded) >= 0.9
    assert np.median(expanded) < 3 * np.sqrt(np.mean(errors**2))


def test_weeks_of_three_devices_through_a_link_give_the_means_within_1e_14():
    runs = [outcomes(Trial(), name, range(20 * n, 20 * n + 20)) for n, name in enumerate(LINKED)]
    assert_honest(*np.hstack(runs))
    assert all(np.median(expanded) < 1e-14 for _, expanded in runs)


@pytest.mark.exhaustive
@pytest.mark.parametrize("device", LINKED)
def test_a_week_through_a_link_gives_the_mean_within_1e_14(device):
    errors, expanded = outcomes(Trial(), device, range(70))
    assert_honest(errors, expanded)
    assert np.median(expanded) < 1e-14


@pytest.mark.parametrize(
    "trial",
    [Trial(0.01, 10, link=False), TRIALS["Frequency counter, 200 gates of 10 s, half dead"]],
)
def test_counters_are_covered_too(trial):
    runs = [outcomes(trial, device, range(25 * n, 25 * n + 25)) for n, device in enumerate(DEVICES)]
    assert_honest(*np.hstack(runs))
