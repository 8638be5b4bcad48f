"""What is worked out for many epochs at once must be what one epoch at a time gives."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tsk.ensemble.detection.outages import Outages
from tsk.ensemble.detection.stuck import StuckChannels
from tsk.ensemble.memory import to_json

EPOCHS, CLOCKS = 300, 5
T_D = 60000.0 + np.arange(EPOCHS)
ALL = np.ones((EPOCHS, CLOCKS), dtype=bool)


def in_blocks(watch, size, *columns):
    blocks = [slice(start, start + size) for start in range(0, EPOCHS, size)]
    found = [np.array(watch.inspect(T_D[at], *(c[at] for c in columns))) for at in blocks]
    return np.concatenate(found, axis=-2), to_json(watch)


def troubled_channels():
    """One sticks twice, one is coarse, one creeps, one is dead, and for a while all stand still."""
    random = np.random.default_rng(1)
    x_ns = random.normal(0, 2, (EPOCHS, CLOCKS)).cumsum(axis=0)
    x_ns[60:80, 0], x_ns[85:120, 0] = x_ns[60, 0], x_ns[85, 0]
    x_ns[:, 1] = (x_ns[:, 1] / 5).round() * 5
    x_ns[150:, 2] = x_ns[150, 2] + 3e-7 * np.arange(EPOCHS - 150)
    x_ns[:, 3] = 1.234
    x_ns[200:215] = x_ns[200]
    return np.where(random.random(x_ns.shape) < 0.03, np.nan, x_ns)


@pytest.mark.parametrize("size", [7, EPOCHS])
def test_stuck_channels_are_found_alike_in_blocks_of_any_size(size):
    columns = troubled_channels(), ALL
    found, state = in_blocks(StuckChannels(ALL[0]), size, *columns)
    singly, state_singly = in_blocks(StuckChannels(ALL[0]), 1, *columns)
    assert_array_equal(found, singly)
    assert state == state_singly
    assert {T_D[60], T_D[85]} <= {*found[1, :, 0]}


@pytest.mark.parametrize("size", [1, 7, EPOCHS])
def test_an_outage_is_found_once_unless_it_is_short_or_declared(size):
    read, out = ALL.copy(), ~ALL
    read[10:12, 0] = read[20:40, 1] = read[20:40, 2] = read[:50, 3] = False
    out[21:23, 2] = True
    away_from_d, _ = in_blocks(Outages(ALL[0]), size, read, out)
    assert np.argwhere(np.isfinite(away_from_d)).tolist() == [[22, 1]]
    assert away_from_d[22, 1] == T_D[19]
