"""How a counter was wired and set. What decides a sign or a scale is stated, never assumed."""

import math
from dataclasses import dataclass, fields
from decimal import Decimal
from fractions import Fraction

from tsk.diagnostics import UsageError, option_of

_GATED = ("timebase", "gate_s", "dead_time_s", "tau0_s")
_COUNTED = ("tau0_s", "expected_y", "max_y")
# For each method, the settings that it needs and those that it can use.
_SETTINGS = {
    "frequency": (("nominal_hz",), _GATED),
    "period": (("nominal_hz",), _GATED),
    "tic": (("start", "nominal_hz"), ("ref_nominal_hz", *_COUNTED)),
    "dmtd": (("start", "nominal_hz", "beat_hz", "offset_oscillator"), _COUNTED),
    "timestamp": ((), ("nominal_hz", "timebase", *_COUNTED)),
}
_ASKED = {
    "start": "--start clock|ref (the signal that starts the counter)",
    "nominal_hz": "--nominal HZ (the clock's nominal frequency, such as 10MHz, or 1 for 1 PPS)",
    "beat_hz": "--beat HZ (the beat frequency)",
    "offset_oscillator": "--offset-oscillator below|above (its side of the nominal frequency)",
}


@dataclass(frozen=True)
class Wiring:
    """A measurement of `clock` against `ref`; None is "not stated".

    `start` and `timebase` are "clock" or "ref". `expected_y` is the fractional offset about which
    cycles are counted, and `max_y` the most by which the true offset can differ from it.
    """

    method: str
    nominal_hz: Decimal | None = None
    ref_nominal_hz: Decimal | None = None
    start: str | None = None
    timebase: str | None = None
    beat_hz: Decimal | None = None
    offset_oscillator: str | None = None
    tau0_s: float | None = None
    gate_s: float | None = None
    dead_time_s: float | None = None
    expected_y: float | None = None
    max_y: float | None = None

    def __post_init__(self) -> None:
        needed, usable = _SETTINGS[self.method]
        stated = [each.name for each in fields(self)[1:] if getattr(self, each.name) is not None]
        if missing := [_ASKED[name] for name in needed if name not in stated]:
            raise UsageError(f"--method {self.method} needs {' and '.join(missing)}")
        for name in stated:
            if name not in needed + usable:
                takes = ", ".join(map(option_of, needed + usable))
                raise UsageError(f"--method {self.method} takes {takes}, and not {option_of(name)}")
        if self.beat_hz and self.nominal_hz and self.beat_hz >= self.nominal_hz:
            raise UsageError("--beat is the difference frequency, far below --nominal")
        if self.method == "timestamp" and self.tau0_s and self.nominal_hz:
            raise UsageError("--nominal and --tau0 both give the rate of the events; keep one")
        if self.dead_time_s is not None and self.gate_s is None:
            raise UsageError("--dead-time needs --gate")
        self._check_spacing()

    @property
    def spacing_s(self) -> float | None:
        """The interval from one reading to the next, where the settings fix it."""
        if self.tau0_s is None and self.gate_s is not None and self.dead_time_s is not None:
            return self.gate_s + self.dead_time_s
        return self.tau0_s

    @property
    def event_period_s(self) -> Fraction:
        """The interval between the events that a time-stamping counter stamps."""
        return Fraction(str(self.tau0_s)) if self.tau0_s else 1 / Fraction(self.nominal_hz or 1)

    def _check_spacing(self) -> None:
        if self.tau0_s is None or self.gate_s is None:
            return
        if self.gate_s > self.tau0_s:
            raise UsageError("--gate cannot be longer than --tau0, the interval between readings")
        cycle_s = self.tau0_s if self.dead_time_s is None else self.gate_s + self.dead_time_s
        if not math.isclose(cycle_s, self.tau0_s):
            raise UsageError("--gate and --dead-time do not add up to --tau0; give two of them")
