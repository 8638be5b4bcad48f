"""Typed access to one table of a TOML file, with errors that say where the fault is."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tsk.diagnostics import InputError, UsageError, suggest, warn
from tsk.formats import encodings
from tsk.formats.sources import Source
from tsk.tables.limits import MAX_NESTING, is_too_deep
from tsk.tables.units import SECOND, Unit, parse_quantity

# Far beyond any physical value here, and small enough that products and squares stay finite.
LARGEST_NUMBER = 1e30


@dataclass(frozen=True)
class TomlTable:
    """A TOML table and the words that lead a reader to it."""

    table: dict[str, Any]
    where: str

    def __contains__(self, key: str) -> bool:
        return key in self.table

    def fault(self, message: str) -> InputError:
        """An error about this table, to be raised."""
        return InputError(f"{self.where}: {message}" if self.where else message)

    def allow(self, *keys: str) -> None:
        """Refuse any other key, since a misspelt one would be silently ignored."""
        for key in self.table:
            if key not in keys:
                raise self.fault(f"unknown key '{key}'{suggest(key, keys)}")

    def get(self, key: str, default: Any = None) -> Any:
        """The key's value; without a default it must be there."""
        if key not in self.table and default is None:
            raise self.fault(f"{key} is missing; add it")
        return self.table.get(key, default)

    def section(self, key: str) -> "TomlTable":
        """The table under a key, empty if absent."""
        table = self.get(key, {})
        if not isinstance(table, dict):
            raise self.fault(f"{key} must be a table, headed by its name in single brackets")
        return TomlTable(table, f"{self.where}, {key}")

    def sections(self, key: str, example: str = "") -> list["TomlTable"]:
        """The tables headed `[[key]]`, or inline like `example`; known by `name` or by number."""
        tables = self.get(key, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            if example:
                raise self.fault(f"write {key} as a list of tables, such as [{{ {example} }}]")
            raise self.fault(f"start each {key} with the line [[{key}]], in double brackets")
        return [
            TomlTable(table, f"{self.where}, {key} {table.get('name', number)!r}")
            for number, table in enumerate(tables, 1)
        ]

    def text(self, key: str, default: str | None = None) -> str:
        """A string without its outer blanks; without a default it may not be empty."""
        value = self.get(key, default)
        if not isinstance(value, str):
            raise self.fault(f"{key} must be text in quotes, not {value}")
        if default is None and not value.strip():
            raise self.fault(f"{key} is empty; fill it in")
        return value.strip()

    def texts(self, key: str) -> tuple[str, ...]:
        """A list of different, non-empty strings."""
        values = self.get(key)
        if not isinstance(values, list) or not values:
            raise self.fault(f'{key} must be a list such as ["first", "second"]')
        texts = tuple(TomlTable({key: value}, self.where).text(key) for value in values)
        if len(set(texts)) < len(texts):
            raise self.fault(f"{key} names something twice; remove the repeat")
        return texts

    def word(self, key: str, words: Sequence[str], default: str | None = None) -> str:
        """One of `words`, in any letter case."""
        given = self.text(key, default)
        for word in words:
            if word.lower() == given.lower():
                return word
        raise self.fault(f"{key} cannot be {given!r}{suggest(given, words)}")

    def number(self, key: str, default: float | None = None) -> float:
        """A finite number."""
        if key not in self.table and default is not None:
            return default
        return self.as_number(self.get(key), key)

    def duration(self, key: str, default: float | None = None) -> float:
        """A positive duration in s, written as a number or as text such as "5d"."""
        if key not in self.table and default is not None:
            return default
        return self.as_duration(self.get(key), key)

    def as_number(self, value: object, what: str) -> float:
        """Some value from within this table, as a finite number."""
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.fault(f"{what} must be a number without quotes, not {value!r}")
        if not abs(value) <= LARGEST_NUMBER:
            raise self.fault(f"{what} is not a finite number below 1e30; is a minus sign missing?")
        return float(value)

    def as_duration(self, value: object, what: str) -> float:
        """Some value from within this table, as a positive duration in s."""
        return self.as_quantity(value, SECOND, what)

    def as_quantity(self, value: object, unit: Unit, what: str) -> float:
        """Some value from within this table, as a positive number of `unit`."""
        try:
            given = parse_quantity(value, unit) if isinstance(value, str) else value
        except UsageError as error:
            raise self.fault(f"{what}: {error}") from None
        if (number := self.as_number(given, what)) <= 0:
            raise self.fault(f"{what} must be {'longer than' if unit == SECOND else 'above'} zero")
        return number


# What a word processor, a spreadsheet or a Fortran habit leaves on a line, and the way out.
_HINTS = {
    encodings.UNDECODED: "save the file as UTF-8",
    r"[“”‘’]": "use straight quotation marks",
    r"^\s*\[[^\"']*[^\]\w.\[\s\"'-]|^\s*\[[^\"']*\w +\w": 'quote the name, as [clock."UTC(PTB)"]',
    r"=\s*[+-]?\d+,\d": "use a decimal point, not a comma",
    r"\d[dD][+-]?\d": "write the exponent with e",
    r"[\u00a0\u3000]": "replace the no-break or wide space by a plain one",
    r"[−–]": "use a plain minus sign",
    r"=\s*[+-]?\.\d|\d\.(?!\d)": "put a digit on each side of the decimal point",
    r'"[^"]*\\': "put text with backslashes in single quotation marks",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*[A-Za-z]": "put text in quotation marks",
}


_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]++){{{MAX_NESTING}}}")


def load_toml(source: Source) -> TomlTable:
    """The file's content. An error names the line and, where it can, the remedy."""
    text = source.text()
    too_deep = InputError(
        f"{source.name} nests keys, tables or lists deeper than the limit of {MAX_NESTING} levels; "
        "write it with fewer"
    )
    # The parser's memory grows with the square of a key's parts, so these are counted first.
    if _LONG_KEY.search(_TEXT_OR_COMMENT.sub("_", text)):
        raise too_deep
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source.name} is not valid TOML: {error}{_hint(text, error)}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(f"{source.name} is not valid TOML: a number is too long") from None
    if is_too_deep(content):
        raise too_deep
    check_legacy_text(source, repr(content))
    return TomlTable(content, source.name)


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].partition("#")[0]
    return next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")


def check_legacy_text(source: Source, values: str) -> None:
    """A code page is harmless in comments, but a guess in names and values."""
    name = source.name
    if encodings.is_utf8(source.ascii_bytes()):
        return
    if encodings.UNDECODED in values:
        raise InputError(f"{name} has text in an unknown encoding; save it as UTF-8")
    if not values.isascii():
        warn(f"{name} is not UTF-8 and was read as Windows-1252; save it as UTF-8")
