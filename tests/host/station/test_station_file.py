import codecs
import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shadowband.errors import ShadowbandError
from shadowband.sim.scenarios import DEMO
from shadowband.station.compiler import compile_station
from shadowband.station.file import MAX_BYTES, TEMPLATE, edit_station, load_station, parse_station
from shadowband.station.model import Station
from support.rig import shadowband, station_keys

TEXT = TEMPLATE.read_text(encoding="utf-8")
FULL = load_station(DEMO).resolved()


def test_init_writes_a_station_and_does_not_overwrite_one(tmp_path):
    path = tmp_path / "station.toml"
    assert (
        shadowband("init", path, "--name", 'Mt "Fuji" 富士', "--latitude", -3.5, "--board", "pico2").exit_code
        == 0
    )
    station = load_station(path)
    assert (station.site.name, station.site.latitude, station.logger.board) == (
        'Mt "Fuji" 富士',
        -3.5,
        "pico2",
    )
    assert "# degrees, north positive" in path.read_text(encoding="utf-8")
    again = shadowband("init", path)
    assert again.exit_code == 1 and "exists" in again.stderr and load_station(path).site.latitude == -3.5
    assert "-90 to 90" in shadowband("init", tmp_path / "other.toml", "--latitude", 91).stderr
    assert not (tmp_path / "other.toml").exists()
    placed = shadowband("init", tmp_path / "other.toml", "--latitude", 37.7, "--longitude", -105.9)
    assert "enter the site's altitude_m and" in placed.stderr


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("latitude = 35.624", "latitude = 135.6", ["[site] latitude", "135.6", "-90 to 90"]),
        ("latitude = 35.624", 'latitude = "35N"', ["[site] latitude", '"35N"', "a number"]),
        ("latitude = 35.624", "latitude = nan", ["[site] latitude", "NaN", "-90 to 90"]),
        ("latitude = 35.624", "latitude = true", ["[site] latitude", "true", "a number"]),
        ("latitude = 35.624", "", ["[site] latitude is missing", "-90 to 90"]),
        ("latitude = 35.624", "latitude = 35,624", ["not valid TOML", "line 7", "decimal point"]),
        ("latitude = 35.624", "latitude\u00a0= 35.624", ["line 7", "no-break"]),
        ("latitude = 35.624", "latitude = \u221235.624", ["line 7", "minus sign"]),
        ("latitude = 35.624", "lattitude = 35.6", ["lattitude = 35.6", "Did you mean latitude?"]),
        ("[battery]", "[batery]", ["[batery]", "Did you mean battery?"]),
        ("[band]", "[[band]]", ["one section headed [band]"]),
        ('board = "pico"', 'board = "uno"', ["[logger] board", '"uno"', '"pico2"']),
        ("interval_s = 20", "interval_s = 25.5", ["interval_s", "25.5", "a whole number"]),
        ("interval_s = 20", "interval_s = 35", ["interval_s", "35", "divides an hour"]),
        ("tilt = 15", 'tilt = "polar"', ["[band] tilt", '"polar"', '0 to 90 or "latitude"']),
        ("sides = [10]", "sides = [20, 10]", ["sides", "[20, 10]", "smallest up"]),
        ("sides = [10]", "sides = [4]", ["sides", "[4]", "from 7"]),
        ("# microsteps = 8", "microsteps = 3", ["microsteps", "3", "1, 2, 4, 8, 16, 32"]),
        ("# home = 140", "home = 149", ["home", "149", "passes the switch"]),
        (
            "sides = [10]",
            "sides = [10, 20, 30]\nsettle_ms = 1000\nspeed_deg_s = 60",
            ["interval_s", "20", "to scan"],
        ),
        ('input = "0x48/2"', 'input = "0x48/1"', ["number 3 input", "0x48/1", "number 2 input uses"]),
        ('input = "0x48/2"', 'input = "0x50/1"', ["number 3 input", "0x50/1", "0x48 to 0x4b"]),
        ("mv_per_unit = 800", "mv_per_unit = 0", ["number 4 mv_per_unit", "= 0", "from 0.0001"]),
        ("# sky_response = 1", "cosine_west_east = [1, 1]", ["cosine_west_east", "181"]),
        ("wavelength_nm = 615", "wavelength_nm = 500", ["500", "a name of its own"]),
        ('input = "cs1/0"', 'input = "cs7/0"', ["[head] input", "cs7/0", "cs0 to cs2"]),
        ("# cutout_c = 50", "cutout_c = 30", ["cutout_c", "30", "above 41"]),
        ("# divider = 11", "divider = 2", ["heater_off_v", "11.8", "read up to 4.10"]),
    ],
)
def test_a_message_names_the_key_the_value_and_what_is_allowed(old, new, parts):
    assert old in TEXT
    with pytest.raises(ShadowbandError) as error:
        parse_station(TEXT.replace(old, new, 1), "station.toml")
    assert all(part in str(error.value) for part in ["station.toml", *parts]), error.value


def test_a_board_can_limit_the_interval():
    with pytest.raises(ShadowbandError, match="interval_s = 120 .* up to 60"):
        load_station(TEMPLATE).changed("logger", board="esp32-s3", interval_s=120)


def test_every_key_of_the_template_exists():
    named = set(re.findall(r"^# (\w+) = ", TEXT, re.MULTILINE))
    assert named and not named - station_keys()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_windows_file_is_read_and_edited_as_it_is(tmp_path, encoding):
    path = tmp_path / "station.toml"
    path.write_text(TEXT, encoding=encoding, newline="\r\n")
    assert load_station(path).resolved() == load_station(TEMPLATE).resolved()
    with edit_station(path) as document:
        document["site"]["altitude_m"] = 21
    expected = TEXT.replace("altitude_m = 20", "altitude_m = 21").replace("\n", "\r\n")
    assert path.read_bytes() == codecs.encode(expected, encoding)


def test_an_edit_that_breaks_the_file_is_not_saved(tmp_path):
    path = tmp_path / "station.toml"
    path.write_text(TEXT, encoding="utf-8")
    with pytest.raises(ShadowbandError, match="left unchanged"), edit_station(path) as document:
        document["site"]["latitude"] = 100
    assert path.read_text(encoding="utf-8") == TEXT


def test_an_oversized_file_is_refused(tmp_path):
    (tmp_path / "big.toml").write_bytes(b"#" * (MAX_BYTES + 1))
    with pytest.raises(ShadowbandError, match="too large"):
        load_station(tmp_path / "big.toml")


def test_resolved_keys_describe_the_same_station():
    station = Station(tomllib.loads(TEXT))
    assert compile_station(Station(station.resolved())) == compile_station(station)


def assert_compiles_to_small_ints_or_is_refused(make):
    try:
        config = compile_station(make()).config
    except ShadowbandError as error:
        assert str(error)
        return
    for number in leaves(config["instruments"] + config["site"]):
        assert not isinstance(number, float) and (not isinstance(number, int) or abs(number) < 2**30)


def leaves(value):
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from leaves(item)
    else:
        yield value


def slots(value, path=()):
    yield path
    if isinstance(value, dict | list) and len(path) < 4:
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield from slots(value[key], (*path, key))


def replaced(value, path, new):
    if not path:
        return new
    copy = value.copy()
    copy[path[0]] = replaced(value[path[0]], path[1:], new)
    return copy


@settings(max_examples=150)
@given(st.integers(0, len(TEXT)), st.integers(0, 40), st.binary(max_size=30))
def test_any_bytes_give_a_station_or_a_clear_error(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_bytes(TEXT.encode()[:at] + junk + TEXT.encode()[at + cut :])
    assert_compiles_to_small_ints_or_is_refused(lambda: load_station(path))


SCALARS = (
    st.floats()
    | st.floats(-200, 2000)
    | st.integers()
    | st.integers(0, 64)
    | st.text(max_size=8)
    | st.dates()
)


@settings(max_examples=600)
@given(
    st.sampled_from([path for path in slots(FULL) if path]),
    SCALARS
    | st.booleans()
    | st.lists(SCALARS, max_size=3)
    | st.dictionaries(st.text(max_size=5), SCALARS, max_size=2),
)
def test_any_value_in_any_key_gives_small_ints_or_a_clear_error(path, value):
    assert_compiles_to_small_ints_or_is_refused(lambda: Station(replaced(FULL, path, value)))
