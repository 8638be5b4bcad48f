"""The mean over the satellites of each epoch, less outliers, and the phase table of those means."""

import polars as pl

from tsk.diagnostics import counted, explain, warn
from tsk.series.robust import NORMAL_MAD
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

REJECTION_SIGMAS = 4.0
"""Wide enough to keep the heavy tails that low satellites have."""
SMALLEST_SIGMA_NS = 0.25
"""Values come in steps of 0.1 ns, so that a quiet link's median deviation may be zero."""
_FEWEST_TO_OUTVOTE = 3
_DAY_S = int(SECONDS_PER_DAY)
_WORRYING_SHARE_REJECTED = 0.1  # sound receivers lose up to three tracks in a hundred


def folded_ns(x_ns: pl.Expr) -> pl.Expr:
    """An offset that is known modulo 1 s, brought within half a second of zero."""
    return x_ns - (x_ns / NS_PER_S).round() * NS_PER_S


def epoch_means(tracks: pl.DataFrame, reject: bool) -> pl.DataFrame:
    """From tracks (`epoch_s, middle_s, sat, x_ns, w`), one row for each epoch.

    With the shares a = w / sum(w), x_ns = sum(a x) and u_ns^2 = sum(a^2 (x - x_ns)^2 / (1 - a)),
    null for one track. For equal weights that is s^2 / n; for others it does not rest on their
    being inverse variances, which elevation weights are not.
    """
    x, w, share = pl.col("x_ns"), pl.col("w"), pl.col("share")
    first = x.first().over("epoch_s")
    # Sorted, so that sums do not depend on the order of the rows; then all on one side of the wrap.
    tracks = tracks.sort("epoch_s", "sat").with_columns(
        x - ((x - first) / NS_PER_S).round() * NS_PER_S
    )
    tracks = tracks.with_columns(is_outlier=_is_outlier(tracks) if reject else False)
    tracks = tracks.with_columns(w=w * ~pl.col("is_outlier"))
    tracks = tracks.with_columns(
        mean=((w * x).sum() / w.sum()).over("epoch_s"), share=w / w.sum().over("epoch_s")
    )
    means = tracks.group_by("epoch_s", maintain_order=True).agg(
        pl.col("middle_s").max(),
        x_ns=pl.col("mean").first(),
        u_ns=((share * (x - pl.col("mean"))) ** 2 / (1 - share)).sum().sqrt(),
        n=(~pl.col("is_outlier")).sum().cast(pl.Int64),
        n_rejected=pl.col("is_outlier").sum().cast(pl.Int64),
    )
    return means.with_columns(pl.when(pl.col("n") > 1).then("u_ns"), n_used="n")


def _is_outlier(tracks: pl.DataFrame) -> pl.Series:
    """Tracks too far from their epoch's median, by the larger of its scatter and the day's.

    A handful of satellites gives a poor scatter, hence the day's; going no further than the
    day makes a daily run agree with a run over the year.
    """
    x, deviation = pl.col("x_ns"), pl.col("deviation")
    frame = tracks.select(
        "epoch_s",
        day=pl.col("epoch_s") // _DAY_S,
        deviation=(x - x.median().over("epoch_s")).abs(),
        can_vote=pl.len().over("epoch_s") >= _FEWEST_TO_OUTVOTE,
    )
    # The median's own deviation is zero by construction and says nothing of the scatter.
    informative = deviation.filter(pl.col("can_vote") & ~pl.col("is_median"))
    position = pl.int_range(pl.len())
    frame = frame.with_columns(is_median=(position == deviation.arg_min()).over("epoch_s"))
    typical = pl.max_horizontal(
        deviation.median().over("epoch_s"), informative.quantile(0.5, "lower").over("day")
    )
    sigma = (typical / NORMAL_MAD).clip(SMALLEST_SIGMA_NS)
    return frame.select(pl.col("can_vote") & (deviation > REJECTION_SIGMAS * sigma)).to_series()


def phase_table(epochs: pl.DataFrame, clock: str, ref: str, signal: str) -> pl.DataFrame:
    """The rows of `epoch_means` as a phase table, with a word on rejected tracks and wraps."""
    epochs = epochs.with_columns(folded_ns(pl.col("x_ns")))
    _report(f"{clock} minus {ref}", epochs)
    day, start_s = (pl.col("epoch_s") // _DAY_S, pl.col("epoch_s") % _DAY_S)
    return epochs.select(
        mjd=day + (start_s + pl.col("middle_s")) / SECONDS_PER_DAY,
        clock=pl.lit(clock),
        ref=pl.lit(ref),
        **{column: pl.col(column) for column in ("x_ns", "u_ns", "n", "n_rejected")},
        signal=pl.lit(signal),
    )


def _report(name: str, epochs: pl.DataFrame) -> None:
    used, rejected = int(epochs["n_used"].sum()), int(epochs["n_rejected"].sum())
    explain(
        f"{name}: {counted(epochs.height, 'epoch')}, {used:,} tracks used, {rejected:,} rejected"
    )
    if rejected > _WORRYING_SHARE_REJECTED * (used + rejected) > 1:
        warn(
            f"{name}: {rejected:,} of {used + rejected:,} tracks were rejected as outliers; "
            "look at them with 'tsk plot', or keep them with --no-reject"
        )
    wraps = epochs.filter(pl.col("x_ns").diff().abs() > NS_PER_S / 2)["epoch_s"]
    if not wraps.is_empty():
        warn(
            f"{name}: the offset passes half a second at MJD {wraps[0] / SECONDS_PER_DAY:.3f}, "
            "where x_ns jumps by 1 s; remove the step with 'tsk clean' before fitting"
        )
