"""What a certificate states, and the checks that its inputs belong together."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import pairwise

from tsk.calibration.conformity import Tolerance
from tsk.calibration.device import nominal_of
from tsk.calibration.instability import INSTABILITY_TERM
from tsk.calibration.provenance import measurements_of
from tsk.calibration.statement import Statement, extent
from tsk.diagnostics import InputError, explain, listing, warn
from tsk.tables.epochs import DATE_SLACK_D, mjd_to_datetime
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

RAW_FILE = "Raw file"  # the role of a file that is only hashed
# Months differ in length by less than this factor, and a month and its days by more.
UNLIKE_PERIODS = 2


@dataclass(frozen=True)
class Details:
    """What only the laboratory knows. The mappings hold text, under the keys of the TOML file."""

    number: str
    issued: date
    replaces: str
    laboratory: Mapping[str, str]
    customer: Mapping[str, str]
    item: Mapping[str, str]
    calibration: Mapping[str, str]
    authoriser: Mapping[str, str]
    nominal_hz: Decimal | None = None
    received: date | None = None
    start: date | None = None
    end: date | None = None
    equipment: Sequence[Mapping[str, str]] = ()
    tolerance: Tolerance | None = None
    logo: tuple[str, bytes] | None = None  # its media type and content


@dataclass(frozen=True)
class Fingerprint:
    """An input of the certificate: what it is for, its name and its SHA-256 hash."""

    role: str
    name: str
    sha256: str


@dataclass(frozen=True)
class Stage:
    """The results for one state of the item: one for the `whole` time, or its `parts`, or both."""

    title: str
    whole: Statement | None
    parts: Sequence[Statement]
    series: Series | None = None

    @property
    def statements(self) -> list[Statement]:
        return [*filter(None, [self.whole]), *self.parts]

    @property
    def main(self) -> Statement:
        """The result whose budget is shown: the whole, or else the least certain part."""
        return self.whole or max(self.parts, key=lambda each: each.u_expanded)

    @property
    def mjds(self) -> tuple[float, float] | None:
        """The start of the first period and the end of the last, if the data have dates."""
        return None if self.main.mjd_start is None else extent(self.statements)


@dataclass(frozen=True)
class Certificate:
    """All that is stated. With two stages, the first is as found and the second as left."""

    details: Details
    stages: Sequence[Stage]
    records: Sequence[Fingerprint] = ()
    has_example_budget: bool = False

    @property
    def mjds(self) -> tuple[float, float] | None:
        first, last = self.stages[0].mjds, self.stages[-1].mjds
        return (first[0], last[1]) if first and last else None

    @property
    def days(self) -> tuple[date, date]:
        """The first and the last day of the measurements."""
        if self.mjds:
            # A period that ends at midnight has nothing of the next day.
            first, last = self.mjds[0] + DATE_SLACK_D, self.mjds[1] - DATE_SLACK_D
            return mjd_to_datetime(first).date(), mjd_to_datetime(max(first, last)).date()
        assert self.details.start is not None
        assert self.details.end is not None
        return self.details.start, self.details.end


def certificate_of(
    details: Details,
    results: Sequence[Statement],
    as_found: Sequence[Statement] = (),
    data: Sequence[Series] | None = None,
) -> Certificate:
    """The certificate of the clock that the details name. Any `data` must give its results."""
    stages = [_stage("As left" if as_found else "", results, details)]
    if as_found:
        stages.insert(0, _stage("As found", as_found, details))
        _check_pair(*stages)
    if data is not None:
        stages = [replace(each, series=measurements_of(each.statements, data)) for each in stages]
    for stage in stages:
        _check_item(stage, details)
    certificate = Certificate(details, stages)
    _check_dates(certificate)
    return certificate


def _stage(title: str, results: Sequence[Statement], details: Details) -> Stage:
    wanted = {"clock": details.item["clock"], "ref": details.calibration["ref"]}
    own = [
        each
        for each in results
        if all(name in ("", getattr(each, key)) for key, name in wanted.items())
    ]
    if not own:
        named = " against ".join(filter(None, wanted.values()))
        raise InputError(
            f"there is no result for {named}, which the details name, but only for "
            f"{listing(dict.fromkeys(each.name for each in results))}"
        )
    if not wanted["clock"]:
        explain("the details have no item.clock, so nothing shows that the result is this item's")
    own.sort(key=lambda each: (each.bounds[0], -each.bounds[1]))
    is_whole = all(
        each.bounds[1] <= own[0].bounds[1] and each.span_s < own[0].span_s for each in own[1:]
    )
    stage = Stage(title, own[0], own[1:]) if is_whole else Stage(title, None, own)
    kinds = {(each.name, each.measurand, each.estimate, each.budget) for each in own}
    if len(kinds) > 1 or any(
        one.bounds[1] > other.bounds[0] for one, other in pairwise(stage.parts)
    ):
        names = (f"{each.name} at {each.tau_s:g} s" for each in own)
        raise InputError(
            f"a certificate states one result for each period, and the table has {len(own)} that "
            f"do not go together ({listing(names)}); name the clock in item.clock, and give one "
            "budget and --tau"
        )
    _check_alike(stage)
    return stage


def _check_alike(stage: Stage) -> None:
    """The one budget that is shown stands for all the results."""
    results, name = stage.statements, stage.main.name
    if len({each.budget_sha256 for each in results} - {None}) > 1:
        raise InputError(
            f"the results for {name} come from different versions of the budget "
            f"{stage.main.budget}; make all the tables with one file"
        )
    choices: dict[str, set[object]] = {
        "--set": {each.settings for each in results},
        "--device-term": {
            any(row["component"].startswith(INSTABILITY_TERM) for row in each.components)
            for each in results
        },
    }
    for option in (option for option, found in choices.items() if len(found) > 1):
        warn(
            f"the results for {name} differ in {option}, and only one budget is shown; "
            "make all the tables with the same options"
        )
    longest_s: dict[tuple[float | None, float | None], float] = defaultdict(float)
    for each in stage.parts:
        evaluation = each.mjd_first, each.t_first_s
        longest_s[evaluation] = max(longest_s[evaluation], each.span_s)
    if not stage.whole and max(longest_s.values()) > UNLIKE_PERIODS * min(longest_s.values()):
        warn(
            f"the tables for {name} have periods of unlike lengths, and none spans the others, so "
            "there is no result for the whole time; make them with the same --from and --to"
        )


def _check_pair(found: Stage, left: Stage) -> None:
    if (found.main.clock, found.main.measurand) != (left.main.clock, left.main.measurand):
        raise InputError(
            f"--as-found is the {found.main.measurand.name} of {found.main.clock}, but the result "
            f"is the {left.main.measurand.name} of {left.main.clock}"
        )
    if found.statements == left.statements:
        raise InputError("--as-found is the same result as that as left")
    if found.mjds and left.mjds and found.mjds[1] > left.mjds[0] + DATE_SLACK_D:
        raise InputError(
            f"--as-found ends at MJD {found.mjds[1]:.5f}, after the result as left begins, at "
            f"{left.mjds[0]:.5f}; were the two tables swapped?"
        )


def _check_item(stage: Stage, details: Details) -> None:
    measurand, tolerance = stage.main.measurand, details.tolerance
    if tolerance and tolerance.column != measurand.column:
        key = measurand.with_unit("tolerance")
        raise InputError(f"the result is a {measurand.name}, so its tolerance is conformity.{key}")
    read_at = [each.nominal_hz for each in stage.statements] + [
        nominal_of(stage.series) if stage.series else None
    ]
    for hertz in filter(None, read_at):
        if details.nominal_hz and not math.isclose(hertz, details.nominal_hz, rel_tol=1e-12):
            raise InputError(
                f"item.nominal_hz is {float(details.nominal_hz):.15g} Hz, but the readings were "
                f"taken at a nominal {hertz:.15g} Hz; mend the one that is wrong"
            )


def _check_dates(certificate: Certificate) -> None:
    """Catch dates left over from another certificate."""
    details = certificate.details
    if not certificate.mjds and not (details.start and details.end):
        raise InputError("fill in calibration.start and calibration.end (the data have no dates)")
    first, last = certificate.days
    span_s = max(stage.main.span_s for stage in certificate.stages)
    ends_at_midnight = bool(certificate.mjds and certificate.mjds[1] % 1 < DATE_SLACK_D)
    for key, given, found in (("start", details.start, first), ("end", details.end, last)):
        # The laboratory's calendar may be a day away from UTC, and midnight may be either day's.
        if given and not -1 <= (given - found).days <= 1 + (key == "end" and ends_at_midnight):
            raise InputError(
                f"calibration.{key} is {given}, but the data say {found}; leave the key out"
            )
    if last < first:
        raise InputError(f"calibration.end, {last}, is before calibration.start, {first}")
    if span_s > ((last - first).days + 1) * SECONDS_PER_DAY + 1:
        raise InputError(f"the measurement took longer than {first} to {last}; check these dates")
    if details.issued < last:
        warn(
            f"the certificate is issued on {details.issued}, before the measurement ends on {last}"
        )
    if details.received and (details.received - first).days > 1:
        warn(f"the item was received on {details.received}, after the measurement began on {first}")
