"""Every reference value of Stable32, NIST SP 1065 and SigmaTheta, from the files as they are."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from tsk.cli.inputs import Inputs
from tsk.formats.options import ReadOptions, parse_nominal
from tsk.stability import Settings, stability_table

FAMILIES = ["adev", "oadev", "mdev", "tdev", "hdev", "ohdev"]
RUN = ["file", "data_type", "tau0_s", "nominal_hz", "estimator"]


@cache
def reference(data):
    expected, exceptions = (
        pl.read_csv(data / "stability" / name, infer_schema_length=None)
        for name in ("expected.csv", "expected-exceptions.csv")
    )
    key = ["file", "estimator", "af", "source"]
    return expected.join(exceptions.drop("alpha"), on=key, how="left", validate="1:1")


@cache
def read(path, kind, tau0_s, nominal_hz):
    nominal = None if nominal_hz is None else parse_nominal(str(nominal_hz))
    options = ReadOptions(
        type="phase" if kind == "phase" else "freq", tau0_s=float(tau0_s), nominal_hz=nominal
    )
    return Inputs([str(path)], options).series()


def beside_ours(data, rows, *, raw=False, given_alpha=False):
    """The rows with tsk's result for each, its columns ending in _tsk."""
    parts = []
    for key, run in rows.group_by([*RUN, "alpha"] if given_alpha else RUN):
        name, kind, tau0_s, nominal_hz, stat = key[:5]
        asked = Settings(
            [stat], af=run["af"].to_list(), raw=raw, alpha=key[5] if given_alpha else None
        )
        ours = stability_table(read(data / "stability" / name, kind, tau0_s, nominal_hz), asked)
        parts.append(run.join(ours.rename(lambda c: c if c == "af" else f"{c}_tsk"), on="af"))
    both = pl.concat(parts, how="diagonal")
    assert both.height == rows.height
    return both


@pytest.fixture(scope="module")
def raw(data):
    return beside_ours(data, reference(data), raw=True)


def test_the_plain_rows_agree_without_bias_correction(raw):
    plain = raw.filter(pl.col("reason").is_null())
    assert plain.height == 2147
    np.testing.assert_allclose(plain["dev_tsk"], plain["dev"], rtol=1e-4)
    np.testing.assert_allclose(plain["tau_s_tsk"], plain["tau_s"], rtol=1e-4)


def test_the_allan_and_hadamard_families_count_the_same_terms(raw):
    counted = raw.filter(pl.col("n").is_not_null(), pl.col("estimator") != "mtie")
    assert set(FAMILIES) < set(counted["estimator"])
    assert counted["n_tsk"].to_list() == counted["n"].to_list()


def test_the_other_rows_have_the_listed_plain_value(raw):
    others = raw.filter(pl.col("reason").is_not_null())
    assert others.height == 240
    np.testing.assert_allclose(others["dev_tsk"], others["raw_dev"], rtol=1e-6)


def test_the_total_estimators_are_corrected_by_the_stated_rules(data):
    rows = reference(data).filter(pl.col("reason").str.ends_with("var_bias"))
    # SP 1065 prints no noise type; its series are white FM.
    both = beside_ours(data, rows.with_columns(pl.col("alpha").fill_null(0)), given_alpha=True)
    assert both.height == 75
    np.testing.assert_allclose(both["dev_tsk"], both["dev"], rtol=1e-4)


def test_rows_where_stable32_lost_digits_agree_as_far_as_they_can(data):
    rows = reference(data).filter(pl.col("reason").str.ends_with("roundoff"))
    both = beside_ours(data, rows, given_alpha=True)
    assert both.height == 90
    np.testing.assert_allclose(both["dev_tsk"], both["dev"], rtol=2e-3)


def test_theo1_differs_from_stable32_only_by_its_one_factor_for_a_whole_run(raw):
    # tsk divides by the expected bias at each factor instead, which under PM grows with m.
    rows = raw.filter(reason="theo1_bias")
    factors = rows["alpha"].replace_strict({1: 1.659, -2: 0.4701}, return_dtype=pl.Float64)
    assert rows.height == 75
    np.testing.assert_allclose(rows["dev_tsk"] / factors.sqrt(), rows["dev"], rtol=1e-4)


@pytest.mark.parametrize(
    ("stats", "lowest_factor", "count", "tolerance"),
    [(FAMILIES, 1, 301, 1e-3), (["theo1"], 1, 10, 1e-3), (["totdev", "htotdev"], 16, None, 3e-3)],
)
def test_the_bounds_agree_given_the_noise_type(data, stats, lowest_factor, count, tolerance):
    rows = reference(data).drop_nulls("dev_min").filter(pl.col("estimator").is_in(stats))
    if count is None:
        rows = rows.filter(pl.col("af") >= lowest_factor, pl.col("alpha") <= 0)
    both = beside_ours(data, rows, given_alpha=True)
    assert both.height == count or (count is None and both.height > 25)
    for ours, theirs in (("dev_lo_tsk", "dev_min"), ("dev_hi_tsk", "dev_max")):
        np.testing.assert_allclose(
            both[ours] / both["dev_tsk"], both[theirs] / both["dev"], rtol=tolerance
        )


def test_the_noise_type_is_nearly_always_within_one_step_of_stable32s(raw):
    rows = raw.drop_nulls("dev_min").filter(pl.col("n") >= 28 * pl.col("af"), estimator="oadev")
    assert rows.height >= 45
    # Stable32 judges from one set of averages, so near 30 of them it scatters by two steps.
    assert ((rows["alpha_tsk"] - rows["alpha"]).abs() <= 1).mean() > 0.95


def test_readings_in_hertz_lose_no_digits(tsk, data):
    path = data / "stability/ocxo/ocxo_frequency.txt"
    table = tsk("adev", "--type", "freq", "--tau0", "1", "--nominal", "10e6", path).table
    assert table["dev"][0] == pytest.approx(7.6106e-11, rel=1e-5, abs=0)


def test_real_receivers_give_their_stability_without_a_warning(sh, data):
    folder = data / "cggtts/openttp"
    run = sh(f"tsk cv-diff {folder}/javad {folder}/trimble | tsk adev --stat oadev,tdev")
    first = run.table.filter(af=1, stat="tdev").row(0, named=True)
    assert first["tau_s"] == 960 and 0.5e-9 < first["dev"] < 2e-9
    assert run.err == ""
