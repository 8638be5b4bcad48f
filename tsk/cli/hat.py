from typing import Any

from tsk.cli.averaging_times import averaging_times
from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import NAMES, NUMBER, ListOf, Parsed, option, switch


@command(
    "hat",
    columns={
        "clock, ref": "the clock, and the word hat: the result is against no other clock",
        "stat, af, tau_s, n": "the statistic, averaging factor and time, and number of terms",
        "dev": "the clock's own deviation; minus the root of the size of a negative variance",
        "dev_lo, dev_hi, edf": "its bounds and degrees of freedom; empty below 8 degrees",
        "alpha": "empty",
        "variance": "the clock's own variance, with its sign",
        "negative": "true where that is below zero, and so says only that the clock is too quiet "
        "to be seen, or that the clocks are correlated",
    },
    examples=[
        (
            "Three clocks, from the readings of two against the third.",
            "tsk simulate --clock CS1,CS2,CS3 --ref CS1 | tsk hat --taus 1d,4d,16d",
        ),
        (
            "Five clocks, from their readings against a common reference.",
            "tsk hat sample-data/clocks.parquet --clock CS1,CS2,CS3,CS4,CS5 --stat ohdev --taus 1d",
        ),
    ],
)
@table_input
@option("--clock", NAMES, "The clocks to separate, three or more.", to="clocks")
@switch(
    "--groslambert",
    "Use the Groslambert covariance, which rejects the noise of each pair's own instrument.",
)
@option(
    "--weights",
    ["stability", "equal"],
    "Among four clocks or more: let the quieter clocks count more, or all alike as in the "
    "classical formula.",
    default="stability",
)
@option(
    "--stat",
    ListOf(Parsed("name", str.lower)),
    "Any of adev, oadev, mdev, tdev, hdev, ohdev and pdev.",
    default="oadev",
    to="stats",
)
@averaging_times
@option("--confidence", NUMBER, "The probability between the bounds.", default=0.683)
def main(
    inputs: Inputs, clocks: tuple[str, ...] | None, groslambert: bool, weights: str, **options: Any
) -> Table:
    """Separate the stability of three or more independent clocks: the cornered hat.

    The input is phase or frequency, as pairs or against a common reference. A pair that was not
    measured is formed from the others. Only epochs that all series share are used. The reference
    is one of the clocks, unless it is a time scale such as UTC or TRUE and three others remain.

    A variance that comes out negative keeps its sign, and is flagged and warned of.
    """
    from tsk.stability import Settings, cornered_hat

    inputs.options.use("tau0_s")
    settings = Settings(tau0_s=inputs.options.tau0_s, **options)
    return cornered_hat(
        list(inputs.to_analyse(inputs.scan("phase", "frequency", held=True))),
        settings,
        clocks=clocks or (),
        groslambert=groslambert,
        weighted=weights == "stability",
    )
