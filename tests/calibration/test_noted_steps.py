"""A time step of UTC(k) that Circular T notes is no error of its rate."""

import math

import pytest

BUDGET = ("--budget", "nmij-tic", "--set", "source=maser", "--components")
CHANGES_NS = [4.0, 5.0, 3.5, 4.5, 4.0, 5.5]
TRUE_RATE = math.hypot(*CHANGES_NS) / math.sqrt(6) / 432000e9


def issue(first, jumps=(), note="", lab="NMIJ"):
    """A month in which UTC(k) gains `CHANGES_NS`, and is put forward at (MJD, ns)."""
    mjds = range(first, first + 31, 5)
    x_ns = [
        sum(CHANGES_NS) * (first - 60004) / 30
        + sum(CHANGES_NS[:index])
        + sum(ns for at, ns in jumps if at < mjd)
        for index, mjd in enumerate(mjds)
    ]
    return (
        f"CIRCULAR T {first // 30}\n"
        f"MJD         {''.join(f'{mjd:9}' for mjd in mjds)}   uA   uB    u\n"
        "Laboratory k   [UTC-UTC(k)]/ns\n"
        f"NMIJ (Town) {''.join(f'{-x:9.1f}' for x in x_ns)}  0.3  2.0  2.0\n"
        f"OTH  (City) {'      0.0' * 7}  0.3  2.0  2.0\n"
        f"(1) {lab} : {note.replace('(k)', f'({lab})')}\n"
        f"2 - TAI\n   {first}-{first + 30}   0.10x10**-15   0.10x10**-15\n"
    )


@pytest.fixture
def rate(tsk, tmp_path):
    def run(*issues, readings=None):
        for number, text in enumerate(issues):
            (tmp_path / f"cirt.{number}").write_text(text)
        what = [] if readings else ["--cmc", "--tau", "1d"]
        run = tsk("uncertainty", *BUDGET, *what, "--circular-t", tmp_path, stdin=readings)
        return run.table["u"][2] / TRUE_RATE, run.table["source"][2], run.err

    return run


@pytest.mark.parametrize(
    ("jumps", "note"),
    [
        ([(60011.1, 1800)], "Time step of UTC(k) of 1800 ns on MJD 60011.1."),
        ([(60011.1, -12)], "Apparent time step of UTC-UTC(k) of +12 ns on MJD 60011.1."),
        ([(60013.9, 50)], "Time step of UTC(k) of 50 ns on MJD 60014."),
        ([(60014.1, 50)], "Time step of UTC(k) of 50 ns on MJD 60014."),
        ([(60004.1, 50)], "Time step of UTC(k) of 50 ns on MJD 60004."),
        (
            [(60011, 900), (60012, -700), (60014.5, 80)],
            "Time steps of UTC(k) of 900 ns on MJD 60011, -700 ns on MJD 60012 "
            "and 80 ns on MJD 60014.",
        ),
    ],
)
def test_a_noted_step_is_taken_out_and_named(rate, jumps, note):
    ratio, source, err = rate(issue(60004, jumps, note))
    assert (ratio, source.count("less the time step"), err) == (pytest.approx(1), len(jumps), "")


@pytest.mark.parametrize(("lab", "mjd"), [("NMIJ", 60004), ("NMIJ", 60034), ("OTH", 60011)])
def test_a_step_outside_the_month_or_of_another_laboratory_changes_nothing(rate, lab, mjd):
    ratio, _, err = rate(issue(60004, note=f"Time step of UTC(k) of 900 ns on MJD {mjd}.", lab=lab))
    assert (ratio, err) == (pytest.approx(1), "")


@pytest.mark.parametrize(
    ("note", "message"),
    [
        ("Time step of UTC(k) of -1800 ns on MJD 60011.", "values show +180"),
        ("Time step of UTC(k) of 1800 ns on MJD 60021.", "as printed"),
        ("Time step of UTC(k) of 1.8 microseconds on MJD 60011.", "counts as error of rate"),
    ],
)
def test_a_note_that_is_of_no_use_is_reported_and_the_values_stand(rate, note, message):
    unnoted = rate(issue(60004, [(60011, 1800)]))[0]
    ratio, _, err = rate(issue(60004, [(60011, 1800)], note))
    assert ratio == unnoted > 100
    assert message in err


@pytest.mark.parametrize(("day", "warns"), [(60028, False), (60010, True)])
def test_a_later_issue_may_have_the_note_and_the_measurement_the_step(rate, day, warns):
    jumps, note = [(60011.5, 1800)], "Time step of UTC(k) of 1800 ns on MJD 60011.5."
    readings = "mjd,x_ns\n" + "".join(f"{day + i / 24},{i * i % 7}\n" for i in range(49))
    issues = issue(59974), issue(60004, jumps), issue(60034, jumps, note)
    ratio, _, err = rate(*issues, readings=readings)
    assert ratio == pytest.approx(1)
    assert ("stepped on a day of the measurement" in err) == warns


def test_a_budget_for_time_is_told_to_leave_circular_t_out(tsk, tmp_path):
    budget = tmp_path / "time.toml"
    budget.write_text('measurand = "time"\n[[component]]\nname = "cable"\ntype = "B"\nu = 1\n')
    options = ("uncertainty", "--cmc", "--tau", "1d", "--budget", budget)
    assert (
        "leave the option out" in tsk(*options, "--circular-t", "-", stdin=issue(60004), code=2).err
    )
    tsk(*options)
