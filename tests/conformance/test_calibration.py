"""Budgets against the paper's tables, and real logs and receivers through to a certificate."""

import gzip
import math
from decimal import Decimal

import polars as pl
import pytest
from dcc import schema

from tsk import read_table, split_series
from tsk.series import fit

OCXO = "ingest-counter --method frequency --nominal 10MHz --gate 1s"


def test_all_28_expanded_uncertainties_of_imae_et_al(tsk, data):
    expected = pl.read_csv(data / "papers/imae-expanded-uncertainty.csv")
    assert expected.height == 28
    for row in expected.iter_rows(named=True):
        keys = [key for key in ("source", "receiver", "baseline_km") if row[key]]
        settings = [word for key in keys for word in ("--set", f"{key}={row[key]}")]
        run = tsk(
            "uncertainty", "--cmc", "--budget", row["budget"], "--tau", row["tau_s"], *settings
        )
        assert run.table["u_expanded"][0] == pytest.approx(row["recomputed"], rel=0.01, abs=0), row


def test_the_references_terms_from_a_real_circular_t(tsk, data):
    issue = data / "clocks/circular-t/cirt.464"
    options = ["--budget", "nmij-tic", "--set", "source=maser", "--tau", "1d", "--components"]
    run = tsk("uncertainty", "--cmc", *options, "--circular-t", issue)
    steps_ns = [0.3, 0.9, 1.1, 1.1, 1.2, 0.3]
    expected = [
        math.hypot(0.11e-15, 0.08e-15),
        0.2e-9 / 86400 / math.sqrt(5),
        math.hypot(*steps_ns) / math.sqrt(6) / 432000e9,
    ]
    assert run.table["u"][:3].to_list() == pytest.approx(expected, rel=1e-9, abs=0)
    assert run.err == ""


@pytest.mark.parametrize("gate_s", [None, 3600])
def test_the_eight_cases_of_dead_time(tsk, data, tmp_path, gate_s):
    cases = pl.read_csv(data / "dead-time/cases.csv")
    assert cases.height == 8
    powers = {"white_pm": -1, "white_fm": -0.5, "flicker_fm": 0, "random_walk_fm": 0.5}
    for case in cases.iter_rows(named=True):
        at_1_s = (case[f"{name}_adev_1s"] for name in ("wpm", "wfm", "ffm", "rwfm"))
        levels = (
            f"{key} = {a * 86400**p}" for (key, p), a in zip(powers.items(), at_1_s, strict=True)
        )
        (tmp_path / "c.toml").write_text("\n".join(["[clock.HM]", "drift_per_day = 0", *levels]))
        spans = [map(int, each.split("-")) for each in case["up_intervals_s"].split()]
        gates = [(t, gate_s or b - a) for a, b in spans for t in range(a, b, gate_s or b - a)]
        rows = [(60000 + t / 86400, "HM", "CSF", 1e-13, tau) for t, tau in gates]
        table = pl.DataFrame(rows, ["mjd", "clock", "ref", "y", "tau_s"], orient="row")
        period = ("--from", 60000, "--to", 60000 + case["period_s"] // 86400)
        run = tsk("mean", *period, "--clocks", tmp_path / "c.toml", stdin=table)
        assert run.table.select("y", "u_y", "u_dead_time", "uptime").row(0) == pytest.approx(
            (1e-13, case["u_closed"], case["u_closed"], case["uptime"]), rel=1e-5, abs=0
        )
        assert run.err == ""


def test_on_the_real_gps_record_the_uncertainty_of_six_hour_fits_is_steady(data):
    log = data / "stability/gps/gps_1pps_phase_data.txt.gz"
    (series,) = split_series(read_table(log, type="phase", tau0_s=1))
    together = fit([series], every=21600).filter(n=21600)
    apart = fit([series], breaks=range(21600, 241218, 21600)).filter(n=21600)
    assert together["u_y"].max() < 1.5 * together["u_y"].min()
    assert apart["u_y"].max() < 3.1 * apart["u_y"].min()
    # The maser is within 1e-13 of GPS time.
    assert all((abs(each["y"]) < 2 * each["u_y"]).all() for each in (together, apart))


@pytest.mark.parametrize("kind", ["plain", "undated", "time", "daily", "adjusted", "released"])
def test_a_digital_certificate_of_each_kind_is_valid(data, certificates, kind):
    schema(data / "dcc").validate(certificates(kind, "--format", "xml").out)


def test_the_schema_does_refuse_a_faulty_certificate(data):
    assert not schema(data / "dcc").is_valid(data / "dcc/invalid-3.3.0.xml")


def test_the_ticc_log_keeps_every_picosecond_and_its_gap(tsk, data):
    log = data / "stability/instrument-logs/ticc_rev_d_loopback_chA_debug.txt"
    run = tsk("ingest-counter", "--method", "timestamp", log)
    stamps = [Decimal(line.split()[7]) for line in log.read_text().splitlines()]
    assert run.table["t_s"].to_list() == [int(stamp) for stamp in stamps]
    assert run.table["x_ns"].to_list() == [-float((stamp % 1).scaleb(9)) for stamp in stamps]
    assert "line 1000" in run.err
    assert "4 events missing" in run.err


def test_a_real_pps_log_raises_no_false_alarm(tsk, data):
    log = data / "stability/gps/gps_1pps_phase_data.txt.gz"
    wiring = ["--method", "tic", "--nominal", "1", "--start", "ref", "--tau0", "1"]
    run = tsk("ingest-counter", log, *wiring)
    last = gzip.decompress(log.read_bytes()).split()[-1].decode()
    assert (run.table.height, run.err) == (241_218, "")
    assert run.table["x_ns"][-1] == -float(Decimal(last).scaleb(9))


def test_the_ocxo_log_has_the_right_deviation_and_is_outside_table_5(tsk, data):
    readings = tsk(*OCXO.split(), data / "stability/ocxo/ocxo_frequency.txt").raw
    deviation = tsk("adev", "--af", "1", stdin=readings).table["dev"][0]
    assert deviation == pytest.approx(7.6106e-11, rel=1e-5, abs=0)
    options = ["--budget", "nmij-counter", "--set", "source=maser"]
    assert "gate_s = 1 is below" in tsk("uncertainty", *options, stdin=readings, code=1).err


def test_the_ocxo_log_goes_through_to_a_certificate(sh, data, root):
    examples = root / "examples/calibration"
    run = sh(f"""
        tsk {OCXO} '{data}/stability/ocxo/ocxo_frequency.txt' -o ocxo.parquet &&
        tsk uncertainty ocxo.parquet --budget '{examples}/bench-budget.toml' --components |
            tsk certificate --details '{examples}/bench-details.toml' --data ocxo.parquet""")
    assert "+1.2556\xa0×\xa010⁻⁸" in run.out
    assert (run.out.count("<svg"), run.err) == (3, "")


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_the_nmi_receivers_on_one_clock_show_no_offset(sh, data, form):
    pair = data / "cggtts/openttp"
    run = sh(f"""tsk cv-diff '{pair}/javad' '{pair}/trimble' --format {form} |
        tsk uncertainty --budget nmij-gps-cv --set source=maser --set receiver=multi \\
            --set baseline_km=50 --device-term none""")
    assert abs(run.table["y"][0]) < 2e-14
    assert 8.5e-14 < run.table["u_expanded"][0] < 1.2e-13
    assert run.err == ""


def test_the_nmi_receivers_go_through_to_a_certificate(tsk, data, root, tmp_path):
    pair, link = data / "cggtts/openttp", tmp_path / "link.csv"
    tsk("cv-diff", pair / "javad", pair / "trimble", "-o", link)
    options = ["--budget", "nmij-gps-cv", "--set", "source=maser,receiver=multi,baseline_km=50"]
    components = tsk("uncertainty", link, *options, "--components").raw
    details = root / "examples/calibration/remote-details.toml"
    run = tsk("certificate", "--details", details, "--data", link, stdin=components)
    assert "2016-04-12 00:17 to 2016-04-13 23:53 UTC" in run.out
    assert (run.out.count("<svg"), run.err) == (2, "")
