from tsk.cli.common import Inputs, Output, Table, command, table_input
from tsk.cli.params import POSITIVE_DURATION, ListOf, Parsed, option, switch
from tsk.cli.reporting import printable
from tsk.diagnostics import UsageError
from tsk.tables.units import ONE, SECOND, exact_quantity


def _parse_limit(text: str) -> tuple[float | dict[float, float], set[str]]:
    """The limit or limits, and what any units written with them measure."""
    points = [part.rpartition("=") for part in (text.split(",") if "=" in text else [text])]
    devs, units = zip(*(exact_quantity(dev, ONE, SECOND) for _, _, dev in points), strict=True)
    if min(devs) <= 0:
        raise UsageError(f"'{text}' must be above zero")
    measures: set[str] = {unit.measures for unit in units if unit}
    if "=" not in text:
        return float(devs[0]), measures
    limits = {POSITIVE_DURATION(at[0]): float(dev) for at, dev in zip(points, devs, strict=True)}
    if len(limits) < len(points):
        raise UsageError(f"'{text}' gives one tau twice")
    return limits, measures


@command(
    "screen",
    columns={
        "clock, ref, stat": "the series and the statistic judged",
        "meets": "whether the series meets the specification",
        "n_taus, n_met": "how many taus were judged, and at how many the limit holds",
        "deciding_tau_s": "the worst tau relative to the limit; with --at any, the best",
        "deciding_dev, limit": "the deviation and the limit at that tau",
    },
    examples=[
        (
            "Which clocks meet a data sheet's two figures?",
            "tsk adev sample-data/clocks.parquet --taus 1d,5d |\n"
            "  tsk screen --limit 1d=4e-14,5d=2e-14",
        ),
        (
            "Name the clocks that are above 1e-14 at 10 days and at 30.",
            "tsk adev sample-data/clocks.parquet --taus 10d,30d |\n"
            "  tsk screen --limit 1e-14 --at any --list-failing",
        ),
    ],
)
@table_input
@option(
    "--limit",
    Parsed("dev|tau=dev,...", _parse_limit),
    "The largest deviation allowed: one for all taus, or one for each of some taus. "
    "That of a time deviation is in s, or has a unit, as in 1=3ns.",
    required=True,
)
@option(
    "--at",
    ["every", "any"],
    "Must the limit hold at every tau judged, or is any one enough?",
    default="every",
)
@option("--taus", ListOf(POSITIVE_DURATION), "Judge only these taus.")
@option("--stat", "NAME", "The statistic to judge, if the table has several.")
@switch("--list-passing", "Print only the clocks that pass, as A,B.")
@switch("--list-failing", "Print only the clocks that fail, as A,B.")
def main(
    inputs: Inputs,
    output: Output,
    limit: tuple[float | dict[float, float], set[str]],
    at: str,
    taus_s: tuple[float, ...] | None,
    stat: str | None,
    list_passing: bool,
    list_failing: bool,
) -> Table | None:
    """Say which series of a stability table meet a specification.

    A deviation equal to the limit meets it. Limits given for several taus are joined by straight
    lines on log-log axes, and taus outside their range are not judged. A series with nothing to
    judge does not pass. The exit code is 0 whatever the verdict.

    The lists suit 'tsk select --clock' and 'tsk ensemble --monitor'. A clock with several
    references passes only if all of its series do.
    """
    from tsk.stability.screen import check_measures, clocks_that, screen_clocks
    from tsk.tables.series import with_names

    if list_passing and list_failing:
        raise UsageError("give --list-passing or --list-failing, not both")
    inputs.options.use("names")
    table = with_names(inputs.table("stability"), inputs.options.names)
    verdicts = screen_clocks(
        table, limit[0], at_every_tau=at == "every", stat=stat, taus_s=taus_s or ()
    )
    check_measures(verdicts["stat"][0], limit[1])
    if not (list_passing or list_failing):
        return verdicts
    names = ",".join(clocks_that(verdicts, meet=list_passing))
    output.write_bytes(f"{printable(names) if output.is_terminal else names}\n".encode())
    return None
