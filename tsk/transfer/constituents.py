"""The signals behind a track's code, where the code alone does not say.

`L3B` is any ionosphere-free pair of BeiDou signals, and pairs differ by tens of ns. Only the labels
of a header's delays tell which it is, and they may name more signals than the tracks use.
"""

import re
from collections.abc import Iterable

IONOSPHERE_FREE = r"(?i)^L?3"
"""The codes L3P, L3E, L3B, 3B2 and their like."""

_SHARED_BANDS = ("B1", "B2", "E5", "L2")
_GPS = {
    "C1": "L1|L1CA?|C1C",
    "P1": "L1[PW]|C1[PW]",
    "C2": "[LC]2[CSLX]",
    "P2": "L2|[LC]2[PW]",
    "L5": "C5|[LC]5[CIQX]",
}
# By constellation, the usual name of a signal and its other spellings, RINEX's among them.
_SPELLINGS = {
    **dict.fromkeys("GJR", _GPS),
    "E": {"E1": "E1[BC]+|C1[BCX]?", "E5A": "C5[IQX]?", "E5B": "C7[IQX]?", "E6": "E6[BC]+|C6[BCX]?"},
    "C": {
        "B1I": "B1|C2I",
        "B2I": "B2|C7I",
        "B3I": "B3|C6I",
        "B1C": "C1[DPX]",
        "B2A": "C5[DPX]",
        "B2B": "C7[DPZ]",
    },
}


def plain_code(frc: str) -> str:
    """One spelling for `E1` and `*E1`, and for `B1i` and `B1I`."""
    return frc.upper().strip("*_ ")


def usual_name(system: str, label: str) -> str:
    """One spelling for a signal of the constellation with the letter `system`."""
    label = plain_code(label)
    spellings = _SPELLINGS.get(system, {})
    return next((name for name, other in spellings.items() if re.fullmatch(other, label)), label)


def is_ambiguous(frc: str) -> bool:
    """Whether a code names a combination or a band that carries several signals."""
    return bool(re.match(IONOSPHERE_FREE, frc)) or plain_code(frc) in _SHARED_BANDS


def signals_behind(system: str, frc: str, labels: Iterable[str]) -> str | None:
    """Those of a header's labels that an ambiguous code may stand for, as `B1C+B2A`."""
    code, written = plain_code(frc), set(map(plain_code, labels))
    names = {usual_name(system, label) for label in written}
    if not re.match(IONOSPHERE_FREE, code):
        of_band = {name for name in names if name[1:2] == code[1:2]}
        names = {usual_name(system, code)} if code in written else of_band
    return "+".join(sorted(names)) or None


def are_unlike(ours: str, theirs: str) -> bool:
    """Whether no signal, or pair from two bands, is in both results of `signals_behind`."""
    # Receivers without P1 put C1 in its place, and the satellites' bias is then corrected for.
    one, other = (
        {"P1" if name == "C1" else name for name in text.split("+")} for text in (ours, theirs)
    )
    in_one, in_other, in_both = (
        len({name[1:2] for name in names}) for names in (one, other, one & other)
    )
    return in_both < min(2, in_one, in_other)
