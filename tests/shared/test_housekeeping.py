"""The heater's and the battery's arithmetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import battery, heater
from sbshared.fixed import MISSING
from shadowband.reference import battery as reference_battery
from shadowband.reference import heater as reference_heater
from support.wasm import assert_same_without_allocating


@given(
    st.integers(-70000, 120000), st.integers(-40000, 70000), st.integers(200, 20000), st.integers(1, 15000)
)
def test_duty_equals_its_twin(temperature_mc, setpoint_mc, span_mc, margin_mc):
    arguments = temperature_mc, setpoint_mc, span_mc, setpoint_mc + margin_mc
    twin = reference_heater.duty(*np.divide(arguments, 1000))
    assert heater.duty(*arguments) / 1000 == pytest.approx(twin, abs=1.001e-3)


def test_the_heater_is_proportional_and_cuts_out():
    duties = [heater.duty(mc, 40000, 20000, 45000) for mc in (20000, 35000, 40000, 44000, 45000, MISSING)]
    assert duties == [1000, 750, 500, 300, 0, 0]


def test_loads_go_in_order_and_return_with_hysteresis():
    level, levels = 0, []
    for mv in (12500, 11700, 12000, 11200, 11800, 11950, 12300, 12450):
        twin = reference_battery.shed(np.array(level), np.array(mv / 1000), 11.8, 11.3, 0.6)
        level = battery.shed(level, mv, 11800, 11300, 600)
        assert level == twin
        levels.append(level)
    assert levels == [0, 1, 1, 2, 2, 1, 1, 0]


def test_no_allocation_on_32_bits():
    widest_q20 = round(6.144 * 100 * 1000 * 2**5)
    results = assert_same_without_allocating(
        f"""
from sbshared import battery, heater
out = array("i", [0, 0, 0])
def compute(case):
    out[0] = heater.duty(case[0], case[1], 200, 200000)
    out[1] = battery.voltage(case[2], {widest_q20})
    out[2] = battery.shed(2, out[1], 60000, 60000, 10000)
    return out
""",
        [[-70000, 70000, 32767], [120000, -40000, -32767]],
    )
    assert results[0][1] == round(1000 * reference_battery.voltage(np.array(32767), 6.144, 100))
