"""linuxptp's, chrony's and ntpd's logs, made here with known offsets."""

from datetime import datetime, timedelta

import pytest

OFFSETS = [(7 * k * k) % 41 - 20 for k in range(40)]
MJD = 60310  # 2024-01-01


def ptp(start=100.0, period=1.001, offsets=OFFSETS, form="ptp4l[{t}]: master"):
    return [
        form.format(t=f"{start + k * period:.3f}")
        + f" offset {x:10} s2 freq   +1200 path delay 800\n"
        for k, x in enumerate(offsets)
    ]


def text(*parts):
    return "".join(line for part in parts for line in part)


def series(run):
    rows = run.table.group_by("clock", "ref").agg("x_ns").rows()
    return {(clock, ref): x_ns for clock, ref, x_ns in rows}


def files(folder, **contents):
    for name, lines in contents.items():
        (folder / name).write_text(text(lines))
    return [folder / name for name in contents]


@pytest.mark.parametrize(
    ("form", "clock", "ref"),
    [
        ("ptp4l[{t}]: master", "ptp4l", "master"),
        ("ptp4l[{t}]: [0:eth0] master", "ptp4l", "master"),
        ("[{t}] master", "ptp4l", "master"),
        ("Mar  3 09:00:01 lab ptp4l[52]: [{t}] master", "lab:ptp4l", "master"),
        ("Mär 03 09:00:01 lab ptp4l: [{t}] [a.config:6] master", "lab:ptp4l", "master"),
        ("2024-03-03T09:00:01+0100 lab sh[9]: ptp4l[{t}]: master", "lab:ptp4l", "master"),
        ("2024-03-03T09:00:01.123456+01:00 lab ptp4l[52]: [{t}] master", "lab:ptp4l", "master"),
        ("Sun 2024-03-03 09:00:01 CET lab ptp4l[52]: [{t}] master", "lab:ptp4l", "master"),
        ("[  100.000123] lab ptp4l[52]: [{t}] master", "lab:ptp4l", "master"),
        ("2024-03-03T09:00:01.5Z phc2sys[{t}]: CLOCK_REALTIME phc", "CLOCK_REALTIME", "phc"),
        ("Mar  3 09:00:01 NUC phc2sys[7]: phc2sys[{t}]: sys", "NUC:phc2sys", "sys"),
        ("ts2phc[{t}]: ens1 master", "ens1", "master"),
        ("ts2phc[{t}]: [ts.config:6] /dev/ptp3", "/dev/ptp3", "source"),
    ],
)
def test_each_form_of_linuxptp_gives_its_offsets_on_a_grid(tsk, form, clock, ref):
    run = tsk("convert", stdin=text(ptp(form=form)))
    assert (series(run), run.err) == ({(clock, ref): OFFSETS}, "")
    assert run.table["t_s"].to_list() == list(range(100, 140))


def test_offsets_are_found_far_down_a_system_log(tsk):
    others = ["Mar  3 09:00:00 lab chronyd[7]: System clock offset 5 s\n"] * 500
    own = ptp(form="Mar  3 09:00:01 lab ptp4l[52]: [{t}] master")
    run = tsk("convert", stdin=text(others, own, others))
    assert (series(run), run.err) == ({("lab:ptp4l", "master"): OFFSETS}, "")
    assert "holds no offset" in tsk("convert", stdin=text(others), code=1).err


def test_unlocked_rows_and_holdover_leave_a_counted_gap(tsk):
    lines = [f"ts2phc[{k}.000]: eth0 offset {k} s2 freq +1\n" for k in range(20)]
    lines[0], lines[1] = lines[0].replace(" s2", " s0"), lines[1].replace(" s2", " s1")
    lines[5], lines[6] = lines[5].replace("\n", " holdover\n"), lines[6].replace(" s2", " s3")
    run = tsk("convert", stdin=text(lines))
    assert run.table["t_s"].to_list() == run.table["x_ns"].to_list() == [2, 3, 4, *range(6, 20)]
    assert "line 1: left out 3 unlocked rows" in run.err


def test_ts2phc_that_only_measures_has_no_state(tsk):
    log = text(f"ts2phc[{k}.000]: eth0 offset {k + 100:10}\n" for k in range(5))
    run = tsk("convert", stdin=log[:-2])
    assert run.table["x_ns"].to_list() == [100, 101, 102, 103]
    assert "line 5: left out a last line" in run.err


def test_a_locked_second_is_kept_and_reported(tsk):
    run = tsk("convert", stdin=text(ptp(offsets=[1, -1_000_000_002, 3])))
    assert run.table["x_ns"][1] == -1_000_000_002
    assert "line 2: kept 1 locked offset" in run.err


def test_logs_without_a_locked_offset_name_the_remedy(tsk):
    free = text(ptp()).replace(" s2 ", " s0 ")
    assert "sed 's/ s0 / s2 /'" in tsk("convert", stdin=free, code=1).err
    summary = "ptp4l[5.000]: rms   12 max   30 freq  +100 +/-   4 delay   800 +/-   2\n"
    assert "summary_interval" in tsk("convert", stdin=summary, code=1).err
    mixed = text(summary, ptp(form="phc2sys[{t}]: sys"))
    assert "1 summary line of ptp4l" in tsk("convert", stdin=mixed).err


def test_damaged_lines_are_left_out_and_a_whole_last_line_is_not(tsk):
    lines = ptp()
    lines[3] = lines[3].replace("s2", "x2")
    lines[9] = lines[9][:20] + lines.pop(10)
    lines[20] = "\0" * 9 + lines[20]
    run = tsk("convert", stdin=text(lines).rstrip())
    kept = [k for k in range(40) if k not in (3, 9, 10)]
    assert run.table["t_s", "x_ns"].rows() == [(100 + k, OFFSETS[k]) for k in kept]
    assert "line 4: left out 2 unreadable lines" in run.err


@pytest.mark.parametrize("length", [8, 20, 34, 39, 41, 45])
def test_a_half_written_line_gives_no_reading(tsk, length):
    *lines, last = ptp(offsets=[*OFFSETS, 123456])
    run = tsk("convert", stdin=text(lines) + last[:length])
    assert run.table["x_ns"].to_list() == OFFSETS
    assert "line 41: left out a last line that seems cut short" in run.err


@pytest.mark.parametrize(
    ("form", "clocks"),
    [
        ("ptp4l[{{t}}]: [{0}.config:6] master", "ptp4l:{}.config"),
        ("Mar  3 09:00:01 pc{0} ptp4l[52]: [{{t}}] master", "pc{}:ptp4l"),
        ("Mar  3 09:00:01 pc ptp4l[{0}]: [{{t}}] master", "pc:ptp4l:{}"),
        ("phc2sys[{{t}}]: eth{0} master", "eth{}"),
    ],
)
def test_instances_hosts_and_ports_are_kept_apart(tsk, form, clocks):
    both = zip(
        ptp(form=form.format(1)), ptp(100.5, 1.001, OFFSETS[::-1], form.format(2)), strict=True
    )
    assert series(tsk("convert", stdin=text(*both))) == {
        (clocks.format(1), "master"): OFFSETS,
        (clocks.format(2), "master"): OFFSETS[::-1],
    }


def test_two_programs_that_watch_one_device_are_kept_apart(tsk):
    run = tsk("convert", stdin=text(ptp(form="phc2sys[{t}]: e0 sys"), ptp(form="ts2phc[{t}]: e0")))
    assert (sorted(series(run)), run.err) == ([("e0:phc2sys", "sys"), ("e0:ts2phc", "source")], "")


def test_a_restart_is_a_gap_and_a_reboot_a_new_series(tsk):
    form = "Mar  3 09:00:01 pc ptp4l[%d]: [{t}] master"
    run = tsk(
        "convert", stdin=text(ptp(form=form % 1), ptp(200, form=form % 2), ptp(20, form=form % 3))
    )
    assert series(run) == {("pc:ptp4l#1", "master"): OFFSETS * 2, ("pc:ptp4l#2", "master"): OFFSETS}
    assert "line 81" in run.err


def test_rotated_files_are_one_log_in_any_order(tsk, tmp_path):
    lines = ["ptp4l[99.000]: selected best master clock 0a.fffe.01\n", *ptp()]
    run = tsk("convert", *files(tmp_path, log=lines[30:], log1=lines[10:30], log2=lines[:10]))
    assert (series(run), run.err) == ({("ptp4l", "0a.fffe.01"): OFFSETS}, "")
    overlapping = tsk("convert", *files(tmp_path, a=lines[:30], b=lines[20:]))
    assert overlapping.out == run.out
    assert "10 rows that the log holds twice" in overlapping.err
    machines = tsk("convert", *files(tmp_path, a=ptp(), b=ptp(offsets=OFFSETS[1:]), c=ptp(9000)))
    assert len(series(machines)) == 3


def test_a_new_master_is_a_new_ref_unless_names_join_them(tsk):
    chosen = "ptp4l[{}.000]: selected best master clock {}\n".format
    log = text(chosen(99, "a.1"), ptp(), chosen(149, "b.2"), ptp(150))
    run = tsk("convert", stdin=log)
    assert series(run) == {("ptp4l", "a.1"): OFFSETS, ("ptp4l", "b.2"): OFFSETS}
    assert "--names" in run.err
    assert series(tsk("convert", "--names", "DUT,GM", stdin=log)) == {("DUT", "GM"): OFFSETS * 2}


def dated(row):
    start = datetime(2024, 1, 1)
    return [f"{start + timedelta(seconds=16 * k)} {row}\n" for k in range(12)]


def counted(row):
    return [f"{MJD} {16 * k + k % 2 / 100:.3f} {row}\n" for k in range(12)]


BANNER = "=====\n   Date (UTC) Time     IP Address   St\n=====\n"
# In each the local clock is 250 ns ahead.
NTP_LOGS = {
    "tracking": dated("192.0.2.1  2  1.500  0.020  2.500e-07 N  1  1.000e-08 -0.000e+00"),
    "statistics": dated("192.0.2.1  1.000e-09  2.500e-07  1.000e-08  2.000e-09  1.0e-03  3 0 3"),
    "measurements": dated("192.0.2.1 N  1 111 111 1101   4  4 1.00 -2.500e-07  1.000e-04 4B K K"),
    "refclocks": dated("192.0.2.1  0 N 1 -2.500000e-07 -1.000000e-09  2.000e-08"),
    "loopstats": counted("-0.000000250 12.500 0.000000100 0.001000 4"),
    "peerstats": counted("192.0.2.1 961a -0.000000250 0.000100000 0.000200000 0.000000100"),
}


@pytest.mark.parametrize("kind", NTP_LOGS)
def test_each_ntp_log_gives_the_local_clock_minus_its_source(tsk, kind):
    lines = NTP_LOGS[kind]
    banner = BANNER * (not kind.endswith("stats"))
    for top in ("", banner):
        run = tsk("convert", stdin=text(top, lines[:5], banner, lines[5:]))
        ref = "source" if kind == "loopstats" else "192.0.2.1"
        assert (series(run), run.err) == ({("local", ref): [250] * 12}, "")
        seconds = (run.table["mjd"] - MJD) * 86400
        assert seconds.to_list() == pytest.approx(range(0, 192, 16), abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "good", "bad"),
    [
        ("tracking", " N ", " ? "),
        ("tracking", "192.0.2.1", "127.127.1.1"),
        ("measurements", " N ", " ? "),
        ("measurements", "111 111 ", "101 111 "),
        ("measurements", "111 111 ", "111 110 "),
        ("peerstats", "0.000200000", "15.937500000"),
    ],
)
def test_rows_that_measure_nothing_are_counted(tsk, kind, good, bad):
    run = tsk("convert", "-v", stdin=text(NTP_LOGS[kind]).replace(good, bad, 2))
    assert run.table.height == 10
    assert "2 unlocked rows" in run.err


def test_interleaved_sources_stay_apart_under_any_names(tsk):
    first = NTP_LOGS["peerstats"]
    log = text(*((line, line.replace("192.0.2.1", "SHM(0)")) for line in first))
    run = tsk("convert", "--names", "PC,NTP", stdin=log)
    assert [*sorted(series(run))] == [("PC", "NTP:192.0.2.1"), ("PC", "NTP:SHM(0)")]


def test_dated_files_are_one_log_unless_they_overlap_or_differ_in_kind(tsk, tmp_path):
    lines = NTP_LOGS["loopstats"]
    assert len(series(tsk("convert", *files(tmp_path, b=lines[6:], a=lines[:6])))) == 1
    other = [line.replace("250", "251") for line in lines]
    run = tsk("convert", *files(tmp_path, a=lines, b=other))
    assert series(run) == {("a", "source"): [250] * 12, ("b", "source"): [251] * 12}
    clocks = tsk("convert", *files(tmp_path, **NTP_LOGS)).table["clock"].unique()
    assert sorted(clocks) == [f"local:{kind}" for kind in sorted(NTP_LOGS)]


def test_of_rows_with_one_stamp_the_first_is_kept(tsk):
    log = text(*((line, line.replace("2.500", "9.000")) for line in NTP_LOGS["measurements"]))
    run = tsk("convert", stdin=log)
    assert run.table["x_ns"].to_list() == [250] * 12
    assert "12 rows with the stamp of an earlier one" in run.err


def test_a_log_whose_columns_the_user_names_is_a_plain_table(tsk):
    columns = ["--column", "mjd=1", "--column", "sod_s=2", "--column", "x_s=3"]
    header = "mjd sod_s x_s ppm jitter wander poll\n"
    for options, top in ((columns, ""), ([], header), ([], f"# {header}")):
        run = tsk("convert", *options, stdin=text(top, NTP_LOGS["loopstats"]))
        assert run.table["x_ns"].to_list() == pytest.approx([-250] * 12)
    run = tsk("convert", "--column", "x_ns=4", "--tau0", "2s", stdin=text(ptp()))
    assert run.table["t_s", "x_ns"].rows() == [(2 * k, x) for k, x in enumerate(OFFSETS)]


def test_a_clock_that_never_locks_does_not_pass_beside_a_good_one(tsk):
    log = "".join(
        f"ptp4l[{t}.000]: master offset {t % 3} s2 freq +1\n"
        f"phc2sys[{t}.300]: CLOCK_REALTIME phc offset 50000 s0 freq +0\n"
        for t in range(100, 200)
    )
    run = tsk("screen", "--mask", "g8272-prtc-a", "--list-failing", "--fail", stdin=log, code=4)
    assert run.out == "CLOCK_REALTIME\n"
