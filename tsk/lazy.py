"""Exports that are imported on first use, so that help does without numpy and polars."""

import importlib
from collections.abc import Callable
from typing import Any


def on_first_use(
    package: dict[str, Any], *homes: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """`__getattr__` and `__dir__` for a package's globals. Its `__all__` is sought in `homes`."""

    def find(name: str) -> Any:
        for home in homes if name in package["__all__"] else ():
            if hasattr(module := importlib.import_module(f"{package['__name__']}.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module '{package['__name__']}' has no attribute '{name}'")

    return find, lambda: [*package, *package["__all__"]]
