import pytest

HORIZONS = ("--backtest", "--horizon", "5d,30d")


@pytest.mark.parametrize("name", ["ptb2tai.clk", "nist2tai.clk", "vla2gps.clk.gz"])
def test_the_band_holds_on_real_scales_and_a_maser_with_resets(tsk, data, name):
    rows = tsk("predict", *HORIZONS, data / "clocks/long-series" / name).table
    assert rows["coverage"].is_between(0.85, 0.99).all()
    assert (rows["n"] > 500).all()


def test_the_band_holds_on_laboratories_in_circular_t(tsk, data):
    names = ",".join(f"UTC({lab})" for lab in ("PTB", "NIST", "AUS", "IFAG", "SMU", "NIMT"))
    chosen = tsk("select", "--clock", names, data / "clocks/circular-t/CircularT.txt.gz").raw
    rows = tsk("predict", *HORIZONS, stdin=chosen).table
    assert rows.height == 12
    assert rows["coverage"].is_between(0.85, 0.995).all()
