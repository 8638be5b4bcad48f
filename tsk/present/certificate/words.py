"""What was measured and how, and the decision rule, in words that both forms of certificate use."""

from tsk.calibration.certificate import RAW_FILE, Certificate, Stage
from tsk.calibration.conformity import Tolerance
from tsk.calibration.statement import Statement, extent
from tsk.present.certificate import numbers
from tsk.series.grid.spacing import DEAD_TIME_TOLERANCE, duty_cycle, gaps_between, intervals
from tsk.tables.kinds import UNNAMED_CLOCK, UNNAMED_REF
from tsk.tables.units import SECONDS_PER_DAY

# Gaps that add up to less than this share of the readings' span are every record's.
NOTABLE_GAPS = 0.02

RULES = {
    "simple": "Simple acceptance: a result passes if it lies within the tolerance. Its uncertainty "
    "is not taken into account, so at a limit the risk of a wrong decision is up to 50 %.",
    "guard-banded": "Guarded acceptance: a result passes if it lies within the tolerance by at "
    "least its expanded uncertainty U, and fails otherwise.",
}


def measurand(stage: Stage) -> str:
    result = stage.main
    item = "the item" + f" ({result.clock})" * (result.clock != UNNAMED_CLOCK)
    reference = "the reference" + f" ({result.ref})" * (result.ref != UNNAMED_REF)
    periods = ["the period of measurement"] * bool(stage.whole)
    period = " or over ".join(periods + ["each period listed"] * bool(stage.parts))
    if result.measurand.unit:
        return (
            f"x is the mean, over {period}, of the time of {item} minus that of {reference}; "
            "a positive value means that the item is ahead, so that its pulse comes early."
        )
    mean = f"the mean, over {period}, of " * (result.estimate == "mean")
    return (
        f"y is {mean}the frequency of {item} minus that of {reference}, divided by the nominal "
        "frequency; a positive value means that the item runs fast."
    )


def estimator(stage: Stage) -> str:
    result = stage.main
    if result.estimate == "slope":
        sentences = [
            "It is the slope of a least-squares line through the time differences, or the mean of "
            "the frequency readings. Its uncertainty counts the item's drift and wander as noise."
        ]
    elif result.measurand.unit:
        sentences = ["It is the mean of the readings, with any gaps between them bridged."]
    else:
        sentences = [
            "It is the time that the item gained in the period, divided by the period's length. "
            "The time difference at each end is estimated from the readings about it, weighted "
            "according to the noise that they show."
        ]
        if any(each.uptime < 1 for each in stage.statements):
            sentences.append(
                "Time that was not observed is bridged with the item's rate and drift, and adds to "
                "the uncertainty."
            )
    if result.daily_cycle_ns:
        sentences.append("A daily cycle of the comparison was allowed for.")
    if result.correction:
        correction = numbers.stated(result.correction, result.measurand.unit)
        sentences.append(f"It includes corrections of {correction} in all, which the budget lists.")
    return " ".join(sentences)


def gaps(stage: Stage) -> str:
    """The gaps that phase bridges, and that therefore do not lower the share observed."""
    series = stage.series
    if series is None or series.kind != "phase":
        return ""
    lengths_s = intervals(series) * gaps_between(series)
    if lengths_s.sum() <= NOTABLE_GAPS * series.t_s[-1]:
        return ""
    ends = series.epochs[lengths_s.argmax() :][:2]
    longest = " to ".join(numbers.instant(e) if stage.mjds else f"{e:.12g}\xa0s" for e in ends)
    return (
        f"{numbers.duration(float(f'{lengths_s.sum():.4g}'))} in all, the longest from {longest}"
        f"{' UTC' * bool(stage.mjds)}. The time difference is taken not to have stepped in them."
    )


def stability(stage: Stage) -> str:
    series = stage.series
    has_dead_time = (
        series and series.kind == "frequency" and duty_cycle(series) < 1 - DEAD_TIME_TOLERANCE
    )
    return (
        "The stability of the measurements, after any linear frequency drift was removed. It "
        "includes the noise of the reference and of the comparison."
    ) + " The counter's dead time biases it." * bool(has_dead_time)


def raw_files(certificate: Certificate) -> str:
    return (
        "The raw files are listed as the laboratory supplied them. The software did not check "
        "that they give the measurements."
    ) * any(each.role == RAW_FILE for each in certificate.records)


def verdict(tolerance: Tolerance, statement: Statement) -> str:
    if tolerance.is_in_guard_band(statement):
        return "Fail (in the guard band)"
    return "Pass" if tolerance.passes(statement) else "Fail"


def overall_verdict(tolerance: Tolerance, stage: Stage) -> str:
    """Of all the periods that a stage lists."""
    failed = sum(not tolerance.passes(each) for each in stage.parts)
    count, span_s = len(stage.parts), sum(each.span_s for each in stage.parts)
    verdict = f"Fail in {failed} of {count} periods" if failed else "Pass in every period listed"
    start, end = extent(stage.statements)
    lacking_s = (end - start) * (SECONDS_PER_DAY if stage.mjds else 1) - span_s
    if lacking_s > min(each.span_s for each in stage.parts) / 2:
        verdict += f"; none is listed for {numbers.duration(round(lacking_s))}"
    return verdict
