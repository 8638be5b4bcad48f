"""What a certificate says, and what it refuses to say."""

import hashlib
import json
import re

import numpy as np
import polars as pl
import pytest
from damage import damaged
from html_page import Page
from hypothesis import given, settings
from hypothesis import strategies as st

HOSTILE = "</style></title><script>alert(1)</script> $x^2$ {{ 7*7 }} & \"'"


@pytest.fixture(scope="module")
def files(tsk, root, tmp_path_factory):
    """Two days of a clock that is fast by 1.23456e-11, its budget of 6.01e-14, and the details."""
    folder = tmp_path_factory.mktemp("certificate")
    t_s = np.arange(289) * 600.0
    x_ns = 1.23456e-2 * t_s + np.random.default_rng(0).normal(0, 0.001, len(t_s))
    measured = pl.DataFrame({"mjd": 60310 + t_s / 86400, "clock": "DUT", "ref": "H1", "x_ns": x_ns})
    measured.write_csv(folder / "phase.csv")
    (folder / "lab.toml").write_text('[[component]]\nname = "Link"\ntype = "B"\nu = 6.01e-14\n')
    budget = ("--budget", folder / "lab.toml", "--components")
    tsk("uncertainty", folder / "phase.csv", *budget, "-o", folder / "components.csv")
    details = (root / "examples/calibration/remote-details.toml").read_bytes()
    (folder / "details.toml").write_bytes(details)
    return folder


@pytest.fixture
def certify(tsk, files, tmp_path):
    def run(*options, details=None, components=None, code=0):
        details = (files / "details.toml").read_bytes() if details is None else details
        (tmp_path / "d.toml").write_bytes(details.encode() if isinstance(details, str) else details)
        stdin = (files / "components.csv").read_bytes() if components is None else components
        return tsk(
            "certificate", "--details", tmp_path / "d.toml", *options, stdin=stdin, code=code
        )

    return run


def test_it_holds_what_clause_7_8_asks_for_and_no_more(certify, files):
    run = certify("--data", files / "phase.csv")
    page = Page(run.out)
    for words in [
        "Calibration certificate Number EX-2024-0001 Issued 2024-03-15",
        "Example Laboratory 1 Example Road",
        "Name Example Customer Address 2 Sample Street",
        "Caesium frequency standard",
        "Serial number 0001",
        "y +1.235 × 10⁻¹¹",
        "U 1.3 × 10⁻¹³",
        "Coverage factor, k 2",
        "10 000 000.000 123 5 Hz ± 0.000 001 3 Hz",
        "approximately 95 %",
        "2024-01-01 00:00 to 2024-01-03 00:00 UTC",
        "Location The customer's premises",
        "Conditions 23 °C",
        "Method Remote calibration",
        "Traceability The reference is compared",
        "relates only to this item",
        "Authorised by Head of laboratory",
        "Link B normal 6.0 × 10⁻¹⁴",
    ]:
        assert words in page.text
    assert page.text.endswith("End of certificate EX-2024-0001")
    assert not re.search("accredit|17025|recommended|example budget", page.text, re.IGNORECASE)
    for name in ("phase.csv", "components.csv", "details.toml"):
        assert hashlib.sha256((files / name).read_bytes()).hexdigest() in page.text
    assert page.tags.count("svg") == 3
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert run.err == ""
    assert certify("--data", files / "phase.csv").raw == run.raw


def test_an_interval_appears_only_when_given(certify, files):
    details = (files / "details.toml").read_text().replace("remarks =", "interval =")
    assert "Recommended interval An example" in Page(certify(details=details).out).text


def test_a_budget_evaluated_at_a_shorter_tau_does_not_shorten_the_averaging_time(
    tsk, certify, files
):
    options = ("--budget", "nmij-tic", "--set", "source=maser", "--tau", "1d", "--components")
    page = Page(certify(components=tsk("uncertainty", files / "phase.csv", *options).raw).out)
    assert "Averaging time 172 800 s (2 d)" in page.text
    assert "evaluated for 86 400 s (1 d)" in page.text
    assert "an example budget, which describes NMIJ" in page.text


def test_all_missing_fields_are_listed_in_one_error(tsk, certify, files):
    undated = pl.read_csv(files / "components.csv").with_columns(mjd_start=None, mjd_end=None)
    blank = tsk("certificate", "--print-details").raw
    error = certify(details=blank, components=undated, code=1).err
    assert re.findall(r"\w+\.\w+|number|issued", error.partition("required")[2]) == [
        *("number", "issued", "laboratory.name", "laboratory.address", "customer.name"),
        *("customer.address", "item.description", "item.serial", "calibration.method"),
        *("calibration.location", "calibration.conditions", "calibration.traceability"),
        *("calibration.start", "calibration.end", "authoriser.name", "authoriser.function"),
    ]


def test_users_text_stays_text(tsk, certify, files, tmp_path):
    quoted = "'''" + HOSTILE + " '''"
    details = re.sub(
        r'(?m)= "[^"]+"$', lambda _: f"= {quoted}", (files / "details.toml").read_text()
    )
    keys = ("name", "source", "group", "unit")
    (tmp_path / "b.toml").write_text(
        f"name = {quoted}\n[[component]]\ntype = 'B'\nu = 1e-14\nsensitivity = 1\n"
        + "".join(f"{key} = {quoted}\n" for key in keys)
    )
    data = tmp_path / "<b>.csv"
    pl.read_csv(files / "phase.csv").with_columns(clock=pl.lit(HOSTILE)).write_csv(data)
    components = tsk("uncertainty", data, "--budget", tmp_path / "b.toml", "--components").raw
    page = Page(certify("--data", data, details=details, components=components).out)
    assert not {"script", "b"} & set(page.tags)
    assert f"End of certificate {HOSTILE}" in page.text
    assert f"the item ({HOSTILE})" in page.text


@pytest.mark.parametrize("text", ["007", "NA", "1e3", "=A1", "# 2; 1,5", 'two\n\n"lines"'])
def test_a_budgets_words_pass_through_csv_to_the_page(tsk, certify, files, tmp_path, text):
    quoted = json.dumps(text)
    (tmp_path / "b.toml").write_text(
        f"name = {quoted}\nparameter.room.choices = ['great hall']\n"
        "[[component]]\ntype = 'B'\nu = 1e-14\nsensitivity = 1\n"
        + "".join(f"{key} = {quoted}\n" for key in ("name", "source", "group", "unit"))
    )
    options = ("--budget", tmp_path / "b.toml", "--set", "room=great hall", "--components")
    page = Page(certify(components=tsk("uncertainty", files / "phase.csv", *options).raw).out)
    shown = " ".join(text.split())
    assert f"budget “{shown}” (room = great hall)" in page.text
    assert f"{shown} {shown} B normal 1.0 × 10⁻¹⁴ {shown} 1/{shown}" in page.text
    assert f"% {shown} Device" in page.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.tail(1), "does not add up"),
        (lambda t: t.with_columns(u_expanded=1e-15), "does not add up"),
        (lambda t: t.with_columns(pl.col("tau_s") + 3600), "does not add up"),
        (lambda t: t.with_columns(y=None), "without --cmc"),
        (lambda t: pl.concat([t, t.with_columns(clock=pl.lit("B"))]), "one result"),
        (lambda t: t.drop("component"), "--components"),
    ],
)
def test_a_table_that_is_not_one_whole_result_is_refused(certify, files, change, message):
    run = certify(components=change(pl.read_csv(files / "components.csv")), code=1)
    assert message in run.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.with_columns(-pl.col("x_ns")), "it gives y = -1.2"),
        (lambda t: t.head(200), "it has 200 values"),
        (lambda t: t.with_columns(clock=pl.lit("B")), "no series DUT - H1"),
    ],
)
def test_measurements_that_did_not_give_the_result_are_refused(
    certify, files, tmp_path, change, message
):
    change(pl.read_csv(files / "phase.csv")).write_parquet(tmp_path / "other.parquet")
    assert message in certify("--data", tmp_path / "other.parquet", code=1).err


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("remarks =", "remark =", 1, "did you mean 'remarks'"),
        ("2024-03-15", '"03/04/2024"', 1, "year-month-day"),
        ("2024-03-15", "2023-03-15", 0, "before the measurement ends"),
        ("remarks =", "start = 2023-01-01\nremarks =", 1, "the data say 2024-01-01"),
        ('serial = "0001"', "serial = 1", 1, "in quotes"),
    ],
)
def test_slips_in_the_details_are_caught(certify, files, old, new, code, message):
    details = (files / "details.toml").read_text().replace(old, new)
    assert message in certify(details=details, code=code).err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_details_saved_by_a_windows_editor_read_the_same(certify, files, encoding):
    details = (files / "details.toml").read_text().replace("\n", "\r\n").encode(encoding)
    before_hashes = (certify(details=each).out.partition("SHA-256")[0] for each in (details, None))
    assert len(set(before_hashes)) == 1


@pytest.mark.parametrize("which", ["details.toml", "components.csv"])
@settings(max_examples=50)
@given(draw=st.data())
def test_a_damaged_input_is_read_or_refused_cleanly(certify, files, which, draw):
    content = draw.draw(damaged((files / which).read_bytes()))
    run = certify(**{which.partition(".")[0]: content}, code=None)
    assert "End of certificate" in run.out if run.code == 0 else run.err and not run.out
