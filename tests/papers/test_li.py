"""The pipeline for Li et al. (2010): the paper's table, and scales of clocks modelled on it."""

import tomllib

import numpy as np
import polars as pl
import pytest
from manual_figures import printed

DAY = 86400


@pytest.fixture(scope="module")
def results(run_paper):
    return run_paper("li")


def at(path, days):
    """Each scale's deviation at one tau."""
    return dict(pl.read_csv(path).filter(tau_s=days * DAY).select("ref", "dev").iter_rows())


def modelled(folder, days):
    """Each simulated clock's Allan deviation, from the levels of its clock file."""
    clocks = tomllib.loads((folder / "clocks.toml").read_text())["clock"]
    shapes = {"white_fm": 1 / days, "flicker_fm": 1, "random_walk_fm": days}
    return {
        name: sum(level**2 * shapes[key] for key, level in levels.items()) ** 0.5
        for name, levels in clocks.items()
    }


def test_the_screen_removes_cs141_alone(results):
    verdicts = pl.read_csv(results / "screen.csv")
    assert verdicts.height == 18
    assert verdicts.filter(~pl.col("meets"))["clock"].to_list() == ["Cs141"]


def test_the_simulated_clocks_follow_table_1(results, root):
    table = pl.read_csv(root / "examples/papers/li/table-1.csv", comment_prefix="#")
    errors = np.array(
        [
            modelled(results, tau_s / DAY)[clock] / dev - 1
            for clock, tau_s, dev in table.select("clock", "tau_s", "dev").iter_rows()
        ]
    )
    # A year gives about 10 degrees of freedom at 30 d, and so a scatter of a fifth.
    assert errors.size == 108
    assert np.sqrt(np.mean(errors**2)) < 0.2


def test_every_scale_is_near_the_best_weighted_mean_of_its_clocks(results):
    best = sum(dev**-2 for dev in modelled(results, 5).values()) ** -0.5
    found = at(results / "sweeps.csv", 5) | at(results / "figure-4.csv", 5)
    assert len(found) == 13
    assert all(0.9 < dev / best < 1.6 for dev in found.values())


@pytest.mark.parametrize("days", [5, 30, 60])
def test_a_window_of_three_months_is_the_worst_as_in_figure_2(results, days):
    found = at(results / "sweeps.csv", days)
    assert found["window-3"] > max(found[name] for name in ("NTSC", "window-9", "window-12"))


def test_a_higher_cap_costs_short_term_stability_as_in_table_2(results):
    found = at(results / "sweeps.csv", 5)
    assert 1 < found["cap-2.5"] / found["cap-1.9"] < 1.1


def test_the_poor_clock_changes_little_as_in_table_3(results):
    found = at(results / "sweeps.csv", 5)
    assert found["all-18"] / found["NTSC"] == pytest.approx(1, abs=0.03)


def test_the_clocks_at_the_cap_are_as_many_as_in_figure_3(results):
    low, chosen, high = (
        17 * pl.read_csv(results / f"weights-{a}.csv")["share_at_cap"][-1] for a in (1.4, 2.1, 3)
    )
    assert high <= 2 < chosen <= 6 < low


def test_neither_algorithm_follows_a_clock_that_degrades(results):
    found, devs = at(results / "degrading.csv", 5), modelled(results, 5)
    # Had the clock kept a share of 2.1/17, it alone would give the scale this deviation.
    unchecked = 5 * devs["Cs146"] * 2.1 / 17
    assert max(found["NTSC-degrading"], found["ALGOS-degrading"]) < unchecked


def test_the_figures_are_drawn(results):
    for name in ("sweeps", "figure-4", "degrading"):
        assert (results / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("label", "table", "scale"),
    [
        ("`ntsc`: 6 months, a = 2.1, 17 clocks", "sweeps", "NTSC"),
        *((f"{months} months", "sweeps", f"window-{months}") for months in (3, 9, 12)),
        *((f"a = {a}", "sweeps", f"cap-{a}") for a in (1.4, 1.9, 2.5, 3)),
        ("18 clocks, no screen", "sweeps", "all-18"),
        ("Least variance, `--min-adev 2.6e-15`", "figure-4", "least-variance"),
        ("One pass, `--passes 1`", "figure-4", "one-pass"),
        ("No 3-sigma rule, `--fault-sigma 1e9`", "figure-4", "no-rule"),
        ("`algos`, 18 clocks", "figure-4", "ALGOS"),
        ("`ntsc` while Cs146 degrades", "degrading", "NTSC-degrading"),
        ("`algos` while Cs146 degrades", "degrading", "ALGOS-degrading"),
    ],
)
def test_the_manual_prints_these_deviations(results, label, table, scale):
    found = [at(results / f"{table}.csv", days)[scale] * 1e15 for days in (5, 30, 60)]
    assert found == pytest.approx(printed(label, 2), abs=0.01)


@pytest.mark.parametrize(
    ("a", "name"), [(1.4, 1.4), (2.1, 2.1), (3, 3), ("2.1, with that least variance", "least")]
)
def test_the_manual_prints_these_shares_at_the_cap(results, a, name):
    share = pl.read_csv(results / f"weights-{name}.csv")["share_at_cap"][-1]
    assert [100 * share] == pytest.approx(printed(f"Capped at a = {a}", 2), abs=1)
