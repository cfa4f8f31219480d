"""The host's end of the link, against stand-ins that misbehave in ways the firmware does not."""

import os
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sbshared import link
from shadowband.device.link import files, ports
from shadowband.device.link.client import Link, LinkError, Refused
from shadowband.device.link.feed import parse_scan
from shadowband.errors import ShadowbandError
from shadowband.station.compiler import compile_station
from support.rig import shadowband, small_station

tty = pytest.importorskip("tty")


@contextmanager
def board(answer):
    """A port whose far end writes back `answer(tag, command)` for each request."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)

    def serve():
        with suppress(OSError), open(ours, "rb", closefd=False) as requests:
            for line in requests:
                os.write(ours, answer(*link.decode(line).split(" ", 1)))

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        os.close(theirs)
        thread.join(5)
        os.close(ours)


def usb(device, usb_id):
    vid, pid = (int(half, 16) for half in usb_id.split(":")) if usb_id else (None, None)
    return SimpleNamespace(device=device, vid=vid, pid=pid, description="a device")


@pytest.mark.parametrize("usb_id", ["2e8a:0005", "10c4:ea60"])
def test_the_one_board_is_found_among_other_ports(monkeypatch, usb_id):
    attached = [usb("COM1", None), usb("COM4", usb_id), usb("COM7", "0403:6001")]
    monkeypatch.setattr(ports, "comports", lambda: attached)
    assert ports.find_port(None) == "COM4"
    assert ports.find_port("COM7") == "COM7"


@pytest.mark.parametrize("command", [["monitor"], ["download"], ["logger", "status"]])
@pytest.mark.parametrize(
    ("attached", "message"),
    [
        ([usb("COM7", "0403:6001")], "No board found.*COM7"),
        ([usb("COM4", "2e8a:0005"), usb("COM5", "2e8a:0005")], "Several boards.*COM4.*COM5.*--port"),
    ],
)
def test_no_board_or_several_is_an_error(monkeypatch, tmp_path, command, attached, message):
    monkeypatch.setattr(ports, "comports", lambda: attached)
    monkeypatch.delenv("SHADOWBAND_PORT", raising=False)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(LinkError, match=message):
        ports.find_port(None)
    result = shadowband(*command)
    assert result.exit_code == 1 and "--port" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_port_that_cannot_be_opened_says_why(tmp_path):
    (tmp_path / "file").write_text("kept")
    for port, reason in [("none", "no such port"), ("file", "not a serial port"), ("", "not a serial port")]:
        with pytest.raises(LinkError, match=reason):
            Link(str(tmp_path / port))
    assert (tmp_path / "file").read_text() == "kept"
    with (
        board(lambda tag, command: b"") as port,
        Link(port),
        pytest.raises(LinkError, match="another program"),
    ):
        Link(port)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda tag, command: b"", "No answer.*cable and the power"),
        (lambda tag, command: link.encode(f"{tag} {command}"), "No answer"),
        (lambda tag, command: link.encode(f"{int(tag) - 1000} ok stale"), "No answer"),
        (lambda tag, command: b"\x80\xfe\x00" * 9, "garbled.*--baud"),
        (lambda tag, command: b"SyntaxError: invalid syntax\r\n>>> ", "prompt.*shadowband flash"),
    ],
    ids=["silent", "echo", "stale", "wrong baud", "REPL"],
)
def test_what_is_no_logger_is_named(answer, message):
    with board(answer) as port, Link(port, patience_s=0.5) as logger, pytest.raises(LinkError, match=message):
        logger.status()


def test_a_request_is_repeated_only_when_it_is_known_to_be_lost():
    seen = []
    scan_over = threading.Event()

    def answer(tag, command):
        scan_over.wait()
        seen.append(command)
        return b"" if seen.count(command) == 1 and command == "b" else link.encode(f"{tag} ok {command}!")

    threading.Timer(0.7, scan_over.set).start()
    with board(answer) as port, Link(port) as logger:
        assert list(logger.requests("abc")) == ["a!", "b!", "c!"]
    assert sorted(command for command in seen if command != "time") == ["a", "b", "b", "c"]


def test_any_noise_leaves_the_next_reply_readable():
    noise = [b""]
    with board(lambda tag, command: noise[0] + link.encode(f"{tag} error no")) as port, Link(port) as logger:

        @given(st.binary(max_size=600) | st.text("0123456789 okscanevt", min_size=1).map(link.encode))
        def survives(data):
            noise[0] = data
            with pytest.raises(Refused, match="refused `x`: no"):
                logger.request("x")

        survives()


class Parrot(Link):
    """Gives one reply to the first requests, and then empty ones."""

    def __init__(self, reply):
        self.port, self.repeats, self._replies = "PORT", 0, iter([reply] * 8)

    def requests(self, commands):
        return (next(self._replies, "") for _ in commands)


PIECES = [
    "{",
    "}",
    "[",
    "]",
    '"link":',
    '"1"',
    "1",
    "9" * 5000,
    ",",
    ":",
    " ",
    "~",
    "~64",
    "1.sbl",
    "-",
    "AAAA",
]
PIECES += [
    "2026-06-22T16:00:00.000Z",
    "0001-01-01T00:00:00.000+23:59",
    link.pack(b"#SHADOWBAND-LOG 1 9 0\n"),
    "~42",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(st.characters(codec="ascii")))
def test_any_reply_gives_data_or_a_clear_error(reply):
    for ask in (
        Link.status,
        Link.read_clock,
        files.read_header,
        lambda logger: files.list_files(logger, "card"),
    ):
        try:
            assert ask(Parrot(reply)) is not None
        except ShadowbandError as error:
            assert str(error).endswith(".")


def test_a_name_that_leads_out_of_the_folder_is_refused():
    with pytest.raises(LinkError, match="Cannot understand"):
        files.list_files(Parrot("../1.sbl:512"), "card")


def test_newer_firmware_asks_for_an_upgrade():
    with pytest.raises(LinkError, match="Upgrade shadowband"):
        Parrot('{"link": 2}').status()


@pytest.mark.parametrize("change", [lambda n: n[1:], lambda n: [*n, "1"], lambda n: [str(2**31), *n[1:]]])
def test_a_scan_that_does_not_fit_the_header_is_refused(change):
    description = compile_station(small_station()).description
    numbers = ["1"] * len(description.fields)
    assert parse_scan(",".join(numbers), description).scans.values["zenith"] == [0.001]
    with pytest.raises(ValueError, match="does not fit"):
        parse_scan(",".join(change(numbers)), description)
