from tsk.cli.common import Output, command
from tsk.cli.params import PATHS, option, switch
from tsk.diagnostics import InputError, UsageError, counted


@command(
    "ingest-cggtts",
    columns={
        "station": "the receiver: --station, else the letters of a standard file name, else LAB",
        "day, start_s": "MJD and second of the UTC day at which the track starts",
        "mjd": "the track's mid-point",
        "sat, frc": "satellite, as G01 in every version, and signal code",
        "length_s": "TRKL, the track's length",
        "elevation_deg, azimuth_deg": "the satellite's direction",
        "refsys_ns, refsv_ns": "the station's clock minus system time, and minus the satellite's "
        "clock, within half a second of zero",
        "checksum_ok": "false for a corrupt track, which cv-diff never uses; empty if the line "
        "has no checksum",
        "srsys_ps_per_s, srsv_ps_per_s": "the slopes of refsys_ns and refsv_ns",
        "dsg_ns": "the RMS scatter about the track's straight line",
        "mdtr_ns, smdt_ps_per_s": "the modelled troposphere, already removed, and its slope",
        "mdio_ns, smdi_ps_per_s": "the modelled ionosphere, already removed, and its slope",
        "msio_ns, smsi_ps_per_s, isg_ns": "the measured ionosphere, its slope and its scatter",
        "cl, ioe, fr, hc": "class, ephemeris issue, GLONASS frequency channel, hardware channel",
        "delay_ns, delay_f2_ns": "the header's INT DLY, or else its SYS DLY or TOT DLY, for the "
        "track's signal and for the second of an ionosphere-free pair; already removed",
        "signals": "where frc leaves it open, as L3B does, the signals that the header's delays "
        "name, such as B1C+B2A; absent if no header can tell",
        "file, version, n_tracks, n_corrupt": "with --check, one row for each file",
        "header_checksum": "with --check: ok, bad, missing, or the writer's known habit",
        "status, findings": "with --check: ok, doubtful, bad or skipped, and why",
    },
    examples=[
        ("Read the tracks of a folder.", "tsk ingest-cggtts sample-data/cggtts/lab"),
        ("Check a customer's files.", "tsk ingest-cggtts --check sample-data/cggtts/customer"),
        (
            "Compare every station with the laboratory's.",
            "tsk ingest-cggtts sample-data/cggtts | tsk cv-diff --ref LAB1 | tsk fit",
        ),
    ],
)
@PATHS
@option("--station", "NAME", "The name of the one receiver that wrote the files.")
@switch("--check", "Report on each file instead. The exit code is 1 if any is bad.")
def main(paths: tuple[str, ...], station: str | None, check: bool, output: Output) -> None:
    """Read CGGTTS receiver files into a tracks table.

    An input is a file of version 01, 02 or 2E, gzipped or not, or a folder, which is searched to
    any depth. Files joined by cat may come on standard input.

    Missing values become empty cells. A corrupt track is kept and flagged, and an
    odd header never blocks good tracks. Two receivers are never merged: where their names agree,
    the folder or file name that tells them apart is added.
    """
    from tsk.formats.cggtts import check_files, read_batches

    if station is not None and not station.strip():
        raise UsageError("--station is empty; give a name, or leave the option out")
    if not check:
        output.write(read_batches(paths, station))
        return
    report = check_files(paths, station)
    output.write(report)
    if bad := (report["status"] == "bad").sum():
        files = counted(report.height, "file")
        output.end_with(InputError(f"{bad} of {files} failed; see 'findings'"))
