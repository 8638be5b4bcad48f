"""Ordinary large files are parsed in one pass, and give what the careful path gives."""

from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsk.formats.text import dates, padding, splitting

ROWS = [(60000 + day, f"{day * 1.25e-9:.3e}") for day in range(1, 40)]
REGULAR = {
    "long": "mjd,clock,ref,x_s\n" + "".join(f"{t},clock,ref,{x}\n" for t, x in ROWS),
    "comments above": "# a log\n# of phase\n" + "".join(f"{t} {x}\n" for t, x in ROWS),
    "aligned": "     mjd      x_s\n" + "".join(f"{t:8}  {x:>12} \r\n" for t, x in ROWS),
    "tabs": "".join(f"{t}\t{x}\n" for t, x in ROWS),
    "empty lines at the end": "".join(f"{t} {x}\n" for t, x in ROWS) + "\n\n",
    "the same from Windows": "mjd,x_s\r\n" + "".join(f"{t},{x}\r\n" for t, x in ROWS) + "\r\n",
}


@pytest.mark.parametrize("kind", REGULAR)
def test_a_regular_file_is_not_split_line_by_line(tsk, monkeypatch, kind):
    monkeypatch.delattr(splitting, "_read_by_line")
    table = tsk("convert", "--type", "phase", "--unit", "s", stdin=REGULAR[kind]).table
    assert table["mjd"].to_list() == [t for t, _ in ROWS]
    assert table["x_ns"].to_list() == pytest.approx([float(x) * 1e9 for _, x in ROWS], rel=1e-15)


@given(st.lists(st.text("1a \t", max_size=8), max_size=8), st.sampled_from(["\n", "\r\n"]))
def test_squeezing_keeps_every_line_and_field(lines, end):
    wanted = end.join(" ".join(line.split()) for line in lines)
    assert padding.squeezed(end.join(lines).encode()).decode() == wanted


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.%f"])
@given(st.sets(st.datetimes(datetime(1960, 1, 1), datetime(2090, 1, 1)), min_size=1, max_size=4))
def test_plain_iso_stamps_read_as_by_the_general_rules(tsk, form, moments):
    log = "time,x_ns\n" + "".join(f"{stamp},1\n" for stamp in {t.strftime(form) for t in moments})
    quick = tsk("convert", "--time-zone", "+09:00", stdin=log).out
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dates, "_from_plain_iso", lambda *_: None)
        assert tsk("convert", "--time-zone", "+09:00", stdin=log).out == quick


def test_a_file_read_in_chunks_gives_every_value(tsk, tmp_path):
    path = tmp_path / "phase.txt"
    path.write_text("".join(f"{number}\n" for number in range(300_000)))
    table = tsk("convert", path, "--unit", "us", "--tau0", "1", "--format", "parquet").table
    assert (table["x_ns"] == table["t_s"] * 1000).all()
    assert table.height == 300_000


def test_units_flags_and_skipped_lines_keep_the_fast_path(tsk, monkeypatch):
    monkeypatch.delattr(splitting, "_read_by_line")
    rows = "".join(f"{500 * k},{k}.5,1\n" for k in range(40))
    text = "53230,2,10\nTime (ms),Freq (ppb),valid\n" + rows
    table = tsk("convert", "--strict", "--skip", "1", stdin=text).table
    assert table.select("t_s", "y").row(-1) == (19.5, 39.5e-9)
