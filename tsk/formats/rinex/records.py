"""The records of a RINEX clock file, parsed in bulk."""

import polars as pl

from tsk.diagnostics import InputError, counted, explain, warn
from tsk.formats.rinex.header import ProductHeader
from tsk.tables.epochs import MJD_OF_UNIX_EPOCH
from tsk.tables.units import SECONDS_PER_DAY

# A two-digit exponent is demanded so that a line cut inside its last number is noticed.
VALUE = r"[-+]?[0-9]*\.[0-9]+[EeDd][-+][0-9]{2,3}"
EPOCH_FIELDS = ("year", "month", "day", "hour", "minute")
RECORD = (
    r"^(?P<type>AR|AS|CR|DR|MS)\s+(?P<clock>\S+)\s+"
    + "".join(rf"(?P<{name}>[0-9]{{1,4}})\s+" for name in EPOCH_FIELDS)
    + r"(?P<second>[0-9]{1,2}(?:\.[0-9]*)?)\s+(?P<count>[1-6])"
    + rf"(?P<values>(?:\s*{VALUE}){{1,6}})$"
)
# CODE marks some records with a letter, in a column beyond those of the format.
FLAG = r"(?:\s+[A-Za-z])+$"
CONTINUATION = rf"^(?:\s*{VALUE}){{1,4}}$"
# Files converted from SP3 can keep its mark of a missing clock, 999999.999999 in us or in s.
PLACEHOLDER = r"^(?:0?\.9{12}[EeDd]\+0[06]|9\.9{11}0?[EeDd](?:-01|\+05))$"
# The values of a record in order, each with the power of ten that gives its column's unit.
COLUMNS = (("x_ns", 9), ("u_ns", 9), ("y", 0), ("u_y", 0), ("drift_per_s", 0), ("u_drift_per_s", 0))


def read_records(
    lines: list[str], first_line: int, header: ProductHeader, file: str
) -> pl.DataFrame:
    """Return the phase rows of the lines after the header, each with its line number."""
    records = _split(_join_continuations(_without_flags(lines, first_line, file)))
    _refuse_damage(records, file)
    records = _without_discontinuities(_without_leap_seconds(records, file), file)
    records = _without_placeholders(records, file)
    most_values = max(2, records.select(pl.col("values").list.len().max()).item() or 0)
    is_solution = pl.col("type").is_in(["AR", "AS"])
    receiver = next(iter(records.filter(type="CR")["clock"]), "STATION")
    return records.select(
        "mjd",
        "clock",
        pl.when(is_solution)
        .then(pl.lit(header.product_scale))
        .otherwise(pl.lit(header.station_reference(receiver)))
        .alias("ref"),
        *(
            _value(index, power).alias(name)
            for index, (name, power) in enumerate(COLUMNS[:most_values])
        ),
        pl.lit(header.time_system).alias("time_system"),
        "line",
    )


def _without_flags(lines: list[str], first_line: int, file: str) -> pl.DataFrame:
    """Return the lines that hold something, numbered and stripped."""
    text = pl.col("text")
    rows = (
        pl.DataFrame({"text": lines}, schema={"text": pl.String})
        .with_row_index("line", offset=first_line)
        .with_columns(text.str.strip_chars())
        .filter(text != "")
    )
    flagged = rows.filter(text.str.contains(FLAG))["line"]
    if flagged.is_empty():
        return rows
    explain(f"{file}, line {flagged[0]}: {counted(len(flagged), 'flagged record')} read as usual")
    return rows.with_columns(text.str.replace(FLAG, ""))


def _join_continuations(rows: pl.DataFrame) -> pl.DataFrame:
    text = pl.col("text")
    rows = rows.with_columns(continues=text.str.contains(CONTINUATION))
    continues = pl.col("continues")
    joined = pl.when(continues.shift(-1)).then(text + " " + text.shift(-1)).otherwise(text)
    belongs_to_record = continues & ~continues.shift(1, fill_value=True)
    return rows.with_columns(text=joined).filter(~belongs_to_record)


def _split(rows: pl.DataFrame) -> pl.DataFrame:
    fields = rows.select("line", pl.col("text").str.extract_groups(RECORD)).unnest("text")
    date = pl.concat_str("year", "month", "day", separator="-").str.to_date(
        "%Y-%m-%d", strict=False
    )
    seconds = pl.col("hour") * 3600 + pl.col("minute") * 60 + pl.col("second")
    return fields.with_columns(
        pl.col("hour", "minute", "second", "count").cast(pl.Float64),
        pl.col("values").str.extract_all(VALUE),
    ).with_columns(mjd=date.cast(pl.Int32) + MJD_OF_UNIX_EPOCH + seconds / SECONDS_PER_DAY)


def _refuse_damage(records: pl.DataFrame, file: str) -> None:
    given, count = pl.col("values").list.len(), pl.col("count")
    bad_time = (pl.col("hour") > 24) | (pl.col("minute") > 59) | (pl.col("second") >= 61)
    faults = {
        "not a whole clock record (type, name, date, time, count, values)": pl.col(
            "type"
        ).is_null(),
        "an impossible date or time": pl.col("mjd").is_null() | bad_time | (pl.col("mjd") < 0),
        # Some producers count a sigma that they leave blank, and others print one uncounted.
        "the count does not match the values": (given > count + count % 2) | (given < count - 1),
        "a value beyond any clock's range": ~_value(0, 9).is_finite(),
    }
    for cause, is_faulty in faults.items():
        for line in records.filter(is_faulty)["line"].head(1):
            raise InputError(
                f"{file}, line {line}: {cause}; fetch the file again, or delete the record "
                "with any line that continues it"
            )


def _without_leap_seconds(records: pl.DataFrame, file: str) -> pl.DataFrame:
    is_leap = (pl.col("hour") == 23) & (pl.col("minute") == 59) & (pl.col("second") >= 60)
    return _without(records, is_leap, file, "at 23:59:60")


def _without_placeholders(records: pl.DataFrame, file: str) -> pl.DataFrame:
    is_placeholder = pl.col("values").list.first().str.contains(PLACEHOLDER)
    return _without(records, is_placeholder, file, "whose bias is a row of nines")


def _without(records: pl.DataFrame, unwanted: pl.Expr, file: str, which: str) -> pl.DataFrame:
    lines = records.filter(unwanted)["line"]
    if len(lines):
        warn(f"{file}, line {lines[0]}: left out {counted(len(lines), 'record')} {which}")
    return records.filter(~unwanted)


def _without_discontinuities(records: pl.DataFrame, file: str) -> pl.DataFrame:
    is_step = pl.col("type") == "DR"
    steps = records.filter(is_step).select("line", "clock", "mjd", _value(0, 9))
    for line, clock, mjd, step_ns in steps.iter_rows():
        warn(
            f"{file}, line {line}: {clock} has a discontinuity of {step_ns} ns at MJD {mjd:.6f}, "
            "which is not applied; declare it in the clock file"
        )
    return records.filter(~is_step)


def _value(index: int, power: int) -> pl.Expr:
    """Return a record's value times 10^power, scaled as text so that its digits stay as printed."""
    text = pl.col("values").list.get(index, null_on_oob=True).str.replace("[eDd]", "E")
    parts = text.str.split_exact("E", 1).struct
    exponent = parts.field("field_1").cast(pl.Int32) + power
    return (parts.field("field_0") + "E" + exponent.cast(pl.String)).cast(pl.Float64)
