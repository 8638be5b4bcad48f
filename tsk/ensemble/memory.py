"""State that can be saved, restored exactly, and widened when a clock joins."""

from typing import Any, ClassVar

import numpy as np

from tsk.diagnostics import InputError, listing


class Memory:
    """An object that remembers the attributes which it and its base classes name in `SAVED`.

    They are numbers, arrays, memories or lists of memories, and their names are part of the
    state file's format. Arrays keep their shape, so a state does not grow with history.
    """

    SAVED: ClassVar[str] = ""

    def remembered(self) -> dict[str, Any]:
        declared = (vars(each).get("SAVED", "") for each in reversed(type(self).__mro__))
        return {name: getattr(self, name) for name in " ".join(declared).split()}

    def restore(self, saved: dict[str, Any]) -> None:
        """Take over what `to_json` made of a memory, or what another one has `remembered`.

        A field that is absent stays as new, as do clocks beyond those saved.
        """
        mine = self.remembered()
        if unknown := sorted(saved.keys() - mine.keys()):
            raise InputError(f"the state holds {listing(unknown)}, unknown to this tsk; upgrade it")
        for name, value in saved.items():
            if isinstance(mine[name], Memory | list | np.ndarray):
                _fill(mine[name], value)
            else:
                setattr(self, name, np.nan if value is None else value)


def to_json(value: Any) -> Any:
    """Nested lists of exact numbers, with None for NaN."""
    if isinstance(value, Memory):
        return {name: to_json(each) for name, each in value.remembered().items()}
    if isinstance(value, list):
        return [to_json(item) for item in value]
    array = np.asarray(value)
    if array.dtype.kind != "f":
        return array.tolist()
    return np.where(np.isnan(array), np.array(None), array).tolist()


def _fill(mine: Any, saved: Any) -> None:
    if isinstance(mine, Memory):
        mine.restore(saved.remembered() if isinstance(saved, Memory) else saved)
    elif isinstance(mine, list):
        for part, saved_part in zip(mine, saved, strict=True):
            _fill(part, saved_part)
    elif (values := np.asarray(saved, dtype=mine.dtype)).size:
        mine[tuple(map(slice, values.shape))] = values
