"""The manual names everything that a user can meet, and its links lead somewhere."""

import re

import pytest

from shadowband.instruments.band.model import Model
from shadowband.sim.scenarios import DEMO
from shadowband.station.compiler import compile_station
from shadowband.station.file import load_station
from support.data import ROOT
from support.rig import station_keys

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in TEXT[PAGES[0]]
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXT[page]):
        target = (page.parent / name).resolve() if name else page
        assert target.is_file(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", TEXT[target], re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_station_key_is_in_the_manual():
    schema = Model.model_json_schema()
    fitted = {key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", ())}
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", "".join(TEXT.values())))))
    assert not station_keys() - fitted - words


def test_every_flag_is_in_the_manual():
    manual = TEXT[ROOT / "docs" / "field-guide.md"] + TEXT[ROOT / "docs" / "thermopiles.md"]
    for flag in compile_station(load_station(DEMO)).description.flags:
        general = re.sub(r"^(psp|spn1)_(.hi|dni)_limit", "COLUMN_limit", flag.name)
        assert f"`{re.sub('^(psp|spn1)_', 'NAME_', general)}`" in manual
