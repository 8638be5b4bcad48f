import click

from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import DATE, DURATION, NAMES, POSITIVE_DURATION, ListOf, option, switch


@command(
    "link",
    columns={
        "mjd, clock, ref": "the epochs are those of the sparsest series on the way",
        "x_ns": "clock minus ref",
        "y, tau_s": "the same for frequency data",
        "u_ns, u_y": "the uncertainties of the series on the way, added in quadrature",
        "interpolated": "true where some series had no reading at this very epoch",
        "held": "with --hold: true where --via minus ref is taken to stay as it was",
        "mjd_start, mjd_end, n": "with --visits: each period, and the visits used in it",
        "bias_ns": "the mean of link minus visit",
        "sd_ns, u_bias_ns": "the standard deviation of link minus visit, and that of its mean",
        "correction_ns": "the opposite of the bias: add it to the link",
    },
    examples=[
        ("One clock minus another.", "tsk link --clock CS1 --ref HM1 sample-data/clocks.parquet"),
        ("Every clock against a maser.", "tsk link --ref HM1 sample-data/clocks.parquet | tsk fit"),
    ],
)
@table_input
@option("--clock", NAMES, "By default every other clock.", default=(), to="clocks")
@option("--ref", "NAME", "The clock to subtract.", required=True)
@option("--via", NAMES, "Go by way of these clocks.", default=())
@option(
    "--max-gap",
    DURATION,
    "Interpolate phase between readings at most this far apart; 0 takes equal epochs only. "
    "By default 1.8 times each series' usual spacing, so never across a gap.",
)
@option(
    "--hold",
    POSITIVE_DURATION,
    "Go on for this long after the bulletins end, taking --via minus ref to stay at its mean "
    "over as long before.",
)
@option(
    "--visits",
    click.Path(readable=False),
    "Calibrate the link against this phase table of travelling-clock visits.",
    to="visits_path",
    metavar="FILE",
)
@option("--breaks", ListOf(DATE), "With --visits: dates that begin a new period.", default=())
@option("--skip-visits", ListOf(DATE), "Leave out the visits on these days.", default=())
@switch("--apply", "With --visits: write the link less its bias.")
def main(
    inputs: Inputs,
    clocks: tuple[str, ...],
    ref: str,
    via: tuple[str, ...],
    max_gap_s: float | None,
    hold_s: float | None,
    visits_path: str | None,
    breaks: tuple[float, ...],
    skip_visits: tuple[float, ...],
    apply: bool,
) -> Table:
    """Find any clock minus any other through the series given.

    A minus C is (A minus B) plus (B minus C), with each series used in either direction. The
    shortest chain is taken. If two are equally short and cover the same dates, choose with --via.

    The result has the epochs of the chain's sparsest series. Other phase series are
    interpolated to them, never across a gap or beyond their ends; other frequency series are
    averaged over the same intervals. The results of 'tsk mean' are linked where their periods
    agree.

    With --via GPS --hold 45d, the result has the epochs of clock minus GPS, up to today. It
    assumes that GPS minus ref, and the receiver's delay, have not changed since the last bulletin.

    With --visits, the result is instead the link's bias, scatter and count of visits for each
    period. Visits during an outage of the link, or at a break, are left out with a warning.
    """
    import polars as pl

    from tsk.series import apply_calibration, calibrate_link
    from tsk.series.linking.chains import link_many
    from tsk.series.linking.holding import link_held

    if visits_path is None and (breaks or skip_visits or apply):
        raise click.UsageError("--breaks, --skip-visits and --apply need --visits FILE")
    if visits_path is not None and len(clocks) != 1:
        raise click.UsageError("--visits calibrates one link; name one --clock")
    if hold_s:
        if len(via) != 1 or not clocks or visits_path:
            raise click.UsageError(
                "--hold takes --clock and one --via, such as GPS, and no --visits"
            )
        series = inputs.series()
        return pl.concat(
            link_held(series, c, ref, via[0], hold_s, max_gap_s).table() for c in clocks
        )
    series, are_means = inputs.series_or_means()
    if are_means and max_gap_s:
        raise click.UsageError("a mean holds for its own period alone; leave out --max-gap")
    max_gap_s = 0.0 if are_means else max_gap_s
    links = link_many(series, clocks, ref, via=via, max_gap_s=max_gap_s)
    if visits_path is None:
        return pl.concat((each.table() for each in links), how="diagonal")
    visits = Inputs([visits_path]).series()
    table = calibrate_link(links[0], visits, breaks=breaks, skip=skip_visits, max_gap_s=max_gap_s)
    return apply_calibration(links[0], table).table() if apply else table
