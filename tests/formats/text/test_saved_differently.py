"""However a table was saved, it reads as the clean file does."""

import gzip

import pytest

CLEAN = """mjd,clock,ref,x_ns
60310.0,007,NA,1.25
60310.5,007,NA,-2.5
60323.0,007,NA,0.0003
60310.0,CS 1,NA,1200.75
"""
LINES = CLEAN.splitlines()
HEADER, ROWS = LINES[0], LINES[1:]


def lines(*parts):
    return "\n".join(parts) + "\n"


def with_epochs(heading, first, second, third):
    text = CLEAN.replace("mjd", heading).replace("60310.0", first)
    return text.replace("60310.5", second).replace("60323.0", third)


def quoted(text):
    return lines(*(",".join(f'"{cell}"' for cell in row.split(",")) for row in text.splitlines()))


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "DOS end mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "blanks": CLEAN.replace("CS 1", '"CS 1"').replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas between blanks": CLEAN.replace("CS 1", '"CS 1"')
    .replace(",", " ")
    .replace(".", ","),
    "quoted decimal commas": quoted(CLEAN).replace(".", ","),
    "thousands marks": CLEAN.replace("1200.75", '"1,200.75"'),
    "all quoted": quoted(CLEAN),
    "padding": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators on rows only": lines(HEADER, *(row + "," for row in ROWS)),
    "Fortran exponents": CLEAN.replace("0.0003", "3.0D-04"),
    "full-width digits": CLEAN.replace("1.25", "１．２５"),
    "spaced thousands": CLEAN.replace(",", ";").replace(".", ",").replace("603", "60\u00a03"),
    "names padded with NUL": CLEAN.replace("007", "007\0\0"),
    "typographic minus": CLEAN.replace("-2.5", "−2.5"),
    "titles": lines("Clock readings, January 2024", "Run 5", "", *LINES),
    "title as wide as the table": lines("Clock readings,,,", ",,,", *LINES),
    "Excel's separator line": lines("sep=;", CLEAN.replace(",", ";")),
    "comments": lines("# mjd is UTC", HEADER, "# first", ROWS[0], "# 1,2,3,4", *ROWS[1:]),
    "commented header": "# " + CLEAN,
    "rule under the header": lines(HEADER, "---,---,---,---", *ROWS),
    "Western title": lines("Mesures de césium, en µs", *LINES).encode("cp1252"),
    "Japanese title": lines("時計の測定", *LINES).encode("cp932"),
    "Chinese comment": lines("# 原子钟数据", *LINES).encode("gbk"),
    "empty rows": lines("", HEADER, "", ROWS[0], ",,,", *ROWS[1:], "", ""),
    "header repeated by cat": lines(HEADER, *ROWS[:2], "\ufeff" + HEADER, *ROWS[2:]),
    "letter case": lines(" MJD ,Clock,REF,X_NS", *ROWS),
    "unit in brackets": lines("MJD,Clock,Reference,Phase [ns]", *ROWS),
    "columns in another order": lines(*(",".join(row.split(",")[::-1]) for row in LINES)),
    "unsorted": lines(HEADER, *ROWS[::-1]),
    "ISO": with_epochs("time", "2024-01-01T00:00:00Z", "2024-01-01 12:00", "2024-01-14"),
    "ISO under mjd": with_epochs("mjd", "2024-01-01", "2024-01-01T12:00:00.000", "2024-01-14"),
    "zones": with_epochs(
        "date", "2024-01-01 09:00 JST", "2024-01-01T07:00:00-05:00", "2024-01-14T05:30+0530"
    ),
    "compact": with_epochs("date", "20240101T000000Z", "20240101T120000Z", "20240114T000000Z"),
    "day first": with_epochs("Date", "01.01.2024 00:00", "01.01.2024 12:00", "14.01.2024 00:00"),
    "month first": with_epochs("Date", "1/1/2024 12:00 AM", "1/1/2024 12:00 PM", "1/14/2024"),
    "month names": with_epochs("Date", "01-Jan-2024", "1 January 2024 12:00", "14-JAN-2024"),
    "Japanese dates": with_epochs("date", "2024年1月1日", "2024年1月1日 12:00", "2024年1月14日"),
    "date and time": with_epochs(
        "date,time", "2024/01/01,0:00", "2024/01/01,12:00", "2024/01/14,0:00"
    ),
    "Unix time": with_epochs("unix_s", "1704067200", "1704110400", "1705190400"),
    "Unix ms": with_epochs("timestamp", "1704067200000", "1704110400000", "1705190400000"),
}


@pytest.mark.parametrize("kind", SAME)
def test_a_table_saved_differently_reads_the_same(tsk, kind):
    run = tsk("convert", stdin=SAME[kind])
    assert (run.out, run.err) == (CLEAN, "")


BARE = "t_s,clock,ref,x_ns\n0.0,clock,ref,1.5\n2.0,clock,ref,-0.25\n4.0,clock,ref,1.75\n"


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-0.25\n1.75\n",
        " +1.5E+000 \r\n-2.5d-1\r\n1.75\r\n\r\n",
        "1,5\n-0,25\n1,75\n",
        "Counter 53230A\nChannel 1, 50 ohm\n1.5\n-0.25\n1.75\n",
        "Phase\n1.5\n-0.25\n1.75\n",
        "value\n1,5\n-0,25\n1,75\n",
        "1.5;\n-0.25;\n1.75;\n",
        "1.5 # start\n-0.25\n1.75\n",
        "0 1.5\n2 -0.25\n4 1.75\n",
        "  0\t  1.5\n  2\t-0.25\n  4\t 1.75\n",
        "# t_s x_ns\n0 1.5\n2 -0.25\n4 1.75\n",
        "Time (s)   Phase (ns)\n0 1.5\n2 -0.25\n4 1.75\n",
    ],
)
def test_a_bare_column_saved_differently_reads_the_same(tsk, text):
    run = tsk("convert", "--type", "phase", "--unit", "ns", "--tau0", "2", stdin=text)
    assert (run.out, run.err) == (BARE, "")


def test_a_code_page_is_named_and_not_guessed(tsk):
    text = CLEAN.replace("CS 1", "時計")
    assert "--encoding" in tsk("convert", stdin=text.encode("cp932"), code=1).err
    assert tsk("convert", "--encoding", "cp932", stdin=text.encode("cp932")).out == text


def test_western_accents_are_read_with_a_warning(tsk):
    text = CLEAN.replace("CS 1", "Césium")
    run = tsk("convert", stdin=text.encode("cp1252"))
    assert run.out == text
    assert "cp1252" in run.err


def test_options_map_a_users_columns_and_units(tsk):
    text = "Log of bench 2\nWhen;Unit;Delay;Remark\n01/02/24 09:00;A;1,5;ok\n"
    mapping = ["--column", "date=When", "--column", "clock=unit", "--column", "x_us=3"]
    zone = ["--date-order", "dmy", "--time-zone", "Asia/Tokyo"]
    run = tsk("convert", *mapping, *zone, "--names", "UTC(k)", stdin=text)
    assert run.out == "mjd,clock,ref,x_ns,Remark\n60341.0,A,UTC(k),1500.0,ok\n"


def test_summer_time_is_followed_and_its_doubled_hour_refused(tsk):
    zone = "--time-zone", "Europe/Berlin"
    text = "time,x_ns\n2024-01-01 01:00,1\n2024-07-01 02:00,2\n"
    assert tsk("convert", *zone, stdin=text).table["mjd"].to_list() == [60310, 60492]
    assert "summer time" in tsk("convert", *zone, stdin=text + "2024-10-27 02:30,3\n", code=1).err


def test_a_stamp_between_blanks_is_one_column(tsk):
    for header in ("time x_ns\n", ""):
        text = header + "2024-01-01 12:00:00 1.5\n2024-01-02 12:00:00 2.5\n"
        table = tsk("convert", "--unit", "ns", stdin=text).table
        assert table.select("mjd", "x_ns").rows() == [(60310.5, 1.5), (60311.5, 2.5)]


def test_a_wide_table_gives_a_series_for_each_column(tsk):
    text = "MJD,007,CS2\n60000,1,\n60001,3,4\n"
    rows = tsk("convert", "--unit", "us", "--names", "HM1", stdin=text).table.rows()
    assert rows == [
        (60000, "007", "HM1", 1e3),
        (60001, "007", "HM1", 3e3),
        (60001, "CS2", "HM1", 4e3),
    ]


def test_remarks_in_a_wide_table_are_kept_and_are_no_clock(tsk):
    run = tsk("convert", stdin="mjd,A_ns,B_ns,Remarks\n60000,1,2,checked\n")
    assert run.table.select("clock", "Remarks").rows() == [("A", "checked"), ("B", "checked")]


def test_a_stray_byte_does_not_garble_a_utf8_name(tsk):
    text = CLEAN.replace("CS 1", "Césium?").encode().replace(b"?", b"\xe9")
    assert "--encoding" in tsk("convert", stdin=text, code=1).err


def test_a_clock_named_with_a_hash_is_not_a_comment(tsk):
    run = tsk("convert", stdin="clock,mjd,x_ns\n#21,60000,1\n# gone,60000,2\nA,60000,3\n")
    assert run.table["clock"].to_list() == ["#21", "A"]
