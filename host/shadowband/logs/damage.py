"""Counting the records that once stood between a file's intact frames.

Bytes alone cannot tell: a zeroed record looks like padding, and a stray byte in padding like what is left
of a record. So the times of the intact scans on either side decide, wherever the space between them could
have held the scans that those times call for.
"""

import re

import numpy as np

from sbshared.logformat import CRC_SIZE, EVENT, PREFIX_SIZE, SCAN, SECTOR, SYNC
from shadowband.logs.frames import Frames, scan_size
from shadowband.record.description import Description

_SHORTEST_FRAME = PREFIX_SIZE + 8 + CRC_SIZE
_EVENT_START = SYNC + bytes([EVENT])
# An event's first three bytes, with one of them wrong or zeroed.
_NEARLY_EVENT = re.compile(rb"\xa5\x5a.|\xa5.E|.?\x5aE", re.DOTALL)


def count_loss(
    data: bytes, start: int, stop: int, frames: Frames, times: np.ndarray, description: Description
) -> tuple[int, int]:
    """The records lost from `data[start:stop]`, and its bytes that are neither an intact frame nor padding.

    It begins where a sector did. `times` are the scans'.
    """
    size = scan_size(description)
    scan_start = SYNC + bytes([SCAN]) + (size - PREFIX_SIZE - CRC_SIZE).to_bytes(2, "little")
    lows, highs = np.append(start, frames.ends), np.append(frames.starts, stop)
    # A stretch is all that lies between two intact scans: one gap, or more if it holds events.
    stretch_of = np.append(0, np.cumsum(frames.is_scan))
    steps, off_beat = np.divmod(np.diff(times).astype(np.int64), description.interval_s)
    absent = np.concatenate([[-1], np.where(off_beat, -1, steps - 1), [-1]])[: len(times) + 1]
    spacing = np.diff(frames.starts[frames.is_scan])[steps == 1]
    per_scan = spacing.mean() if len(spacing) else size  # with its share of padding

    gaps: dict[int, list[tuple[int, int]]] = {}
    wide = highs > lows
    for stretch, low, high in zip(*(a[wide].tolist() for a in (stretch_of, lows, highs)), strict=True):
        if data.count(0, low, high) < high - low or absent[stretch]:
            gaps.setdefault(stretch, []).append((low, high))

    lost = lost_bytes = 0
    has_events = np.bincount(stretch_of) > 1
    for stretch, spans in gaps.items():
        scans = events = room = remains = 0
        for low, high in spans:
            room += high - low
            pieces = _pieces(data[low:high], scan_start)
            for piece in pieces:
                remains += len(piece)
                if _is_event(piece, scan_start):
                    events += 1
                elif len(piece) >= _SHORTEST_FRAME or _is_cut(piece, data[stop - 1 : high]):
                    scans += max(round(len(piece) / per_scan), 1)
            padding = high - low < SECTOR and (high - start) % SECTOR == 0
            if not (pieces or padding or high == stop):
                scans += max(round((high - low) / per_scan), 1)
        # An event, such as a clock being set, may be the reason for absent scans.
        explained = has_events[stretch] and not scans
        if not explained and 0 <= absent[stretch] <= max(room // size, scans):
            scans = int(absent[stretch])
        lost += scans + events
        lost_bytes += remains or scans * size
    return lost, lost_bytes


def _pieces(gap: bytes, scan_start: bytes) -> list[bytes]:
    """What is not zeros, cut wherever a frame seems to begin."""
    if not gap.strip(b"\0"):
        return []
    parts = re.split(b"(?=%s|%s)" % (re.escape(scan_start), re.escape(_EVENT_START)), gap)
    return [piece for part in parts if (piece := part.strip(b"\0"))]


def _is_event(piece: bytes, scan_start: bytes) -> bool:
    like_scan = piece[:3] == scan_start[:3] or piece[3:PREFIX_SIZE] == scan_start[3:]
    return bool(_NEARLY_EVENT.match(piece)) and not like_scan


def _is_cut(piece: bytes, last_byte: bytes) -> bool:
    """Whether a few bytes are the beginning of a frame, rather than noise in the padding."""
    return piece.startswith(SYNC) or piece == last_byte == SYNC[:1]
