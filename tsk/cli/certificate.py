"""tsk certificate: a result and its budget as a calibration certificate."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from tsk.cli.common import Inputs, Output, command, table_input
from tsk.cli.params import option, switch
from tsk.diagnostics import UsageError, warn
from tsk.formats.options import ReadOptions

if TYPE_CHECKING:
    from tsk.formats.sources import Source
    from tsk.present.certificate import Fingerprint

EXAMPLES = [
    ("A file of details to fill in.", "tsk certificate --print-details"),
    (
        "A remote calibration, from receiver files to the page.",
        "tsk cv-diff sample-data/cggtts/customer sample-data/cggtts/lab -o link.csv\n"
        "tsk uncertainty link.csv --budget examples/calibration/remote-budget.toml \\\n"
        "  --set baseline_km=500 --components |\n"
        "  tsk certificate --details examples/calibration/remote-details.toml \\\n"
        "  --data link.csv -o certificate.html",
    ),
]


@command("certificate", examples=EXAMPLES, document=True)
@table_input
@option("--details", "FILE", "The laboratory, customer and item, in TOML.")
@option(
    "--data",
    "FILE",
    "The measurements that gave the result, for the plots. The input options describe it.",
)
@switch("--print-details", "Write out a blank file for --details.")
def main(
    inputs: Inputs, output: Output, details: str | None, data: str | None, print_details: bool
) -> None:
    """Write a calibration certificate, as one HTML page.

    FILE is the table from 'tsk uncertainty --components', for one device. The page holds what
    ISO/IEC 17025 clause 7.8 asks for, the budget, plots of phase and stability, and the hashes of
    its inputs. It prints on A4 from a browser. The uncertainty is rounded up to two digits, and the
    value to match. It claims no accreditation.

    --data must give the very offset that the table states. For --details, see
    tsk-certificate-file(5).
    """
    from tsk.calibration import certificate
    from tsk.formats.config.budget_file import example_names
    from tsk.formats.config.certificate_file import blank_details, read_details
    from tsk.formats.registry import read_sources
    from tsk.formats.sources import load
    from tsk.present.certificate import certificate_page

    if print_details:
        return output.write_bytes(blank_details())
    _check_output(output)
    table, *others = inputs.sources()
    if others:
        raise UsageError("give one components table; the other files go with --details and --data")
    components = read_sources([table], ReadOptions(), ["components", "result"])
    statement = certificate.statement_of(components)
    if details is None:
        raise UsageError("give --details FILE; --print-details writes one to fill in")
    form = load(details)
    facts = read_details(form, needs_dates=statement.mjd_start is None)
    certificate.check_dates(statement, facts)
    hashes = [_fingerprint("Result and budget", table), _fingerprint("Details", form)]
    series = None
    if data is None:
        warn("without --data the certificate has no plots, and no hash of the measurements")
    else:
        measured = load(data)
        observations = read_sources([measured], inputs.options, ["phase", "frequency"])
        series = certificate.measurements_of(statement, inputs.split(observations))
        hashes.insert(0, _fingerprint("Measurements", measured))
    is_example = statement.budget in example_names()
    page = certificate_page(statement, facts, series, hashes, has_example_budget=is_example)
    return output.write_bytes(page)


def _check_output(output: Output) -> None:
    suffix = os.path.splitext(output.path or "")[1].lower()
    if suffix in (".pdf", ".csv", ".parquet", ".json", ".png", ".svg", ".docx"):
        raise UsageError(f"a certificate is HTML, not {suffix}; print it to PDF from a browser")
    if output.is_terminal:
        raise UsageError("a certificate is a page of HTML; give -o FILE.html")


def _fingerprint(role: str, source: Source) -> Fingerprint:
    from hashlib import sha256

    from tsk.present.certificate import Fingerprint

    name = os.path.basename(source.name)
    unpacked = ", unpacked" if name.lower().endswith(".gz") else ""
    return Fingerprint(role, name + unpacked, sha256(source.data).hexdigest())
