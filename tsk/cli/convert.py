from tsk.cli.common import Batches, Inputs, command, table_input
from tsk.cli.params import option, switch
from tsk.diagnostics import each_possible, progress
from tsk.tables.units import NS_PER_UNIT


@command(
    "convert",
    columns={
        "mjd, clock, ref, x_ns": "a phase table",
        "mjd, clock, ref, y, tau_s": "a frequency table: the mean over tau_s from the epoch",
        "mjd, ref, CS1_ns, ...": "with --wide, a column for each clock; CS1_y for frequency",
    },
    examples=[
        ("Parquet to CSV.", "tsk convert sample-data/clocks.parquet -o clocks.csv"),
        (
            "Daily rates, for a spreadsheet.",
            "tsk convert --into freq --wide sample-data/clocks.parquet",
        ),
    ],
)
@table_input
@option("--into", ["phase", "freq"], "Integrate frequency, or difference phase.")
@switch("--wide", "Write a column for each clock, of the values only.")
@switch("--swap", "Exchange clock and ref, and so the sign.")
@option("--into-unit", list(NS_PER_UNIT), "Write phase in this unit, as in x_s, in place of ns.")
def main(
    inputs: Inputs, into: str | None, wide: bool, swap: bool, into_unit: str | None
) -> Batches:
    """Change between phase and frequency, long and wide, and CSV and Parquet.

    With no option, any input that tsk can read comes out as its standard long table, in the
    format of -o or --format. Several files are joined.

    A gap in phase becomes one frequency, the true mean across it. A gap in frequency cannot be
    integrated through, and is refused.

    Further columns of numbers, such as a temperature, are carried along: beside frequency as the
    mean over each interval, and beside phase as the value at each epoch.
    """
    from tsk.formats.scratch import Spool
    from tsk.series.conversion import frequency_stretches, phase_stretches
    from tsk.tables import reshaping
    from tsk.tables.lazy_table import LongSeries

    if not (into or wide or swap or into_unit):
        return inputs.scan().batches
    spool = Spool()

    def converted(one: LongSeries) -> LongSeries:
        stretches = one.stretches()
        if into and not one.kind.startswith(into):
            stretches = (phase_stretches if into == "phase" else frequency_stretches)(stretches)
        return spool.series(map(reshaping.swapped, stretches) if swap else stretches)

    if into == "freq":
        series = each_possible(converted, inputs.long_series(), "Converting")
    else:
        series = [*map(converted, progress(inputs.long_series(), "Converting"))]
    if wide:
        return progress(reshaping.wide_table(series, into_unit), "Writing batches")
    return reshaping.long_table(series).mapped(lambda rows: reshaping.in_unit(rows, into_unit))
