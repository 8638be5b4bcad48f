"""The budget file: TOML with parameters, components and correlations; and the example budgets."""

import math
from collections import Counter
from itertools import combinations
from pathlib import PurePath

import numpy as np
import polars as pl

from tsk.calibration.budget import Budget, Component, Parameter
from tsk.calibration.device import NOISE_TERM
from tsk.calibration.gum import (
    DISTRIBUTIONS,
    HALF_WIDTH_DIVISORS,
    Correlation,
    correlation_matrix,
)
from tsk.calibration.measurands import MEASURANDS
from tsk.calibration.reference import CIRCULAR_T_TERMS
from tsk.calibration.values import TAU, Constant, Value
from tsk.diagnostics import suggest
from tsk.formats.config.budget_values import Parameters, read_value
from tsk.formats.config.shipped import Shipped
from tsk.formats.config.toml_table import TomlTable, load_toml
from tsk.formats.sources import Source

BUDGETS = Shipped("budgets", "an example budget")
AMOUNT_KEYS = ("u", "half_width", "expanded")
DISTRIBUTION_SPELLINGS = {"gaussian": "normal", "uniform": "rectangular", "arcsine": "u-shaped"}
MAX_COMPONENTS = 500  # correlations cost the square of this, and no assessor reads so many
LEAST_EIGENVALUE = -1e-9  # rounding error in a singular correlation matrix


def list_examples() -> pl.DataFrame:
    """Each example budget's name, title and parameters; those with a default are in brackets."""
    rows = []
    for name in BUDGETS.names():
        budget = read_budget(BUDGETS.find(name))
        usages = (p.usage if p.default is None else f"[{p.usage}]" for p in budget.parameters)
        rows.append({"budget": name, "title": budget.title, "parameters": " ".join(usages)})
    return pl.DataFrame(rows)


def read_budget(source: Source) -> Budget:
    """Check a whole budget file, whichever of its cases is going to be used."""
    top = load_toml(source)
    top.allow("name", "title", "measurand", "utc_k", "tau", "parameter", "component", "correlation")
    declared, tau = top.section("parameter"), top.section("tau")
    tau.allow("min", "max", "default")
    parameters = {name: _parameter(name, declared.section(name)) for name in declared.table}
    measurand = top.word("measurand", list(MEASURANDS), "frequency")
    unit = MEASURANDS[measurand].unit
    components = tuple(
        _component(section, parameters, unit) for section in top.sections("component")
    )
    names = [component.name for component in components]
    _check_names(top, names)
    if measurand != "frequency" and any(component.circular_t for component in components):
        raise top.fault("the terms from Circular T are frequencies; take out the key circular_t")
    return Budget(
        name=top.text("name", "") or PurePath(source.name).name.removesuffix(".toml"),
        title=top.text("title", ""),
        components=components,
        parameters=tuple(parameters.values()),
        correlations=_correlations(top, names),
        tau_min_s=tau.duration("min", 0.0),
        tau_max_s=tau.duration("max", math.inf),
        tau_default_s=tau.duration("default", 0.0) or None,
        utc_k=top.text("utc_k", "") or None,
        measurand=measurand,
        sha256=source.sha256,
    )


def _parameter(name: str, section: TomlTable) -> Parameter:
    if name == TAU or not name.isidentifier():
        raise section.fault("name a parameter with letters, digits and _, and other than tau")
    own_keys = ("choices",) if "choices" in section else ("choices", "min", "max", "from_data")
    section.allow("description", "default", *own_keys)
    choices = section.texts("choices") if "choices" in section else ()
    if "by" in choices:
        raise section.fault('a choice cannot be called "by"; rename it')
    default: float | str | None = None
    if "default" in section:
        default = section.text("default") if choices else section.number("default")
    parameter = Parameter(
        name=name,
        description=section.text("description", ""),
        choices=choices,
        default=default,
        minimum=section.number("min", -math.inf),
        maximum=section.number("max", math.inf),
        is_gate="from_data" in section and bool(section.word("from_data", ["gate"])),
    )
    try:
        if default is not None:
            parameter.accept(default)
    except ValueError as error:
        raise section.fault(f"default: {error}") from None
    return parameter


def _component(section: TomlTable, parameters: Parameters, unit: str) -> Component:
    described = ("name", "group", "type", "source", "distribution", "unit", "circular_t")
    section.allow(*described, *AMOUNT_KEYS, "k", "sensitivity", "dof", "correction")
    given = [key for key in AMOUNT_KEYS if key in section]
    if len(given) != 1:
        raise section.fault("give exactly one of u (standard), half_width, and expanded with k")
    spelling = section.word("distribution", (*DISTRIBUTIONS, *DISTRIBUTION_SPELLINGS), "normal")
    distribution = DISTRIBUTION_SPELLINGS.get(spelling, spelling)
    if section.text("unit", "") not in ("", unit) and "sensitivity" not in section:
        raise section.fault("with a unit, give sensitivity: how much one unit changes the result")

    def signed(key: str, default: float) -> Value:
        return (
            read_value(section, key, parameters, signed=True)
            if key in section
            else Constant(default)
        )

    return Component(
        name=section.text("name"),
        value=read_value(section, given[0], parameters, signed=False),
        type=section.word("type", ("A", "B")),
        distribution=distribution,
        divisor=_divisor(section, given[0], distribution),
        sensitivity=signed("sensitivity", 1.0),
        correction=signed("correction", 0.0),
        dof=_dof(section),
        unit=section.text("unit", ""),
        group=section.text("group", ""),
        source=section.text("source", ""),
        circular_t=section.word("circular_t", CIRCULAR_T_TERMS)
        if "circular_t" in section
        else None,
    )


def _divisor(section: TomlTable, amount_key: str, distribution: str) -> float:
    if amount_key == "expanded":
        if section.number("k") <= 0:
            raise section.fault("the coverage factor k must be above zero")
        return section.number("k")
    if "k" in section:
        raise section.fault(f"k goes with expanded, not with {amount_key}")
    if amount_key == "u":
        return 1.0
    if distribution not in HALF_WIDTH_DIVISORS:
        raise section.fault(f"half_width needs a distribution: {', '.join(HALF_WIDTH_DIVISORS)}")
    return HALF_WIDTH_DIVISORS[distribution]


def _dof(section: TomlTable) -> float:
    if section.get("dof", math.inf) == math.inf:
        return math.inf
    if section.number("dof") < 1:
        raise section.fault("dof must be at least 1; leave it out for infinitely many")
    return section.number("dof")


def _check_names(top: TomlTable, names: list[str]) -> None:
    if not names:
        raise top.fault("no components; start each with the line [[component]]")
    if len(names) > MAX_COMPONENTS:
        raise top.fault(f"more than {MAX_COMPONENTS} components; merge the small ones")
    if NOISE_TERM in names:
        raise top.fault(f"{NOISE_TERM!r} is the term that comes from the data; rename yours")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise top.fault(f"{count} components are named {name!r}; give each its own name")


def _correlations(top: TomlTable, names: list[str]) -> tuple[Correlation, ...]:
    correlations = tuple(_correlation(section, names) for section in top.sections("correlation"))
    pairs = Counter(pair for each in correlations for pair in combinations(sorted(each.names), 2))
    for (first, second), count in pairs.items():
        if count > 1:
            raise top.fault(f"{first!r} and {second!r} are correlated twice; keep one coefficient")
    if np.linalg.eigvalsh(correlation_matrix(names, correlations))[0] < LEAST_EIGENVALUE:
        raise top.fault(
            "the correlation coefficients contradict one another (their matrix is not positive "
            "semi-definite); check their signs, and the pairs left at zero"
        )
    return correlations


def _correlation(section: TomlTable, names: list[str]) -> Correlation:
    section.allow("components", "r")
    members, r = section.texts("components"), section.number("r")
    for member in members:
        if member not in names:
            raise section.fault(f"there is no component {member!r}{suggest(member, names)}")
    if len(members) == 1:
        raise section.fault("name two components or more")
    if abs(r) > 1:
        raise section.fault(f"r is {r:g}; it must lie between -1 and 1")
    return Correlation(members, r)
