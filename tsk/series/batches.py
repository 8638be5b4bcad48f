"""One job for each of many series, where one bad series must not cost the others their result."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from tsk import diagnostics

Item = TypeVar("Item")
Result = TypeVar("Result")


def each_possible(job: Callable[[Item], Result], items: Iterable[Item], label: str) -> list[Result]:
    """Return the results, with a warning for each item refused; if all are, raise the first."""
    return diagnostics.each_possible(job, items, None, label)
