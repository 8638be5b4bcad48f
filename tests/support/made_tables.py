"""Fixtures: a table of each kind, for the tests that draw or judge them."""

import polars as pl
import pytest

GPS_BUDGET = "--budget nmij-gps-cv --set source=maser,receiver=multi,baseline_km="
# Each table by the command that writes it, and the table that it reads.
RECIPES = {
    "clocks": (None, "simulate --clock CS1,CS2,CS3,HM1 --duration 200d"),
    "fifty": (
        None,
        f"simulate --white-fm 3e-14 --count 40 --clock {','.join(map(str, range(50)))}",
    ),
    "bench": (None, "simulate --counter tic --jitter 0.02 --count 400"),
    "stepped": (None, "simulate --clock CS1 --duration 100d --step 60050,80"),
    "tracks": (None, "ingest-cggtts {samples}/lab/GZLAB160.000"),
    "link": (None, "cv-diff {samples}/customer {samples}/lab"),
    "capability": (None, f"uncertainty --cmc {GPS_BUDGET}50,500 --tau 1d,30d"),
    "undated": ("bench", "ingest-counter --method tic --nominal 10MHz --start clock --tau0 1"),
    "frequency": ("clocks", "convert --into freq"),
    "one point": ("link", "select --head 1"),
    "stability": ("clocks", "adev"),
    "statistics": ("clocks", "adev --stat oadev,mdev,tdev --confidence 0.95"),
    "fifty stabilities": ("fifty", "adev"),
    "windows": ("clocks", "adev --taus 1d,5d --window 50d"),
    "spectrum": ("clocks", "psd"),
    "phase noise": ("undated", "psd --carrier 10MHz"),
    "hat": ("clocks", "hat --clock CS1,CS2,HM1"),
    "noise": ("clocks", "noise"),
    "slopes": ("stability", "noise --slopes"),
    "screen": ("stability", "screen --limit 1d=1e-14"),
    "margins": ("clocks", "screen --mask g8272-prtc-b"),
    "events": ("stepped", "clean --list"),
    "fit": ("clocks", "fit"),
    "monthly fits": ("clocks", "fit --every month"),
    "scale": ("clocks", "ensemble --algo at1"),
    "fifty weights": ("fifty", "ensemble --algo mean"),
    "summary": ("clocks", "ensemble --algo at1 --summary"),
    "steering": ("stepped", "steer --law crl --replay"),
    "result": ("link", f"uncertainty {GPS_BUDGET}500"),
    "mean": ("link", "mean --every day"),
    "time result": (
        "undated",
        "uncertainty --budget {samples}/../../examples/calibration/pps-budget.toml",
    ),
    "components": ("link", f"uncertainty {GPS_BUDGET}500 --components"),
}


@pytest.fixture(scope="session")
def made(tsk, root):
    """The output of a recipe, as a Run."""
    done = {}

    def make(name):
        if name not in done:
            source, command = RECIPES[name]
            words = [word.format(samples=root / "sample-data/cggtts") for word in command.split()]
            done[name] = tsk(*words, "-q", stdin=make(source).raw if source else b"")
        return done[name]

    return make


@pytest.fixture(params=[name for name in RECIPES if name != "bench"])
def any_table(request, made):
    """Each kind of table that a command writes, as CSV."""
    return made(request.param).raw


@pytest.fixture(scope="session")
def phase():
    def table(mjd, x_ns, clock="A", ref="B"):
        frame = pl.DataFrame({"mjd": mjd, "x_ns": x_ns}, strict=False).cast(pl.Float64)
        return frame.select("mjd", clock=pl.lit(clock), ref=pl.lit(ref), x_ns="x_ns")

    return table
