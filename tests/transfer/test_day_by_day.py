"""Neither the files nor the batches in which tracks come leave a mark on what is said of them."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_tracks import tracks

DAY, STATION = pl.col("day") - 60000, pl.col("station")
CLOCKS = '[clock.A]\ndelays = [{mjd = 60001.1, signal = "GPS L1C", delay_ns = 3}, {x_ns = 2}]\n'


def sound_tracks(rng, epochs=6):
    """Stations A, B and R for four days, with three signals and some outliers."""
    axes = {
        "station": ["A", "B", "R"],
        "day": range(60000, 60004),
        "start_s": range(120, 120 + 960 * epochs, 960),
        "sat": ["G01", "G02", "G03", "G04", "E01"],
        "frc": ["L1C", "L3P"],
    }
    table = pl.DataFrame({"length_s": 780.0, "mdio_ns": 5.0, "msio_ns": 4.0, "delay_ns": 1.0})
    for name, values in axes.items():
        table = table.join(pl.DataFrame({name: values}), how="cross", maintain_order="left_right")
    return table.with_columns(
        mjd=pl.col("day") + (pl.col("start_s") + 390) / 86400,
        refsys_ns=rng.standard_t(2, table.height).round(1),
        elevation_deg=rng.uniform(5, 90, table.height).round(1),
        checksum_ok=rng.random(table.height) > 0.02,
        signals=pl.when(frc="L3P").then(pl.lit("P1+P2")),
    )


def setting(column, value):
    return lambda table, where: table.with_columns(
        pl.when(where).then(pl.lit(value)).otherwise(column).alias(column)
    )


def again(*changes):
    return lambda table, where: pl.concat([table, table.filter(where).with_columns(*changes)])


FAULTS = {
    "dead": lambda table, where: table.filter(~where),
    "lost signal": lambda table, where: table.filter(~where | (pl.col("frc") == "L1C")),
    "repeated": again(),
    "conflicting": again(pl.col("refsys_ns") + 1),
    "repeated as of the day before": again(pl.col("day") - 1, pl.col("start_s") + 86400),
    "respelt": lambda table, where: setting("frc", "L1c")(table, where & (pl.col("frc") == "L1C")),
    "other signals": setting("signals", "C1+C5"),
    "corrupt": setting("checksum_ok", False),
    "stuck": setting("refsys_ns", 0.0),
    "undated": setting("day", None),
    "no elevation": setting("elevation_deg", None),
    "no delay": setting("delay_ns", None),
}
WHEN = [DAY == 0, DAY == 2, DAY == 3, DAY > 0, DAY >= 0, pl.col("start_s") == 120]
COMMANDS = [
    "cv-diff --ref R",
    "cv-diff --ref R --mode aiv --weights elevation",
    "cv-diff --ref R --frc L1C --constellation gps --elevation-mask 20",
    "one-way",
    "delay-cal --ref R",
]


@settings(max_examples=12)
@given(
    seed=st.integers(0, 999),
    faults=st.lists(
        st.tuples(st.sampled_from([*FAULTS]), st.sampled_from("ABR"), st.sampled_from(WHEN)),
        min_size=2,
        max_size=5,
    ),
    command=st.sampled_from(COMMANDS),
    is_shuffled=st.booleans(),
    batch_rows=st.sampled_from([100, 300]),
)
def test_the_cut_into_files_and_batches_changes_nothing(
    tsk, tmp_path_factory, seed, faults, command, is_shuffled, batch_rows
):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("cut")
    table = sound_tracks(rng)
    for fault, station, when in faults:
        table = FAULTS[fault](table, STATION.eq(station) & when.fill_null(False))
    table = table.sample(fraction=1, shuffle=is_shuffled, seed=seed)
    (folder / "clocks.toml").write_text(CLOCKS)
    words = [*command.split(), "-v", "--clocks", folder / "clocks.toml"]
    whole = tsk(*words, stdin=table, code=None)
    files = ["-"]
    if command == "one-way":  # the others take a single table
        cut = rng.integers(1, table.height)
        table[:cut].write_parquet(folder / "first.parquet")
        files, table = [folder / "first.parquet", "-"], table[cut:]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tsk.tables.batches._BATCH_ROWS", batch_rows)
        assert tsk(*words, *files, stdin=table, code=None) == whole


def test_findings_on_days_far_apart_are_reported_once_with_their_totals(tsk, monkeypatch):
    table = sound_tracks(np.random.default_rng(1), epochs=41).with_columns(
        checksum_ok=True, elevation_deg=45.0
    )
    ends = (DAY == 0) | (DAY == 3)
    table = FAULTS["stuck"](table, (STATION == "R") & ends)
    table = FAULTS["corrupt"](table, (STATION == "B") & (DAY >= 0))
    for fault, start_s in (("repeated", 120), ("conflicting", 1080)):
        table = FAULTS[fault](table, (STATION == "A") & ends & (pl.col("start_s") == start_s))
    monkeypatch.setattr("tsk.tables.batches._BATCH_ROWS", 800)
    run = tsk("cv-diff", "--ref", "R", stdin=table.reverse())
    findings = [
        "R: REFSYS never changes on MJD 60000, 60003;",
        "A: 20 tracks given twice",
        "A: 40 tracks share satellite, signal and time but differ in REFSYS, first E01 on MJD "
        "60000 at 1080 s",
        "B is left out: all 1,640 remaining tracks are corrupt",
    ]
    assert all(text in line for text, line in zip(findings, run.err.splitlines(), strict=True))
    assert run.table.height == 4 * 41 - 2


@pytest.mark.parametrize(("last_ns", "clocks"), [(0, ["A"]), (1, ["A", "R:A"])])
def test_the_reference_is_known_among_the_stations_by_all_of_its_tracks(
    tsk, tmp_path, monkeypatch, last_ns, clocks
):
    def days(station, last_ns):
        return pl.concat(tracks(station, [0, last_ns * (n == 3)], day=60000 + n) for n in range(4))

    days("R", 0).write_parquet(tmp_path / "b.parquet")
    pl.concat([days("A", 0), days("R", last_ns)]).write_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr("tsk.tables.batches._BATCH_ROWS", 3)
    run = tsk("cv-diff", tmp_path / "a.parquet", tmp_path / "b.parquet")
    assert run.table["clock"].unique().sort().to_list() == clocks
