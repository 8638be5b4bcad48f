"""The delay lines of a header, as `INT DLY = 32.9 ns (GPS C1), 25.8 ns (GPS P2)  CAL_ID = NA`."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tsk.transfer.constituents import usual_name
from tsk.transfer.settings import CONSTELLATIONS

_AMOUNT = re.compile(r"([-+]?\d+(?:\.\d*)?)\s*NS")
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
