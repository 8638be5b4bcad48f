"""How the library reports without printing: errors, warnings, explanations and progress."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Generic, TypeVar

T = TypeVar("T")
R = TypeVar("R")

FAILED_CHECK = 4  # the exit code of a run that is done, and found something wrong

_MOST_NAMES_LISTED = 20
_OWN_MODULES = ("tsk.", "contextlib")


class TskError(Exception):
    """A foreseeable failure. The message names the cause and the remedy.

    Its `exit_code` is the command's: 1 for bad data, 2 for bad arguments, 3 for a guard's refusal.

    Example:
        >>> try:
        ...     tsk.adev([], type="phase")
        ... except tsk.TskError as error:
        ...     print(error)
        data is empty
    """

    exit_code = 1


class InputError(TskError):
    """The data are bad or empty."""


class UsageError(TskError):
    """The options are wrong, or do not say enough."""

    exit_code = 2


class GuardError(TskError):
    """A safety guard refused."""

    exit_code = 3


class TskWarning(UserWarning):
    """The result was computed, but something was dropped, filled or guessed.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     table = tsk.adev([0, 1e-9, 3e-9, 2e-9], type="phase")
        >>> print(caught[0].message)
        data has no time stamps, so 1 s between readings was taken; give `tau0`
    """


@dataclass
class Listeners:
    """Whoever shows explanations and progress: the command line, or nobody."""

    explain: Callable[[str], None] | None = None
    progress: Callable[[Iterable[Any], str, int | None], Iterable[Any]] | None = None


listeners = Listeners()

# Messages are written for the command line. While Python calls a command, this rewords them.
rewording: ContextVar[Callable[[str], str] | None] = ContextVar("rewording", default=None)


def warn(message: str) -> None:
    """Report something unexpected that did not stop the work, at the caller's line outside tsk."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OWN_MODULES):
        frame, depth = frame.f_back, depth + 1
    warnings.warn((rewording.get() or str)(message), TskWarning, stacklevel=depth)


def warn_left_out(name: str, reason: object) -> None:
    """Report that one series or station gave no result, while others did."""
    warn(f"{name} is left out: {str(reason).removeprefix(f'{name}: ')}")


@contextmanager
def quietly() -> Iterator[None]:
    """Keep back the reports of a side calculation, which would be about options nobody gave."""
    heard, listeners.explain = listeners.explain, None
    try:
        with warnings.catch_warnings(action="ignore", category=TskWarning):
            yield
    finally:
        listeners.explain = heard


def explain(message: str) -> None:
    """Report routine work, for a user who asked with -v."""
    if listeners.explain:
        listeners.explain(message)


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    """The same items, counted on the terminal if the work turns out to be long."""
    if listeners.progress is None:
        return items
    if not isinstance(items, Sized):
        return listeners.progress(items, label, total)
    # The bar is given numbers to count, so that it keeps no item in memory.
    numbers = listeners.progress(range(len(items)), label, len(items) if total is None else total)
    return map(_second, numbers, items)


def _second(_: object, item: T) -> T:
    return item


def each_in_turn(work: Callable[[T], R], items: Iterable[T], label: str) -> list[R]:
    """Do the work on each item, and let go of it before the next, which may have to be loaded."""
    results = []
    for item in progress(items, label):
        results.append(work(item))
        del item
    return results


class Attempts(Generic[T, R]):
    """Work on many items, of which none is kept. `name` says what a warning calls one."""

    def __init__(self, work: Callable[[T], R], name: Callable[[T], str]) -> None:
        self._work, self._name = work, name
        self._results: list[R] = []
        self._failures: list[tuple[str, InputError]] = []

    def make(self, item: T) -> None:
        """Do the work on one more item, or note why its data are of no use."""
        try:
            self._results.append(self._work(item))
        except InputError as error:
            # Their frames would keep the item in memory.
            error.__traceback__ = error.__context__ = error.__cause__ = None
            self._failures.append((self._name(item), error))

    def results(self) -> list[R]:
        """The results, with a warning for each item refused; if all were, raise the first."""
        if self._failures and not self._results:
            raise self._failures[0][1]
        for name, error in self._failures:
            warn_left_out(name, error)
        return self._results


def each_possible(
    work: Callable[[T], R],
    items: Iterable[T],
    label: str,
    name: Callable[[T], str] = attrgetter("name"),
) -> list[R]:
    """Do the work on each item. One whose data are of no use does not hold up the others."""
    attempts = Attempts(work, name)
    each_in_turn(attempts.make, items, label)
    return attempts.results()


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    import difflib

    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        return f"; did you mean '{by_folded[nearest[0]]}'?"
    return f"; choose from {listing(by_folded.values())}" if by_folded else ""


def listing(names: Iterable[str]) -> str:
    """Names joined by commas, cut short where they would fill the screen."""
    names = list(names)
    rest = len(names) - _MOST_NAMES_LISTED
    return ", ".join(names[:_MOST_NAMES_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    """'1 row' or '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def option_of(field: str) -> str:
    """The option that sets a field of some settings, which has no unit in its name."""
    name = field.removesuffix("_s").removesuffix("_ns").removesuffix("_hz")
    return "--" + name.replace("_", "-")
