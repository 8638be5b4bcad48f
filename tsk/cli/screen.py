from __future__ import annotations

from typing import TYPE_CHECKING

from tsk.cli.common import Inputs, Output, Table, command, table_input
from tsk.cli.params import POSITIVE_DURATION, ListOf, Parsed, option, switch
from tsk.diagnostics import FAILED_CHECK, UsageError
from tsk.tables.units import ONE, SECOND, exact_quantity

if TYPE_CHECKING:
    from tsk.stability.masks.mask import Mask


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
        "meets": "whether the series meets the limit. With --mask, whether this row does: empty "
        "for a part of the mask that was not judged, but false if no part of that statistic was",
        "n_taus, n_met": "how many taus were judged, and at how many the limit holds",
        "deciding_tau_s": "the worst tau relative to the limit; with --at any, the best",
        "deciding_dev, limit": "the deviation and the limit at that tau",
        "mask, tau_s, dev, margin": "with --mask, in a row for each tau: the deviation, and the "
        "limit less the deviation; times are in seconds",
        "f_hz, l_dbc_per_hz, limit_dbc_per_hz, margin_db": "the same for a spectrum",
        "remark": "with --mask: why a part was not judged, or how it was, or for how long "
        "the clock lost its lock",
    },
    checks=True,
    examples=[
        (
            "Does a clock meet the ITU-T mask of a class B primary reference?",
            "tsk simulate --tau0 1s --duration 1h --level-tau 1s --white-pm 1e-9 |\n"
            "  tsk screen --mask g8272-prtc-b --fail",
        ),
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
)
@option("--mask", "NAME|FILE", "Judge by this mask, in place of --limit.", to="mask_name")
@switch("--fail", "Exit with 4 unless every series passes.")
@option(
    "--at",
    ["every", "any"],
    "Must the limit hold at every tau judged, or is any one enough?",
    default="every",
)
@option("--taus", ListOf(POSITIVE_DURATION), "Judge only these taus.")
@option("--stat", "NAME", "The statistic to judge, if the table or the mask has several.")
@switch("--list-passing", "Print only the clocks that pass, as A,B.")
@switch("--list-failing", "Print only the clocks that fail, as A,B.")
@switch("--list-masks", "List the masks that come with tsk.")
@option("--print-mask", "NAME", "Write out a mask's file, to read or to start your own from.")
def main(
    inputs: Inputs,
    output: Output,
    limit: tuple[float | dict[float, float], set[str]] | None,
    mask_name: str | None,
    fail: bool,
    at: str,
    taus_s: tuple[float, ...] | None,
    stat: str | None,
    list_passing: bool,
    list_failing: bool,
    list_masks: bool,
    print_mask: str | None,
) -> Table | None:
    """Say which clocks meet a specification: a limit, or a mask.

    --limit judges a stability table, and gives a row for each series. Limits given for several
    taus are joined by straight lines on log-log axes. The ITU-T masks are not of that shape, so do
    not type their corners: use --mask.

    --mask gives the margin at each tau, and says which parts of the mask could not be judged. It
    takes a stability table, a phase-noise spectrum or, best, the readings themselves. From those it
    computes all that the mask asks for, with its filter and its time errors. A clock does not pass
    if it lost its lock, if its readings never change, or if one of the mask's statistics could not
    be judged at all.

    A value equal to the limit meets it. A series with nothing to judge does not pass. Without
    --fail, the exit code is 0 whatever the verdict. The lists suit 'tsk select --clock' and
    'tsk ensemble --monitor'. A clock with several references passes only if all of its series do.
    """
    from tsk.formats.config import mask_file
    from tsk.stability.screen import check_measures, clocks_that, screen_clocks

    if list_masks:
        return mask_file.list_masks()
    if print_mask:
        output.write_bytes(mask_file.MASKS.find(print_mask).data)
        return None
    if list_passing and list_failing:
        raise UsageError("give --list-passing or --list-failing, not both")
    if limit and mask_name is None:
        verdicts = screen_clocks(
            _named(inputs, "stability"),
            limit[0],
            at_every_tau=at == "every",
            stat=stat,
            taus_s=taus_s or (),
        )
        check_measures(verdicts["stat"][0], limit[1])
    elif limit or mask_name is None:
        raise UsageError("give either --limit or --mask; --list-masks names those that tsk has")
    elif at != "every":
        raise UsageError("a mask must hold at every tau; --at belongs to --limit")
    else:
        mask = mask_file.read_mask(mask_file.MASKS.find(mask_name))
        verdicts = _margins(inputs, mask.narrowed(stat), taus_s or ())
    if list_passing or list_failing:
        output.write_names(clocks_that(verdicts, meet=list_passing))
    else:
        output.write(verdicts)
    if fail and not verdicts["meets"].all():
        output.end_with(SystemExit(FAILED_CHECK))
    return None


def _named(inputs: Inputs, *kinds: str) -> Table:
    from tsk.tables.series import with_names

    inputs.options.use("names")
    return with_names(inputs.table(*kinds), inputs.options.names)


def _margins(inputs: Inputs, mask: Mask, taus_s: tuple[float, ...]) -> Table:
    from tsk.stability.masks.margins import mask_margins
    from tsk.stability.masks.measuring import stability_for_mask
    from tsk.tables.kinds import OBSERVATION_KINDS, kind_of

    inputs.options.use("tau0_s")
    table = _named(inputs, *mask.kinds)
    are_readings = kind_of(table) in OBSERVATION_KINDS
    if are_readings:
        table = stability_for_mask(inputs.split(table), mask, taus_s, inputs.options.tau0_s)
    return mask_margins(table, mask, taus_s, advise=not are_readings)
