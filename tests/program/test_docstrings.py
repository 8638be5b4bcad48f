"""Each public docstring names its parameters, and has an example that gives what it shows."""

import doctest
import inspect
import re

import pytest

import tsk
from tools import examples, reference

EXPORTS = {name: each for part in reference.groups().values() for name, each in part.items()}
NOT_CALLED = ("tsk.TskError", "tsk.TskWarning")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    examples.prepare(folder := tmp_path_factory.mktemp("checkout"))
    return folder


@pytest.mark.parametrize("name", EXPORTS)
def test_a_docstring_has_its_parameters_and_a_true_example(name, checkout, monkeypatch):
    sections = reference.sections_of(EXPORTS[name])
    if name not in NOT_CALLED:
        lists = "\n".join(text for title, text in sections.items() if "arameters" in title)
        heads = (re.split(r" \(|:", entry)[0] for entry in reference.entries_of(lists))
        described = {each for head in heads for each in head.split(", ")}
        assert described == set(inspect.signature(EXPORTS[name]).parameters)

    monkeypatch.chdir(checkout)
    example = doctest.DocTestParser().get_doctest(sections["Example"], {"tsk": tsk}, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner().run(example, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)
