"""How tracks are chosen, corrected and averaged."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError, suggest
from tsk.tables.gnss import LETTERS

Mode = Literal["cv", "aiv"]
Iono = Literal["broadcast", "measured", "none"]
Weights = Literal["equal", "elevation"]


@dataclass(frozen=True)
class Settings:
    """The options of `tsk cv-diff`, under the same names and with the same values.

    `ref_frc` and `ref_constellation` default to `frc` and `constellation`. `clocks` is the clock
    file, whose `delays` are applied to the stations of those names.
    """

    mode: Mode = "cv"
    elevation_mask_deg: float = 10.0
    min_length_s: float = 750.0
    max_dsg_ns: float = 20.0
    frc: str | None = None
    ref_frc: str | None = None
    constellation: str | None = None
    ref_constellation: str | None = None
    iono: Iono = "broadcast"
    weights: Weights = "equal"
    reject: bool = True
    clocks: Mapping[str, ClockSpec] | None = None

    def __post_init__(self) -> None:
        for name, choices in (
            ("mode", get_args(Mode)),
            ("iono", get_args(Iono)),
            ("weights", get_args(Weights)),
            ("constellation", tuple(LETTERS)),
            ("ref_constellation", tuple(LETTERS)),
        ):
            if (value := getattr(self, name)) is not None and value not in choices:
                raise UsageError(f"{name} cannot be '{value}'{suggest(value, choices)}")
