"""An uncertainty budget, its parameters, and its terms under given conditions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tsk.calibration.gum import Correlation, Term
from tsk.calibration.measurands import MEASURANDS, Measurand
from tsk.calibration.values import ROUNDING, Conditions, Constant, Value
from tsk.diagnostics import InputError, UsageError, explain, suggest, warn
from tsk.tables.units import format_duration

ParameterValues = Mapping[str, float | str]


@dataclass(frozen=True)
class Parameter:
    """Something the user states about a calibration: one of `choices`, or else a number."""

    name: str
    description: str = ""
    choices: tuple[str, ...] = ()
    default: float | str | None = None
    minimum: float = -math.inf
    maximum: float = math.inf
    is_gate: bool = False  # taken from the data's gate time, when the data have one

    @property
    def usage(self) -> str:
        """How to set it, such as `source=caesium|maser`."""
        return f"{self.name}={'|'.join(self.choices) or 'NUMBER'}"

    def accept(self, given: float | str) -> float | str:
        """The setting as a choice or a number; ValueError says what is wrong with it."""
        if self.choices:
            if str(given) not in self.choices:
                raise ValueError(f"{given!r} is not a choice{suggest(str(given), self.choices)}")
            return str(given)
        try:
            number = float(given)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise ValueError(f"{given!r} is not a plain number such as 50 or 1.5e3")
        if number < self.minimum:
            raise ValueError(f"{number:g} is below the least allowed value, {self.minimum:g}")
        if number > self.maximum:
            raise ValueError(f"{number:g} is above the greatest allowed value, {self.maximum:g}")
        return number


@dataclass(frozen=True)
class Component:
    """One source of uncertainty; `value / divisor` is its standard uncertainty, in `unit`."""

    name: str
    value: Value
    type: str = "B"
    distribution: str = "normal"
    divisor: float = 1.0
    sensitivity: Value = field(default=Constant(1.0))
    dof: float = math.inf
    unit: str = ""
    group: str = ""
    source: str = ""
    circular_t: str | None = None  # the term of Circular T that may stand in for `value`
    correction: Value = field(default=Constant(0.0))  # in the result's unit, and added to it

    def term(self, conditions: Conditions, measurand: Measurand) -> Term:
        """The component's numbers under these conditions."""
        u = self.value.at(conditions) / self.divisor
        if not 0 <= u < math.inf:
            raise InputError(f"its uncertainty comes to {u:g}; extend its table")
        sensitivity = self.sensitivity.at(conditions)
        if not abs(sensitivity * u) <= measurand.largest:
            raise InputError(
                f"{abs(sensitivity * u):g} is too large for a {measurand.name}; "
                "check its exponent and its sensitivity"
            )
        correction = self.correction.at(conditions)
        # Any offset that can be measured is below 1 as a frequency, and below 1 s as a time.
        if not abs(correction) < measurand.per_si_unit:
            raise InputError(
                f"its correction, {correction:g}, is too large for a {measurand.name}; "
                "give it in the unit of the result"
            )
        return Term(
            name=self.name,
            u=u,
            sensitivity=sensitivity,
            dof=self.dof,
            type=self.type,
            distribution=self.distribution,
            unit=self.unit,
            group=self.group,
            source=self.source,
            divisor=self.divisor,
            correction=correction,
        )


@dataclass(frozen=True)
class Budget:
    """The uncertainty of a laboratory's measurement of frequency or time, without the device.

    `tsk.read_budget` makes one from a budget file.

    Parameters:
        name: The name by which results and messages call it.
        components: The sources of uncertainty, in the order of the file.
        title: A description for the reader.
        parameters: What the user states about a calibration, through `Settings.parameters`.
        correlations: The correlations between components.
        tau_min_s, tau_max_s: The range of averaging times for which it holds, in seconds.
        tau_default_s: The averaging time of a `capability` that names none, in seconds.
        utc_k: The reference's name in Circular T, such as "UTC(PTB)".
        measurand: "frequency", which is fractional, or "time", in ns.
        sha256: The SHA-256 digest of its file.

    Example:
        >>> import tsk
        >>> budget = tsk.read_budget("nmij-gps-cv")
        >>> budget.tau_min_s, [parameter.name for parameter in budget.parameters]
        (86400.0, ['source', 'receiver', 'baseline_km'])
    """

    name: str
    components: tuple[Component, ...]
    title: str = ""
    parameters: tuple[Parameter, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    tau_min_s: float = 0.0
    tau_max_s: float = math.inf
    tau_default_s: float | None = None
    utc_k: str | None = None
    measurand: str = "frequency"
    sha256: str = ""

    def settle(self, given: ParameterValues, gate_s: float | None = None) -> ParameterValues:
        """Every parameter's setting: as given, else from the data's gate, else its default."""
        known = [parameter.name for parameter in self.parameters]
        for key in given:
            if key not in known:
                hint = suggest(key, known) if known else "; it takes none"
                raise UsageError(f"budget {self.name} has no parameter {key!r}{hint}")
        settings = {p.name: self._setting(p, given.get(p.name), gate_s) for p in self.parameters}
        missing = [f"--set {p.usage}" for p in self.parameters if settings[p.name] is None]
        if missing:
            raise UsageError(f"budget {self.name} needs {' '.join(missing)}")
        return {name: setting for name, setting in settings.items() if setting is not None}

    def terms(self, conditions: Conditions) -> list[Term]:
        """Every component's numbers, in the order of the file."""
        if conditions.tau_s is not None:
            self._check_tau(conditions.tau_s)
        terms = []
        for component in self.components:
            try:
                terms.append(component.term(conditions, MEASURANDS[self.measurand]))
            except InputError as error:
                raise InputError(
                    f"budget {self.name}, component {component.name!r}: {error}"
                ) from None
        return terms

    def _setting(
        self, parameter: Parameter, given: float | str | None, gate_s: float | None
    ) -> float | str | None:
        own = gate_s if parameter.is_gate else None
        if given is None and own is None:
            return parameter.default
        try:
            setting = parameter.accept(given if given is not None else own or 0.0)
        except ValueError as error:
            if given is None:
                raise InputError(f"budget {self.name}, the data's gate time: {error}") from None
            raise UsageError(f"--set {parameter.name}: {error}") from None
        if given is None:
            explain(f"{parameter.name} = {own:g} s, the data's own gate time")
        elif own is not None and not math.isclose(float(setting), own, rel_tol=ROUNDING):
            warn(f"--set {parameter.name}={given} overrides the data's own gate time, {own:g} s")
        return setting

    def _check_tau(self, tau_s: float) -> None:
        if tau_s < self.tau_min_s * (1 - ROUNDING):
            bound, remedy = f"at least {format_duration(self.tau_min_s)}", "measure for longer"
        elif tau_s > self.tau_max_s * (1 + ROUNDING):
            bound, remedy = f"at most {format_duration(self.tau_max_s)}", "give a shorter --tau"
        else:
            return
        raise InputError(
            f"budget {self.name} holds for averaging times of {bound}, not "
            f"{format_duration(tau_s)}; {remedy}, or use a budget that covers it"
        )
