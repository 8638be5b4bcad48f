"""Names that a spreadsheet would run as formulas, made harmless in CSV and restored on reading."""

import polars as pl

# A name that already begins with apostrophes gets one more, so reading can always take one off.
_NEEDS_GUARD = r"^'*[=+\-@\t\r]"
_GUARDED = r"^'('*[=+\-@\t\r])"
_PLAIN_NUMBER = r"^[+-]([\d.,]+([eEdD][+-]?\d+)?|inf)?$"


def guard(text: pl.Series) -> pl.Series:
    """Put an apostrophe before each cell that starts like a formula and is not a number."""
    if not text.unique().str.contains(_NEEDS_GUARD).any():
        return text
    risky = text.str.contains(_NEEDS_GUARD) & ~text.str.contains(_PLAIN_NUMBER)
    return ("'" + text).zip_with(risky.fill_null(False), text).alias(text.name)


def unguard(text: pl.Series) -> pl.Series:
    """Undo `guard`."""
    return text.str.replace(_GUARDED, "$1")
