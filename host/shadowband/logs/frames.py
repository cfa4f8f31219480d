"""Finding the intact frames that follow one header."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sbshared.logformat import CRC_SIZE, EVENT, MAX_EVENT_TEXT, PREFIX_SIZE, SCAN, SYNC
from shadowband.record.description import Description
from shadowband.record.scans import EPOCH, record_type

_PREFIX = struct.Struct("<2sBH")
_CRC = struct.Struct("<I")
_STAMP = struct.Struct("<ii")


@dataclass(frozen=True)
class Event:
    time: np.datetime64
    text: str


@dataclass(frozen=True)
class Frames:
    """Intact frames in file order: their byte offsets, CRCs, and which of them are scans."""

    starts: np.ndarray
    ends: np.ndarray
    crcs: np.ndarray
    is_scan: np.ndarray
    events: list[Event]


def scan_size(description: Description) -> int:
    return PREFIX_SIZE + record_type(description).itemsize + CRC_SIZE


def find_frames(data: bytes, start: int, stop: int, description: Description) -> Frames:
    scan_payload = record_type(description).itemsize
    seed = description.station_id
    found: list[int] = []
    events = []
    at = data.find(SYNC, start, stop)
    while 0 <= at <= stop - PREFIX_SIZE:
        _, kind, size = _PREFIX.unpack_from(data, at)
        end = at + PREFIX_SIZE + size
        plausible = size == scan_payload if kind == SCAN else 0 <= size - _STAMP.size <= MAX_EVENT_TEXT
        if plausible and end + CRC_SIZE <= stop:
            (crc,) = _CRC.unpack_from(data, end)
            if crc == zlib.crc32(data[at:end], seed):
                found += (at, end + CRC_SIZE, crc, kind)
                if kind == EVENT:
                    events.append(_event(data[at + PREFIX_SIZE : end]))
                at = end + CRC_SIZE - 1
        at = data.find(SYNC, at + 1, stop)
    starts, ends, crcs, kinds = np.array(found, np.int64).reshape(-1, 4).T
    return Frames(starts, ends, crcs, kinds == SCAN, events)


def records_at(data: bytes, starts: np.ndarray, description: Description) -> np.ndarray:
    """The payloads of the scan frames that begin at `starts`."""
    layout = record_type(description)
    if not len(starts):
        return np.empty(0, layout)
    payloads = sliding_window_view(np.frombuffer(data, np.uint8), layout.itemsize)[starts + PREFIX_SIZE]
    return payloads.view(layout)[:, 0]


def _event(payload: bytes) -> Event:
    day, second = _STAMP.unpack_from(payload)
    return Event(EPOCH + (day * 86400 + second), payload[_STAMP.size :].decode(errors="replace"))
