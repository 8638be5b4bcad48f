from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import NAMES, option, switch
from tsk.diagnostics import UsageError


@command(
    "noise",
    columns={
        "clock, ref": "the series",
        "h_plus2, h_plus1, h_0, h_minus1, h_minus2": "S_y(f) is the sum of h f^alpha, in 1/Hz; "
        "zero where the data do not show that noise",
        "white_pm, flicker_pm, white_fm, flicker_fm, random_walk_fm": "the same five noises, "
        "each as its Allan deviation at one day",
        "drift_per_day": "the change of fractional frequency in a day; only its size, if the "
        "input is a stability table",
        "u_drift_per_day": "its standard uncertainty; the model has the drift from 5 times this",
        "best_tau_s, best_dev": "where the model's Allan deviation is least, and its value",
        "still_falling": "true if that is the longest tau fitted, so the best lies beyond it",
        "bandwidth_hz": "the bandwidth to which h_plus2 and h_plus1 refer",
        "stat, first_tau_s, last_tau_s, slope": "with --slopes, in place of the model: the "
        "exponent of the power of tau that fits the deviations between these taus",
    },
    examples=[
        ("The noise and drift of every clock.", "tsk noise sample-data/clocks.parquet"),
        (
            "The frequency noises of three clocks that were only compared with each other.",
            "tsk simulate --clock CS1,CS2,CS3 --ref CS1 | tsk hat --taus 1d,2d,4d,8d,16d |\n"
            "  tsk noise --terms white_fm,flicker_fm",
        ),
    ],
)
@table_input
@option(
    "--terms",
    NAMES,
    "Fit only these of white_pm, flicker_pm, white_fm, flicker_fm, random_walk_fm and drift.",
)
@option(
    "--write-clocks",
    "FILE",
    "Also write the models as a clock file, for simulate, ensemble and steer.",
    to="clock_file",
)
@switch("--slopes", "Give the log-log slope of each curve of a stability table.")
def main(
    inputs: Inputs, terms: tuple[str, ...] | None, clock_file: str | None, slopes: bool
) -> Table:
    """Fit the five power-law noises and a drift to each series.

    The input is phase or frequency, or a stability table with Allan or Hadamard deviations. No
    level is negative, and a noise is kept only if the data show it. The model is of clock minus
    ref; to separate clocks that were compared only with each other, use 'tsk hat' first. Remove
    steps and outliers beforehand with 'tsk clean'.
    """
    from tsk.formats.atomic import write_atomically
    from tsk.formats.config.clock_file import write_clocks
    from tsk.stability.noise import fit
    from tsk.stability.noise.slopes import slope_table
    from tsk.tables.kinds import kind_of
    from tsk.tables.series import with_names

    if slopes and (terms or clock_file):
        given = ["--terms"] * bool(terms) + ["--write-clocks"] * bool(clock_file)
        raise UsageError(f"--slopes fits no model; leave out {' and '.join(given)}")
    inputs.options.use("tau0_s", "names")
    if slopes:
        return slope_table(with_names(inputs.table("stability"), inputs.options.names))
    table = inputs.scan("phase", "frequency", "stability")
    if kind_of(table.heading) == "stability":
        models = fit.fit_noise_to_deviations(
            with_names(table.frame(), inputs.options.names), terms or fit.TERMS
        )
    else:
        series = inputs.to_analyse(table)
        models = fit.fit_noise(series, terms or fit.TERMS, tau0_s=inputs.options.tau0_s)
    if clock_file:
        comment = _comment({model.ref for model in models})
        write_atomically(clock_file, write_clocks(fit.clock_specs(models), comment))
    return fit.noise_table(models)


def _comment(refs: set[str]) -> str:
    from tsk.clocks.description import TRUE
    from tsk.stability.hat.variances import HAT

    lines = [
        "Fitted by tsk noise. Noise levels are Allan deviations at one day.",
        "A term that the data did not show is left out.",
    ]
    if noisy := sorted(refs - {HAT, TRUE}):
        lines.append(f"The levels include the noise of {', '.join(map(repr, noisy))}.")
    return "\n".join(lines)
