"""The commands as functions: the same tables, Python's own values, and messages in its terms."""

import datetime as dt
import hashlib
import io
import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from polars.testing import assert_frame_equal

import tsk as library
from tsk.cli.main import COMMANDS
from tsk.diagnostics import GuardError, InputError, UsageError
from tsk.notebook.wording import function_name, in_python

X_S = np.random.default_rng(1).normal(size=300).cumsum() * 1e-9
CUSTOMER, LAB = "sample-data/cggtts/customer", "sample-data/cggtts/lab"
BUDGET = {"source": "maser", "receiver": "multi", "baseline_km": 500}


@pytest.fixture(scope="module")
def clocks():
    return library.simulate(clock=["CS1", "CS2", "CS3", "HM1"], count=80, seed=3)


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("adev --stat mdev,hdev --taus 1d,4d", {"stat": ["mdev", "hdev"], "taus": [86400, "4d"]}),
        ("adev --af 1,2 --raw", {"af": np.array([1.0, 2.0]), "raw": np.True_, "window": None}),
        ("fit --drift --breaks 60040", {"drift": True, "breaks": [dt.date(2023, 4, 6)]}),
        ("mean --from 60010 --every 20d", {"from_": 60010, "every": dt.timedelta(days=20)}),
        ("psd --carrier 5MHz --jitter 2e-6..", {"carrier": 5e6, "jitter": (2e-6, None)}),
        ("predict --horizon 36h", {"horizon": np.timedelta64(36, "h")}),
        ("select --to 60001.5", {"to": np.datetime64("2023-02-26T12:00")}),
        ("select --rename CS1=A,CS2=B --head 2", {"rename": {"CS1": "A", "CS2": "B"}, "head": 2}),
        ("resample --every 5d --method mean", {"every": "5d", "method": "mean"}),
        ("convert --into freq --wide", {"into": "freq", "wide": True}),
        ("clean --detrend rate", {"detrend": "rate"}),
        ("link --ref HM1", {"ref": "HM1"}),
        ("noise", {}),
        ("ensemble --algo at1 --monitor HM1,CS3", {"algo": "at1", "monitor": ("HM1", "CS3")}),
    ],
)
def test_a_function_returns_the_table_of_its_command(tsk, clocks, line, options):
    name, *flags = line.split()
    expected = tsk(name, *flags, "--format", "parquet", stdin=clocks).table
    assert_frame_equal(getattr(library, name)(clocks, **options), expected, check_exact=True)


def test_every_command_is_a_function_that_dir_shows():
    for name in map(function_name, COMMANDS):
        assert name in dir(library)
        function = getattr(getattr(library, name), name, getattr(library, name))
        assert pickle.loads(pickle.dumps(function)) is function
        assert not re.search(r"(?<![\w-])--[a-z]|'tsk ", function.__doc__)


def test_the_ensemble_package_keeps_its_name_and_offers_the_function(sh):
    script = "import tsk.ensemble, tsk; from tsk import ensemble as e; print(e.Settings().algo, "
    script += "tsk.ensemble is e, e.ensemble.__name__, tsk.stability.__name__)"
    assert sh(f"python -c '{script}'").out == "algos True ensemble tsk.stability\n"


def test_a_list_repeats_an_option_and_a_tuple_is_one_value():
    def x_ns(step):
        return library.simulate(clock="A", offset=0, count=4, step=step)["x_ns"].to_list()

    assert x_ns((60001, 5)) == x_ns({"A": (60001, 5)}) == [0, 5, 5, 5]
    assert x_ns([(60001, 5), "60003,-2"]) == [0, 5, 5, 3]


def test_options_take_tables_and_clocks_that_are_in_memory(root, clocks):
    path = root / "sample-data" / "clocks.toml"
    by_path, held = (library.mean(clocks, clocks=c) for c in (path, library.read_clocks(path)))
    assert_frame_equal(held, by_path)
    visits = clocks.filter(clock="CS1")[::20].with_columns(pl.col("x_ns") - 7)
    bias = library.link(clocks, clock="CS1", ref="TRUE", visits=visits)["bias_ns"]
    assert bias.to_list() == pytest.approx([7])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, 'give `type="phase"` (with `unit`, if not seconds)'),
        ({"type": "fase"}, "`type`: 'fase' is not one of 'phase', 'freq'"),
        ({"type": "phase", "tau0": 0}, "`tau0`: '0' must be above zero"),
        ({"taus": [1], "af": [1]}, "give either `taus` or `af`"),
        ({"window_step": 5}, "`window_step` moves"),
        ({"raw": "no"}, "`raw` is True or False, not 'no'"),
        ({"tau0": True}, "`tau0` cannot be a bool"),
        ({"format": "csv"}, "the file that `output` names"),
        ({"taus": []}, "`taus` is empty"),
    ],
)
def test_an_error_names_the_argument(options, message):
    with pytest.raises(UsageError, match=re.escape(message)) as caught:
        library.adev(X_S, **options)
    assert "--" not in str(caught.value)


@pytest.mark.parametrize(
    ("shell", "python"),
    [
        ("give --from DATE, or --to 60010.5.", "give `from_=DATE`, or `to=60010.5`."),
        ("--clock 'UTC(PTB)' and -v", '`clock="UTC(PTB)"` and `verbose=True`'),
        ("see 'tsk clean --list', then", "see `tsk.clean(list=True)`, then"),
        ("'tsk one-way --name | tsk plot'", "`tsk.one_way(name=...)`, then `tsk.plot`"),
        ("give --ref (LAB1)", "give `ref` (LAB1)"),
        ("needs --set a=b|c --set d=KM", 'needs `set=["a=b|c", "d=KM"]`'),
        ("tsk knows no a--b.csv, nor x/--y", "tsk knows no a--b.csv, nor x/--y"),
    ],
)
def test_flags_and_commands_are_reworded(shell, python):
    assert in_python("select", shell) == python


def test_a_mistyped_argument_is_a_type_error():
    with pytest.raises(TypeError, match="no argument 'tau_0'; did you mean 'tau0'"):
        library.adev(X_S, tau_0=1)


def test_standard_input_is_never_awaited():
    for call in (lambda: library.screen(mask="g811"), lambda: library.one_way(None)):
        with pytest.raises(UsageError, match="a path, a frame"):
            call()


def test_a_warning_names_the_argument_and_the_callers_line(tsk):
    with pytest.warns(library.TskWarning, match="was taken; give `tau0`") as caught:
        library.adev(X_S, type="phase")
    assert caught[0].filename == __file__
    assert "give --tau0" in tsk("adev", "--type", "phase", stdin="0\n1\n3\n2\n").err


def test_quiet_strict_and_verbose(capsys):
    assert library.adev(X_S, type="phase", quiet=True, verbose=True).height
    assert "300 phase values" in capsys.readouterr().err
    with warnings.catch_warnings(action="ignore"), pytest.raises(library.TskWarning):
        library.adev(X_S, type="phase", strict=True)


def test_a_failed_check_returns_its_table(clocks, root):
    assert set(library.check(clocks, now=60200)["finding"]) == {"no-data"}
    assert library.check(clocks).is_empty()
    text = (root / LAB / "GZLAB160.000").read_text().replace("G0", "G1")
    assert library.ingest_cggtts(io.StringIO(text), check=True)["status"].to_list() == ["bad"]


def test_a_list_of_clocks_can_be_passed_on_though_it_is_empty(clocks):
    table = library.adev(clocks, af=1)
    assert library.screen(table, limit=1, list_passing=True) == ["CS1", "CS2", "CS3", "HM1"]
    failing = library.screen(table, limit=1, list_failing=True)
    assert library.select(clocks, exclude=failing).height == clocks.height


def test_read_table_takes_both_spellings_of_an_option_but_not_at_once():
    old = library.read_table(X_S, unit="s", tau0_s=2, names=(1350001, "HM"))
    assert_frame_equal(library.read_table(X_S, unit="s", tau0="2s", names="1350001,HM"), old)
    with pytest.raises(UsageError, match="either `tau0` or `tau0_s`"):
        library.read_table(X_S, unit="s", tau0=1, tau0_s=2)


def test_a_state_is_kept_between_calls(clocks, tmp_path):
    state = tmp_path / "scale.json"
    parts = [clocks.filter(pl.col("mjd") < 60050), clocks]
    runs = [library.ensemble(part, algo="at1", state=state) for part in parts]
    whole = library.ensemble(clocks, algo="at1")
    assert_frame_equal(pl.concat(runs), whole, check_row_order=False)


def test_a_guard_raises_and_is_recorded(clocks, tmp_path):
    live = {"law": "crl", "initial": 0, "max_step": 1e-10, "state": tmp_path / "steer.json"}
    output = clocks.filter(clock="CS1").with_columns(ref=pl.lit("UTC"))
    library.steer(output.head(40), now=60039, **live)
    with pytest.raises(GuardError, match="`max_age`"):
        library.steer(output.head(40), now=60070, **live)
    assert library.steer(state=live["state"], list=True)["status"][-1] == "stale-data"


def test_plot_returns_a_figure_and_writes_the_commands_file(tsk, clocks, tmp_path):
    table = library.adev(clocks.filter(clock="CS1"))
    figure = library.plot(table, output=tmp_path / "plot.svg")
    assert isinstance(figure, Figure)
    drawn = [line.get_ydata() for line in figure.axes[0].lines]
    assert any(np.array_equal(values, table["dev"]) for values in drawn)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert (tmp_path / "plot.svg").read_bytes() == tsk("plot", "--format", "svg", stdin=table).raw


def test_a_certificate_hashes_a_frame_as_the_csv_file_of_it(root, tmp_path, monkeypatch):
    monkeypatch.chdir(root)
    link = library.cv_diff(CUSTOMER, LAB)
    results = library.uncertainty(link, budget="nmij-gps-cv", set=BUDGET, components=True)
    details = "examples/calibration/remote-details.toml"
    page = library.certificate(results, details=details, data=link, format="xml")
    for frame in (link, results):
        library.write_table(frame, tmp_path / "kept.csv")
        assert hashlib.sha256((tmp_path / "kept.csv").read_bytes()).hexdigest() in page


@pytest.mark.parametrize("name", ["clocks.csv", "clocks.csv.gz", "clocks.parquet"])
def test_a_written_table_reads_back(clocks, tmp_path, name):
    library.write_table(clocks, tmp_path / name)
    assert_frame_equal(library.read_table(tmp_path / name), clocks, check_row_order=False)
    library.convert(clocks, output=tmp_path / f"also-{name}")
    assert_frame_equal(library.read_table(tmp_path / f"also-{name}"), library.read_table(clocks))


def test_a_failed_write_leaves_the_old_file(clocks, tmp_path):
    (path := tmp_path / "old.csv").write_text("old")
    with pytest.raises(InputError, match="differ in length"):
        library.write_table({"a": [1], "b": [1, 2]}, path)
    assert path.read_text() == "old"


def test_calls_in_threads_keep_their_own_data():
    def dev(scale):
        return library.adev(X_S * scale, type="phase", tau0=1, af=1)["dev"].item() / scale

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(dev, [2.0**n for n in range(12)])) == [dev(1)] * 12
