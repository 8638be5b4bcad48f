"""PTB's schema of the Digital Calibration Certificate, read from the reference data."""

from functools import cache

import xmlschema

IMPORTS = {
    "https://ptb.de/si/v2.2.1/SI_Format.xsd": "SI_Format.xsd",
    "https://www.ptb.de/si/v2.2.1/qudt/quantitykind.xsd": "qudt.xsd",
    "https://www.ptb.de/dcc/d-sig/xmldsig-core-schema.xsd": "xmldsig-core-schema.xsd",
}


@cache
def schema(folder):
    local = {url: (folder / name).as_uri() for url, name in IMPORTS.items()}
    return xmlschema.XMLSchema(
        folder / "dcc.xsd", allow="local", use_fallback=False, uri_mapper=local
    )
