"""The firmware finds each field by the key that the host declares it with."""

import pandas as pd
import pytest

from shadowband.station.compiler import compile_station
from shadowband.station.model import Station
from support import rig
from support.flashing import bare_station
from support.full_station import MORNING, every_instrument


def backwards(record):
    return {
        key: backwards(entry) if isinstance(entry, dict) else entry for key, entry in reversed(record.items())
    }


def fullest():
    """With DHI by subtraction, so that the broadband instrument has several fields too."""
    keys = every_instrument().keys
    return Station(keys | {"broadband": dict.fromkeys(("ghi", "dni"), keys["broadband"]["ghi"])})


def test_the_order_of_a_declaration_changes_no_value(tmp_path):
    turned = fullest()
    for instrument in turned.instruments:
        instrument.record = backwards(instrument.record)
    usual, other = (rig.simulate(tmp_path, station, 80, start=MORNING) for station in (fullest(), turned))

    orders = [[field.name for field in outcome.runs[0].description.fields] for outcome in (usual, other)]
    for instrument in turned.instruments:
        own = {field.name for field in instrument.fields}
        first, second = ([name for name in order if name in own] for order in orders)
        assert first != second or len(own) < 2, instrument.name
    assert list(usual.data.columns[usual.data.isna().all()]) in ([], ["shadow_offset"])
    pd.testing.assert_frame_equal(usual.data, other.data, check_like=True, check_exact=True)


def test_a_key_that_the_host_does_not_declare_stops_the_start(tmp_path):
    station = bare_station()
    record = station.instrument("battery").record
    record["voltage"] = record.pop("volts")
    outcome = rig.simulate(tmp_path, station, 60)
    assert outcome.data.empty
    assert "safe mode" in outcome.events[0]
    assert "instruments/battery.py" in outcome.events[0] and "KeyError" in outcome.events[0]


def test_a_place_cannot_be_given_by_hand_as_well():
    station = bare_station()
    station.instrument("battery").compile = lambda at: {"volts_at": at["raw_battery"]}
    with pytest.raises(TypeError, match="volts_at"):
        compile_station(station)
