"""Exports that are imported on first use, so that help does without numpy and polars."""

import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any


def on_first_use(
    package: dict[str, Any], *homes: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """`__getattr__` and `__dir__` for a package's globals.

    Each name of its `__all__` is one of the `homes`, which are relative to it, or is sought there.
    """

    def load(home: str) -> ModuleType:
        return importlib.import_module(f".{home}", package["__name__"])

    def find(name: str) -> Any:
        if name in package["__all__"]:
            if name in homes:
                return load(name)
            for module in map(load, homes):
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module '{package['__name__']}' has no attribute '{name}'")

    return find, lambda: [*package["__all__"], *(name for name in package if name[:2] == "__")]
