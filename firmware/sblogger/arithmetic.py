"""Checks each kernel against answers that the host has worked out without mpy-cross."""

from binascii import crc32

from sblogger import records
from sbshared.native import Callable

KERNELS: dict = {}  # the bundler enters those that the station uses


def first_wrong(folder: str, feed: "Callable[[], None]") -> str:
    """The name of a kernel that gives a wrong result or leaves an array wrong, or else an empty text."""
    with open(folder + "/answers.bin", "rb") as file:
        while case := records.read(file):
            feed()
            number, name, arguments, answer = case
            try:
                crc = crc32(("%d" % (KERNELS[number](*arguments) or 0)).encode())
            except (ArithmeticError, IndexError, TypeError):
                return name
            for argument in arguments:
                if not isinstance(argument, int):
                    crc = crc32(argument, crc)
            if crc != answer:
                return name
    return ""
