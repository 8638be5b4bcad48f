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
    """How tracks are chosen, corrected and averaged: the options of `tsk cv-diff`.

    Parameters:
        mode: "cv" (common view) differences each satellite, and "aiv" (all in view) each station's
            mean.
        elevation_mask_deg: Tracks below this elevation, in degrees, are left out.
        min_length_s: Tracks shorter than this, in seconds, are left out.
        max_dsg_ns: Tracks whose own scatter is larger than this, in ns, are left out.
        frc: The signal's code, such as "L1C" or "L3P". By default a common one is taken.
        ref_frc: The reference station's code, if it differs from `frc`.
        constellation: "gps", "galileo", "beidou", "glonass", "qzss" or "navic". By default the
            first common one is taken.
        ref_constellation: The reference station's, if it differs, which needs all in view.
        iono: The ionosphere taken out of single-frequency tracks: the "broadcast" model, the one
            "measured" by the receiver, or "none".
        weights: "equal", or "elevation" for the square of the sine of each track's elevation.
        reject: Whether to leave out satellites that disagree with the others.
        clocks: The clock file, whose `delays` are applied to the stations of those names.

    Example:
        >>> import tsk
        >>> from tsk import transfer
        >>> tracks = tsk.read_table("sample-data/cggtts/lab/GZLAB160.000")
        >>> settings = transfer.Settings(iono="measured", weights="elevation")
        >>> round(transfer.one_way(tracks, settings)["x_ns"].mean())  # simulated as 3 ns
        3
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
