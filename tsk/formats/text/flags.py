"""Columns that mark readings as good or bad."""

import re

import polars as pl

from tsk.diagnostics import counted, explain, warn
from tsk.formats.text.cells import Cells
from tsk.formats.text.heading_units import split_unit, words_of

# Whether true marks the rows to keep or those to leave out; None where the word does not tell.
_KEEPS = {
    **dict.fromkeys(["valid", "validity", "ok", "good", "locked", "lock"], True),
    **dict.fromkeys(["invalid", "bad", "rejected", "reject"], False),
    **dict.fromkeys(["flag", "flags", "quality", "qc", "status", "state", "mask", "outlier"], None),
}
_TRUE, _FALSE = ("1", "1.0", "true", "yes", "y", "t"), ("0", "0.0", "false", "no", "n", "f")
_TROUBLE = "invalid|bad|unlock|nolock|fail|error|alarm|reject|holdover"
_CELLS_SAMPLED = 1000


def may_be_flag(heading: str) -> bool:
    """By its words, as 'PPS valid' or 'qc_flag'; 'n_bad' is a count."""
    words = _words(heading)
    return bool(words) and words[-1] in _KEEPS and words[0] != "n" and not split_unit(heading)[1]


def is_flag(column: pl.Series) -> bool:
    """Whether a column is named so, and holds words or small codes rather than readings."""
    if not may_be_flag(column.name):
        return False
    cells = column.head(_CELLS_SAMPLED).cast(pl.String)
    return bool(cells.str.contains(r"^(?:-?\d{1,3}(?:\.0)?$|[^\d.+-])").all())


def is_note(name: str) -> bool:
    """Whether the user has set a column aside, as the advice on flags has it."""
    return re.fullmatch(r"note\d*", name) is not None


def invalid_rows(cells: Cells) -> pl.Series | None:
    """Mark the rows that a column calls invalid, and report a flag that could mean either."""
    invalid, flags = None, [*filter(is_flag, cells.frame)]
    cells.agree("which columns are flags", [flag.name for flag in flags])
    for number, flag in enumerate(flags, 1):
        seen = _seen_so_far(cells, flag).str.to_lowercase()
        is_binary, words = seen.is_in([*_TRUE, *_FALSE]).all(), _words(flag.name)
        cells.agree(f"whether {flag.name} is true or false", is_binary)
        # 'A_valid' may speak for one clock of several.
        keeps = _KEEPS[words[-1]] if {*words[:-1]} <= {"is", "data"} else None
        if keeps is not None and is_binary:
            if seen.is_in(bad := _FALSE if keeps else _TRUE).any():
                is_bad = flag.cast(pl.String).str.to_lowercase().is_in(bad).fill_null(False)
                _report(cells, is_bad, flag.name)
                invalid = is_bad if invalid is None else invalid | is_bad
        elif len(seen) > 1:
            is_code = seen.str.contains(r"^-?\d").all() or seen.str.contains(_TROUBLE).any()
            if is_binary or is_code or _KEEPS[words[-1]] is not None:
                is_alone = len(flags) == 1
                _mention(cells, flag.name, is_binary and is_alone, "" if is_alone else str(number))
    return invalid


def _seen_so_far(cells: Cells, flag: pl.Series) -> pl.Series:
    seen = flag.unique().cast(pl.String)
    if cells.batching:
        earlier = cells.batching.decided.get(flag.name)
        seen = pl.concat([earlier, seen]).unique() if isinstance(earlier, pl.Series) else seen
        cells.batching.decided[flag.name] = seen
    return seen


def _words(heading: str) -> list[str]:
    return [word.lower() for word in words_of(heading)]


def _report(cells: Cells, is_bad: pl.Series, flag: str) -> None:
    say = explain if any(ours == flag for ours, _ in cells.options.columns) else warn
    why = f"that the column {cells.heading(flag)} marks as invalid"
    cells.tally(flag, is_bad, lambda where, n: say(f"{where}: left out {counted(n, 'row')} {why}"))


def _mention(cells: Cells, flag: str, can_be_obeyed: bool, number: str) -> None:
    valid, bad, note = (cells.option(flag, ours) for ours in ("valid", "invalid", f"note{number}"))
    remedy = (
        f"give {valid} if 0 is bad, {bad} if 1 is" if can_be_obeyed else "filter the rows first"
    )
    message = (
        f"{cells.source}: column {flag} was ignored, though it may mark bad readings; {remedy}, "
        f"or keep all with {note}"
    )
    cells.tally(("ignored", flag), pl.Series([True]), lambda *_: warn(message))
