"""Each algorithm against its paper, worked here in the paper's own sign: x = TA - h.

Equation numbers are those of Hanado et al. 2003.
"""

import numpy as np
import polars as pl
import pytest
from ensembles import CLOCK, DAY, by_clock, laboratory, scale_of, status_of, stepped
from numpy.testing import assert_allclose

from tsk.ensemble.algorithms.rta30 import unbiased_variances
from tsk.ensemble.equation import capped_weights

DAY_S = 86400
NS_A_DAY = 1e-9 / DAY_S
BARE = {"step_detection": False}


def equation_6(weights, predicted, h):
    """x_j = sum of w_i (h'_i - X_ij), where X_ij = x_i - x_j = h_j - h_i."""
    return np.array([sum(weights * (predicted - (h_j - h))) for h_j in h])


def with_cap(p, largest):
    """Equations 11 to 13, by bisection for the factor that makes the capped weights sum to 1."""
    low, high = 0.0, 1 / p[p > 0].min()
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if np.minimum(middle * p, largest).sum() < 1 else (low, middle)
    return np.minimum(low * p, largest)


def slope(x):
    return np.polyfit(5.0 * np.arange(7), x, 1)[0]


def test_the_mean_by_hand():
    """A and B against C. C leaves on day 3, and the scale keeps the mean rate of 3 ns a day."""
    rows = [(0, "A", 30), (0, "B", 0), (1, "A", 36), (1, "B", 3), (2, "A", 42), (2, "B", 6)]
    rows = [(60000.0 + day, clock, "C", float(x)) for day, clock, x in rows]
    table = pl.DataFrame(
        [*rows, (60003.0, "A", "B", 39.0)], ["mjd", "clock", "ref", "x_ns"], orient="row"
    )
    scale = scale_of(table, "mean")
    expected = [[20, -10, -10], [23, -10, -13], [26, -10, -16], [29, -10, np.nan]]
    assert_allclose(by_clock(scale, "x_ns"), expected, atol=1e-12)
    assert_allclose(by_clock(scale, "y")[2] / NS_A_DAY, [3, 0, -3], atol=1e-12)
    assert_allclose(by_clock(scale, "weight")[3], [0.5, 0.5, 0])


def test_the_cap_is_shared_out_until_no_weight_exceeds_it():
    """8:4:1:1:1:1 under 0.3. Capping the first lifts the second to 0.35, so it is capped too."""
    weights = capped_weights(np.array([8.0, 4, 1, 1, 1, 1]), 0.3)
    assert_allclose(weights, [0.3, 0.3, 0.1, 0.1, 0.1, 0.1])


@pytest.mark.parametrize(("algo", "window", "cap"), [("algos", 12, 2.5), ("ntsc", 6, 2.1)])
def test_an_interval_of_algos_follows_equations_8_to_13(algo, window, cap):
    table = laboratory([0.3, 1, 1.5, 2, 2, 2.5, 3], 6 * 14 + 1, spacing_d=5)
    scale = scale_of(table, algo, **BARE, fault_sigma=30)
    h, found = by_clock(table, "x_ns")[-7:], -by_clock(scale, "x_ns")
    past = [slope(found[6 * k : 6 * k + 7]) for k in range(14 - window, 13)]

    weights = np.full(7, 1 / 7)
    for _ in range(60):
        x = np.array([equation_6(weights, found[-7] + past[-1] * 5 * m, h[m]) for m in range(7)])
        weights = with_cap(1 / np.var([*past, slope(x)], axis=0), cap / 7)

    assert weights.max() == pytest.approx(cap / 7)
    assert_allclose(by_clock(scale, "weight")[-6:], [weights] * 6, rtol=1e-5)
    assert_allclose(found[-7:], x, atol=1e-4, rtol=0)
    assert_allclose(by_clock(scale, "y")[-1], -slope(x) * NS_A_DAY, rtol=1e-6)


@pytest.mark.parametrize(
    ("algo", "window", "cap", "least"),
    [
        ("algos", 12, 2.5, {}),
        ("ntsc", 6, 2.1, {}),
        ("ntsc", 6, 2.1, {"min_adev": 1.5e-15}),
        ("algos", 12, 2.5, {"min_variance": 6e-30}),
    ],
)
def test_one_pass_follows_steps_1_to_4_and_the_three_s_rule(algo, window, cap, least):
    """Eighteen intervals in a row. With a least variance, Li's section 3.2.2 and equation 5."""
    table = laboratory([1, 1, 1.2, 1.5, 2, 2, 2, 2, 2.5, 2.5, 3, 3], 6 * 30 + 1, spacing_d=5)
    table = stepped(table, "B", 600, rate_ns_per_day=1.5)
    scale = scale_of(table, algo, **BARE, passes=1, **least)
    h, found, shown = by_clock(table, "x_ns"), -by_clock(scale, "x_ns"), by_clock(scale, "weight")
    floor = least.get("min_variance", 1.924 * least.get("min_adev", 0) ** 2) / NS_A_DAY**2
    rates = [slope(found[6 * k : 6 * k + 7]) for k in range(12)]
    x, weights, zeroed, raised = found[:73], shown[72], 0, 0

    for k in range(12, 30):
        past = rates[1 - window :]
        points = [(x[-1] + rates[-1] * 5 * m, h[6 * k + m]) for m in range(7)]
        rate = slope([equation_6(weights, *point) for point in points])
        variance = np.var([*past, rate], axis=0)
        s = np.sqrt(window / (window - 1) * np.var(past, axis=0))
        normal = abs(rate - np.mean(past, axis=0)) <= 3 * s
        earned, largest = normal & (variance <= floor), cap / normal.sum()
        left = 1 - largest * earned.sum()
        weights = largest * earned + left * with_cap((normal & ~earned) / variance, largest / left)
        x = np.array([equation_6(weights, *point) for point in points])
        rates.append(slope(x))
        assert_allclose(shown[6 * k + 1 : 6 * k + 7], [weights] * 6, rtol=1e-6)
        assert_allclose(found[6 * k : 6 * k + 7], x, atol=1e-6, rtol=0)
        zeroed += (~normal).sum()
        raised += (earned & (with_cap(normal / variance, largest) < largest)).sum()

    assert zeroed and bool(raised) == bool(least), "both rules came into play"


@pytest.mark.parametrize("sigmas", [-3.3, -2.7, 2.7, 3.3])
def test_algos_drops_a_clock_whose_rate_is_off_by_three_s_either_way(sigmas):
    """Equations 14 and 15. The clock has next to no weight, so it does not pull the scale."""
    table = laboratory([1, 1, 1, 1, 1, 30], 6 * 14 + 1, spacing_d=5)
    x_ns = by_clock(scale_of(table, "algos", **BARE), "x_ns")[:, -1]
    *past, latest = [slope(x_ns[6 * k : 6 * k + 7]) for k in range(2, 14)]
    rate = np.mean(past) + sigmas * np.sqrt(12 / 11 * np.var(past))
    scale = scale_of(stepped(table, "F", 390, rate_ns_per_day=rate - latest), "algos", **BARE)
    assert status_of(scale, "F")[420] == ("abnormal" if abs(sigmas) > 3 else "ok")


@pytest.mark.parametrize("passes", [None, 1, 2])
def test_an_interval_of_algos_2014_has_quadratic_prediction_and_weights_by_predictability(passes):
    table = laboratory([0.3, 1, 1.5, 2, 2, 2.5, 3], 6 * 20 + 1, spacing_d=5)
    table = table.with_columns(pl.col("x_ns") + (CLOCK == "A") * 0.05 * DAY**2 / 2)
    scale = scale_of(table, "algos-2014", **BARE, passes=passes)
    h, found = by_clock(table, "x_ns")[-7:], -by_clock(scale, "x_ns")
    rates = np.diff(found[::6], axis=0) / 30

    def drift_before(k):
        drift = np.polyfit(30.0 * np.arange(6), rates[k - 6 : k], 1)[0]
        return drift - np.median(drift)

    errors = [rates[k] - rates[k - 1] - 30 * drift_before(k) for k in range(8, 19)]
    drift = drift_before(19)
    predicted = [
        found[-7] + (rates[18] + 15 * drift) * t + drift * t**2 / 2 for t in range(0, 31, 5)
    ]
    weights = by_clock(scale, "weight")[-7]
    for _ in range(passes or 60):
        x = np.array([equation_6(weights, predicted[m], h[m]) for m in range(7)])
        error = (x[6] - x[0]) / 30 - rates[18] - 30 * drift
        squares = np.average(np.square([*errors, error]), axis=0, weights=range(1, 13))
        weights = with_cap(1 / squares, 4 / 7)
    x = np.array([equation_6(weights, predicted[m], h[m]) for m in range(7)])

    assert weights.argmax() == 0, "the drifting clock is the most predictable"
    assert_allclose(by_clock(scale, "weight")[-1], weights, rtol=1e-5)
    assert_allclose(found[-7:], x, atol=1e-4, rtol=0)


def test_at1_follows_equations_16_to_22():
    """Both filters start as plain means, and weights are equal until ten errors are known."""
    table = laboratory([1, 1.5, 2, 3], 400, spacing_d=1 / 12)
    scale = scale_of(table, "at1", **BARE, tau_min_s=3 * DAY_S, fault_sigma=50)
    h, step = by_clock(table, "x_ns"), 1 / 12
    m = (-1 + np.sqrt(1 / 3 + 4 / 3 * (3 / step) ** 2)) / 2
    weights, y, filtered = np.full(4, 0.25), np.zeros(4), np.zeros(4)
    x = equation_6(weights, np.zeros(4), h[0])
    for k in range(1, 400):
        if k > 11:
            weights = 1 / filtered / sum(1 / filtered)
        predicted = x + y * step
        x, before = equation_6(weights, predicted, h[k]), x
        m_now = min(m, k - 1)
        y = ((x - before) / step + m_now * y) / (m_now + 1)
        if k > 1:
            error = abs(predicted - x) + 0.8 * weights * np.sqrt(filtered)
            n = min(30 / step, k - 2)
            filtered = (error**2 + n * filtered) / (n + 1)
    assert_allclose(by_clock(scale, "weight")[-1], weights, rtol=1e-6)
    assert_allclose(-by_clock(scale, "x_ns")[-1], x, atol=1e-5, rtol=0)
    assert_allclose(-by_clock(scale, "y")[-1], y * NS_A_DAY, rtol=1e-6)


def test_at1_drops_a_clock_that_misses_its_prediction_by_four_sigma():
    table = laboratory([1] * 8, 100)
    for x_ns, status in ((1, "ok"), (8, "abnormal"), (-8, "abnormal")):
        assert status_of(scale_of(stepped(table, "A", 90, x_ns), "at1", **BARE), "A")[90] == status


def equation_28(apparent, weights):
    matrix = np.tile(weights**2, (len(weights), 1))
    np.fill_diagonal(matrix, (1 - weights) ** 2)
    return np.linalg.solve(matrix, apparent)


@pytest.mark.parametrize(
    ("algo", "days", "rate"),
    [
        ("rta30", 30, lambda x: (x[-2] - x[-32]) / 30),
        ("rta30", 10, lambda x: (x[-2] - x[-12]) / 10),
        ("crl", 10, lambda x: (x[60] - x[0]) / 60),
    ],
)
def test_a_day_of_crl_and_rta30_follows_equations_24_to_28(algo, days, rate):
    table = laboratory([1.5, 2, 2, 2, 2.5, 3], 150)
    scale = scale_of(table, algo, **BARE, rate_window_s=days * DAY_S)
    x, found = -by_clock(scale, "x_ns"), by_clock(scale, "weight")
    past = x[:-1]
    allan = np.mean((past[20:] - 2 * past[10:-10] + past[:-20]) ** 2, axis=0) / 200
    z = equation_28(allan, found[20:-1].mean(axis=0))
    weights = 1 / z / sum(1 / z)
    assert_allclose(found[-1], weights, rtol=1e-9)
    assert_allclose(x[-1], equation_6(weights, x[-2] + rate(x), by_clock(table, "x_ns")[-1]))


def test_crl_changes_a_rate_only_when_the_last_ten_days_differ_by_1e_12():
    """Equations 25 and 26."""
    table = stepped(laboratory([2] * 6, 130), "A", 100, rate_ns_per_day=2e-12 / NS_A_DAY)
    scale = scale_of(table, "crl", **BARE)
    x, y, w = (by_clock(scale, column)[:, 0] for column in ("x_ns", "y", "weight"))
    expected = (x[60] - x[0]) / 60 * NS_A_DAY
    for day in range(61, 130):
        recent = (x[day] - x[day - 10]) / 10 * NS_A_DAY
        if abs(recent - expected) > 1e-12:
            expected = recent / (1 - w[day])
        assert y[day] == pytest.approx(expected, rel=1e-9, abs=0)
    assert y[-1] - y[60] > 1e-12


def test_equation_28_stays_positive_where_it_is_singular_or_its_solution_negative():
    assert_allclose(unbiased_variances(np.ones(2), np.full(2, 0.5)), [2, 2])
    apparent, weights = np.array([0.1, 4, 4]), np.full(3, 1 / 3)
    assert equation_28(apparent, weights).min() < 0
    assert (unbiased_variances(apparent, weights) > 0).all()


@pytest.mark.parametrize("algo", ["crl", "rta30"])
@pytest.mark.parametrize("noise", [(1, 1, 1), (1, 1, 3, 3), (0.1, 1, 1, 1, 1)])
def test_the_weights_of_a_few_clocks_are_steady_and_nearly_as_good_as_the_best(algo, noise):
    weights = by_clock(scale_of(laboratory(noise, 300, spacing_d=2.5), algo), "weight")[100:]
    variances = np.square(noise)
    assert np.abs(np.diff(weights, axis=0)).mean() < 0.02
    over_the_best = np.sqrt((weights**2 @ variances).mean() * (1 / variances).sum())
    assert over_the_best < 1.3


def test_ntsc_screens_out_only_a_clock_above_the_specification_at_every_tau():
    """1e-14 is 0.86 ns a day. E is above it up to 10 d, and F is above it throughout."""
    scale = scale_of(laboratory([1, 1, 1, 1, 3.5, 30], 6 * 16 + 1, 5), "ntsc", fault_sigma=30)
    assert [status_of(scale, clock)[480] for clock in "EF"] == ["ok", "below-spec"]
