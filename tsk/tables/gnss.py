"""The constellations, their signals and carriers, and the signals behind a track's code.

`L3B` is any ionosphere-free pair of BeiDou signals, and pairs differ by tens of ns. Only the labels
of a header's delays tell which it is, and they may name more signals than the tracks use.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from tsk.diagnostics import UsageError, listing
from tsk.tables.arrays import Floats

CONSTELLATIONS = {
    "G": "GPS",
    "E": "Galileo",
    "C": "BeiDou",
    "R": "GLONASS",
    "J": "QZSS",
    "I": "NavIC",
}
"""By the letter of their satellites, in the order in which they are preferred."""
LETTERS = {name.lower(): letter for letter, name in CONSTELLATIONS.items()}
SYSTEM_TIMES = {"G": "GPS", "E": "GAL", "C": "BDS", "R": "GLO", "J": "QZS", "I": "IRN"}
"""Each constellation's own time without its whole seconds, as a clock's name."""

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
_GPS_MHZ = {"C1": 1575.42, "P1": 1575.42, "L1X": 1575.42, "C2": 1227.6, "P2": 1227.6, "L5": 1176.45}
_CARRIERS_MHZ = {
    **dict.fromkeys("GJ", _GPS_MHZ),
    "R": {"C1": 1602.0, "P1": 1602.0, "C2": 1246.0, "P2": 1246.0},  # 9 to 7 on every channel
    "E": {"E1": 1575.42, "E5A": 1176.45, "E5B": 1207.14, "E5": 1191.795, "E6": 1278.75},
    "C": {
        "B1I": 1561.098,
        "B2I": 1207.14,
        "B3I": 1268.52,
        "B1C": 1575.42,
        "B2A": 1176.45,
        "B2B": 1207.14,
    },
    "I": {"L5": 1176.45, "L5C": 1176.45},
}
# What an ionosphere-free code is made of unless the header says otherwise. BeiDou's varies.
_USUAL_PAIRS = {
    **dict.fromkeys("GR", (("P1", "P2"), ("C1", "P2"))),
    "J": (("C1", "L5"),),
    "E": (("E1", "E5A"),),
}


def plain_code(frc: str) -> str:
    """One spelling for `E1` and `*E1`, and for `B1i` and `B1I`."""
    return frc.upper().strip("*_ ")


def usual_name(system: str, label: str) -> str:
    """One spelling for a signal of the constellation with the letter `system`."""
    label = plain_code(label)
    spellings = _SPELLINGS.get(system, {})
    return next((name for name, other in spellings.items() if re.fullmatch(other, label)), label)


def parse_signal(text: str) -> tuple[str, str]:
    """The constellation's letter and the usual name, from `GPS P1`, `GAL E5a` or `GPS L3P`."""
    constellation, _, code = text.strip().partition(" ")
    letters = LETTERS | {name.lower(): letter for letter, name in SYSTEM_TIMES.items()}
    if not code or constellation.lower() not in letters:
        raise UsageError(f"'{text}' is no signal; write a constellation and a code, as 'GPS P1'")
    system = letters[constellation.lower()]
    name = usual_name(system, code)
    if not (carrier_mhz(system, name) or re.fullmatch(r"L3[A-Z]|3[A-Z]\d", name)):
        raise UsageError(
            f"{CONSTELLATIONS[system]} has no signal '{code}'; give a track's code or one of "
            + listing(_CARRIERS_MHZ[system])
        )
    return system, name


def signal_name(system: str, code: str) -> str:
    """'GPS L1C' or 'Galileo E5a'."""
    return f"{CONSTELLATIONS.get(system, system)} {code}".strip()


def spelt(name: str) -> str:
    """A usual name as it is printed: `E5a` and `B2b`, but `B1C`."""
    return name[:2] + name[2:].lower() if name.endswith(("A", "B")) else name


def carrier_mhz(system: str, name: str) -> float | None:
    """The frequency of a signal with this usual name, if it is known."""
    return _CARRIERS_MHZ.get(system, {}).get(name)


def is_ionosphere_free(frc: str) -> bool:
    return bool(re.match(IONOSPHERE_FREE, frc))


class Combination(NamedTuple):
    """The two signals of an ionosphere-free code, the higher carrier first, and (f1 / f2)^2."""

    first: str
    second: str
    gamma: float

    def combined(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """What delays of the two signals add to REFSYS, and to MSIO."""
        ionosphere = (second - first) / (self.gamma - 1)
        return first - ionosphere, ionosphere


def combination_of(system: str, signals: str | None) -> Combination | None:
    """The pair in an ionosphere-free code, from a result of `signals_behind`, if it can be told."""
    carriers = _CARRIERS_MHZ.get(system, {})
    named = sorted(carriers.keys() & (signals or "").split("+"), key=lambda name: -carriers[name])
    is_pair = len(named) == 2 and carriers[named[0]] != carriers[named[1]]
    # A longer list must hold the usual pair, and a shorter one must be on its carriers.
    usual = _USUAL_PAIRS.get(system, ())
    fitting = [pair for pair in usual if {*pair} <= {*named}]
    fitting += [p for p in usual if {carriers[n] for n in named} <= {carriers[n] for n in p}]
    if not (pair := named if is_pair else next(iter(fitting), None)):
        return None
    return Combination(pair[0], pair[1], (carriers[pair[0]] / carriers[pair[1]]) ** 2)


def names_in(system: str, frc: str, signals: str | None = None) -> list[str]:
    """A code's usual name, then the two signals that it combines, if it is known to."""
    pair = combination_of(system, signals) if is_ionosphere_free(frc) else None
    return [usual_name(system, frc), *(pair[:2] if pair else ())]


def is_ambiguous(frc: str) -> bool:
    """Whether a code names a combination or a band that carries several signals."""
    return is_ionosphere_free(frc) or plain_code(frc) in _SHARED_BANDS


def signals_behind(system: str, frc: str, labels: Iterable[str]) -> str | None:
    """Those of a header's labels that an ambiguous code may stand for, as `B1C+B2A`."""
    code, written = plain_code(frc), set(map(plain_code, labels))
    names = {usual_name(system, label) for label in written}
    if not is_ionosphere_free(code):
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
