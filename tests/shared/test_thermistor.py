import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import thermistor
from sbshared.fixed import MISSING
from shadowband.instruments.common.thermistor import Thermistor
from support.wasm import assert_same_without_allocating

# YSI's table, against which its published coefficients are up to 20 mK low.
TABLE = {-30: 135200, -20: 78910, 0: 29490, 10: 18790, 25: 10000, 40: 5592, 50: 3893}
CURVES = [[1.0295e-3, 2.391e-4, 1.568e-7], [1.468e-3, 2.383e-4, 1.007e-7], [8.271e-4, 2.088e-4, 8.059e-8]]


def code_of(ohms, series_ohms=30000):
    return round(2**23 * ohms / (ohms + series_ohms))


@pytest.mark.parametrize(("celsius", "ohms"), TABLE.items())
def test_the_makers_table(celsius, ohms):
    sensor = Thermistor(input="cs1/0")
    assert thermistor.temperature(code_of(ohms), sensor.constants()) / 1000 == pytest.approx(
        celsius, abs=0.021
    )


@given(st.floats(-40, 60), st.sampled_from(CURVES), st.floats(2000, 300000))
def test_within_5_mk_of_floats(celsius, curve, series_ohms):
    sensor = Thermistor(input="cs1/0", series_ohms=series_ohms, steinhart_hart=curve)
    roots = np.roots([curve[2], 0, curve[1], curve[0] - 1 / (celsius + 273.15)])
    code = code_of(np.exp(roots[np.argmin(abs(roots.imag))].real), series_ohms)
    exact = sensor.celsius(np.array(code))
    assert exact == pytest.approx(celsius, abs=0.01)
    assert thermistor.temperature(code, sensor.constants()) / 1000 == pytest.approx(exact, abs=0.001)


@pytest.mark.parametrize("code", [MISSING, -5, 0, code_of(50), code_of(5e6), 2**23 - 1])
def test_open_or_shorted_is_missing(code):
    sensor = Thermistor(input="cs1/0")
    assert thermistor.temperature(code, sensor.constants()) == MISSING
    assert np.isnan(sensor.celsius(np.array(code)))


def test_no_allowed_constants_allocate_or_mislead_on_32_bits():
    codes = [-(2**23), 0, 255, 256, *range(4000, 2**23, 2**19), 2**23 - 257, 2**23 - 1]
    curves = [*CURVES, *itertools.product((-3e-3, 0.0, 3e-3), (1e-4, 5e-4), (-9e-7, 9e-7))]
    sensors = [
        Thermistor(input="cs1/0", series_ohms=ohms, steinhart_hart=list(curve))
        for ohms, curve in itertools.product((1e3, 3e4, 1e6), curves)
    ]
    setup = (
        "from sbshared.thermistor import temperature\ndef compute(case): return temperature(case[0], case[1])"
    )
    results = np.array(
        assert_same_without_allocating(setup, [[c, s.constants()] for s in sensors for c in codes])
    )
    exact = np.concatenate([sensor.celsius(np.array(codes)) for sensor in sensors])
    np.testing.assert_allclose(np.where(results == MISSING, np.nan, results / 1000), exact, atol=0.005)
