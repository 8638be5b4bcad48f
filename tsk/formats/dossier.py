"""The files that certificates are made from, and each certificate with the hashes of its own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from tsk.calibration.certificate import Certificate, Details, Fingerprint, certificate_of
from tsk.calibration.statement import Statement, statements_of
from tsk.diagnostics import each_possible, listing, warn
from tsk.formats.config.budget_file import BUDGETS
from tsk.formats.config.certificate_file import Form, read_details
from tsk.formats.options import ReadOptions
from tsk.formats.raw_files import RawFiles, fingerprint
from tsk.formats.registry import read_sources, series_of, with_nominal
from tsk.formats.sources import Source, expand, load
from tsk.tables.series import Series

T = TypeVar("T")
_KINDS = ("components", "result", "time components", "time result")


class Dossier:
    """Components tables, any from before an adjustment, and the measurements and raw files.

    `options` describe the measurements. A `shared` dossier serves many customers.
    """

    def __init__(
        self,
        tables: Sequence[Source],
        options: ReadOptions,
        data: Sequence[str],
        as_found: str | None,
        raw: Sequence[str],
        shared: bool,
    ) -> None:
        self._results = {
            fingerprint("Result and budget", each): _statements(each) for each in tables
        }
        before = [load(as_found)] if as_found else []
        self._found = {fingerprint("Result as found", each): _statements(each) for each in before}
        measured = map(load, expand(data) if data else ())
        self._data = {
            fingerprint("Measurements", each): _series(each, options) for each in measured
        }
        options.use("nominal_hz")
        options.report_unused()
        self._raw, self._shared = RawFiles(raw, shared=shared), shared

    def certificate(self, forms: Sequence[Form]) -> Certificate:
        """The certificate for the details that these forms give together."""
        return self._certificate(self._details(forms), forms)

    def certificates(
        self, shared: Sequence[Form], customers: Sequence[Form]
    ) -> dict[str, Certificate]:
        """Each customer's certificate, by its number as a file's name.

        A slip in anybody's details stops all. Whoever lacks a sound result is only left out.
        """
        orders: dict[str, tuple[Details, list[Form]]] = {}
        for customer in customers:
            forms = [*shared, customer]
            details = self._details(forms)
            name = re.sub(r"[^\w.-]+", "_", details.number).lstrip(".-")
            if not details.item["clock"]:
                raise customer.keys.fault("fill in item.clock, the item's name in the data")
            for other, (taken, (*_, form)) in orders.items():
                if (
                    other.casefold() == name.casefold()
                    or taken.item["clock"] == details.item["clock"]
                ):
                    raise customer.keys.fault(
                        f"its number or its item.clock is that of {form.keys.where}"
                    )
            orders[name] = details, forms
        ordered = {details.item["clock"] for details, _ in orders.values()}
        if strays := {each.clock for each in _joined(self._results)} - ordered:
            warn(f"no customer has the clock of these results: {listing(sorted(strays))}")
        made = each_possible(
            lambda name: (name, self._certificate(*orders[name])),
            orders,
            "Checking results",
            lambda name: f"certificate {orders[name][0].number}",
        )
        return dict(made)

    def _details(self, forms: Sequence[Form]) -> Details:
        undated = all(each.mjd_start is None for each in _joined(self._results))
        return read_details(forms, needs_dates=undated)

    def _certificate(self, details: Details, forms: Sequence[Form]) -> Certificate:
        as_found = _joined(self._found)
        if self._shared:  # only some items were adjusted
            as_found = [each for each in as_found if each.clock == details.item["clock"]]
        data = _joined(self._data) if self._data else None
        certificate = certificate_of(details, _joined(self._results), as_found, data)
        if data is None:
            warn("without --data the certificate has no plots, and no hash of the measurements")
        results = [each for stage in certificate.stages for each in stage.statements]
        names = {each.name for each in results}
        records = [
            *(
                hashed
                for files in (self._data, self._found, self._results)
                for hashed, content in files.items()
                if any(each.name in names for each in content)
            ),
            *(
                Fingerprint("Budget", each.budget, each.budget_sha256)
                for each in results
                if each.budget_sha256
            ),
            *(fingerprint("Details", form.source) for form in forms),
            *self._raw.of(certificate),
        ]
        is_example = not {each.budget for each in results}.isdisjoint(BUDGETS.names())
        return replace(
            certificate, records=[*dict.fromkeys(records)], has_example_budget=is_example
        )


def _statements(source: Source) -> list[Statement]:
    return statements_of(read_sources([source], ReadOptions(), _KINDS))


def _series(source: Source, options: ReadOptions) -> list[Series]:
    table = read_sources([source], options, ["phase", "frequency"])
    return series_of(with_nominal(table, options), options)


def _joined(files: Mapping[Fingerprint, list[T]]) -> list[T]:
    return [each for content in files.values() for each in content]
