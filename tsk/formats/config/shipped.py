"""TOML files that come with tsk, which an option takes by name in place of a path."""

from dataclasses import dataclass
from importlib import resources
from pathlib import Path, PurePath

from tsk.diagnostics import InputError, suggest
from tsk.formats.sources import Source, load

_FOLDERS = resources.files(__package__)


@dataclass(frozen=True)
class Shipped:
    """A folder of this package, and what a message calls one of its files."""

    folder: str
    called: str

    def names(self) -> list[str]:
        """The files' names, without their suffix."""
        return sorted(PurePath(entry.name).stem for entry in (_FOLDERS / self.folder).iterdir())

    def find(self, name_or_path: str) -> Source:
        """The one of that name, or else that file."""
        if name_or_path in self.names():
            if Path(name_or_path).is_file():
                raise InputError(
                    f"{name_or_path} is both {self.called} and a file here; "
                    f"write ./{name_or_path} for the file, or rename it"
                )
            entry = _FOLDERS / self.folder / f"{name_or_path}.toml"
            return Source(name_or_path, entry.read_bytes())
        if name_or_path != "-" and not Path(name_or_path).exists():
            hint = suggest(name_or_path, self.names())
            raise InputError(f"{name_or_path}: no such file, nor {self.called}{hint}")
        return load(name_or_path)
