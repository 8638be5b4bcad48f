"""How the library reports without printing: errors, warnings, explanations and progress."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

FAILED_CHECK = 4  # the exit code of a run that is done, and found something wrong

_MOST_NAMES_LISTED = 20


class TskError(Exception):
    """A foreseeable failure. The message names the cause and the remedy."""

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
    """The result was computed, but something was dropped, filled or guessed."""


@dataclass
class Listeners:
    """Whoever shows explanations and progress: the command line, or nobody."""

    explain: Callable[[str], None] | None = None
    progress: Callable[[Iterable[Any], str, int | None], Iterable[Any]] | None = None


listeners = Listeners()


def warn(message: str) -> None:
    """Report something unexpected that did not stop the work."""
    warnings.warn(message, TskWarning, stacklevel=2)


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
    if total is None and isinstance(items, Sized):
        total = len(items)
    return listeners.progress(items, label, total)


def each_possible(
    work: Callable[[T], R], items: Iterable[T], name: Callable[[T], str], label: str
) -> list[R]:
    """Do the work on each item. One whose data are of no use does not hold up the others."""
    results, failures = [], []
    for item in progress(items, label):
        try:
            results.append(work(item))
        except InputError as error:
            failures.append((name(item), error))
    if failures and not results:
        raise failures[0][1]
    for named, failure in failures:
        warn(f"{named} is left out: {str(failure).removeprefix(f'{named}: ')}")
    return results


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
