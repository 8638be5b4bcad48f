"""Small inputs that would take gigabytes, or nest without end, are refused at once."""

import gzip
import json
import tracemalloc

import numpy as np
import pytest
from records import frequency, phase

from tsk.diagnostics import InputError
from tsk.formats import sources
from tsk.formats.config.toml_table import load_toml
from tsk.series import resample

SECONDS = 58000 + np.arange(1000) / 86400


@pytest.fixture
def little_memory():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize("kind", [phase, frequency])
@pytest.mark.parametrize("years", [1, -3, 6, -100])
@pytest.mark.parametrize("options", [{}, {"every_s": 86400, "fill_s": 1e10}])
def test_resampling_refuses_a_mistyped_epoch(kind, years, options, little_memory):
    mjd = np.sort(SECONDS + 365 * years * (np.arange(1000) == 500))
    with pytest.raises(InputError, match="mistyped epoch"):
        resample(kind(np.zeros(1000), mjd=mjd), **options)


@pytest.mark.parametrize("kind", [phase, frequency])
def test_campaigns_years_apart_are_resampled(kind, little_memory):
    t_s = np.append(np.arange(1000), 1e8 + np.arange(1000))
    result = resample(kind(np.arange(2000), t_s))
    assert result.epochs.tolist() == t_s.tolist()
    assert result.values.tolist() == list(range(2000))


DEEP_TOML = {
    "dotted key": "a." * 20_000 + "a = 1",
    "quoted parts": "\"#\" . '.' . " * 10_000 + "a = 1",
    "after a string": 's = """a\\"""b""""\n' + "a." * 20_000 + "a = 1",
    "header": "[" + "a." * 20_000 + "a]",
    "key in an inline table": "x = {" + "a." * 20_000 + "a = 1}",
    "inline tables": "x = " + "{a = " * 100 + "1" + "}" * 100,
    "arrays": "x = " + "[" * 5000 + "]" * 5000,
    "some of each": "[" + "a." * 20 + "a]\n" + "b." * 20 + "b = 1",
}


@pytest.mark.parametrize("way", DEEP_TOML)
def test_deep_toml_is_refused(way, little_memory):
    with pytest.raises(InputError, match="limit of 32 levels"):
        load_toml(sources.Source("deep.toml", DEEP_TOML[way].encode()))


def test_dots_in_text_comments_and_numbers_are_no_nesting():
    dots = "a." * 99
    text = f'# {dots}\na = \'{dots}\'\nb = """\n"{dots}"""\nc = [{"1.5, " * 99}]'
    assert load_toml(sources.Source("flat.toml", text.encode())).text("a") == dots


def test_a_deeply_nested_budget_is_refused(tsk):
    budget = "[[component]]\nname = 'a'\ntype = 'B'\nu." + "only." * 600 + "value = 1\n"
    assert "limit of 32" in tsk("uncertainty", "--budget", "-", stdin=budget, code=1).err


def test_a_deeply_nested_state_is_refused(tsk, tmp_path):
    state = tmp_path / "state.json"
    deep = json.loads("[" * 200 + "]" * 200)
    state.write_text(json.dumps({"format": "tsk steering state", "version": 1, "state": deep}))
    assert "limit of 32" in tsk("steer", "--state", state, "--list", code=1).err


@pytest.mark.parametrize("line", [b"1\n", b"1\r", b" " * 99 + b"\n"])
def test_a_repetitive_gzip_file_opens_up_to_its_limit(line, monkeypatch, tmp_path):
    monkeypatch.setattr(sources, "MAX_REPETITIVE_LINES", 100_000)
    monkeypatch.setattr(sources, "MAX_REPETITIVE_BYTES", 10_000_000)
    path = tmp_path / "log.gz"
    path.write_bytes(gzip.compress(line * 100_000))
    assert sources.load(path).data == line * 100_000
    path.write_bytes(gzip.compress(line * 100_001))
    with pytest.raises(InputError, match="pipe it through zcat"):
        sources.load(path)
