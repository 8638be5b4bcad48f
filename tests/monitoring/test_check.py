"""tsk check as a command: its rows, its limits and its exit code."""

import html
import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from report_trials import CLOCKS, END, FAULTS, SICK, readings

from tsk.clocks.description import ClockSpec, Step
from tsk.monitoring.findings import Period
from tsk.monitoring.health import health_of
from tsk.simulation import Sampling, Site, simulate_clocks, simulate_tracks
from tsk.tables.series import split_series

mjd, refsys = pl.col("mjd"), pl.col("refsys_ns")
MASER = ClockSpec("LAB1", white_fm=2e-16, flicker_fm=4e-16, x_ns=5)


def found(run):
    return run.table.select("severity", "clock", "finding").rows()


@pytest.fixture(scope="module")
def tracks():
    """Three receivers on one maser for 40 days, each with its own daily cycle."""
    sites = (Site(f"RX0{n}", daily_cycle_ns=1.5, daily_cycle_deg=100 * n) for n in (1, 2, 3))
    return pl.concat(simulate_tracks(site, MASER, 60000, 40, 1) for site in sites)


def test_a_healthy_laboratory_gives_nothing_and_exits_with_0(sh, tracks, tmp_path):
    readings(1).filter(mjd <= 60040).write_parquet(tmp_path / "readings.parquet")
    tracks.write_parquet(tmp_path / "tracks.parquet")
    run = sh("tsk check readings.parquet tracks.parquet --now 60040.01")
    assert (run.out, run.err) == ("", "")


def test_a_finding_is_a_row_and_exits_with_4(tsk, tmp_path):
    run = tsk("check", stdin=readings(2, {SICK: FAULTS["stopped"]}), code=4)
    assert run.table.columns == ["severity", "mjd", "clock", "ref", "finding", "message"]
    assert run.table.row(0)[:5] == ("act", END - 18, SICK, "HM1", "no-data") and run.err == ""
    (result := tmp_path / "findings.csv").write_text(run.out)
    tsk("check", "-o", result, stdin=readings(2))
    assert pl.read_csv(result).is_empty()


def test_the_report_has_every_message(tsk):
    faults = dict(zip(["CS1", "CS2", "CS3", "CS4"], FAULTS.values(), strict=True))
    table = readings(3, faults)
    page = html.unescape(tsk("report", "--to", END, stdin=table).out).replace("\xa0", " ")
    messages = tsk("check", "--now", END, stdin=table, code=4).table["message"]
    assert len(messages) == 4 and all(message in page for message in messages)


def test_it_says_what_it_could_not_check(tsk, made):
    assert "not checked: guard trips" in tsk("check", "-v", stdin=readings(1)).err
    notes = " ".join(tsk("check", "--all", stdin=readings(1)).table["message"])
    assert "lost weight" in notes and "stuck" not in notes
    assert "Not checked: offsets" in tsk("report", stdin=readings(1)).out
    assert (
        "nothing can be checked"
        in tsk("check", stdin=tsk("adev", stdin=readings(1)).raw, code=1).err
    )


def test_limits_can_be_set_for_each_series(tsk, phase):
    days, noise = 60000 + np.arange(40), np.random.default_rng(1).normal(size=40)
    table = pl.concat(phase(days, 60 + noise, clock, "LAB") for clock in ("A1", "A2", "B"))
    tsk("check", "--max-offset=10", stdin=table)
    limits = ("--max-offset=A*=50", "--max-offset=A2,LAB=none", "--max-offset=B=70")
    assert found(tsk("check", *limits, stdin=table, code=4)) == [("act", "A1", "offset")]
    late = tsk("check", "--now=60044", "--max-age=A?=6d", stdin=table, code=4)
    assert found(late) == [("act", "B", "no-data")]
    assert "no series is 'C'" in tsk("check", "--max-offset=C=1", stdin=table).err


def test_what_is_declared_or_long_past_is_only_noted(tsk, tmp_path):
    table = readings(2, {"CS1": FAULTS["time step of 50 ns"], "CS2": FAULTS["stopped"]})
    assert found(tsk("check", "--within=7d", stdin=table, code=4)) == [("act", "CS2", "no-data")]
    step = f"[clock.CS1]\nsteps = [{{ mjd = {END - 12.5}, x_ns = 50 }}]\n"
    (clocks := tmp_path / "clocks.toml").write_text(
        f"{step}[clock.CS2]\nout = [[{END - 17}, 99999]]"
    )
    tsk("check", "--clocks", clocks, stdin=table)
    clocks.write_text(f"{step}[clock.CS2]\nout = [[{END - 17}, {END - 9}]]")
    assert found(tsk("check", "--clocks", clocks, stdin=table, code=4)) == [
        ("act", "CS2", "no-data")
    ]


@pytest.mark.parametrize(
    ("ref", "epochs", "last_quiet", "overdue"),
    [
        ("UTCr", np.arange(60002, 60037), "2023-04-13T12:00", "2023-04-14"),
        ("UTC", np.arange(59974, 60035, 5), "2023-05-11", "2023-05-12"),
    ],
)
def test_a_bulletin_is_overdue_within_two_days(tsk, phase, ref, epochs, last_quiet, overdue):
    table = phase(epochs, np.random.default_rng(2).normal(size=epochs.size), "UTC(K)", ref)
    tsk("check", "--now", last_quiet, stdin=table)
    assert found(tsk("check", "--now", overdue, stdin=table, code=4)) == [
        ("act", "UTC(K)", "overdue")
    ]


def test_an_excursion_is_seen_in_one_receivers_tracks_alone(tsk, tracks):
    away = 4000 * (1 - (mjd - 60030).abs() / 1.5).clip(0)
    alone = tracks.filter(station="RX01").with_columns(refsys + away)
    assert ("act", "RX01", "offset") in found(tsk("check", "--now=60029", stdin=alone, code=4))
    (message,) = tsk("check", stdin=alone, code=4).table.filter(finding="offset")["message"]
    assert re.match(r"Was (39|40)\d\d\.\d ns ahead on 2023-03-2[67]", message)


@pytest.mark.parametrize("gap_d", [0.05, 0.25, 2])
def test_the_swap_of_a_lone_receiver_is_seen_across_its_gap(tsk, tracks, gap_d):
    alone = tracks.filter(~mjd.is_between(60030.4, 60030.4 + gap_d), station="RX01")
    now = ("--now", 60031 + gap_d)
    tsk("check", *now, stdin=alone)
    run = tsk("check", *now, stdin=alone.with_columns(refsys + 25 * (mjd > 60030.4)), code=4)
    assert found(run) == [("check", "RX01", "time-step")] and "Time step of +2" in run.out


@pytest.mark.parametrize("cycle_ns", [0, 2, 4])
def test_a_jump_in_frequency_shows_through_a_daily_cycle(tsk, phase, cycle_ns):
    t = np.arange(0, 66, 1 / 24)
    x_ns = cycle_ns * np.sin(2 * np.pi * t) + np.random.default_rng(5).normal(size=t.size)
    table = phase(60000 + t, x_ns + 8.64 * (t - 60).clip(0), "UTC(K)", "GPS")
    tsk("check", "--now=60059.7", stdin=table)
    assert ("check", "UTC(K)", "frequency-step") in found(
        tsk("check", "--now=60062", stdin=table, code=4)
    )
    assert re.search(
        r"at \+[89]\.\d ns a day it passes .* within [56] days",
        tsk("check", stdin=table, code=4).out,
    )


def test_tables_that_would_pass_for_want_of_a_check(tsk, phase):
    days, noise = 60000 + np.arange(40), np.random.default_rng(1).normal(size=40)
    good = phase(days, noise, "RX02", "GPS")
    for clock, ref, x_ns, finding in (
        ("RX01", "GPS", noise * np.nan, "no-data"),
        ("RX01", "GPS", noise + 4000, "offset"),
        ("GPS", "UTC(K)", noise + 4000, "offset"),
    ):
        table = pl.concat([good, phase(days, x_ns, clock, ref)]).fill_nan(None)
        assert tsk("check", stdin=table, code=4).table["finding"].to_list() == [finding]
    assert "holds for none" in tsk("check", "--max-offset=50", stdin=phase(days, noise)).err


def test_a_real_receiver_is_beyond_the_limit_and_its_noise_is_no_finding(tsk, data):
    real = tsk("ingest-cggtts", data / "cggtts/gwbres-cggtts").table
    assert ("act", "SY82", "offset") in found(tsk("check", stdin=real, code=4))
    for now in range(59548, 59569, 4):
        tsk("check", "--max-offset=200", "--now", now, stdin=real.filter(mjd >= 59543))


@pytest.mark.parametrize(
    "fault", [15 * (mjd > 60037.3), 0.6 * (mjd - 60025).clip(0), pl.lit(-30)], ids=str
)
def test_the_receiver_that_disagrees_is_named(tsk, tracks, fault):
    table = tracks.with_columns(refsys + fault * (pl.col("station") == "RX02"))
    rows = found(tsk("check", stdin=table, code=4))
    assert {clock for _, clock, _ in rows} == {"RX02"} and "disagrees" in [row[2] for row in rows]


def test_stations_on_other_clocks_or_at_other_sites_need_not_agree(tsk, tracks):
    caesium = ClockSpec("CUS1", white_fm=3e-14, x_ns=900, y=2e-13)
    partner = ClockSpec("LAB2", white_fm=2e-16, x_ns=40)
    others = [(Site("CUS1"), caesium), (Site("LAB2", 34.7, 135.5), partner)]
    table = pl.concat([tracks, *(simulate_tracks(*each, 60000, 40, 1) for each in others)])
    assert ("note", "CUS1", "offset") in found(tsk("check", "--all", stdin=table))


def test_a_receiver_whose_tracks_are_all_unusable_is_named(tsk, tracks):
    is_bad = (pl.col("station") == "RX03") & (mjd > 60037)
    table = tracks.with_columns(length_s=pl.when(is_bad).then(100.0).otherwise("length_s"))
    assert found(tsk("check", stdin=table, code=4)) == [("act", "RX03", "unusable-tracks")]


@pytest.mark.parametrize(
    ("clock", "y", "is_found"),
    [("UTC(K)", 2e-14, False), ("UTC(K)", 2e-13, True), ("HM2", 2e-14, True)],
)
def test_steering_is_not_blamed_on_the_few_masers_that_show_it(tsk, clock, y, is_found):
    masers = [replace(MASER, name=name) for name in ("HM1", "HM2", "HM3", "UTC(K)")]
    step = (Step(END - 9.5, y=y),)
    clocks = [replace(c, steps=step * (c.name == clock)) for c in (*CLOCKS[:6], *masers)]
    table = simulate_clocks(clocks, Sampling(361), 4, ref="UTC(K)", link_noise_ns=0.05)
    rows = found(tsk("check", "--all", stdin=table, code=4 * is_found))
    steps = [row[:2] for row in rows if row[2] != "unchecked"]
    assert steps == [("check" if is_found else "note", clock)]


@pytest.mark.parametrize("spacing_d", [1, 1 / 24])
@pytest.mark.parametrize(
    "excursion",
    [
        lambda t: 4000 * ((t > 10) & (t < 13)),
        lambda t: 400 * (t - 10) * ((t > 10) & (t < 20)),
        lambda t: 4000 * (1 - abs(t - 22) / 2).clip(0),
        lambda t: 4000 * np.exp(-(t - 8).clip(0) / 1.5) * (t > 8),
    ],
)
def test_the_rate_of_a_month_leaves_out_an_excursion(phase, spacing_d, excursion):
    t = np.arange(0, 30.01, spacing_d)
    x_ns = t + excursion(t) + np.random.default_rng(4).normal(0, 1.5, t.size)
    health = health_of(split_series(phase(60000 + t, x_ns))[0], Period(60000, 60030))
    assert health.rate_ns_per_day == pytest.approx(1, abs=0.15)


def test_the_report_offers_the_sign_of_circular_t(tsk, phase):
    table = phase(np.arange(60004, 60065, 5), np.linspace(1, 12.3, 13), "UTC(K)", "UTC")
    cells = re.findall("<td[^>]*>([^<]*)", tsk("report", "--sign=circular-t", stdin=table).out)
    assert [cells[0], cells[2], cells[-1]] == ["UTC − UTC(K)", "−12.3", "−0.19"]
    assert "no effect" in tsk("report", "--sign=circular-t", stdin=readings(1)).err
