"""CGGTTS text put together from the format's column table, without tsk's writer."""

NAMES = (
    "SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT "
    "MDIO SMDI MSIO SMSI ISG FR HC FRC CK"
)
UNITS = "             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns"
TITLES = {
    "01": "GGTTS GPS DATA FORMAT VERSION = 01",
    "02": "CGGTTS GPS/GLONASS DATA FORMAT VERSION = 02",
    "2E": "CGGTTS     GENERIC DATA FORMAT VERSION = 2E",
}
IONOSPHERE, SIGNAL = ("msio", "smsi", "isg"), ("fr", "hc", "frc")
FIRST_TRACK_LINE = 13

# name: width and usual value
_FIELDS = {
    "sat": (3, "G01"),
    "cl": (2, "FF"),
    "mjd": (5, 60000),
    "sttime": (6, "000600"),
    "trkl": (4, 780),
    "elv": (3, 450),
    "azth": (4, 1234),
    "refsv": (11, "+1513042"),
    "srsv": (6, "+28"),
    "refsys": (11, -281),
    "srsys": (6, "+10"),
    "dsg": (4, 3),
    "ioe": (3, "042"),
    "mdtr": (4, 192),
    "smdt": (4, -49),
    "mdio": (4, 99),
    "smdi": (4, -14),
    "msio": (4, 57),
    "smsi": (4, -29),
    "isg": (3, 5),
    "fr": (2, 0),
    "hc": (2, 7),
    "frc": (3, "L1C"),
}


def with_checksum(body, error=0):
    return f"{body}{(sum(body.encode()) + error) % 256:02X}"


def track(without=(), **values):
    """One line with a valid checksum; a value that is too wide pushes the rest right."""
    assert values.keys() <= _FIELDS.keys()
    body = "".join(
        f"{values.get(name, usual):>{width}} "
        for name, (width, usual) in _FIELDS.items()
        if name not in without
    )
    return with_checksum(body)


def cggtts(
    *tracks,
    version="2E",
    without=(),
    lab="Example",
    rcvr="RX 1.0",
    cable="10.0",
    off_by=0,
    signals=("(GPS C1)",),
):
    """A whole file. `off_by` is added to the header's checksum."""
    header = [
        TITLES.get(version, f"CGGTTS GENERIC DATA FORMAT VERSION = {version}"),
        f"RCVR = {rcvr}",
        f"LAB = {lab}",
        "X = +1.00 m",
        "COMMENTS = made by R2CGGTTS VERSION 8, STTIME in UTC",
        f"INT DLY = {', '.join(f'32.9 ns {signal}' for signal in signals)}     CAL_ID = ",
        f"CAB DLY = {cable} ns",
        "REF = ",
        "CKSUM = ",
    ]
    header[-1] += f"{(sum(''.join(header).encode()) + off_by) % 256:02X}"
    names = NAMES
    for name in without:
        names = names.replace(f" {name.upper()} ", " ")
    if version != "2E":
        names = names.replace("SAT", "PRN")
    if version == "01":
        names = names.replace("REFSYS", "REFGPS").replace("SRSYS", "SRGPS")
    return "\n".join([*header, "", names, UNITS, *tracks, ""])
