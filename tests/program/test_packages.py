"""The packages' functions take their series as a long table, as one Series or as a list."""

import dataclasses
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import tsk
from tsk import calibration, ensemble, prediction, series, simulation, stability, steering
from tsk.diagnostics import InputError, UsageError
from tsk.tables.series import many_series

pytestmark = pytest.mark.filterwarnings("ignore::tsk.TskWarning")

CLOCKS = [simulation.ClockSpec(name, white_fm=3e-14) for name in "ABC"]
TABLE = simulation.simulate_clocks(CLOCKS, simulation.Sampling(40), seed=1)
ONE = TABLE.filter(clock="A")
VISITS = ONE.gather_every(10).with_columns(pl.col("x_ns") - 5)
BIAS = pl.DataFrame({"mjd_start": [60000.0], "correction_ns": [-5.0], "u_bias_ns": [1.0]})
MEAN, CRL = ensemble.Settings("mean"), steering.Settings("crl")
TIC = tsk.read_budget("nmij-tic"), calibration.Settings({"source": "maser"})

# Each call, and the top-level function that its refusal names.
OF_ONE = {
    "apply_calibration": (lambda given: series.apply_calibration(given, BIAS), "link"),
    "calibrate": (lambda given: calibration.calibrate(given, *TIC), "uncertainty"),
    "calibrate_link": (lambda given: series.calibrate_link(given, VISITS), "link"),
    "clean": (series.clean, "clean"),
    "fit_rate": (series.fit_rate, "fit"),
    "list_events": (series.list_events, "clean"),
    "resample": (series.resample, "resample"),
    "to_frequency": (series.to_frequency, "convert"),
    "to_phase": (series.to_phase, "convert"),
}
OF_ANY = {
    "advise": (lambda given: steering.advise(given, None, CRL).table, "steer"),
    "backtest": (partial(prediction.backtest, horizons_s=[86400]), "predict"),
    "calibrate_link's visits": (partial(series.calibrate_link, VISITS), "link"),
    "fit": (series.fit, "fit"),
    "fit_noise": (stability.fit_noise, "noise"),
    "link": (partial(series.link, clock="TRUE", ref="A"), "link"),
    "mean": (series.mean, "mean"),
    "predict": (partial(prediction.predict, horizons_s=[86400]), "predict"),
    "replay": (partial(steering.replay, settings=CRL), "steer"),
    "spectrum_table": (stability.spectrum_table, "psd"),
    "stability_for_mask": (
        partial(stability.stability_for_mask, mask=tsk.read_mask("g811")),
        "screen",
    ),
    "stability_table": (stability.stability_table, "adev"),
}
OF_SEVERAL = {
    "compute_scale": (partial(ensemble.compute_scale, settings=MEAN), "read_table"),
    "continue_scale": (
        lambda given: ensemble.continue_scale(given, None, MEAN).table,
        "read_table",
    ),
    "cornered_hat": (stability.cornered_hat, "hat"),
}
CALLS = OF_ONE | OF_ANY | OF_SEVERAL


def text_of(result):
    if isinstance(result, tsk.Series):
        result = result.table()
    return result.write_csv() if isinstance(result, pl.DataFrame) else repr(result)


@pytest.mark.parametrize("name", OF_ONE | OF_ANY)
def test_a_table_a_series_and_a_list_give_the_same(name):
    (call, _), (one,) = CALLS[name], tsk.split_series(ONE)
    assert text_of(call(ONE)) == text_of(call(one)) == text_of(call([one]))


@pytest.mark.parametrize("name", [*OF_SEVERAL, "fit", "stability_table"])
def test_a_table_of_several_clocks_is_its_series(name):
    call, _ = CALLS[name]
    assert text_of(call(TABLE)) == text_of(call(tsk.split_series(TABLE)))


@pytest.mark.parametrize("name", OF_ONE)
def test_several_series_are_refused_where_one_is_needed(name):
    call, instead = CALLS[name]
    for given in (TABLE, tsk.split_series(TABLE)):
        with pytest.raises(UsageError, match=rf"takes one series, not 3; .* tsk\.{instead}$"):
            call(given)


@pytest.mark.parametrize("name", CALLS)
def test_an_array_is_refused_with_the_function_that_takes_it(name):
    call, instead = CALLS[name]
    with pytest.raises(UsageError, match=rf"a Series or a list of Series, .* tsk\.{instead}$"):
        call(np.zeros(40))


@pytest.mark.parametrize(
    ("given", "called"),
    [
        ("clocks.csv", "str"),
        (Path("clocks.csv"), type(Path()).__name__),
        (None, "NoneType"),
        (np.array(1.0), "ndarray"),
        (np.zeros((9, 2)), "ndarray"),
        ([0.0, 1.0], "list of float"),
        ([ONE], "list of DataFrame"),
        ({"x_ns": [0.0]}, "dict of str"),
        (ONE["x_ns"], "a polars column"),
        (ONE.lazy(), "LazyFrame"),
    ],
)
def test_a_refusal_says_what_was_given(given, called):
    with pytest.raises(UsageError, match=re.escape(f"not {called};")):
        stability.stability_table(given)


def test_a_table_needs_rows_but_no_names():
    assert series.to_frequency(ONE.drop("clock", "ref")).name == "clock - ref"
    assert series.to_frequency(ONE.cast({"clock": pl.Enum(["A"])})).name == "A - TRUE"
    with pytest.raises(InputError, match="no rows"):
        series.fit(TABLE.filter(clock="D"))


def test_a_scale_drops_no_series_for_being_of_another_kind():
    a, b, c = tsk.split_series(TABLE)
    undated = dataclasses.replace(c, epoch_column="t_s", rows=c.rows.rename({"mjd": "t_s"}))
    for given in ([a, b, series.to_frequency(c)], [a, b, undated], []):
        with pytest.raises(InputError, match="all phase or all frequency, and dated alike"):
            ensemble.compute_scale(given, MEAN)


def test_series_that_load_one_at_a_time_are_not_touched():
    class Unloaded(Sequence):
        def __len__(self):
            return 3

        def __getitem__(self, index):
            raise AssertionError("a series was loaded")

    lazy = Unloaded()
    assert many_series(lazy, "tsk.adev") is lazy
    with pytest.raises(UsageError, match="one series, not 3"):
        series.clean(lazy)


def test_any_iterable_of_series_will_do():
    found = tsk.split_series(TABLE)
    for given in (iter(found), dict(enumerate(found)).values(), np.array(found)):
        assert stability.stability_table(given).equals(stability.stability_table(found))
