"""The odd track line that does not keep to its columns, set right by itself."""

import re
from dataclasses import dataclass

from tsk.formats.cggtts.columns import Checksum, Field, TrackLayout, checksum, verdict_on

_NUMBER = re.compile(rb"[-+]?\d+")
_WIDE_NUMBER = re.compile(rb"(?![-+]?9+$)[-+]?\d{1,18}")  # no filler, and within 64 bits
_SPLIT_SATELLITE = re.compile(rb"^\s*([A-Z]) (\d)\b")
_WORD = re.compile(rb"[-+]?\d+(?=[-+]\d)|\S+")  # a long number's sign may touch its neighbour
_LINE_END = b" \t\r\x00\x1a\xef\xbb\xbf"  # with DOS's end of file, and a joined file's BOM


_Split = tuple[list[bytes], list[bytes], bytes]
"""The fields, each text that the checksum may have covered, and the checksum as stated."""


@dataclass(frozen=True)
class Repair:
    """A line up to CK, in its columns, and by field name the numbers that they cannot hold."""

    line: bytes
    too_wide: dict[str, int]
    verdict: Checksum
    moved: bool
    garbled: bool


def repair(line: bytes, layout: TrackLayout) -> Repair:
    """Put a line's fields in their columns, blanking any that is cut short or no number."""
    line = line.rstrip(_LINE_END)
    edges = [place.stop for place in layout.places.values()] + [layout.width]
    moved = any(line[edge : edge + 1].strip(b" ") for edge in edges) or b"\t" in line
    words, covered, stated = (_split_at_blanks if moved else _split_at_columns)(line, layout)
    if layout.has_checksum or len(words) < len(layout.fields):
        verdict = min(verdict_on(stated, checksum(text)) for text in covered)
    else:
        verdict = Checksum.NOT_COMPUTED
    pairs = list(zip(words, layout.fields, strict=False))
    return Repair(
        line=_align([word if _fits(word, field) else b"" for word, field in pairs], layout),
        too_wide={field.name: int(word) for word, field in pairs if _is_wide(word, field)},
        verdict=verdict,
        moved=moved,
        garbled=any(_is_garbled(word, field) for word, field in pairs),
    )


def _split_at_columns(line: bytes, layout: TrackLayout) -> _Split:
    words = [
        line[place].strip() if place.stop <= len(line) else b"" for place in layout.places.values()
    ]
    return words, [line[: layout.checksum_start]], line[layout.checksum_start : layout.width]


def _split_at_blanks(line: bytes, layout: TrackLayout) -> _Split:
    """If words are lacking and the length is wrong too, nobody knows which: no value is taken."""
    satellite = _SPLIT_SATELLITE.match(line)
    found = list(_WORD.finditer(line, satellite.end() if satellite else 0))
    words = [satellite[0].strip()] if satellite else []
    words += [match[0] for match in found]
    count = len(layout.fields)
    if len(words) < count + layout.has_checksum:
        if len(line) == layout.width:
            return _split_at_columns(line, layout)
        return words[: list(layout.places).index("STTIME") + 1], [b""], b""
    if not layout.has_checksum:
        return words[:count], [b""], b""
    stated = found[count - len(words)]
    # A checksum also counts if it holds once the blanks that an editor changed are restored.
    return words[:count], [line[: stated.start()], _align(words, layout)], stated[0]


def _fits(word: bytes, field: Field) -> bool:
    return len(word) <= field.width and (field.is_text or bool(_NUMBER.fullmatch(word)))


def _is_wide(word: bytes, field: Field) -> bool:
    return len(word) > field.width and not field.is_text and bool(_WIDE_NUMBER.fullmatch(word))


def _is_garbled(word: bytes, field: Field) -> bool:
    return not (field.is_text or _NUMBER.fullmatch(word) or not word.strip(b"*"))


def _align(words: list[bytes], layout: TrackLayout) -> bytes:
    fields = zip(words, layout.fields, strict=False)
    aligned = b" ".join(word.rjust(field.width) for word, field in fields)
    return aligned.ljust(layout.checksum_start)
