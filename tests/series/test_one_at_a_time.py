"""Series that are loaded on demand are loaded once, and each is let go before the next."""

import gc
import warnings
import weakref
from collections.abc import Sequence
from functools import partial

import numpy as np
import pytest
from polars.testing import assert_frame_equal
from records import phase

from tsk.diagnostics import InputError, TskWarning, UsageError, each_possible, listeners
from tsk.prediction import backtest, predict
from tsk.series import fit, mean
from tsk.stability import fit_noise, noise_table, spectrum_table, stability_table

LENGTHS = (1, 120, 1, 100, 90)  # a single value is of no use to any job
JOBS = {
    "adev": stability_table,
    "psd": spectrum_table,
    "fit": partial(fit, breaks=[60010.0, 70000.0]),
    "fit log": partial(fit, model="log"),
    "fit against": partial(fit, against="temp_c", breaks=[60010.0]),
    "noise": lambda series: noise_table(fit_noise(series)),
    "mean": mean,
    "predict": partial(predict, horizons_s=[86400.0, 40 * 86400.0]),
    "backtest": partial(backtest, horizons_s=[86400.0]),
}


def made(index):
    count = LENGTHS[index]
    steps, temp_c = np.random.default_rng(index).standard_normal((2, count))
    return phase(steps.cumsum(), mjd=60000 + np.arange(count) / 4, clock=f"C{index}", temp_c=temp_c)


class OnDemand(Sequence):
    """Refuses to load a series while an earlier one, its rows or its arrays are in memory."""

    def __init__(self):
        self.loaded, self._earlier = [], []

    def __len__(self):
        return len(LENGTHS)

    def __iter__(self):
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index):
        assert all(each() is None for each in self._earlier)
        one = made(index)
        self._earlier += map(weakref.ref, (one, one.rows, one.values, one.epochs, one.t_s))
        self.loaded.append(index)
        return one


@pytest.fixture
def bars(monkeypatch):
    """A progress bar that keeps all it is given, and no collector to break cycles of references."""
    shown = []

    def bar(items, label, total):
        shown.append(total)
        return list(items)

    monkeypatch.setattr(listeners, "progress", bar)
    gc.disable()
    yield shown
    gc.enable()


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_each_series_is_loaded_once_and_alone(job, bars):
    series = OnDemand()
    with warnings.catch_warnings(action="ignore", category=TskWarning):
        table = job(series)
        assert series.loaded == list(range(len(LENGTHS)))
        assert bars[0] == len(LENGTHS)
        assert_frame_equal(table, job([made(index) for index in series.loaded]))
    assert set(table["clock"]) == {"C1", "C3", "C4"}


def refusing_short(one):
    try:
        return one.values[1]
    except IndexError as error:
        raise InputError(f"{one.name}: too short") from error


def test_a_refusal_keeps_only_its_message(bars):
    message = "{} - B is left out: too short"
    with pytest.warns(TskWarning) as caught:
        assert len(each_possible(refusing_short, OnDemand(), label="Trying")) == 3
    assert [str(each.message) for each in caught] == [message.format(c) for c in ("C0", "C2")]


def test_a_series_that_cannot_be_loaded_is_not_merely_left_out():
    def damaged():
        yield made(1)
        raise InputError("two rows at one epoch")

    with pytest.raises(InputError, match="two rows"):
        each_possible(refusing_short, damaged(), "Trying")


def test_an_unknown_column_is_refused_after_one_pass():
    series = OnDemand()
    with pytest.raises(UsageError, match="choose from temp_c"):
        fit(series, against="temp")
    assert len(series.loaded) == len(LENGTHS)
