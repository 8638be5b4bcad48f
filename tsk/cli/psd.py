from dataclasses import replace
from decimal import Decimal

import click

from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import POSITIVE_DURATION, ListOf, Parsed, option, switch
from tsk.diagnostics import InputError, UsageError, listing
from tsk.formats.options import parse_nominal


@command(
    "psd",
    columns={
        "clock, ref": "the series",
        "f_hz": "the Fourier frequency, or offset from the carrier",
        "n": "the number of periodogram values averaged; the scatter is about 1 / sqrt(n)",
        "s_x_s2_per_hz": "S_x, the one-sided density of time",
        "s_y_per_hz": "S_y, the one-sided density of fractional frequency",
        "s_phi_rad2_per_hz": "with a carrier: S_phi, the one-sided density of its phase",
        "l_dbc_per_hz": "with a carrier: L(f) = 10 log10(S_phi / 2)",
        "stat, tau_s, dev": "with --to-adev, in place of the spectrum: the Allan deviation",
        "bandwidth_hz": "with --to-adev: the table's last offset, where the integral ends",
    },
    examples=[
        (
            "The phase noise of a 10 MHz oscillator, in five bins to a decade.",
            "tsk simulate --tau0 1ms --duration 20s --level-tau 1s --white-pm 1e-12 |\n"
            "  tsk psd --carrier 10MHz --bins-per-decade 5",
        ),
        (
            "The Allan deviation that a data sheet's phase noise implies.",
            "printf 'f_hz,l_dbc_per_hz\\n0.1,-80\\n1,-110\\n10,-135\\n100,-150\\n1e4,-160\\n' |\n"
            "  tsk psd --to-adev --carrier 10MHz",
        ),
    ],
)
@table_input
@option(
    "--carrier",
    Parsed("hz", parse_nominal),
    "The frequency of the signal, for S_phi and L(f). By default --nominal, if given.",
    to="carrier_hz",
)
@option(
    "--segment",
    POSITIVE_DURATION,
    "The length of the pieces averaged; the lowest frequency is 2 / length. By default "
    "about a quarter of the record, or less where it has gaps.",
)
@option(
    "--bins-per-decade",
    click.IntRange(1, 1000),
    "Average into bins of equal width on a logarithmic axis.",
    metavar="N",
)
@switch("--to-adev", "Turn a phase-noise table into Allan deviations.")
@option(
    "--taus",
    ListOf(POSITIVE_DURATION),
    "The taus of --to-adev. By default 1, 2, 5, 10, ... as far as the table allows.",
)
def main(
    inputs: Inputs,
    carrier_hz: Decimal | None,
    segment_s: float | None,
    bins_per_decade: int | None,
    to_adev: bool,
    taus_s: tuple[float, ...] | None,
) -> Table:
    """Estimate the one-sided spectral densities of each phase or frequency series.

    The method is Welch's, with a Hann window. Offset, rate and drift are taken out of each
    segment, and no segment spans a gap. The density of what was measured is estimated, and the
    other follows from S_y = (2 pi f)^2 S_x. Sampling folds faster noise into the top octave, so
    there phase and frequency readings of one clock differ by up to 3.9 dB.

    With --to-adev the input is a table of f_hz and one of the densities below, usually
    l_dbc_per_hz, and the output is a stability table. The spectrum is taken as a power law
    between rows and as zero outside them.
    """
    from tsk.stability.spectra.densities import spectrum_table
    from tsk.stability.spectra.phase_noise import spectrum_to_adev

    inputs.options.use("tau0_s", "nominal_hz")
    carrier = float(carrier_hz or inputs.options.nominal_hz or 0) or None
    if to_adev and (segment_s or bins_per_decade):
        raise UsageError("--segment and --bins-per-decade have no effect with --to-adev")
    if to_adev:
        return spectrum_to_adev(_spectra(inputs), carrier, taus_s or ())
    if taus_s:
        raise UsageError("--taus belongs to --to-adev")
    return spectrum_table(
        inputs.series(),
        carrier_hz=carrier,
        segment_s=segment_s,
        bins_per_decade=bins_per_decade,
        tau0_s=inputs.options.tau0_s,
    )


def _spectra(inputs: Inputs) -> Table:
    """Read the files as spectra; the general reader would take unnamed columns for readings."""
    from tsk.formats.text.merging import join_tables
    from tsk.formats.text.parts import read_cells
    from tsk.formats.text.typed import typed_frame
    from tsk.tables.series import with_names

    tables, sources = [], inputs.sources()
    for source in sources:
        cells = read_cells(source, inputs.options)
        if "f_hz" not in cells.frame.columns:
            raise InputError(
                f"{source.name} has no offsets f_hz among its columns "
                f"({listing(cells.frame.columns)}); for offsets in Hz followed by dBc/Hz, give "
                "--column f_hz=1 --column l_dbc_per_hz=2"
            )
        densities = [name for name in cells.frame.columns if name.lower().endswith("_per_hz")]
        if len({name.lower() for name in densities}) < len(densities):
            raise InputError(
                f"{source.name} has one density twice ({listing(densities)}); keep one"
            )
        cells = replace(cells, frame=cells.frame.rename({name: name.lower() for name in densities}))
        names = [source.name] if len(sources) > 1 else inputs.options.names
        tables.append(with_names(typed_frame(cells), names))
    inputs.options.use("names")
    inputs.options.report_unused()
    return join_tables(tables)
