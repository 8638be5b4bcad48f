"""Each stability estimator as its published sum, term by term, for tau0 = 1.

Each takes a list of phases and gives (variance, terms). Fractions make the result exact.
"""

from fractions import Fraction
from itertools import pairwise
from statistics import mean, variance


def _mean_square(terms, divisor):
    return sum(term * term for term in terms) / (len(terms) * divisor), len(terms)


def _second(x, i, m):
    return x[i + 2 * m] - 2 * x[i + m] + x[i]


def _third(x, i, m):
    return x[i + 3 * m] - 3 * x[i + 2 * m] + 3 * x[i + m] - x[i]


def oadev(x, m, step=1):
    return _mean_square([_second(x, i, m) for i in range(0, len(x) - 2 * m, step)], 2 * m**2)


def ohdev(x, m, step=1):
    return _mean_square([_third(x, i, m) for i in range(0, len(x) - 3 * m, step)], 6 * m**2)


def mdev(x, m):
    sums = [sum(_second(x, i, m) for i in range(j, j + m)) for j in range(len(x) - 3 * m + 1)]
    return _mean_square(sums, 2 * m**4)


def totdev(x, m):
    inner = x[-2:0:-1]
    extended = [2 * x[0] - each for each in inner] + x + [2 * x[-1] - each for each in inner]
    centres = range(len(inner) + 1, len(inner) + len(x) - 1)
    return _mean_square([_second(extended, i - m, m) for i in centres], 2 * m**2)


def _reflected(values, m):
    squares = []
    for start in range(len(values) - 3 * m + 1):
        window, half = values[start : start + 3 * m], 3 * m // 2
        slope = (mean(window[-half:]) - mean(window[:half])) / (3 * m - half)
        level = [value - slope * index for index, value in enumerate(window)]
        extended = level[::-1] + level + level[::-1]
        means = [sum(extended[j : j + m]) / m for j in range(8 * m)]
        squares.append(_mean_square([_second(means, j, m) for j in range(6 * m)], 1)[0])
    return mean(squares), len(squares)


def mtotdev(x, m):
    square, n = _reflected(x, m)
    return square / (2 * m**2), n


def htotdev(x, m):
    if m == 1:
        return ohdev(x, 1)
    square, n = _reflected([later - earlier for earlier, later in pairwise(x)], m)
    return square / 6, n


def theo1(x, m):
    half, n = m // 2, len(x) - m
    total = sum(
        (x[i] - x[i - d + half] + x[i + m] - x[i + d + half]) ** 2 / (half - d)
        for i in range(n)
        for d in range(half)
    )
    return total / (Fraction(3, 4) * n * m**2), n


def pdev(x, m):
    if m == 1:
        return oadev(x, 1)
    sums = [
        sum((Fraction(m - 1, 2) - k) * (x[i + k] - x[i + m + k]) for k in range(m))
        for i in range(len(x) - 2 * m)
    ]
    return _mean_square(sums, Fraction(m**6, 72))


def mtie(x, m):
    ranges = [max(x[i : i + m + 1]) - min(x[i : i + m + 1]) for i in range(len(x) - m)]
    return max(ranges) ** 2, len(ranges)


def maxte(x, m):
    return max(map(abs, x)) ** 2, len(x)


def cte(x, m):
    means = [sum(x[i : i + m]) / m for i in range(len(x) - m + 1)]
    return max(map(abs, means)) ** 2, len(means)


def tierms(x, m):
    return _mean_square([x[i + m] - x[i] for i in range(len(x) - m)], 1)


def stdev(x, m):
    averages = [(x[i + m] - x[i]) / m for i in range(0, len(x) - m, m)]
    return variance(averages), len(averages)


def nsample(x, m, samples=2, dead=0):
    averages = [(x[i + m] - x[i]) / m for i in range(0, len(x) - m, m + dead)]
    groups = [variance(averages[i : i + samples]) for i in range(len(averages) - samples + 1)]
    return mean(groups), len(groups)


def _in_time(modified):
    def time_variance(x, m):
        square, n = modified(x, m)
        return square * m**2 / 3, n

    return time_variance


SUMS = {
    each.__name__: each
    for each in (
        oadev,
        ohdev,
        mdev,
        totdev,
        mtotdev,
        htotdev,
        theo1,
        pdev,
        mtie,
        tierms,
        maxte,
        cte,
        stdev,
        nsample,
    )
} | {
    "adev": lambda x, m: oadev(x, m, m),
    "hdev": lambda x, m: ohdev(x, m, m),
    "tdev": _in_time(mdev),
    "ttotdev": _in_time(mtotdev),
}
