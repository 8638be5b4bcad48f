"""Time offsets, days, verdicts, adjustments, and what ties a certificate to its data."""

import hashlib
import re
from xml.etree import ElementTree

import polars as pl
import pytest
from html_page import Page

NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}


@pytest.fixture
def with_details(certificates, certificate_files, tmp_path):
    """The page of some tables, with one passage of the details replaced."""

    def run(old, new, tables="left.csv", code=0):
        text = (certificate_files / "details.toml").read_text()
        assert old in text
        (tmp_path / "d.toml").write_text(text.replace(old, new))
        return certificates(tables, "--details", tmp_path / "d.toml", code=code)

    return run


def test_a_time_offset_is_in_ns_with_its_corrections_inputs_and_sensitivities(certificates):
    text = Page(certificates("time").out).text
    for words in (
        "Time offset, x +5",
        "corrections of +12.4 ns",
        "0.05 V ÷ 1.73 0.029 V 2 ns/V",
        "Time deviation",
        "Counter & cables C-1 77",
    ):
        assert words in text
    assert "Hz ±" not in text


def test_days_are_listed_with_or_without_the_whole(certificates):
    both, alone = (
        Page(certificates(each).out).text for each in ("daily", "days.csv --details details.toml")
    )
    for text in (both, alone):
        assert re.search(
            r"2023-12-25 00:00 2023-12-26 00:00 25 \+[23]\.\d+ × 10⁻¹² .* Pass 2023-12-26", text
        )
    assert ("Expanded uncertainty, U" in both, "Expanded uncertainty, U" in alone) == (True, False)
    assert (
        "one result"
        in certificates("days.csv found.csv left.csv --details details.toml", code=1).err
    )


def test_as_found_and_as_left_each_get_a_verdict_and_cannot_be_swapped(certificates):
    text = Page(certificates("adjusted").out).text
    assert re.search("as found.*10⁻¹⁰.*Conformity Fail Result, as left.*Conformity Pass", text)
    swapped = "found.csv --as-found left.csv --details details.toml"
    assert "swapped" in certificates(swapped, code=1).err
    one_file = "left.csv --as-found found.csv --data left.parquet --details details.toml"
    assert "--data is not what" in certificates(one_file, code=1).err


@pytest.mark.parametrize(
    ("beyond", "rule", "verdict"),
    [
        (1.2, "guard-banded", "Pass"),
        (0.8, "guard-banded", "Fail (in the guard band)"),
        (0.1, "simple", "Pass"),
        (-0.1, "simple", "Fail"),
    ],
)
@pytest.mark.parametrize("side", [1, -1])
def test_the_verdict_follows_the_rule(with_details, beyond, rule, verdict, side):
    y, u = pl.read_csv("left.csv").select("y", "u_rounded").row(0)
    limits = sorted([y + side * beyond * u, y - side * 1e-9])
    run = with_details('1e-11\nrule = "guard-banded"', f"{limits}\nrule = '{rule}'")
    assert f"Conformity {verdict} y is the mean" in Page(run.out).text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'clock = "RB"',
            'clock = "CS"',
            "no result for CS, which the details name, but only for RB",
        ),
        ("method =", 'ref = "H1"\nmethod =', "no result for RB against H1"),
        ("tolerance =", "tolerance_ns =", "its tolerance is conformity.tolerance"),
        ("tolerance = 1e-11", "tolerance = [2, 1]", "[lower, upper]"),
        ('rule = "guard-banded"', "", "simple or guard-banded"),
        ('country = "JP"', 'logo = "d.toml"', "must be PNG, JPEG or SVG"),
    ],
)
def test_details_that_do_not_fit_are_refused(with_details, old, new, message):
    assert message in with_details(old, new, code=1).err


def test_the_digital_form_needs_a_country(with_details):
    assert "two capitals" in with_details('"JP"', '"Japan"', "left.csv --format xml", code=1).err
    assert "ZZ (unknown)" in with_details('"JP"', '""', "left.csv --format xml").err


@pytest.mark.parametrize(
    "source",
    [
        "tsk ingest-counter log --method frequency --nominal 10MHz --gate 10 | tsk uncertainty",
        "tsk uncertainty log --nominal 10MHz --tau0 10",
    ],
)
def test_readings_at_10_mhz_do_not_certify_5_mhz(sh, root, tmp_path, source):
    examples = root / "examples/calibration"
    (tmp_path / "log").write_text("".join(f"10000000.00{n * 7 % 10}\n" for n in range(12)))
    (tmp_path / "d").write_text(
        (examples / "bench-details.toml").read_text().replace("10e6", "5e6")
    )
    run = sh(
        f"{source} --budget '{examples}/bench-budget.toml' --components |"
        "tsk certificate --details d",
        code=1,
    )
    assert "is 5000000 Hz, but the readings were taken at a nominal 10000000 Hz" in run.err


def test_the_budget_and_raw_files_are_hashed(certificates, root):
    budget, raw = root / "examples/calibration/bench-budget.toml", root / "README.md"
    out = certificates("plain", "--raw", raw).out
    assert all(hashlib.sha256(each.read_bytes()).hexdigest() in out for each in (budget, raw))


def test_a_file_named_xml_gets_the_figures_of_the_page(certificates, tmp_path):
    certificates("adjusted", "-o", tmp_path / "c.xml")
    results = ElementTree.parse(tmp_path / "c.xml").findall(".//dcc:measurementResult", NAMES)
    for result, name, verdict in zip(results, ("found", "left"), ("fail", "pass"), strict=True):
        y, u, k = pl.read_csv(f"{name}.csv").select("y", "u_rounded", "k").row(0)
        found = [
            float(result.findtext(f".//si:{tag}", None, NAMES))
            for tag in ("value", "valueExpandedMU", "coverageFactor")
        ]
        assert (abs(found[0] - y) < u / 20, found[1:]) == (True, [u, round(k, 2)])
        assert result.findtext(".//dcc:conformity", None, NAMES) == verdict
