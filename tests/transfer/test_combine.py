import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from link_trials import BIASES_NS, SIGMAS_NS, Trial, rms

import tsk as library
from tsk.diagnostics import InputError, TskWarning, UsageError
from tsk.simulation import ClockSpec, Site, simulate_tracks
from tsk.transfer import combine_links, compare_tracks


def only(member, status, count=4):
    return [status if number == member else "ok" for number in range(count)]


@pytest.mark.parametrize(("away", "faulty"), [(0, 1), (1, 0), (0, 3), (2, 2)])
def test_an_outage_and_a_step_leave_nearly_the_best_link(away, faulty):
    trial = Trial(seed=away + faulty).out(away, 3, 5).step(faulty, 6.3, 15).combine()
    assert trial.ratio < 1.2 and trial.statuses == only(faulty, "steps")
    (warning,) = trial.warnings
    assert warning.startswith(f"m{faulty} ") and "at MJD 60006.3" in warning
    assert trial.result.summary["step_ns"][faulty] == pytest.approx(15, abs=0.6)
    for edge in np.searchsorted(trial.day, [3, 5, 6.3]):
        before, after = trial.errors[edge - 45 : edge], trial.errors[edge : edge + 45]
        assert abs(after.mean() - before.mean()) < 0.5


def test_bias_and_noise_are_found_and_the_uncertainty_is_the_error():
    trial = Trial(seed=1).out(0, 3, 5).combine()
    summary = trial.result.summary
    assert not trial.warnings
    assert summary["noise_ns"].to_list() == pytest.approx(SIGMAS_NS, rel=0.1)
    errors = (summary["bias_ns"] - pl.Series(BIASES_NS)).abs()
    assert (errors <= 3 * summary["u_bias_ns"]).all() and summary["u_bias_ns"].max() < 0.25
    assert rms(trial.errors / trial.result.link["u_ns"].to_numpy()) == pytest.approx(1, abs=0.1)
    assert set(trial.result.link["n"]) == {3, 4}


def test_noise_that_all_members_share_and_state_stays_in_the_uncertainty():
    trial = Trial(seed=2)
    trial.x += np.random.default_rng(0).normal(0, 2, len(trial.mjd))
    tables = [
        (name, table.with_columns(u_ns=np.hypot(sigma, 2)))
        for (name, table), sigma in zip(trial.tables(), SIGMAS_NS, strict=True)
    ]
    link = combine_links(tables).link
    errors = (link["x_ns"].to_numpy() - trial.truth) / link["u_ns"].to_numpy()
    assert rms(errors) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("member", [0, 2])
@pytest.mark.parametrize("drift", [(0, 1.5), (5, -3), (4, 50, 5)])
def test_a_drifting_member_is_named_and_does_not_move_the_link(member, drift):
    trial = Trial(seed=3).drift(member, *drift).combine()
    assert trial.statuses == only(member, "drifts")
    assert trial.result.summary["rate_ns_per_day"][member] == pytest.approx(drift[1], rel=0.15)
    assert max(abs(part.mean()) for part in np.array_split(trial.errors, 10)) < 0.4


@pytest.mark.parametrize(
    ("fault", "statuses"),
    [
        (lambda t: t.step(0, 4, 15).step(2, 7, -1e6), "steps ok steps ok"),
        (lambda t: t.step(0, 4, 15).step(2, 4, -30), "steps ok steps ok"),
        (lambda t: t.out(1, 3, 5).step(1, 4, 15), "ok steps ok ok"),
        (lambda t: t.out(1, 3, 5).out(2, 3, 5).out(3, 3, 5).step(0, 4, 15), "steps ok ok ok"),
        (lambda t: t.step(0, 9.93, 15), "strays ok ok ok"),
        (lambda t: t.out(0, 6, 99).step(1, 8, 20), "stopped steps ok ok"),
    ],
)
def test_awkward_faults(fault, statuses):
    trial = fault(Trial(seed=4)).combine()
    assert trial.statuses == statuses.split() and trial.ratio < 1.2


def test_a_stuck_member_and_a_spell_of_noise_are_kept_out():
    trial = Trial(seed=5)
    trial.x[0, 600:] = trial.x[0, 600]
    trial.x[1, 200:350] += np.random.default_rng(0).normal(0, 30, 150)
    assert trial.combine().statuses == ["stuck+stopped", "noisy", "ok", "ok"]
    assert np.abs(trial.errors).max() < 5 and rms(trial.errors) < 0.8


def test_what_all_members_show_is_the_clock():
    trial = Trial(seed=6)
    moves = 4000 * (np.abs(trial.day - 3) < 0.2) + 50 * (trial.day > 7)
    trial.x, trial.truth = trial.x + moves, trial.truth + moves
    assert not trial.combine().warnings and trial.ratio < 1.05


def test_of_two_members_the_one_that_jumps_is_named_only_if_the_clock_is_quiet():
    trial = Trial(seed=7, sigmas=(1, 1.5)).step(0, 5, 15).combine()
    assert trial.statuses == ["steps", "ok"] and trial.ratio < 1.1
    trial = Trial(seed=7, sigmas=(1, 1.5), clock_ns=30).step(0, 5, 15).combine()
    assert trial.statuses == ["disagrees"] * 2 and "follows m0" in trial.warnings[0]
    assert trial.errors[-100:].mean() == pytest.approx(15, abs=1)


def test_two_members_are_weighted_by_their_own_noise():
    assert Trial(seed=8, sigmas=(2, 0.5)).combine().ratio < 1.1


@pytest.mark.parametrize("kind", ["correlated", "daily"])
def test_slow_noise_is_no_fault(kind):
    assert not any(Trial(seed, kind=kind).out(1, 2, 2.5).combine().warnings for seed in range(4))


@pytest.mark.parametrize(
    ("calibrated", "bias_ns"), [(["m1"], 12), (["4"], 40), (["m0", "m1"], 6), (["all"], -598.75)]
)
def test_another_calibration_can_be_kept(calibrated, bias_ns):
    trial = Trial(seed=9, days=3).combine(calibrated=calibrated)
    assert trial.errors.mean() == pytest.approx(bias_ns, abs=0.5)


def test_a_calibration_is_handed_on_through_an_overlap_but_not_across_a_gap():
    trial = Trial(seed=10, sigmas=(1, 1, 1)).out(0, 4, 99).out(1, -1, 3).out(1, 7, 99).out(2, -1, 6)
    assert not trial.combine().warnings and abs(trial.errors[-200:].mean()) < 0.6
    assert trial.out(2, -1, 7).combine().statuses[2] == "unlinked"
    assert "may step" in trial.warnings[0]


def test_members_may_have_their_own_epochs_and_run_either_way():
    trial = Trial(seed=11, sigmas=(1, 1, 1), clock_ns=0.01).out(0, 4, 6)
    (_, first), (_, second), (_, third) = trial.tables()
    second = second.with_columns(pl.col("mjd") + 0.004, pl.col("x_ns") + 0.004 * 86.4)
    third = third.gather_every(7).select("mjd", -pl.col("x_ns"), clock="ref", ref="clock")
    result = combine_links([("a", first), ("b", second), ("c", third)])
    assert result.summary["bias_ns"].to_list() == pytest.approx(BIASES_NS[:3], abs=0.3)
    link = result.link
    assert link["mjd"].diff().max() < 0.03
    errors = link["x_ns"].to_numpy() - np.interp(link["mjd"], trial.mjd, trial.truth)
    assert rms(errors) == pytest.approx((1 / link["n"]).mean() ** 0.5, rel=0.1)


def test_dead_and_repeated_members_are_left_out_but_the_calibration_is_never_lost():
    tables = Trial(seed=12, days=1).tables()
    dead = ("dead", tables[0][1].with_columns(x_ns=pl.lit(None, float)))
    with pytest.warns(TskWarning) as caught:
        result = combine_links([*tables, dead, ("copy", tables[1][1])])
    assert result.summary.height == 4 and len(caught) == 2
    with pytest.raises(InputError, match="name another member with --calibrated"):
        combine_links([dead, *tables])
    with pytest.raises(UsageError, match="no member 'm9'"):
        combine_links(tables, calibrated=["m9"])


def test_a_member_from_the_same_tracks_is_left_out_but_a_coarse_one_is_not(root):
    folder = root / "sample-data" / "cggtts"
    links = [(mode, library.cv_diff(folder, ref="LAB1", mode=mode)) for mode in ("cv", "aiv")]
    with pytest.warns(TskWarning, match="repeats cv and is left out|only member"):
        assert combine_links(links).link["x_ns"].to_list() == links[0][1]["x_ns"].to_list()
    noise = np.random.default_rng(0).normal(0, 0.4, (2, links[0][1].height))
    coarse = [links[0][1].with_columns((pl.col("x_ns") + each).round()) for each in noise]
    assert combine_links([("a", coarse[0]), ("b", coarse[1])]).summary.height == 2


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 80), st.sampled_from([0, 0.1, 2]))
def test_any_small_and_ragged_input_gives_a_link_within_its_members(seed, count, length, sigma):
    rng, tables = np.random.default_rng(seed), []
    for number in range(count):
        mjd = 60000.0 + np.unique(rng.integers(0, length, rng.integers(1, 3 * length + 1)))
        x_ns = 3 * (mjd - 60000) + rng.normal(0, sigma, len(mjd)).round(1)
        tables.append(
            (f"m{number}", pl.DataFrame({"mjd": mjd, "clock": "A", "ref": "B", "x_ns": x_ns}))
        )
    with warnings.catch_warnings(action="ignore", category=TskWarning):
        link = combine_links(tables).link
    assert (link["x_ns"] - 3 * (link["mjd"] - 60000)).abs().max() <= 8 * sigma + 1e-6
    assert link["mjd"].is_sorted() and link["mjd"].is_unique().all()


def test_two_constellations_of_one_pair_make_one_link(sh):
    sh("tsk simulate --cggtts rx --frc L3P,L3E --duration 2d --delay 'CUS1=5,GAL L3E' -o truth.csv")
    sh("for c in gps galileo; do tsk cv-diff rx --ref LAB1 --constellation $c -o $c.csv; done")
    assert "tsk combine" in sh("tsk fit gps.csv galileo.csv", code=1).err
    link = sh("tsk combine gps.csv galileo.csv --strict")
    assert sh("cat gps.csv galileo.csv | tsk combine").out == link.out
    assert link.table.select("clock", "ref").unique().rows() == [("CUS1", "LAB1")]
    summary = sh("tsk combine gps.csv galileo.csv --summary").table
    assert summary["member"].to_list() == ["GPS L3P", "Galileo L3E"]
    assert summary["bias_ns"].to_list() == pytest.approx([0, 5], abs=0.3)


def test_members_keep_the_order_of_their_file_and_two_system_times_are_mentioned(tsk):
    frames = [table for _, table in Trial(seed=13, days=1, sigmas=(1, 1)).tables()]
    table = pl.concat(
        t.with_columns(ref=pl.lit(r)) for t, r in zip(frames, ["GPS", "GAL"], strict=True)
    )
    run = tsk("combine", stdin=table)
    assert set(run.table["ref"]) == {"GPS"} and "GPS, GAL are taken as one time" in run.err
    assert not tsk("combine", "--ref", "GPS", stdin=table).err


@pytest.mark.parametrize(("every", "shift_d"), [(4, 0), (4, 0.003), (1, 8 / 1440), (89, 0)])
def test_a_step_of_the_clock_is_not_smeared_by_a_member_with_other_epochs(every, shift_d):
    rng, mjd = np.random.default_rng(every), Trial(seed=0, days=20).mjd

    def link(epochs, sigma):
        x_ns = (
            20 * (epochs - 60000) + 1000 * (epochs > 60008.41) + rng.normal(0, sigma, len(epochs))
        )
        return pl.DataFrame({"mjd": epochs, "clock": "A", "ref": "B", "x_ns": x_ns})

    others = [(name, link(mjd[::every] + shift_d, 0.3)) for name in "bc"]
    result = combine_links([("a", link(mjd, 1)), *others])
    errors = result.link["x_ns"] - link(result.link["mjd"].to_numpy(), 0)["x_ns"]
    is_off = (errors.abs() > 4.5).to_numpy()
    assert is_off.sum() <= 1 and (errors.abs().filter(is_off) > 995).all()  # a step an epoch early
    # The noise is learnt from the shared epochs alone, and is as uncertain as their count makes it.
    doubt = 3 / np.sqrt(2 * len(mjd[::every]))
    assert rms((errors / result.link["u_ns"]).to_numpy()[~is_off]) == pytest.approx(
        1, abs=max(doubt, 0.15)
    )


def test_a_calibration_that_changes_in_the_first_readings_is_mentioned():
    trial = Trial(seed=14).step(0, 0.05, 50).combine()
    assert trial.statuses == only(0, "settles") and "off its later level" in trial.warnings[0]


def test_a_dead_channel_gets_no_weight_even_beside_a_steady_clock():
    trial = Trial(seed=15, sigmas=(1, 1))
    trial.x, trial.truth = trial.x - trial.truth, 0 * trial.truth
    trial.x[0, 500:] = 7
    assert trial.combine().statuses == ["stuck+stopped", "ok"] and np.abs(trial.errors).max() < 4
    trial.x[0] = 7
    with pytest.raises(InputError, match="never changes"):
        trial.combine()


def test_a_short_or_restless_overlap_is_mentioned():
    trial = Trial(seed=16, sigmas=(1, 1)).out(0, 5, 99).out(1, -1, 4.95).combine()
    assert "unchecked" in trial.statuses[1] and "too few" in trial.warnings[0]
    trial = Trial(seed=16, sigmas=(0.3, 0.3)).out(0, 5, 99).out(1, -1, 4.6)
    trial.x[1] += 10 * np.sin(20 * trial.day) * (trial.day < 5)
    assert "wanders" in trial.combine().statuses[1]


def test_the_last_digit_of_a_coarse_member_is_no_step():
    trial = Trial(seed=17, sigmas=(0.1, 0.1, 0.1), clock_ns=0)
    trial.x -= 0.995 * trial.truth
    trial.x[1] = trial.x[1].round()
    assert trial.combine().statuses == ["ok"] * 3


@pytest.mark.parametrize("rate", [0, 1])
def test_members_without_any_noise_give_the_exact_link(rate):
    trial = Trial(seed=0, days=3, sigmas=(0, 0, 0), clock_ns=0)
    trial.x, trial.truth = trial.x - (1 - rate) * trial.truth, rate * trial.truth
    assert trial.out(0, 1, 1.5).step(2, 2, 15).combine().statuses == ["ok", "ok", "steps"]
    assert np.abs(trial.errors).max() < 1e-6


def test_links_to_one_reference_receiver_keep_its_noise_in_their_uncertainty():
    def station(name, noise_ns):
        return simulate_tracks(Site(name, noise_ns=noise_ns), ClockSpec("A"), 60000, 10, seed=3)

    ours = pl.concat(station(f"RX0{number}", noise) for number, noise in enumerate((1, 1.5, 2, 3)))
    link = combine_links([("links", compare_tracks(ours, station("REF", 1)))]).link
    assert rms((link["x_ns"] / link["u_ns"]).to_numpy()) == pytest.approx(1, abs=0.15)
