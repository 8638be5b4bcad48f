"""Composable filters for time laboratories. Every offset is `clock` minus `ref`.

Each command is a function of the same name, with the same options, that returns a polars frame:

    tsk.adev(x, type="phase", tau0=10)
"""

from typing import TYPE_CHECKING

from tsk.lazy import on_first_use

if TYPE_CHECKING:
    from tsk import (
        calibration,
        ensemble,
        prediction,
        series,
        simulation,
        stability,
        steering,
        transfer,
    )
    from tsk.diagnostics import TskError, TskWarning
    from tsk.notebook.commands import (
        adev,
        certificate,
        check,
        clean,
        combine,
        convert,
        cv_diff,
        delay_cal,
        export_clocks,
        fit,
        hat,
        ingest_cggtts,
        ingest_circt,
        ingest_clocks,
        ingest_counter,
        ingest_rinex,
        link,
        mean,
        noise,
        one_way,
        plot,
        predict,
        psd,
        report,
        resample,
        screen,
        select,
        simulate,
        steer,
        uncertainty,
    )
    from tsk.notebook.files import read_budget, read_clocks, read_mask, read_table, write_table
    from tsk.tables.series import Series, split_series

__version__ = "0.1.0"
__all__ = [
    "Series",
    "TskError",
    "TskWarning",
    "adev",
    "calibration",
    "certificate",
    "check",
    "clean",
    "combine",
    "convert",
    "cv_diff",
    "delay_cal",
    "ensemble",
    "export_clocks",
    "fit",
    "hat",
    "ingest_cggtts",
    "ingest_circt",
    "ingest_clocks",
    "ingest_counter",
    "ingest_rinex",
    "link",
    "mean",
    "noise",
    "one_way",
    "plot",
    "predict",
    "prediction",
    "psd",
    "read_budget",
    "read_clocks",
    "read_mask",
    "read_table",
    "report",
    "resample",
    "screen",
    "select",
    "series",
    "simulate",
    "simulation",
    "split_series",
    "stability",
    "steer",
    "steering",
    "transfer",
    "uncertainty",
    "write_table",
]
__getattr__, __dir__ = on_first_use(
    globals(),
    *("diagnostics", "tables.series", "notebook.commands", "notebook.files"),
    *("calibration", "ensemble", "prediction", "series"),
    *("simulation", "stability", "steering", "transfer"),
)
