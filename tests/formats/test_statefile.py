"""The file in which a job keeps its state, and the way up from an older format version."""

import json

import pytest

from tsk.diagnostics import InputError, TskError
from tsk.formats.statefile import locked_state, saving
from tsk.versions import StateFormat

SECOND = StateFormat("steering", (lambda state: {"y": state["rate"]},))
THIRD = StateFormat("steering", (*SECOND.migrations, lambda state: {"y": [state["y"]]}))


@pytest.fixture
def state_path(tmp_path):
    path = tmp_path / "s.json"
    with locked_state(path, SECOND) as content, saving(path, SECOND, {"y": [0.1 + 0.2, None]}):
        assert content is None
    return path


def test_state_is_kept_exactly_and_is_one_jobs_at_a_time(state_path):
    with locked_state(state_path, SECOND) as content:
        with saving(state_path, SECOND, content):
            assert content == {"y": [0.1 + 0.2, None]}
        with pytest.raises(TskError, match="locked by another"), locked_state(state_path, SECOND):
            pass


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda text: text[:-9], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[]", "not a tsk state file"),
        (lambda text: text.replace("0.3", "0.4"), "checksum"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "newer tsk"),
        (lambda text: text.replace("steering", "ensemble"), "not steering state"),
    ],
)
def test_a_doubtful_state_file_is_refused_and_left_alone(state_path, harm, cause):
    state_path.write_text(harmed := harm(state_path.read_text()))
    with pytest.raises(InputError, match=cause), locked_state(state_path, SECOND):
        pass
    assert state_path.read_text() == harmed


def test_a_state_file_that_was_only_reformatted_still_opens(state_path):
    state_path.write_text(json.dumps(json.loads(state_path.read_text()), indent=2))
    with locked_state(state_path, SECOND) as content:
        assert content["y"][0] == 0.1 + 0.2


def test_a_state_takes_just_the_migrations_since_its_own_version():
    saved = [{"rate": 1}, SECOND.numbered({"y": 1}), THIRD.numbered({"y": [1]})]
    assert [THIRD.migrated(state) for state in saved] == [{"y": [1]}] * 3
    with pytest.raises(InputError, match="version 3, written by a newer tsk"):
        SECOND.migrated(saved[2])
