"""tsk uncertainty: a frequency offset with its uncertainty, from a budget."""

import re
from itertools import product

import click

from tsk.cli.common import Inputs, Output, Table, command, table_input
from tsk.cli.params import NUMBER, POSITIVE, POSITIVE_DURATION, ListOf, Parsed, option, switch
from tsk.diagnostics import UsageError

COLUMNS = {
    "clock, ref": "The device and the reference. Empty under --cmc, like the dates, n and y.",
    "mjd_start, mjd_end": "The span of the measurement. Empty for a log without dates.",
    "n": "The number of values used.",
    "tau_s": "The averaging time at which the budget was evaluated.",
    "budget": "The budget's name.",
    "y": "Fractional frequency of clock minus ref over the whole record; positive is fast.",
    "u_combined": "Combined standard uncertainty of y.",
    "dof": "Its effective degrees of freedom (Welch-Satterthwaite); may be inf.",
    "k": "The coverage factor.",
    "u_expanded": "k times u_combined.",
    "u_rounded": "u_expanded rounded up to two digits, as a certificate states it.",
    "probability": "The coverage probability of u_expanded.",
    "span_s": "The length of the record, over which y is the mean.",
    "settings": "The budget's parameters as used.",
    "u_expanded_mc, probability_mc": "With --monte-carlo: the half-width that has the stated "
    "probability, and the probability that u_expanded has.",
    "component, group, type, distribution, source": "With --components: what the budget says of "
    "each. The last row is the type A term from the data.",
    "u, unit, sensitivity, component_dof": "Its standard uncertainty, in unit if one is named, the "
    "fractional frequency per unit, and its degrees of freedom.",
    "contribution, share": "The size of sensitivity times u, and its part of the variance, 0 to 1.",
}
EXAMPLES = [
    (
        "Calibrate a customer's clock by GPS common view.",
        "tsk cv-diff sample-data/cggtts/customer sample-data/cggtts/lab |\n"
        "  tsk uncertainty --budget nmij-gps-cv --set source=maser,receiver=multi,baseline_km=500",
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
@switch("--cmc", "Read no data: give the capability, the budget alone.")
@option(
    "--tau",
    ListOf(POSITIVE_DURATION),
    "Evaluate the budget at these averaging times. By default, at the span of the data.",
    to="taus",
    multiple=True,
)
@switch("--components", "Give a row for each component, with its share.")
@option("--k", POSITIVE, "The coverage factor; 2 by default.")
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
    k: float | None,
    probability: float | None,
    circular_t: tuple[str, ...],
    trials: int | None,
    seed: int,
    list_budgets: bool,
    print_budget: str | None,
) -> Table | None:
    """Give a frequency offset and its uncertainty, from a budget.

    Each phase or frequency series is one device against the reference. Its offset and its own
    type A term come from a fit that follows the noise in the data. All other terms come from the
    budget, a TOML file (see tsk-budget-file(5)).

    The example budgets describe one laboratory, NMIJ, as it was in 2006. For your own
    certificates you must write your own.
    """
    import polars as pl

    from tsk import calibration
    from tsk.formats.config import budget_circt, budget_file
    from tsk.formats.sources import expand, load

    if list_budgets:
        return budget_file.list_examples()
    if print_budget:
        output.write_bytes(budget_file.find_budget(print_budget).data)
        return None
    if budget is None:
        raise UsageError("give --budget FILE, or an example's name from --list-budgets")
    if cmc and inputs.paths:
        raise UsageError(f"--cmc reads no data; leave out either it or {inputs.paths[0]}")
    chosen = budget_file.read_budget(budget_file.find_budget(budget))
    published = None
    if circular_t:
        published = budget_circt.read_circular_t([load(path) for path in expand(circular_t)])
    cases = [
        calibration.Settings(parameters, k, probability, published, trials, seed)
        for parameters in _cases(assignments)
    ]
    taus_s = [tau for group in taus for tau in group]
    if cmc:
        table = pl.concat(calibration.capability(chosen, case, taus_s) for case in cases)
    elif len(cases) > 1:
        raise UsageError("a measurement has one value for each --set; lists are for --cmc")
    else:
        table = pl.concat(
            calibration.calibrate(s, chosen, cases[0], taus_s) for s in inputs.series()
        )
    return table if components else calibration.results_of(table)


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
