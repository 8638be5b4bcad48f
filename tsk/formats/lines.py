"""The numbered lines of a text laid out in columns, after whatever an editor did to it."""

from typing import NamedTuple

from tsk.formats.sources import Source

_TYPED = {"\x1a": "", "\xa0": " ", "\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2019": "'"}


class Line(NamedTuple):
    """A line of a file, without trailing blanks."""

    file: str
    number: int
    text: str
    unfinished: bool
    """True for a last line that has no line end, and so may have been cut short."""

    @property
    def place(self) -> str:
        """Name the line in a message."""
        return f"{self.file}, line {self.number}"


def plain(text: str) -> str:
    """Undo no-break spaces, typeset dashes and apostrophes, and DOS end marks."""
    for typeset, typed in _TYPED.items():
        text = text.replace(typeset, typed)
    return text


def lines_of(source: Source) -> list[Line]:
    """Number the lines, as plain text with blanks for tabs."""
    texts = plain(source.text()).split("\n")
    return [
        Line(source.name, number, line.expandtabs().rstrip(), number == len(texts))
        for number, line in enumerate(texts, start=1)
    ]
