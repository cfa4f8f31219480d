import re

import pytest

from shadowband.errors import ShadowbandError
from shadowband.station.compiler import compile_station
from shadowband.station.file import TEMPLATE, parse_station
from support.thermopiles import CORRECTED, HEAD, PIR, PSP, SEALED, station

JI = PSP | {"correction": "ji", "c": 130.0, "f": 1.5, "alpha": 0.7}
SECOND = {"name": "other", "input": "cs2/0-1", "sensitivity": 8.0}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"pyranometer": [PSP | {"input": "cs0/1-2"}]}, "pins 0-1 or 2-3"),
        ({"pyranometer": [PSP | {"input": "cs1/0-1"}]}, "input of psp uses this one"),
        ({"pyranometer": [PSP | {"input": "cs3/0-1"}]}, "chip selects cs0 to cs2"),
        ({"pyranometer": [PSP | {"sensitivity": 0.00733}]}, "a number from 1 to 100"),
        ({"pyranometer": [PSP | {"name": "dhi"}]}, "any but ghi, dhi, dni and aod"),
        ({"pyranometer": [PSP | {"sample_s": 11}]}, "up to 10, half of"),
        ({"pyranometer": [PSP | {"correction": "dome"}]}, "needs dome_a"),
        ({"pyranometer": [CORRECTED | {"case": None}]}, "needs two temperatures"),
        ({"pyranometer": [CORRECTED | {"barometer": "0x77"}]}, "not both"),
        ({"pyranometer": [SEALED | {"hpa_per_k": None}]}, "needs hpa_per_k"),
        ({"pyranometer": [SEALED, SECOND | {"barometer": "0x77"}]}, "barometer of psp uses this one"),
        ({"pyranometer": [JI | {"c": 7.33}]}, "does not go with sensitivity"),
        ({"pyranometer": [JI | {"alpha": 7.0}]}, "it can be up to 3.12"),
        ({"pyranometer": [PSP | {"correction": "net-ir", "net_ir_a": 0.05}]}, "add a [[pyrgeometer]]"),
        ({"pyranometer": [PSP | {"pyrgeometer": "cg4"}], "pyrgeometer": [PIR]}, "[[pyrgeometer]]: pir"),
        ({"pyranometer": [PSP | {"net_ir_a": 0.05}], "pyrgeometer": [PIR, SECOND]}, "pir, other"),
        ({"pyranometer": [PSP, SECOND | {"name": "psp"}]}, "a name of its own"),
        ({"spn1": [HEAD | {"inputs": HEAD["inputs"][:6]}]}, "a list of 7 items"),
        ({"spn1": [HEAD | {"inputs": [*HEAD["inputs"][:6], "cs0/0"]}]}, "all be on ADS1115s"),
        ({"spn1": [HEAD | {"inputs": ["0x4a/0"] * 7}]}, "an input that is free"),
        ({"spn1": [HEAD | {"mv_per_unit": 2.0}]}, "reads up to 1024 W/m2"),
        ({"spn1": [HEAD | {"mv_per_unit": 0.05}]}, "reads up to 40959 W/m2"),
        ({"spn1": [HEAD], "logger": {"interval_s": 3600}}, "to follow the warming"),
        ({"spn1": [HEAD], "spn1_serial": {}}, "a name of its own"),
        ({"spn1": [HEAD], "checks": {"ghi": "psp"}}, "an instrument that gives ghi: spn1"),
    ],
)
def test_refusals(sections, message):
    with pytest.raises(ShadowbandError, match=re.escape(message)):
        station(**sections)


def test_the_checks_prefer_a_pyranometer_unless_told_otherwise():
    sections = {"pyranometer": [PSP], "spn1": [HEAD]}
    compared = {"ghi": "psp_ghi", "dhi": "spn1_dhi", "dni": "spn1_dni"}
    assert station(**sections).instrument("checks").compared == compared
    assert station(**sections, checks={"ghi": "spn1"}).instrument("checks").compared["ghi"] == "spn1_ghi"


def test_without_a_broadband_component_there_are_no_checks():
    assert station(pyranometer=[PSP | {"component": "other"}], pyrgeometer=[PIR]).instrument("checks") is None


def test_the_templates_examples_work_together():
    before, examples = TEMPLATE.read_text(encoding="utf-8").split("# [[pyranometer]]\n")
    text = before + "[[pyranometer]]\n" + re.sub(r"^# (?=\[|\w+ = )", "", examples, flags=re.MULTILINE)
    kinds = {
        config["kind"] for config in compile_station(parse_station(text, "template")).config["instruments"]
    }
    assert kinds >= {"band", "pyranometer", "spn1", "spn1_serial", "checks"}
