import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import link

TEXTS = st.text(st.characters(min_codepoint=0x20, max_codepoint=0x7E, exclude_characters="$"), min_size=1)
SECTORS = st.lists(st.binary(max_size=512).map(lambda data: data.ljust(512, b"\0")), max_size=4).map(b"".join)


def test_the_checksum_is_the_standard_crc_32():
    assert link.encode("123456789") == b"$123456789*cbf43926\r\n"


@given(TEXTS, st.binary())
def test_a_line_survives_any_noise_before_it(text, noise):
    assert link.decode(noise + link.encode(text)) == text


@given(TEXTS, st.data())
def test_a_changed_byte_never_gives_another_text(text, data):
    line = bytearray(link.encode(text))
    line[data.draw(st.integers(0, len(line) - 3))] ^= data.draw(st.integers(1, 255))
    assert link.decode(bytes(line)) is None


@given(st.text())
def test_any_text_can_be_made_fit_for_a_line(text):
    assert link.decode(link.encode("x" + link.clean(text))) == "x" + link.clean(text)


@given(SECTORS | st.binary(max_size=link.MAX_READ))
def test_packing_loses_nothing(data):
    assert link.unpack(link.pack(data)) == data


def test_padding_costs_one_word():
    assert link.pack(b"abc".ljust(1024, b"\0")) == "YWJj ~509 ~512"


@pytest.mark.parametrize("text", ["~", "~x", "~-1", "~99999999999999", "~2048 ~1", "YWJ"])
def test_bad_packing_is_an_error(text):
    with pytest.raises(ValueError):
        link.unpack(text)


@pytest.mark.parametrize(
    "name", ["../1.sbl", "1/2.sbl", "c:1.sbl", ".sbl", "1.sbl.py", "._1.sbl", "1\\2.sbl"]
)
def test_only_the_loggers_own_names_are_logs(name):
    assert link.is_log_name("20260622-001.sbl") and link.is_log_name("20260622-0a1b2c3d.sbl")
    assert not link.is_log_name(name)
