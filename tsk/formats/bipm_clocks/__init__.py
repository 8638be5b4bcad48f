"""The clock-data file that a laboratory sends to the BIPM, with its step lines.

The file holds UTC(k) - clock, the opposite of tsk's sign. Its steps are those of the clock
itself, new minus old, as in tsk's clock file.
"""

from tsk.formats.bipm_clocks.reader import (
    ClockData,
    read,
    read_data,
    read_table,
    recognises,
    warn_of_steps,
)
from tsk.formats.bipm_clocks.writer import Laboratory, write_data

__all__ = [
    "ClockData",
    "Laboratory",
    "read",
    "read_data",
    "read_table",
    "recognises",
    "warn_of_steps",
    "write_data",
]
