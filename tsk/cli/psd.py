import click

from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import POSITIVE_DURATION, ListOf, Parsed, option, switch
from tsk.diagnostics import UsageError, each_possible, warn
from tsk.formats.options import parse_band, parse_nominal
from tsk.tables.units import Band

_HERTZ = Parsed("hz", lambda text: float(parse_nominal(text)))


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
        "carrier_hz": "the carrier, where it is known",
        "enbw_hz": "from TimeLab: the noise bandwidth of its record of phase",
        "stat, tau_s, dev": "with --to-adev, in place of the spectrum: the Allan deviation",
        "bandwidth_hz": "with --to-adev: the offset at which the integral ends",
        "f_low_hz, f_high_hz": "with --jitter, in place of the spectrum: the band",
        "jitter_s, jitter_rad": "with --jitter: the RMS jitter; radians need a carrier",
        "jitter_dbc": "with --jitter and a carrier: the integral of L(f), which is one sideband",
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
        (
            "A data sheet's jitter in a band.",
            "printf 'f_hz,l_dbc_per_hz\\n1e4,-140\\n1e6,-155\\n2e7,-160\\n' |\n"
            "  tsk psd --jitter 12kHz..20MHz --carrier 156.25MHz",
        ),
    ],
)
@table_input
@option(
    "--carrier",
    _HERTZ,
    "The frequency of the signal, for S_phi and L(f). By default --nominal, or the file's.",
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
@option(
    "--bandwidth",
    _HERTZ,
    "The measurement bandwidth of --to-adev. By default TimeLab's ENBW, or else the last offset.",
    to="bandwidth_hz",
)
@option(
    "--jitter",
    ListOf(Parsed("band", parse_band)),
    "Give the RMS jitter over each band, as 12kHz..20MHz. An end left out is the spectrum's.",
    to="bands",
    metavar="LOW..HIGH,...",
    is_flag=False,
    flag_value="..",
)
@switch("--spot", "Give the spectrum only at each power of ten of the offset.")
@option(
    "--rbw",
    _HERTZ,
    "The resolution bandwidth of a spectrum analyser's levels in dBc, in a column l_dbc.",
    to="rbw_hz",
)
@switch("--stored-adev", "Give the Allan deviation that an FSWP worked out itself.")
def main(
    inputs: Inputs,
    carrier_hz: float | None,
    segment_s: float | None,
    bins_per_decade: int | None,
    to_adev: bool,
    taus_s: tuple[float, ...] | None,
    bandwidth_hz: float | None,
    bands: tuple[Band, ...] | None,
    spot: bool,
    rbw_hz: float | None,
    stored_adev: bool,
) -> Table:
    """Estimate the one-sided spectral densities of each phase or frequency series.

    The method is Welch's, with a Hann window. Offset, rate and drift are taken out of each
    segment, and no segment spans a gap. The density of what was measured is estimated, and the
    other follows from S_y = (2 pi f)^2 S_x. Sampling folds faster noise into the top octave, so
    there phase and frequency readings of one clock differ by up to 3.9 dB.

    The input may instead be a spectrum: an analyser's trace, a TimeLab file, or a table of f_hz
    and one of the densities below, usually l_dbc_per_hz. For the spectrum of a TimeLab file's
    phase, give --type phase. A spectrum is taken as a power law between rows. --to-adev makes a
    stability table of it, and --jitter refuses a band that it does not cover.
    """
    import polars as pl

    from tsk.stability.spectra.densities import spectrum_table
    from tsk.stability.spectra.jitter import jitter_table
    from tsk.stability.spectra.phase_noise import spectrum_to_adev
    from tsk.stability.spectra.tabulated import Spectrum, per_hertz, spectra_of, spot_values
    from tsk.tables.kinds import kind_of

    if to_adev + bool(bands) + spot + stored_adev > 1:
        raise UsageError("give only one of --to-adev, --jitter, --spot and --stored-adev")
    if (taus_s or bandwidth_hz) and not to_adev:
        raise UsageError(f"{'--taus' if taus_s else '--bandwidth'} belongs to --to-adev")
    if stored_adev:
        if carrier_hz or segment_s or bins_per_decade or rbw_hz:
            raise UsageError("--stored-adev takes no other option of psd")
        return inputs.table("stability")
    options = inputs.options
    options.use("tau0_s", "nominal_hz")
    carrier_hz = carrier_hz or float(options.nominal_hz or 0) or None
    readings = () if to_adev and not options.type else ("phase", "frequency")
    if (segment_s or bins_per_decade) and not readings:
        raise UsageError("--segment and --bins-per-decade have no effect with --to-adev")
    given = inputs.scan("spectrum", *readings)
    if kind_of(given.heading) != "spectrum":
        if rbw_hz:
            raise UsageError("--rbw is for a spectrum analyser's trace, and these are readings")
        table = spectrum_table(
            inputs.to_analyse(given),
            carrier_hz=carrier_hz,
            segment_s=segment_s,
            bins_per_decade=bins_per_decade,
            tau0_s=options.tau0_s,
        )
        if not (to_adev or bands or spot):
            return table
    elif segment_s or bins_per_decade:
        raise UsageError(
            "--segment and --bins-per-decade are for readings, and this is a spectrum; for the "
            "readings of a TimeLab file, give --type phase"
        )
    else:
        if options.type or options.tau0_s:
            flag = "--type" if options.type else "--tau0"
            warn(f"{flag} is ignored, since this input is a spectrum")
        table = given.frame()
    table = per_hertz(table, rbw_hz)
    if to_adev:
        return spectrum_to_adev(table, carrier_hz, taus_s or (), bandwidth_hz)

    def result(spectrum: Spectrum) -> Table:
        if bands:
            return jitter_table(spectrum, bands)
        return spot_values(spectrum) if spot else spectrum.table()

    results = each_possible(result, spectra_of(table, carrier_hz), "Spectra")
    return pl.concat(results, how="diagonal_relaxed")
