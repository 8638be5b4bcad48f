"""The slope of a sigma-tau curve, which names its noise."""

import polars as pl

from tsk.diagnostics import InputError, warn
from tsk.tables.kinds import require
from tsk.tables.series import with_names


def slope_table(table: pl.DataFrame) -> pl.DataFrame:
    """The least-squares slope of ln(dev) on ln(tau) for each series and statistic.

    Every row counts alike. The Allan deviation has -1 for phase noise, -1/2 for white FM, 0 for
    flicker FM, 1/2 for random-walk FM and 1 for drift; the modified one -3/2 for white PM.
    """
    require(table, ["tau_s", "dev"], "the stability table")
    if "stat" not in table.columns:
        table = table.with_columns(stat=pl.lit(None, pl.String))
    rows = with_names(table).fill_nan(None).filter(pl.col("dev") > 0, pl.col("tau_s") > 0)
    tau = pl.col("tau_s")
    centred = tau.log() - tau.log().mean()
    slope = (centred * pl.col("dev").log()).sum() / (centred**2).sum()
    slopes = rows.group_by("clock", "ref", "stat", maintain_order=True).agg(
        first_tau_s=tau.min(), last_tau_s=tau.max(), slope=pl.when(tau.n_unique() > 1).then(slope)
    )
    if slopes["slope"].is_null().all():
        raise InputError("a slope needs deviations above zero at two taus or more")
    if rows.height < table.height:
        warn(f"{table.height - rows.height} deviations that are not above zero were left out")
    return slopes
