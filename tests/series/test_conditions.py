import numpy as np
import pytest
from records import frequency, phase

from tsk.series import resample, to_frequency, to_phase


def temperatures(series):
    return series.rows["temp_c"].to_list()


def test_a_frequency_gets_the_mean_over_its_interval_and_none_across_a_gap():
    x_ns = [np.nan, 0, 1, np.nan, 3, 4, 5, np.nan]
    series = phase(x_ns, [0, 1, 2, 3, 4, 9, 10, 11], temp_c=[0, 20, 22, 30, 22, 24, 25, 0])
    assert temperatures(to_frequency(series)) == [21, 26, None, 24.5]


def test_phase_gets_the_value_between_the_middles_of_the_gates():
    series = frequency([1e-9] * 3, [0, 2, 3], tau_s=[2, 1, 2], temp_c=[1, 2.5, 4])
    assert temperatures(to_phase(series)) == pytest.approx([1, 2, 3, 4])


def test_resampling_treats_a_column_like_the_values():
    ramp = np.arange(8.0)
    series = phase(ramp, temp_c=ramp**2)
    assert temperatures(resample(series, 2.5)) == [0, 6.5, 25]
    assert temperatures(resample(series, 4, method="pick")) == [0, 16]
    assert temperatures(resample(series, 4, method="mean")) == [3.5, 31.5]
    assert temperatures(resample(phase([0, 1, 3], [0, 1, 3], temp_c=[0, 1, 5]), fill_s=2))[2] == 3
    rates = frequency([0, 0], [0, 3], tau_s=[3, 1], temp_c=[20, 24])
    assert temperatures(resample(rates, 4)) == [21]


@pytest.mark.parametrize("make", [phase, frequency])
def test_a_mean_is_that_of_the_values_that_are_there(make):
    series = make(np.zeros(4), temp_c=[np.nan, 21, np.nan, np.nan])
    assert temperatures(resample(series, 2, method="mean")) == [21, None]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("t_s,x_ns,n,site,temp_c\n0,0,5,lab,23.50\n1,1,5,lab,24\n2,2,5,lab,NA\n", []),
        ("t_s;x_ns;temp_c\n0;0,5;23,5\n1;1,5;24,0\n2;2,5;\n", []),
        ("0 0 23.5\n1 1 24\n2 2 nan\n", ["t_s=1", "x_ns=2", "temp_c=3"]),
    ],
)
def test_only_quantities_are_carried_however_they_are_spelt(tsk, text, options):
    options = [f"--column={each}" for each in options]
    table = tsk("convert", "--into", "freq", *options, stdin=text).table
    assert table.columns[3:] == ["y", "tau_s", "temp_c"]
    assert table["temp_c"].to_list() == [23.75, None]
