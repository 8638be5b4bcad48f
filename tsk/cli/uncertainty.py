"""tsk uncertainty: an offset with its uncertainty, from a budget."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.common import Inputs, Output, Table, command, table_input
from tsk.cli.mean import period_options
from tsk.cli.params import NUMBER, POSITIVE, POSITIVE_DURATION, ListOf, Parsed, option, switch
from tsk.diagnostics import UsageError, each_possible

if TYPE_CHECKING:
    from tsk.calibration import Budget, Settings
    from tsk.tables.series import Series

COLUMNS = {
    "clock, ref": "The device and the reference. Empty under --cmc, like the dates, n and y.",
    "mjd_start, mjd_end": "The period. A log without dates has t_start_s and t_end_s instead.",
    "n": "The number of values in it.",
    "tau_s": "The averaging time at which the budget was evaluated.",
    "budget": "The budget's name.",
    "y": "Mean fractional frequency of clock minus ref, with any corrections; positive is fast.",
    "u_combined": "Combined standard uncertainty of y.",
    "dof": "Its effective degrees of freedom (Welch-Satterthwaite); may be inf.",
    "k": "The coverage factor.",
    "u_expanded": "k times u_combined.",
    "u_rounded": "u_expanded rounded up to two digits, as a certificate states it.",
    "probability": "The coverage probability of u_expanded.",
    "span_s": "The length of the period.",
    "settings": "The budget's parameters as used.",
    "u_expanded_mc, probability_mc": "With --monte-carlo: the half-width that has the stated "
    "probability, and the probability that u_expanded has.",
    "component, group, type, distribution, source": "With --components: what the budget says of "
    "each. The last rows are the type A terms from the data.",
    "u, unit, sensitivity, component_dof": "Its standard uncertainty, in unit if one is named, the "
    "change of the result per unit, and its degrees of freedom.",
    "contribution, share": "The size of sensitivity times u, and its part of the variance, 0 to 1.",
    "divisor, component_correction": "What the budget's amount was divided by, and its correction.",
    "correction": "With data: the sum of the corrections, which y includes.",
    "estimate, nominal_hz, budget_sha256": "With data: mean or slope, the nominal frequency of the "
    "readings if they give one, and the hash of the budget file.",
    "uptime, drift_per_day, u_drift_per_day, drift_dof, daily_cycle_ns": "As from 'tsk mean'.",
    "mjd_first, mjd_last, clock_file": "The first and last reading used, and what --clocks gave.",
    "x_ns, u_combined_ns, u_expanded_ns": "With a budget for time, in place of y and the rest: the "
    "mean time offset. Each column in the result's unit then ends in _ns.",
}
EXAMPLES = [
    (
        "Calibrate a customer's clock by GPS common view.",
        "tsk cv-diff sample-data/cggtts/customer sample-data/cggtts/lab |\n"
        "  tsk uncertainty --budget nmij-gps-cv --set source=maser,receiver=multi,baseline_km=500",
    ),
    (
        "Every customer day by day, with the baselines from the receivers' headers.",
        "tsk cv-diff sample-data/cggtts --ref LAB1 | tsk uncertainty --every day \\\n"
        "  --budget examples/calibration/remote-budget.toml --cggtts sample-data/cggtts",
    ),
    (
        "The capability of a time-interval counter at three averaging times.",
        "tsk uncertainty --cmc --budget nmij-tic --set source=caesium --tau 1000,10000,1d",
    ),
    ("An example to start your own budget from.", "tsk uncertainty --print-budget nmij-counter"),
]


def _whole_number(text: str) -> int:
    number: float = NUMBER.convert(text, None, None)
    if not number.is_integer():
        raise UsageError(f"'{text}' is not a whole number")
    return int(number)


@command("uncertainty", columns=COLUMNS, examples=EXAMPLES)
@table_input
@option("--budget", "NAME|FILE", "A budget file, or the name of an example.")
@option(
    "--set",
    "KEY=VALUE,...",
    "Set the budget's parameters. Repeatable. With --cmc, KEY=A,B gives a result for each.",
    to="assignments",
    multiple=True,
)
@option(
    "--cggtts",
    "PATH",
    "Set baseline_km for each series from the headers of these receiver files. Repeatable.",
    to="receivers",
    multiple=True,
)
@period_options
@option(
    "--estimate",
    ["mean", "slope"],
    "The mean over the period, or the least-squares slope with drift and wander as its noise.",
    default="mean",
)
@option(
    "--device-term",
    ["allan", "none"],
    "Whether U has the device's instability, as its drift-removed Allan deviation (for time, "
    "its time deviation). It has by default.",
)
@option(
    "--device-tau",
    POSITIVE_DURATION,
    "The tau of that term. By default one day, or a quarter of a shorter record.",
)
@switch("--cmc", "Read no data: give the capability, the budget alone.")
@option(
    "--tau",
    ListOf(POSITIVE_DURATION),
    "Evaluate the budget at these averaging times. By default, at the period's length.",
    to="taus",
    multiple=True,
)
@switch("--components", "Give a row for each component, with its share.")
@option(
    "--k",
    POSITIVE,
    "The coverage factor. By default Student's t for 95.45 %, and 2 with --cmc or a slope.",
)
@option(
    "--probability",
    POSITIVE,
    "Find k for this coverage probability, such as 0.95, by Welch-Satterthwaite.",
)
@option(
    "--circular-t",
    "PATH",
    "Take the reference's terms from this issue of Circular T, or folder of them. Repeatable.",
    multiple=True,
)
@option(
    "--monte-carlo",
    Parsed("count", _whole_number),
    "Check the interval by drawing from the components' distributions; try 1e6.",
    to="trials",
    metavar="TRIALS",
)
@option("--seed", click.IntRange(min=0), "The seed of that check.", default=0)
@switch("--list-budgets", "List the example budgets.")
@option("--print-budget", "NAME", "Write out an example budget's file.")
def main(
    inputs: Inputs,
    output: Output,
    budget: str | None,
    assignments: tuple[str, ...],
    cmc: bool,
    taus: tuple[tuple[float, ...], ...],
    components: bool,
    receivers: tuple[str, ...],
    clocks: str | None,
    circular_t: tuple[str, ...],
    list_budgets: bool,
    print_budget: str | None,
    **options: Any,
) -> Table | None:
    """Give a frequency or time offset and its uncertainty, from a budget.

    Each phase or frequency series is one device against the reference. Its mean offset over the
    period, the noise of that, any unobserved time and its own instability come from the data.
    All other terms come from the budget, a TOML file (see tsk-budget-file(5)).

    The example budgets describe one laboratory, NMIJ, as it was in 2006. For your own
    certificates you must write your own.
    """
    import polars as pl

    from tsk import calibration
    from tsk.formats.config import budget_circt, budget_file, clock_file
    from tsk.formats.sources import expand, load

    if list_budgets:
        return budget_file.list_examples()
    if print_budget:
        output.write_bytes(budget_file.BUDGETS.find(print_budget).data)
        return None
    if budget is None:
        raise UsageError("give --budget FILE, or an example's name from --list-budgets")
    if cmc and (given := [*inputs.paths, *receivers]):
        raise UsageError(f"--cmc reads no data; leave out either it or {given[0]}")
    chosen = budget_file.read_budget(budget_file.BUDGETS.find(budget))
    published = None
    if circular_t:
        published = budget_circt.read_circular_t([load(path) for path in expand(circular_t)])
    described = clock_file.read_clocks(load(clocks)) if clocks else None
    cases = [
        calibration.Settings(parameters, circular_t=published, clocks=described, **options)
        for parameters in _cases(assignments)
    ]
    taus_s = [tau for group in taus for tau in group]
    if cmc:
        table = pl.concat(calibration.capability(chosen, case, taus_s) for case in cases)
    elif len(cases) > 1:
        raise UsageError("a measurement has one value for each --set; lists are for --cmc")
    else:
        table = pl.concat(_calibrations(inputs, chosen, cases[0], taus_s, receivers))
    return table if components else calibration.results_of(table)


def _calibrations(
    inputs: Inputs,
    budget: Budget,
    settings: Settings,
    taus_s: list[float],
    receivers: Sequence[str],
) -> list[Table]:
    from tsk.calibration import calibrate
    from tsk.formats.registry import with_nominal

    if receivers and "baseline_km" in settings.parameters:
        raise UsageError("--cggtts and --set both give baseline_km; keep one")
    inputs.options.use("nominal_hz")
    all_series, sites = inputs.split(with_nominal(inputs.observations(), inputs.options)), None
    if receivers:
        from tsk.formats.cggtts.sites import Sites

        sites = Sites(receivers)

    def calibration(series: Series) -> Table:
        own = dict(settings.parameters)
        if sites:
            own["baseline_km"] = sites.baseline_km(
                series.clock, series.ref, *series.epochs[[0, -1]]
            )
        return calibrate(series, budget, replace(settings, parameters=own), taus_s)

    return each_possible(calibration, all_series, "Calibrating")


def _cases(assignments: tuple[str, ...]) -> list[dict[str, str]]:
    """Every combination of the values that were set."""
    lists: dict[str, list[str]] = {}
    for given in assignments:
        for assignment in re.split(r",(?=[^,]*=)", given):
            key, _, text = (part.strip() for part in assignment.partition("="))
            values = list(dict.fromkeys(value.strip() for value in text.split(",")))
            if not (key and all(values)):
                raise UsageError(f"--set takes KEY=VALUE, such as baseline_km=50, not '{given}'")
            if lists.setdefault(key, values) != values:
                raise UsageError(f"--set gives {key} twice; keep one")
    return [dict(zip(lists, case, strict=True)) for case in product(*lists.values())]
