"""The format versions of saved state, and the way up from each to the present one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tsk.diagnostics import InputError

State = dict[str, Any]


@dataclass(frozen=True)
class StateFormat:
    """A kind of state. The first migration takes version 1 to 2, the next 2 to 3, and so on.

    From version 2 on a state carries its number, since a program may keep it without a file.
    """

    kind: str
    migrations: tuple[Callable[[State], State], ...] = ()

    @property
    def version(self) -> int:
        return len(self.migrations) + 1

    def numbered(self, state: State) -> State:
        return {**state, "version": self.version} if self.migrations else state

    def migrated(self, saved: State) -> State:
        """A state of any version as the present one has it, without its number."""
        state = dict(saved)
        self.check(version := state.pop("version", 1), "the state")
        for migrate in self.migrations[version - 1 :]:
            state = migrate(state)
        return state

    def check(self, version: int, what: str) -> None:
        if version > self.version:
            raise InputError(
                f"{what} has format version {version}, written by a newer tsk; "
                f"this one reads up to version {self.version}, so upgrade it"
            )
