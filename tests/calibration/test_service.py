"""Many customers in one run: the example's Makefile, and its bad day."""

import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from html_page import Page

SI = "{https://ptb.de/si}"


def test_fifteen_customers_go_from_receiver_files_to_certificates(root, tmp_path):
    shutil.copytree(root / "examples", tmp_path, dirs_exist_ok=True)
    folder = tmp_path / "service"
    for target in ("simulate", "all"):
        done = subprocess.run(["make", target], cwd=folder, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
    assert len([*(folder / "out/certificates").iterdir()]) == 30
    truth = pl.read_csv(folder / "truth.csv").pivot("clock", index="mjd", values="x_ns")
    for number in range(1, 16):
        clock, name = f"CU{number:02}", folder / f"out/certificates/EX-2024-01{number:02}"
        true_y = (
            np.diff((truth[clock] - truth["LAB1"])[[0, -1]])
            / np.ptp(truth["mjd"].to_numpy())
            / 86400e9
        )
        xml = ElementTree.parse(f"{name}.xml").find(".//{*}result")
        assert abs(float(xml.findtext(f".//{SI}value")) - true_y) < float(
            xml.findtext(f".//{SI}valueExpandedMU")
        )
        page = Page(name.with_suffix(".html").read_text())
        assert f"Name Example Customer {number} Address" in page.text
        assert set(re.findall(r"CU\d\d", page.text)) == {clock}
        assert (page.text.count("Raw file"), page.tags.count("img")) == (14, 1)
        # The chord on the simulation's sphere, from 36 N 140 E to 35 N.
        north, east = np.radians([36, 35]), np.radians(9 - number / 2)
        chord_km = 6371 * np.sqrt(
            2 - 2 * (np.sin(north).prod() + np.cos(north).prod() * np.cos(east))
        )
        assert float(re.search(r"baseline_km = ([\d.]+)", page.text)[1]) == pytest.approx(
            chord_km, abs=0.06
        )


HEADINGS = "number;item.clock;customer.name\n"


@pytest.fixture
def serve(certificates, tmp_path):
    def run(customers, *options, code=0):
        if isinstance(customers, str):
            (tmp_path / "customers.csv").write_text(customers)
            customers = tmp_path / "customers.csv"
        options = ("--customers", customers, "--format", "xml", "-o", tmp_path / "out", *options)
        error = certificates("plain", *options, code=code).err
        return error, sorted(each.name for each in tmp_path.glob("out/*"))

    return run


def test_a_customer_without_a_result_holds_up_nobody_unless_strict(serve):
    customers = HEADINGS + "2024/1;RB;A\n2024/2;CS;B\n"
    assert serve(customers, "--strict", code=1)[1] == []
    error, files = serve(customers)
    assert ("certificate 2024/2 is left out" in error, files) == (True, ["2024_1.xml"])


def test_a_folder_of_customers_serves_as_a_table_does(serve, tmp_path):
    (tmp_path / "customers").mkdir()
    (tmp_path / "customers/a.toml").write_text('number = "../7"\ncustomer.name = "A & B"\n')
    assert serve(tmp_path / "customers") == ("", ["_7.xml"])
    assert "A &amp; B" in (tmp_path / "out/_7.xml").read_text()


@pytest.mark.parametrize(
    ("customers", "message"),
    [
        (HEADINGS + "1;RB;A\n1;CS;B\n", "line 3: its number or its item.clock is that of"),
        (HEADINGS + "1;RB;A\n2;RB;B\n", "line 3: its number or its item.clock is that of"),
        (HEADINGS + "1;RB;A;Ltd\n", "line 2 has 4 cells under 3 headings"),
        (HEADINGS.replace("name", "nmae") + "1;RB;A\n", "did you mean 'name'"),
        ("number,clock\n1,RB\n", "no column item.clock"),
    ],
)
def test_a_slip_among_the_customers_stops_the_run(serve, customers, message):
    error, files = serve(customers, code=1)
    assert (message in error, files) == (True, [])
