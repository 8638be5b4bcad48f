"""A user's own table of offsets and densities, for a command that asks for a spectrum first."""

import re
from dataclasses import replace

from tsk.diagnostics import InputError, UsageError, listing
from tsk.formats.sources import Part
from tsk.formats.text.cells import Cells
from tsk.formats.text.headings import EPOCH_HEADINGS, is_unnamed
from tsk.formats.text.typed import typed_frame
from tsk.tables.kinds import EPOCH_COLUMNS
from tsk.tables.series import with_names

_LEVEL = re.compile(r"(l_dbc|s_\w+)_per_hz|l_dbc", re.IGNORECASE)
_OURS = re.compile(r".*_per_hz|l_dbc|rbw_hz|carrier_hz", re.IGNORECASE)
_REMEDY = "for offsets in Hz followed by dBc/Hz, give --column f_hz=1 --column l_dbc_per_hz=2"


def spectrum_part(cells: Cells) -> Part | None:
    """The cells as a spectrum, or None if they are to be read as any other table."""
    columns, options = cells.frame.columns, cells.options
    if options.kinds[:1] != ("spectrum",) or (len(options.kinds) > 1 and _are_readings(cells)):
        return None
    if "f_hz" not in columns:
        raise InputError(
            f"{cells.source} has no offsets f_hz among its columns ({listing(columns)}); {_REMEDY}"
        )
    ours = {name: name.lower() for name in columns if _OURS.fullmatch(name)}
    if len({*ours.values()}) < len(ours):
        raise InputError(f"{cells.source} has one density twice ({listing(ours)}); keep one")
    frame = cells.frame.rename(ours).drop(EPOCH_COLUMNS, strict=False)
    options.use("names")
    names = [cells.source] if options.several else options.names
    return Part(cells.source, with_names(typed_frame(replace(cells, frame=frame)), names))


def _are_readings(cells: Cells) -> bool:
    """For a command that takes either: whether nothing marks the table as a spectrum."""
    columns, options = cells.frame.columns, cells.options
    if "f_hz" in columns and any(map(_LEVEL.fullmatch, columns)):
        return False
    if options.stated_type or options.tau0_s or not {*columns}.isdisjoint(EPOCH_HEADINGS):
        return True
    if len(columns) == 2 and all(map(is_unnamed, columns)):
        raise UsageError(
            f"{cells.source} does not say what its numbers are; for readings give --type phase or "
            f"--type freq, and {_REMEDY}"
        )
    return not any("dbc" in name.lower() for name in columns)
