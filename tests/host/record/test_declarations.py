"""What fields declare, and what stands in for that in a header with no declarations."""

import json

import pytest

from shadowband.record.description import describe
from shadowband.station.compiler import compile_station
from shadowband.station.model import Station
from support.full_station import every_instrument

DECLARED = ("quantity", "channel", "wavelength_nm", "relation", "of")


@pytest.fixture(scope="module")
def everything():
    """With named and unfiltered channels too, and names that resemble the endings of columns."""
    keys = every_instrument().keys
    keys["channel"][1]["wavelength_nm"] = 500.4
    keys["channel"][2]["name"] = "red_min"
    del keys["channel"][3]["wavelength_nm"], keys["channel"][3]["toa"]
    keys["channel"][3]["name"] = "open"
    keys["pyranometer"][0] |= {"name": "roof_max", "component": "dhi"}
    keys["pyranometer"][1]["component"] = "other"
    return compile_station(Station(keys))


def header_keys(compiled):
    return json.loads(compiled.header.split(b"\n")[1])


def undeclared(keys):
    fields = [{key: field[key] for key in field if key not in DECLARED} for field in keys["fields"]]
    return describe(json.dumps(keys | {"fields": fields}).encode())


def test_names_alone_give_what_the_instruments_declare(everything):
    declared = everything.description.fields
    assert {field.relation for field in declared} == {"", "mean", "std", "min", "max", "uncorrected", "copy"}
    assert undeclared(header_keys(everything)).fields == declared


def test_every_result_and_state_has_a_quantity(everything):
    assert [field.name for field in everything.description.shown() if not field.quantity] == []


def test_a_header_holds_only_what_is_declared(everything):
    written = {
        field["name"]: {key: field[key] for key in DECLARED if key in field}
        for field in header_keys(everything)["fields"]
    }
    assert written["day"] == {}
    assert written["dni_500"] == {"quantity": "dni", "channel": "500", "wavelength_nm": 500.4}
    assert written["roof_max_dhi_min"] == {"quantity": "dhi", "relation": "min", "of": "roof_max_dhi"}


@pytest.mark.parametrize("channels", [None, 7, [7], [{}], [{"wavelength_nm": "blue"}]])
def test_an_undeclared_header_opens_whatever_its_channels_hold(everything, channels):
    keys = header_keys(everything)
    keys["station"]["channel"] = channels
    assert len(undeclared(keys).fields) == len(keys["fields"])
