"""How often twice the uncertainty covers a simulated ageing or coefficient, and how large it is.

A cell is the percentage covered, and the median uncertainty over the rms error.
"""

import sys

from tests.support.ageing_trials import (
    COEFFICIENT,
    NOISES,
    fits,
    linear,
    logarithmic,
    oscillator,
    results,
    score,
)

SEEDS = range(int(sys.argv[1]) if sys.argv[1:] else 100)
DRIFT, A, B, DAYS = 1e-12, 1e-9, 0.5, 16


def cell(table, name, truth):
    covered, size = score(table, name, truth)
    return f"{100 * covered:.0f}, {size:.1f}"


def line(*cells, heading=False):
    print("\n" * heading + f"| {' | '.join(cells)} |" + f"\n{'|---' * len(cells)}|" * heading)
    sys.stdout.flush()


def records(noise, gained, room=None, **more):
    return (oscillator(noise, seed, gained, room, **more) for seed in SEEDS)


line("Noise", "k, daily", "k, slow", "k, 5 h", "k, 30 values", "D", heading=True)
for noise in NOISES:
    rooms = [("daily", 384), ("slow", 384), ("thermostat", 384), ("both", 30)]
    tables = [
        fits(records(noise, linear(DRIFT), room, count=count), drift=True, against="temp_c")
        for room, count in rooms
    ]
    cells = [cell(table, "coefficient", COEFFICIENT) for table in tables]
    line(noise, *cells, cell(tables[1], "drift_per_day", DRIFT))

linked = records("white FM", linear(DRIFT), "daily", link_ns=20)
table = fits(linked, drift=True, against="temp_c")
print(f"\nk, daily, beside a link's cycle of 20 ns: {cell(table, 'coefficient', COEFFICIENT)}")

line("Noise", "a", "b", "Final ageing", "If weak", "If linear", "If none", heading=True)
for noise in ("white PM", "white FM", "flicker FM", "random-walk FM"):
    shapes = [
        (logarithmic(A, B), A * B / (1 + B * DAYS)),
        (logarithmic(A / 100, B), A / 100 * B / (1 + B * DAYS)),
        (linear(DRIFT), DRIFT),
        (linear(0), 0),
    ]
    tables = [(fits(records(noise, shape), model="log"), truth) for shape, truth in shapes]
    cells = [cell(table, "drift_per_day", truth) for table, truth in tables]
    line(noise, cell(tables[0][0], "a", A), cell(tables[0][0], "b_per_day", B), *cells)

COUNTS = (2, 3, 5, 10, 30)
line("Results", *map(str, COUNTS), heading=True)
for title, more in {
    "as stated": {},
    "scatter": {"scatter": 5e-12},
    "walk": {"walk": 5e-12},
}.items():
    tables = [fits((results(s, n, **more) for s in SEEDS), of_results=True) for n in COUNTS]
    line(title, *(cell(table, "drift_per_day", 1e-13) for table in tables))
