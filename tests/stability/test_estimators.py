"""Every fast estimator against its defining sum, and what it must not depend on."""

import itertools
import threading
import tracemalloc
from fractions import Fraction

import defining_sums
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from records import frequency, phase

from tsk.diagnostics import InputError, UsageError
from tsk.stability import Settings, averaging_factors, deviation, stability_table
from tsk.stability.estimators import allan, blocks, theo
from tsk.stability.estimators.phase import Phase
from tsk.stability.estimators.sample_variance import n_sample_variance
from tsk.stability.estimators.table import ESTIMATORS, TIME_ERRORS

STATS = sorted(defining_sums.SUMS)
INTERVAL_ERRORS = ("mtie", "tierms")
SEEDS = st.integers(0, 2**32)


def noise(seed, count):
    """White PM, white FM or random-walk FM."""
    x = np.random.default_rng(seed).standard_normal(count)
    for _ in range(seed % 3):
        x = np.cumsum(x)
    return x


def test_every_estimator_has_a_defining_sum():
    assert {*STATS, "theoh"} == set(ESTIMATORS)


@pytest.mark.parametrize("stat", STATS)
@settings(max_examples=15)
@given(
    seed=SEEDS,
    m=st.integers(1, 7),
    spare=st.integers(1, 20),
    trend=st.sampled_from([(0, 0, 0), (1e12, 0, 0), (1e9, 1e6, 0), (1e9, -1e6, 1e4)]),
)
def test_an_estimator_equals_its_defining_sum(stat, seed, m, spare, trend):
    estimator = ESTIMATORS[stat]
    m *= estimator.multiple
    count = estimator.span * m + spare
    x = noise(seed, count) + np.polyval(trend[::-1], np.arange(count))
    variance, n = defining_sums.SUMS[stat]([Fraction(value) for value in x], m)
    assert estimator.variance(Phase(x, 1.0), m) == (pytest.approx(float(variance), rel=1e-7), n)


@pytest.mark.parametrize("stat", STATS)
@pytest.mark.parametrize("gaps", [False, True])
def test_the_size_of_the_blocks_does_not_matter(monkeypatch, stat, gaps):
    estimator, x = ESTIMATORS[stat], noise(1, 400)
    if gaps and estimator.takes_gaps:
        x[[7, 290, 291]] = np.nan
    whole = [estimator.variance(Phase(x, 1.0), m) for m in (2, 14, 50)]

    def short_spans(count, size=None):
        # A span of a strided sum must still be a whole number of strides.
        strided = size and size > blocks.BLOCK and size % blocks.BLOCK == 0
        return blocks.spans(count, size // blocks.BLOCK * 3 if strided else 11)

    for module in ("allan", "total", "theo", "parabolic", "time_error", "sample_variance"):
        monkeypatch.setattr(f"tsk.stability.estimators.{module}.spans", short_spans)
    pieces = [estimator.variance(Phase(x, 1.0), m) for m in (2, 14, 50)]
    np.testing.assert_allclose(pieces, whole, rtol=1e-11)


@pytest.mark.parametrize("m", [1, 5, 3000, 70_000])
def test_a_long_record_with_offset_and_drift_keeps_its_digits(m):
    # Whole numbers make the reference exact.
    t = np.arange(300_000)
    x = (
        10**14
        + 10**6 * t
        + 50 * t**2
        + np.cumsum(np.random.default_rng(2).integers(-9, 10, len(t)))
    )
    second = x[2 * m :] - 2 * x[m:-m] + x[: -2 * m]
    running = np.append(0, np.cumsum(second))
    terms = {
        "oadev": second / np.sqrt(2),
        "ohdev": (second[m:] - second[:-m]) / np.sqrt(6),
        "mdev": (running[m:] - running[:-m]) / (np.sqrt(2) * m),
    }
    for stat, each in terms.items():
        expected = np.sqrt(np.mean(each**2)) / m
        assert deviation(stat, x, 1.0, [m, m])[1] == pytest.approx(expected, rel=1e-10)


def test_the_parabolic_variance_of_a_long_drifting_record_keeps_its_digits():
    x = noise(1, 50_000) + 1e-3 * np.arange(50_000) ** 2
    sums = np.correlate(x[:-5] - x[5:], [2.0, 1, 0, -1, -2])[:-1]
    expected = np.sqrt(72 * np.mean(sums**2) / 5**6)
    assert deviation("pdev", x, 1.0, [5])[0] == pytest.approx(expected, rel=1e-8)


@given(seed=SEEDS, m=st.integers(1, 5), samples=st.integers(2, 6), dead=st.integers(0, 4))
def test_the_n_sample_variance_leaves_dead_time_between_averages(seed, m, samples, dead):
    x = noise(seed, 70)
    variance, n = defining_sums.nsample(list(x), m, samples, dead)
    found = n_sample_variance(Phase(x, 1.0), m, samples=samples, dead=dead)
    assert found == (pytest.approx(variance, rel=1e-9), n)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_theobr_measures_its_bias_as_published(seed):
    record = Phase(noise(seed, 400) + 1e9 + 1e3 * np.arange(400), 1.0)
    ratios = [
        allan.allan_variance(record, 9 + 3 * i)[0] / theo.theo1_variance(record, 12 + 4 * i)[0]
        for i in range(int(0.1 * 400 / 3 - 3) + 1)
    ]
    assert theo.measured_theo1_bias(record) == pytest.approx(1 / np.mean(ratios), rel=1e-7)


@pytest.mark.parametrize("stat", STATS)
@settings(max_examples=10)
@given(
    seed=SEEDS, offset=st.floats(-1e5, 1e5), rate=st.floats(-1e3, 1e3), scale=st.floats(1e-15, 1e3)
)
def test_offset_rate_scale_and_time_reversal_change_nothing(stat, seed, offset, rate, scale):
    # Every factor divides the 120 intervals, so reversal keeps the non-overlapping terms.
    x, factors = noise(seed, 121), [2, 6, 20]
    plain = deviation(stat, x, 1.0, factors)
    line = offset + (0 if stat in INTERVAL_ERRORS else rate) * np.arange(len(x))
    line *= stat not in TIME_ERRORS
    np.testing.assert_allclose(deviation(stat, x + line, 1.0, factors), plain, rtol=1e-7)
    np.testing.assert_allclose(deviation(stat, -scale * x, 1.0, factors), scale * plain, rtol=1e-11)
    # The parabolic variance is defined without the last sample.
    backwards = np.append(x[-2::-1], 0) if stat == "pdev" else x[::-1]
    np.testing.assert_allclose(deviation(stat, backwards, 1.0, factors), plain, rtol=1e-11)


@settings(max_examples=10)
@given(seed=SEEDS, tau0=st.sampled_from([0.1, 1.0, 30.0, 86400.0]), rate=st.floats(-1e-9, 1e-9))
def test_phase_and_frequency_give_the_same_table(seed, tau0, rate):
    t_s = np.arange(200) * tau0
    x_ns = (noise(seed, 200) * 1e-3 + 1e9 * rate * np.arange(200)) * tau0
    asked = Settings(stats=[stat for stat in ESTIMATORS if stat not in TIME_ERRORS])
    from_phase = stability_table([phase(x_ns, t_s)], asked)
    from_frequency = stability_table([frequency(np.diff(x_ns) * 1e-9 / tau0, t_s[:-1])], asked)
    exact = ["stat", "af", "tau_s", "n", "alpha", "edf"]
    assert from_phase.select(exact).equals(from_frequency.select(exact))
    np.testing.assert_allclose(from_phase["dev"], from_frequency["dev"], rtol=1e-7)


@pytest.mark.parametrize("stat", ["hdev", "ohdev", "htotdev"])
def test_drift_does_not_enter_the_hadamard_family(stat):
    x = noise(1, 200)
    drifting = deviation(stat, x + 30.0 * np.arange(200) ** 2, 1.0, [1, 5, 16])
    np.testing.assert_allclose(drifting, deviation(stat, x, 1.0, [1, 5, 16]), rtol=1e-8)


@pytest.mark.parametrize("stat", STATS)
def test_no_estimator_builds_an_array_of_record_times_factor(stat):
    x = noise(1, 6000)
    tracemalloc.start()
    deviation(stat, x, 1.0, [1000])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes * 1000 / 10


class Counted(np.ndarray):
    """An array that counts the elements of all arithmetic on it, and on what comes of it."""

    elements = 0

    def __array_ufunc__(self, ufunc, method, *inputs, out=(), **options):
        def plain(arrays):
            return tuple(a.view(np.ndarray) if isinstance(a, Counted) else a for a in arrays)

        Counted.elements += max(np.size(each) for each in inputs)
        result = getattr(ufunc, method)(*plain(inputs), out=plain(out) or None, **options)
        return result.view(Counted) if isinstance(result, np.ndarray) else result


@pytest.mark.parametrize("stat", sorted(set(STATS) - {"mtotdev", "ttotdev", "htotdev", "theo1"}))
@pytest.mark.parametrize("m", [3, 3000, 60_000])
def test_the_cost_of_a_tau_is_a_few_passes_over_the_record_at_any_factor(stat, m):
    record, Counted.elements = Phase(noise(1, 250_000).view(Counted), 1.0), 0
    ESTIMATORS[stat].variance(record, m)
    assert 0 < Counted.elements < 32 * len(record)


@pytest.mark.parametrize("m", [16_383, 16_384, 20_001, 49_999])
def test_mtie_over_long_windows_equals_a_moving_maximum(m):
    from scipy.ndimage import maximum_filter1d

    x = noise(1, 50_000)
    x[np.random.default_rng(m).random(len(x)) < 0.3] = np.nan
    highest, lowest = (
        maximum_filter1d(np.nan_to_num(each, nan=-np.inf), m + 1)[(m + 1) // 2 :][: len(x) - m]
        for each in (x, -x)
    )
    found = ESTIMATORS["mtie"].variance(Phase(x, 1.0), m)
    assert found == ((highest + lowest).max() ** 2, len(x) - m)


def test_work_on_other_cores_stops_when_nobody_waits_for_it(monkeypatch):
    monkeypatch.setattr(blocks, "_cores", lambda: 2)
    begun, passes = threading.Event(), itertools.count()

    def task(long):
        for _ in blocks.spans(10**8 if long else 0, 1):
            next(passes)
            begun.set()
        begun.wait()

    results = blocks.in_parallel(task, [False, True], work=1e12)
    next(results)
    results.close()
    assert 0 < next(passes) < 10**8


def test_arguments_that_make_no_sense_are_refused():
    x = noise(1, 20)
    for arguments in ((x, 1.0, [1.5]), (x, 0.0, [1]), (x.reshape(10, 2), 1.0, [1])):
        with pytest.raises(UsageError):
            deviation("oadev", *arguments)
    with pytest.raises(UsageError, match="did you mean 'octave'"):
        averaging_factors("octaves", 100)


def test_a_factor_out_of_reach_gives_nan_and_gaps_are_refused_by_name():
    assert np.isnan(deviation("oadev", noise(1, 10), 1.0, [0, 4, 5, 99])).tolist() == [1, 0, 1, 1]
    with pytest.raises(InputError, match="totdev cannot take gaps"):
        deviation("totdev", [0, 1, np.nan, 3, 4], 1.0, [1])
