import sys
from types import ModuleType

import polars as pl
import pytest

from tsk.diagnostics import InputError
from tsk.formats import registry
from tsk.formats.config.toml_table import load_toml
from tsk.formats.sources import Part, Source


def test_tempo2_rows_hold_the_second_clock_minus_the_first(tsk):
    text = "# TA(X) TAI\n#note\n50000.0 -2e-9 extra\n50005.0 1e-9\n99999.999 0\n"
    rows = tsk("convert", stdin=text).table.rows()
    assert rows == [(50000, "TA(X)", "TAI", 2), (50005, "TA(X)", "TAI", -1)]


@pytest.mark.parametrize("comment", ["# bench log", "# mjd x_s"])
def test_a_two_word_comment_does_not_reverse_the_sign(tsk, comment):
    run = tsk("convert", "--type", "phase", stdin=f"{comment}\n60000 1e-9\n60001 2e-9\n")
    assert run.table["x_ns"].to_list() == [1, 2]


def test_stable32s_header_gives_type_and_interval_and_zero_is_a_gap(tsk):
    text = "File: a.dat\nType: Frequency\nPoints: 3\nTau: 1.0e+01\n# Header End\n1e-12\n0\n3e-12\n"
    run = tsk("convert", stdin=text)
    assert run.table.select("t_s", "y", "tau_s").rows() == [
        (0, 1e-12, 10),
        (10, None, 10),
        (20, 3e-12, 10),
    ]
    assert "1 zero taken as missing" in run.err
    assert "line 7" in tsk("convert", stdin=text.replace("\n0\n", "\n0x\n"), code=1).err
    assert "contradict" in tsk("convert", "--type", "phase", stdin=text, code=2).err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932", "gbk"])
def test_toml_survives_a_windows_editor(encoding):
    text = '# 原子\r\n[clock."007"]\r\nwhite_fm = 2.7e-14\r\n'
    assert load_toml(Source("c.toml", text.encode(encoding))).table == {
        "clock": {"007": {"white_fm": 2.7e-14}}
    }


@pytest.mark.parametrize(
    ("line", "remedy"),
    [("a = “b”", "straight"), ("a = 2,7e-14", "decimal point"), ("a = 2.7D-14", "exponent")],
)
def test_a_toml_slip_gets_its_line_and_remedy(line, remedy):
    with pytest.raises(InputError, match=f"line 2.*{remedy}"):
        load_toml(Source("c.toml", f"# note\n{line}\n".encode()))


def test_a_bipm_clock_file_needs_no_ingest_stage(tsk, root):
    path = root / "examples" / "formats" / "clock-data.txt"
    assert tsk("convert", "-q", path).out == tsk("ingest-clocks", "-q", path).out


def test_a_format_gets_the_options_and_may_yield_batches(tsk, tmp_path, monkeypatch):
    def read(sources, options):
        clock, ref = options.names
        options.use("names")
        for line in (line for source in sources for line in source.text().splitlines()[1:]):
            row = {"mjd": float(line), "clock": clock, "ref": ref, "x_ns": 1.0}
            yield Part(f"line {line}", pl.DataFrame([row]))

    module = ModuleType("tsk.formats.made_up")
    module.recognises, module.read = lambda head: head.startswith("MADE UP"), read
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(registry, "FORMATS", (*registry.FORMATS, "made_up"))
    run = tsk("convert", "--names", "A,B", stdin="MADE UP\n60001\n60000\n")
    assert run.table.rows() == [(60000, "A", "B", 1), (60001, "A", "B", 1)]


def test_stable32_files_among_others_lend_their_names_to_their_clocks(tsk, tmp_path):
    (tmp_path / "H1.phd").write_text("2024\nType: Phase\nTau: 1\n# Header End\n1e-9\n2e-9\n")
    (tmp_path / "H2.csv").write_text("t_s,x_ns\n0,3\n1,4\n")
    rows = tsk("convert", tmp_path).table.select("clock", "x_ns").rows()
    assert rows == [("H1", 1), ("H1", 2), ("H2", 3), ("H2", 4)]


@pytest.mark.parametrize(
    ("scale", "tag"), [("8.64e4", "{:.6e}"), ("8.64e4", "{:.5f}"), ("3600", "{:.6f}")]
)
def test_stable32s_tags_count_in_its_tag_scale(tsk, scale, tag):
    rows = "".join(f"{tag.format(k * 10 / float(scale))} {k + 1}e-9\n" for k in (0, 1, 2, 4, 5))
    text = f"Type: Phase\nTau: 10\nTag Scale: {scale}\n# Header End\n{rows}"
    assert tsk("convert", "--strict", stdin=text).table["t_s"].to_list() == [0, 10, 20, 40, 50]
