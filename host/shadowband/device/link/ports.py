"""Finding a logger's serial port, and opening it."""

import errno
import sys
from collections.abc import Sequence

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from shadowband.errors import ShadowbandError
from shadowband.resources import board_names, load_board

BAUD = 115200

_READ_S = 0.02
_WRITE_S = 0.5


class LinkError(ShadowbandError):
    """The logger cannot be reached, or has refused a request."""


def find_port(port: str | None) -> str:
    """`port` if it is given, else the one attached board. No port is opened to find out."""
    if port:
        return port
    attached = sorted(comports(), key=lambda found: found.device)
    boards = [found for found in attached if _boards_like(found)]
    if len(boards) == 1:
        return boards[0].device
    if boards:
        raise LinkError(f"Several boards are attached: {_names(boards)}. Choose one with --port.")
    others = [found for found in attached if found.vid is not None]
    raise LinkError(
        "No board found. Plug the logger in with a USB cable that carries data, or name its port with --port."
        + (f" Other USB serial ports: {_names(others)}." if others else "")
        + " `shadowband simulate --serve` offers a simulated one."
    )


def open_port(port: str, baud: int) -> serial.Serial:
    try:
        device = serial.serial_for_url(
            port, baud, timeout=_READ_S, write_timeout=_WRITE_S, exclusive=True, do_not_open=True
        )
        if sys.platform == "win32" and _behind_a_bridge(port):
            device.dtr = device.rts = False  # Windows raises one before the other, which resets an ESP32
        device.open()
        device.reset_input_buffer()
    except (OSError, ValueError) as error:
        raise LinkError(f"Cannot open {port}: {_why(error)}") from error
    return device


def _boards_like(found: ListPortInfo) -> list[dict]:
    usb_id = f"{found.vid or 0:04x}:{found.pid or 0:04x}"
    return [board for board in map(load_board, board_names()) if usb_id in board["usb_ids"]]


def _behind_a_bridge(port: str) -> bool:
    boards = [board for found in comports() if found.device == port for board in _boards_like(found)]
    return any(board["quirks"]["console_deaf_in_sleep"] for board in boards)


def _names(ports: Sequence[ListPortInfo]) -> str:
    return ", ".join(f"{found.device} ({found.description})" for found in ports)


def _why(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return "there is no such port. Check the cable and the name."
    if code in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):  # the text is from Windows
        return "another program is using it. Close the monitor or terminal that has it open."
    if code == errno.EACCES:
        return "permission denied. On Linux, join the port's group (dialout or uucp) and log in again."
    if code == errno.EISDIR or "Could not configure port" in str(error):
        return "it is not a serial port."
    return f"{error}."
