import pytest


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("MJD SOD x_ns\n60000 21600 1\n60000 43200 2\n", []),
        ("mjd;time;x_ns\n60000;06:00;1\n60000;12:00:00,0;2\n", []),
        ("60000 21600 1\n60000 43200 2\n", ["--column", "sod=2", "--column", "x_ns=3"]),
        ("mjd,sod,x_ns\n60000.25,21600,1\n60000.5,43200,2\n", []),
    ],
)
def test_the_time_of_day_is_added_to_whole_days_only(tsk, text, options):
    run = tsk("convert", *options, stdin=text)
    assert run.table.select("mjd", "x_ns").rows() == [(60000.25, 1), (60000.5, 2)]


def test_second_86400_is_not_the_next_midnight(tsk):
    run = tsk("convert", stdin="mjd,sod,x_ns\n57753,86400,1\n57754,0,2\n")
    assert run.table.select("mjd", "x_ns").rows() == [(57754, 2)]
    assert "leap second" in run.err


def test_a_log_of_times_alone_runs_on_past_midnight(tsk):
    run = tsk("convert", "--unit", "ns", stdin="23:59:58 1\n23:59:59 2\n00:00:00 3\n")
    assert run.table["t_s"].to_list() == [86398, 86399, 86400]
    assert "line 3" in run.err
