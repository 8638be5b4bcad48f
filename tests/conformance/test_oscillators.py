import pytest

COLUMNS = ("--column", "mjd=1", "--column", "x_s=2", "--column", "temp_c=3")


@pytest.fixture
def rubidium(data):
    return data / "instruments/5065a-temperature.dat"


def test_the_allan_deviation_of_the_rubidium_at_one_hour(tsk, rubidium):
    table = tsk("adev", "--taus", "1h", *COLUMNS, rubidium).table
    assert f"{table['dev'].item():.4e}" == "1.4159e-12"


@pytest.mark.parametrize("form", ["phase", "freq"])
def test_the_ageing_and_temperature_coefficient_of_the_rubidium(tsk, rubidium, form):
    table = tsk("convert", "--into", form, *COLUMNS, rubidium).table
    row = tsk("fit", "--strict", "--drift", "--against", "temp_c", stdin=table).table
    assert f"{row['drift_per_day'].item():.1e}" == "-6.9e-14"
    assert f"{row['coefficient'].item():.1e}" == "4.9e-13"
