"""A plugin for sweeps that are too long for every run: --exhaustive runs the whole of them."""

import pytest


def beyond(*values, **options):
    """A case that only --exhaustive runs."""
    return pytest.param(*values, marks=pytest.mark.exhaustive, **options)


def only(usual, among):
    """All the values as cases, of which an ordinary run has the usual ones."""
    assert set(usual) <= set(among)
    return [value if value in usual else beyond(value) for value in among]


def first(count, among):
    """Parametrise `seeds`: the first few in an ordinary run, and all under --exhaustive."""
    cases = [pytest.param(among[:count], id="quick"), beyond(among, id="full")]
    return pytest.mark.parametrize("seeds", cases)


def pytest_addoption(parser):
    parser.addoption("--exhaustive", action="store_true", help="run the long sweeps in full")


def pytest_configure(config):
    config.addinivalue_line("markers", "exhaustive: deselected unless --exhaustive is given")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--exhaustive"):
        left_out = [item for item in items if item.get_closest_marker("exhaustive")]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if not item.get_closest_marker("exhaustive")]
