"""Masks: their published values, the verdicts, and what a verdict says it left out."""

import math

import numpy as np
import polars as pl
import pytest
from damage import damaged
from hypothesis import given
from records import frequency, phase
from scipy.signal import lfilter

from tsk import read_mask
from tsk.diagnostics import InputError, TskError, TskWarning
from tsk.formats.config import mask_file
from tsk.formats.sources import Source
from tsk.present.charts import chart_of
from tsk.series.grid.even import on_grid
from tsk.stability import Settings, deviation, mask_margins, stability_for_mask, stability_table
from tsk.stability.low_pass import low_pass

pytestmark = pytest.mark.filterwarnings("ignore::tsk.diagnostics.TskWarning")

# In ns, by the upper end of each segment.
PRC_TDEV = {100: lambda t: 3, 1000: lambda t: 0.03 * t, 1e4: lambda t: 30}
PUBLISHED = {
    ("g811", "mtie"): {1000: lambda t: 0.275 * t + 25, math.inf: lambda t: 0.01 * t + 290},
    ("g811", "tdev"): PRC_TDEV,
    ("g8272-prtc-a", "mtie"): {273: lambda t: 0.275 * t + 25, math.inf: lambda t: 100},
    ("g8272-prtc-a", "tdev"): PRC_TDEV,
    ("g8272-prtc-b", "mtie"): {54.5: lambda t: 0.275 * t + 25, math.inf: lambda t: 40},
    ("g8272-prtc-b", "tdev"): {100: lambda t: 1, 500: lambda t: 0.01 * t, 1e5: lambda t: 5},
    ("g8272.1-eprtc", "mtie"): {
        1: lambda t: 4,
        100: lambda t: 0.11114 * t + 3.89,
        4e5: lambda t: 3.75e-5 * t + 15,
        math.inf: lambda t: 30,
    },
    ("g8272.1-eprtc", "tdev"): {3e4: lambda t: 1, 3e5: lambda t: 3.33333e-5 * t, 1e6: lambda t: 10},
    ("g8262-option-1", "mtie"): {
        1: lambda t: 40,
        100: lambda t: 40 * t**0.1,
        1000: lambda t: 25.25 * t**0.2,
    },
    ("g8262-option-1", "tdev"): {
        25: lambda t: 3.2,
        100: lambda t: 0.64 * t**0.5,
        1000: lambda t: 6.4,
    },
    ("g8262-option-2", "mtie"): {1: lambda t: 20, 10: lambda t: 20 * t**0.48, 1000: lambda t: 60},
    ("g8262-option-2", "tdev"): {
        2.5: lambda t: 3.2 / t**0.5,
        40: lambda t: 2,
        1000: lambda t: 0.32 * t**0.5,
        1e4: lambda t: 10,
    },
    ("g8273.2-class-a", "mtie"): {1000: lambda t: 40},
    ("g8273.2-class-a", "tdev"): {1000: lambda t: 4},
    ("g8273.2-class-b", "mtie"): {1000: lambda t: 40},
    ("g8273.2-class-b", "tdev"): {1000: lambda t: 4},
    ("g8273.2-class-c", "mtie"): {1000: lambda t: 10},
    ("g8273.2-class-c", "tdev"): {1000: lambda t: 2},
}
TIME_ERRORS_NS = {
    "g8272-prtc-a": {"maxte": 100},
    "g8272-prtc-b": {"maxte": 40},
    "g8272.1-eprtc": {"maxte": 30},
    "g8273.2-class-a": {"maxte": 100, "cte": 50},
    "g8273.2-class-b": {"maxte": 70, "cte": 20},
    "g8273.2-class-c": {"maxte": 30, "cte": 10},
}
PRTC_A, CLASS_C = read_mask("g8272-prtc-a"), read_mask("g8273.2-class-c")
SHEET = """
[adev]
points = [[1, 1e-11], ["100s", 1e-12]]
[phase_noise]
carrier = "10MHz"
points = [[1, -100], ["100Hz", -140], ["10kHz", -150]]
"""


def mask_of(text):
    return mask_file.read_mask(Source("own.toml", text.encode()))


def white_ns(count, sigma_ns=0.5):
    return sigma_ns * np.random.default_rng(count).standard_normal(count)


def judged(series, mask):
    return mask_margins(stability_for_mask([series], mask), mask, advise=False)


def as_table(x_ns):
    return pl.DataFrame({"t_s": np.arange(len(x_ns), dtype=float), "x_ns": x_ns})


def test_every_limit_of_every_mask_is_tested_here():
    shipped = {(name, stat) for name in mask_file.MASKS.names() for stat in read_mask(name).limits}
    errors = {(name, stat) for name, limits in TIME_ERRORS_NS.items() for stat in limits}
    assert shipped == PUBLISHED.keys() | errors


@pytest.mark.parametrize(("name", "stat"), PUBLISHED)
def test_a_mask_has_its_published_limit_at_and_between_its_corners(name, stat):
    limits_ns, start = {}, 0.1
    for end, law in PUBLISHED[name, stat].items():
        last = min(end, 1e8)
        limits_ns |= {t: law(t) for t in (start * 1.001, *np.geomspace(start, last, 6)[1:-1], last)}
        start = end
    outside = [0.0625, 0.1, *[end * 1.001] * math.isfinite(end)]
    limit = np.array(list(limits_ns.values())) * 1e-9
    table = pl.concat(
        pl.DataFrame(
            {"tau_s": [*limits_ns, *outside], "dev": [*dev, *[1.0] * len(outside)]}
        ).with_columns(clock=pl.lit(clock), stat=pl.lit(stat))
        for clock, dev in (("at", limit), ("over", limit * 1.0001))
    )
    rows = mask_margins(table, read_mask(name).narrowed(stat)).drop_nulls("meets")
    np.testing.assert_allclose(rows["limit"], np.tile(limit, 2), rtol=1e-12)
    np.testing.assert_allclose(rows.filter(clock="over")["margin"], -1e-4 * limit, rtol=1e-6)
    assert (rows["meets"] == (rows["clock"] == "at")).all()


@pytest.mark.parametrize("name", TIME_ERRORS_NS)
@pytest.mark.parametrize("sign", [1, -1])
def test_time_errors_of_either_sign_are_held_to_their_limits(name, sign):
    for stat, limit_ns in TIME_ERRORS_NS[name].items():
        mask = read_mask(name).narrowed(stat)
        at, over = (judged(phase([sign * limit_ns * k] * 1000), mask) for k in (1, 1.001))
        assert (at["meets"].to_list(), over["meets"].to_list()) == ([True], [False])


def test_the_constant_time_error_is_that_of_the_worst_1000_s():
    x_ns = np.repeat([12.0, -15.0, 3.0], 2000) + np.tile([20.0, -20.0], 3000)
    table = stability_table([phase(x_ns, np.arange(6000) / 2)], Settings(["maxte", "cte"], af=[7]))
    assert table["tau_s"].to_list() == [0.5, 1000]
    assert table["dev"].to_list() == pytest.approx([35e-9, 15e-9], abs=1e-15)


def test_a_few_readings_beside_a_gap_are_no_constant_time_error():
    t_s = np.append(np.arange(1000), [5000, 5001])
    table = stability_table([phase(np.where(t_s < 1000, 2, 25), t_s)], Settings(["cte"]))
    assert table["dev"][0] == pytest.approx(2e-9)


def test_frequency_readings_have_no_time_error():
    readings = frequency(white_ns(500, 1e-11))
    with pytest.raises(InputError, match="only from phase"):
        stability_table([readings], Settings(["maxte"]))
    with pytest.warns(TskWarning, match="not judged on.*maxte"):
        assert judged(readings, PRTC_A).filter(stat="maxte")["meets"].to_list() == [False]


def test_the_clock_that_passes_the_typed_corners_fails_the_mask(tsk):
    table = "stat,tau_s,dev\nmtie,40,62e-9\n"
    assert tsk("screen", "--limit", "1=25.275ns,273=100ns", "--fail", stdin=table).table["meets"][0]
    run = tsk("screen", "--mask", "g8272-prtc-a", "--fail", stdin=table, code=4)
    row = run.table.drop_nulls("meets").row(0, named=True)
    assert (row["limit"], row["margin"]) == pytest.approx((36e-9, -26e-9), abs=1e-18)
    assert tsk("screen", "--mask", "g8272-prtc-a", "--list-failing", stdin=table).out == "clock\n"
    tsk("screen", "--limit", "36ns", "--fail", stdin=table, code=4)


@pytest.mark.parametrize(("size_ns", "meets"), [(37.3, True), (37.5, False)])
def test_a_failure_between_two_usual_taus_is_found_or_owned_up_to(size_ns, meets):
    # PRTC-A allows 37.375 ns in 45 s.
    ramp = phase(np.interp(np.arange(600), [300, 345], [0, size_ns]))
    assert judged(ramp, PRTC_A.narrowed("mtie"))["meets"].all() == meets
    with pytest.warns(TskWarning, match="mtie from 32 s to 64 s"):
        table = stability_table([ramp], Settings(["mtie"]))
        assert mask_margins(table, PRTC_A.narrowed("mtie"))["meets"].all()


@pytest.mark.parametrize("seed", range(12))
def test_the_verdict_on_mtie_is_that_of_every_tau(seed):
    walk_ns = np.cumsum(np.random.default_rng(seed).standard_normal(400))
    m = np.arange(1, 400)
    worst = (deviation("mtie", walk_ns, 1.0, m) / np.where(m <= 273, 25 + 0.275 * m, 100)).max()
    for factor in (0.999, 1.001):
        rows = judged(phase(walk_ns * factor / worst), PRTC_A.narrowed("mtie"))
        assert rows["meets"].all() == (factor < 1)


@pytest.mark.parametrize(("count", "last_s"), [(1200, 100), (1199, 99)])
def test_tdev_is_judged_to_a_twelfth_of_the_record_and_the_rest_is_named(count, last_s):
    series = phase(white_ns(count))
    every_tau = stability_table([series], Settings(["tdev"], taus="all"))
    for table in (every_tau, stability_for_mask([series], PRTC_A)):
        with pytest.warns(TskWarning, match=rf"tdev above {last_s} s \(record too short"):
            rows = mask_margins(table, PRTC_A).filter(stat="tdev")
        assert rows.drop_nulls("meets")["tau_s"].max() == last_s
        assert rows["tau_s", "meets", "remark"].row(-1) == (1e4, None, "record too short")


def test_a_record_that_covers_the_mask_passes_in_silence(tsk):
    run = tsk("screen", "--mask", "g8273.2-class-c", "--fail", stdin=as_table(white_ns(12_010)))
    assert run.err == "" and set(run.table["stat"]) == {"mtie", "tdev", "maxte", "cte"}
    assert run.table.filter(pl.col("meets").is_null())["tau_s"].to_list() == [0.1, 0.1]


def test_a_dead_or_slow_series_does_not_pass_beside_a_good_one():
    mask = read_mask("g8262-option-1")
    slow = phase(white_ns(99), np.arange(99) * 3600, clock="slow")
    series = [phase(white_ns(99), clock="good"), phase([1, np.nan], clock="dead"), slow]
    rows = mask_margins(stability_for_mask(series, mask), mask)
    assert set(rows.filter(~pl.col("meets"))["clock"]) == {"dead", "slow"}
    assert set(rows.filter(clock="slow")["remark"]) == {"sampled too slowly"}
    with pytest.warns(TskWarning, match="stuck"):
        judged(phase(np.zeros(99)), mask)


@pytest.mark.parametrize("f_hz", [0.01, 0.1, 1.0])
def test_the_filter_has_the_gain_of_a_first_order_low_pass(f_hz):
    t_s = np.arange(16 * 600) / 16
    wave = phase(500 + np.sin(2 * np.pi * f_hz * t_s), t_s)
    table = stability_table([wave], Settings(["mtie"], af=[16 * 200], low_pass_hz=0.1))
    assert table["dev"][0] == pytest.approx(2e-9 / math.hypot(1, f_hz / 0.1), rel=0.04, abs=0)


@pytest.mark.parametrize("make", [phase, frequency])
def test_the_filter_equals_scipys_once_settled(make):
    values, share = white_ns(300) + np.arange(300), 1 - math.exp(-0.2 * math.pi)
    smooth = low_pass(on_grid(make(values)), 0.1).values
    np.testing.assert_allclose(smooth[-260:], lfilter([share], [1, share - 1], values)[40:])


@pytest.mark.parametrize("rate", [0, 50])
def test_across_gaps_the_filter_stays_close_to_one_that_saw_everything(rate):
    t_s, share = np.arange(-1600, 16_000) / 16, 1 - math.exp(-0.2 * math.pi / 16)
    x_ns = white_ns(len(t_s), 10) + rate * t_s
    whole, seen = lfilter([share], [1, share - 1], x_ns), (t_s >= 0) & (t_s % 100 < 60)
    smooth = low_pass(on_grid(phase(x_ns[seen], t_s[seen])), 0.1).values
    # The readings scatter by 10 ns, and the settled output by 1.4 ns.
    assert np.abs(smooth[~np.isnan(smooth)] - whole[seen & (t_s > 7.9)]).max() < 5


def test_wander_between_frequent_gaps_is_judged():
    t_s = np.array([t for t in range(3000) if t < 1200 or t % 9 > 1])
    rows = judged(phase(20 * np.sin(t_s / 10) * (t_s > 1300), t_s), CLASS_C.narrowed("mtie"))
    assert rows["dev"].max() == pytest.approx(40e-9, rel=0.03, abs=0)


def test_mtie_of_frequency_readings_reaches_their_longest_unbroken_run():
    y = np.where(np.arange(2000) % 200 == 199, np.nan, 2.4e-10)
    rows = judged(frequency(y), read_mask("g8272-prtc-b").narrowed("mtie"))
    assert rows.filter(~pl.col("meets"))["tau_s", "dev"].row(-1) == (199, pytest.approx(47.76e-9))


def test_a_mask_without_an_end_is_not_covered_by_half_the_record():
    table = stability_table([phase(white_ns(1000))], Settings(["mtie"]))
    with pytest.warns(TskWarning, match="mtie above 512 s"):
        assert mask_margins(table, PRTC_A.narrowed("mtie"))["tau_s"][-1] == 999


def test_a_part_that_was_logged_more_slowly_is_judged_too():
    t_s = np.append(np.arange(16 * 300) / 16, np.arange(300, 3000))
    x_ns = np.where(t_s < 300, 0, 15) + white_ns(len(t_s), 1) * np.where(t_s < 300, 0.1, 4)
    with pytest.warns(TskWarning, match="logged more slowly"):
        rows = judged(phase(x_ns, t_s), PRTC_A).filter(stat="tdev", tau_s=1)
    assert rows["meets"].to_list() == [True, False] and rows["ref"][1].endswith("@1s")
    assert rows["dev"][1] * 1e9 == pytest.approx(np.std(x_ns[t_s >= 300]), rel=0.05)
    cte = stability_table([phase(x_ns, t_s)], Settings(["cte"]))["dev"][0]
    assert cte * 1e9 == pytest.approx(15, abs=0.4)


def test_the_filter_applies_where_the_mask_asks_and_nowhere_else():
    series, stats = phase(white_ns(16_000, 4), np.arange(16_000) / 16), ["mtie", "maxte"]
    assert judged(series, CLASS_C)["meets"].all()
    plain, smooth = (stability_table([series], Settings(stats, low_pass_hz=f)) for f in (None, 0.1))
    with pytest.warns(TskWarning, match="after a low-pass filter of 0.1 Hz"):
        assert not mask_margins(plain, CLASS_C)["meets"].all()
    assert mask_margins(smooth, CLASS_C).filter(stat="maxte")["remark"][0] == "filtered"
    assert not mask_margins(smooth, PRTC_A)["meets"].any()
    both = mask_margins(pl.concat([plain, smooth], how="diagonal"), CLASS_C).drop_nulls("dev")
    assert both["meets"].all() and set(both["stat"]) == set(stats)


def test_a_data_sheet_limits_the_allan_deviation_by_any_estimator():
    table = pl.DataFrame({"stat": "oadev", "tau_s": [1.0, 25, 100], "dev": [1e-11, 2.1e-12, 9e-13]})
    rows = mask_margins(table, mask_of(SHEET))
    np.testing.assert_allclose(rows["limit"], [1e-11, 2e-12, 1e-12, np.nan])
    assert rows["meets"].to_list() == [True, False, True, False]


def test_a_data_sheet_limits_phase_noise_at_its_corners_too(tsk, tmp_path):
    (path := tmp_path / "sheet.toml").write_text(SHEET)
    trace = "f_hz,l_dbc_per_hz,carrier_hz\n1,-101,1e7\n10,-121,1e7\n1000,-147,1e7\n"
    run = tsk("screen", "--mask", path, "--stat", "phase_noise", "--fail", stdin=trace, code=4)
    assert run.table["f_hz"].to_list() == [1, 10, 100, 1000, 1e4]
    assert run.table["margin_db"].to_list() == pytest.approx([1, 1, -6, 2, None])
    assert "phase_noise above 1000 Hz" in run.err
    assert "by 6.0 dB at 100 Hz" in tsk("check", stdin=run.out, code=4).out
    assert "sheet" in tsk("plot", "--mask", path, stdin=trace).out
    assert "carrier" in tsk("screen", "--mask", path, stdin=trace.replace("1e7", "5e6"), code=1).err


def test_the_chart_draws_the_whole_mask_and_marks_what_fails():
    table = stability_table([phase(white_ns(600, 6))], Settings(["mtie", "tdev", "maxte"]))
    chart = chart_of(table, mask=PRTC_A)
    (mtie, mtie_limit), (_, tdev_limit) = (panel.traces for panel in chart.panels)
    assert np.interp(40, mtie_limit.x, mtie_limit.y) == pytest.approx(36e-9, abs=1e-15)
    assert (tdev_limit.x[-1], tdev_limit.y[-1]) == (1e4, pytest.approx(30e-9, abs=1e-15))
    assert mtie.doubtful.tolist() == (mtie.y > 1e-9 * np.minimum(25 + 0.275 * mtie.x, 100)).tolist()
    assert mtie.doubtful.any() and "where 100\xa0ns is allowed" in chart.notes[-1]
    lines = chart_of(as_table(white_ns(9)), mask=PRTC_A).traces()[-1]
    assert (np.nanmin(lines.y), np.nanmax(lines.y)) == pytest.approx((-100, 100))


def test_a_printed_mask_is_an_ordinary_file(tsk, tmp_path):
    tsk("screen", "--print-mask", "g811", "-o", tmp_path / "copy.toml")
    assert read_mask(tmp_path / "copy.toml").limits == read_mask("g811").limits
    assert tsk("screen", "--list-masks").table["mask"].to_list() == mask_file.MASKS.names()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('title = "none"', "no limit"),
        ("[mtei]\nlimit = 1", "did you mean 'mtie'"),
        ("[mtie]\nlimit = 40", 'unit = "ns"'),
        ('[adev]\nunit = "ns"\nlimit = 1', "is a fraction"),
        ("[adev]\nlimit = 1\npoints = [[1, 1]]", "one of"),
        ("[adev]\npoints = [[1, 1], [1.0, 2]]", "one place"),
        ("[adev]\npoints = [1, 2]", "pairs"),
        ("[adev]\nsegments = [{ to = 9, a = 1 }, { to = 3, a = 1 }]", "end after"),
        ("[adev]\nsegments = [{ a = 1 }, { a = 2 }]", "only the last"),
        ("[adev]\nsegments = [{ to = 9, a = 1, b = -1 }]", "above zero"),
        ("[adev]\nsegments = [{ a = 1, c = 0.5 }]", "needs b"),
        ("[phase_noise]\npoints = [[1, 100], [10, 120]]", "written -120"),
    ],
)
def test_a_faulty_mask_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        mask_of(text)


@given(content=damaged(mask_file.MASKS.find("g8272-prtc-b").data + SHEET.encode()))
def test_a_damaged_mask_is_read_or_refused(content):
    try:
        mask = mask_file.read_mask(Source("own.toml", content))
    except TskError as error:
        assert "own.toml" in str(error)
    else:
        assert not any((each.at(np.geomspace(1, 1e4)) <= 0).any() for each in mask.limits.values())
