"""tsk certificate: a result and its budget as a calibration certificate."""

import os
from collections.abc import Sequence
from typing import Any

import click

from tsk.cli.common import Inputs, Output, command, table_input
from tsk.cli.params import ListOf, option, switch
from tsk.diagnostics import UsageError, progress
from tsk.formats.atomic import write_folder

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
    "--customers",
    "PATH",
    "A table with a row for each customer, or a folder with a TOML file for each. --details then "
    "holds what they share, and -o names a folder.",
)
@option(
    "--data",
    "FILE",
    "The measurements that gave the result, for the plots and the stability table. The input "
    "options describe it. Repeatable.",
    multiple=True,
)
@option("--as-found", "FILE", "The components table from before an adjustment.")
@option("--raw", "PATH", "Receiver files or logs whose hashes to give. Repeatable.", multiple=True)
@option(
    "--format",
    ListOf(click.Choice(["html", "xml"])),
    "html, or xml for a Digital Calibration Certificate; with --customers, also html,xml. "
    "By default that of the suffix of -o.",
    to="forms",
    metavar="FORMAT,...",
)
@switch("--print-details", "Write out a blank file for --details.")
def main(
    inputs: Inputs,
    output: Output,
    details: str | None,
    customers: str | None,
    forms: tuple[str, ...] | None,
    print_details: bool,
    **files: Any,
) -> None:
    """Write calibration certificates, as HTML pages or in XML.

    The input is the table from 'tsk uncertainty --components'. Where it has many periods, such as
    days, the certificate lists them; a second table can add the result for the whole time. The page
    holds what ISO/IEC 17025 clause 7.8 asks for, any verdict, the budget, stability, plots and the
    hashes of its inputs. It prints on A4 from a browser. The uncertainty is rounded up to two
    digits, and the value to match. It claims no accreditation.

    --data must give the very offset that the table states. For --details and --customers, see
    tsk-certificate-file(5).
    """
    from tsk.formats.config.certificate_file import blank_details, read_form
    from tsk.formats.config.customers import read_customers
    from tsk.formats.dossier import Dossier
    from tsk.formats.sources import load
    from tsk.present.certificate import FORMS

    if print_details:
        return output.write_bytes(blank_details())
    if customers and not output.path:
        raise UsageError("--customers gives many certificates; name their folder with -o")
    forms = forms or ("html",) if customers else (_form_of(output, forms or ()),)
    dossier = Dossier(inputs.sources(), inputs.options, **files, shared=bool(customers))
    if not (details or customers):
        raise UsageError("give --details FILE; --print-details writes one to fill in")
    shared = [read_form(load(details))] if details else []
    if not customers:
        return output.write_bytes(FORMS[forms[0]](dossier.certificate(shared)))
    certificates = dossier.certificates(shared, read_customers(customers))
    pages = {
        f"{name}.{form}": FORMS[form](certificate)
        for name, certificate in progress(certificates.items(), "Writing certificates")
        for form in forms
    }
    return write_folder(output.path or "", pages)


def _form_of(output: Output, forms: Sequence[str]) -> str:
    suffix = os.path.splitext((output.path or "").lower().removesuffix(".gz"))[1]
    if suffix in (".pdf", ".csv", ".parquet", ".json", ".png", ".svg", ".docx"):
        raise UsageError(f"a certificate is HTML or XML, not {suffix}; print a PDF from a browser")
    if output.is_terminal:
        raise UsageError("a certificate is a page of HTML; give -o FILE.html")
    if len(forms) > 1:
        raise UsageError("one file has one --format; a list is for --customers")
    return forms[0] if forms else "xml" if suffix == ".xml" else "html"
