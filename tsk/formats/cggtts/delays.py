"""The delay lines of a header, as `INT DLY = 32.9 ns (GPS C1), 25.8 ns (GPS P2)  CAL_ID = NA`."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tsk.tables.gnss import CONSTELLATIONS, usual_name

_NUMBER = r"[-+]?\d+(?:\.\d*)?"
_AMOUNT = re.compile(rf"({_NUMBER})\s*NS")
# The lines that hold a receiver's own delay. A header has one of them.
_RECEIVER_KEYS = ("INT DLY", "SYS DLY", "TOT DLY")
_SYSTEMS = {
    "G": "GPS",
    "E": "GAL",
    "C": "BDS|BEI|CMP|COMPASS",
    "R": "GLO",
    "J": "QZS",
    "I": "IRN|NAV",
}
# L3P and P3 are combinations, which say no more than the tracks' code does.
_SIGNAL = re.compile(r"(?<![A-Z\d])(?![LP]3)[BCELP]\d[A-Z]{0,2}(?![A-Z\d])")


class Delay(NamedTuple):
    """One amount with its label: a constellation's letter, or none, and any signals."""

    key: str
    system: str
    labels: tuple[str, ...]
    amount: str

    def __str__(self) -> str:
        names = (usual_name(self.system, label) for label in self.labels)
        label = " ".join([CONSTELLATIONS.get(self.system, ""), *names]).strip()
        return f"{self.key} {self.amount}" + f" ({label})" * bool(label)


def read_delays(key: str, value: str) -> Iterator[Delay]:
    """The delays of one line. A value without the unit is kept as it is."""
    first, *parts = _AMOUNT.split(value.upper().partition("CAL_ID")[0])
    if not parts:
        yield Delay(key, "", (), first.strip(" ,"))
    for amount, label in zip(parts[::2], parts[1::2], strict=True):
        system = next((letter for letter, name in _SYSTEMS.items() if re.search(name, label)), "")
        yield Delay(key, system, tuple(_SIGNAL.findall(label)), f"{float(amount)} ns")


def receiver_delay_ns(delays: Sequence[Delay], system: str, name: str) -> float | None:
    """A header's delay for the signal with this usual name: the one that a calibration replaces."""
    key = next((key for key in _RECEIVER_KEYS if any(each.key == key for each in delays)), None)
    own = [each for each in delays if each.key == key and each.system in (system, "")]
    # Beside C1, the label L1C is the newer civil signal, whose tracks have the code L1X.
    label = "L1C" if name == "L1X" and any("C1" in each.labels for each in own) else name
    fitting = [
        *(each for each in own if label in each.labels),
        *(each for each in own if name in (usual_name(system, text) for text in each.labels)),
        *(each for each in own if not each.labels),
    ]
    amounts = (re.fullmatch(rf"({_NUMBER})(?: ns)?", each.amount) for each in fitting)
    return next((float(amount[1]) for amount in amounts if amount), None)
