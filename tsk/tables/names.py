"""Clocks' names: which spellings are one name, and which only look alike."""

import re
import unicodedata
from collections.abc import Iterable

from tsk.diagnostics import listing, warn

# Soft hyphens, marks of direction and characters without width, which come with pasted text.
_INVISIBLE = re.compile(r"[\xad\u200b\u200e\u200f\u2060\ufeff]")
_TYPESET_BLANK = re.compile(r"[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_LOOKALIKES = str.maketrans("‐–—−аевкмнорстухαβεζηικμνορτυχ", "----aebkmhopctyxabezhikmnoptyx")


def plain_name(name: str) -> str:
    """The one spelling of all those that no reader could tell apart."""
    name = _TYPESET_BLANK.sub(" ", _INVISIBLE.sub("", name)).replace("\u2011", "-")
    return unicodedata.normalize("NFC", name).strip()


def warn_of_lookalikes(names: Iterable[str]) -> None:
    """Report names that may have been meant as one."""
    spellings: dict[str, list[str]] = {}
    for name in sorted(names):
        folded = unicodedata.normalize("NFKC", name).casefold().translate(_LOOKALIKES)
        spellings.setdefault("".join(folded.split()), []).append(name)
    for alike in spellings.values():
        if len(alike) > 1:
            warn(
                f"the names {listing(alike)} differ only in case, blanks or like-looking signs, "
                "yet count as different clocks"
            )
