"""Dates and times as people write them."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_STAMP = re.compile(
    r"(\d{1,4}[-/.](?:\d\d?|[a-z]{3})[-/.]\d{1,4}|\d{8}(?=t))"
    r"(?:(?:t|,? +|_)(\d\d?):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)? *([ap]m)?)? *(.*)",
    re.ASCII | re.DOTALL,
)
_ZONE = re.compile(r"(?:z|utc|gmt)? ?(?:([-+])(\d\d?)(?::?([0-5]\d))?)?", re.ASCII)
_ISO = "Write times like 2026-03-04T12:00:00Z."
_EPOCH_DAY = date(1970, 1, 1).toordinal()


class BadTime(Exception):
    """The text at `index` cannot be read. The message continues a sentence that starts with that text."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


@lru_cache(maxsize=256)
def zone_minutes(text: str) -> int | None:
    """The offset that "z", "+05:30" or "utc-6" stands for, or None."""
    match = _ZONE.fullmatch(text)
    if not text or not match:
        return None
    minutes = int(match[2] or 0) * 60 + int(match[3] or 0)
    return None if minutes > 14 * 60 else -minutes if match[1] == "-" else minutes


def parse_times(texts: Sequence[str], order: str | None, east_minutes: int | None) -> tuple[np.ndarray, bool]:
    """UTC times, and whether any text names no zone, in which case its zone is `east_minutes`."""
    clock_ns = np.empty(len(texts), np.int64)
    day_codes = np.empty(len(texts), np.int64)
    days: dict[str, tuple[int, int]] = {}
    zoneless = timed = False
    for index, text in enumerate(texts):
        match = _STAMP.fullmatch(text.strip().lower().replace("\u202f", " ").replace("−", "-"))
        if not match:
            raise BadTime(index, f"is not a date and time. {_ISO}")
        offset = zone_minutes(match[7]) if match[7] else east_minutes or 0
        if offset is None:
            raise BadTime(index, f"does not end in a clock time with Z or an offset like -06:00. {_ISO}")
        zoneless |= not match[7]
        timed |= match[2] is not None
        clock_ns[index] = _clock_ns(index, match) - offset * 60 * 10**9
        day_codes[index] = days.setdefault(match[1], (len(days), index))[0]
    # Spreadsheets drop the clock at midnight, so only a column without any is wrong.
    if not timed:
        raise BadTime(0, f"has no time of day. {_ISO}")
    numbers = _day_numbers({day: first for day, (_, first) in days.items()}, order)
    return (numbers[day_codes] * 86_400 * 10**9 + clock_ns).astype("datetime64[ns]"), zoneless


def _clock_ns(index: int, match: re.Match[str]) -> int:
    hour, minute, second = int(match[2] or 0), int(match[3] or 0), int(match[4] or 0)
    valid = minute < 60 and second < 60 and (hour < 24 or (hour, minute, second) == (24, 0, 0))
    if not valid or (match[6] and not 1 <= hour <= 12):
        raise BadTime(index, f"is not a time of day. {_ISO}")
    if match[6]:
        hour = hour % 12 + (12 if match[6] == "pm" else 0)
    return (hour * 3600 + minute * 60 + second) * 10**9 + (int(match[5][:9].ljust(9, "0")) if match[5] else 0)


def _day_numbers(first_use: dict[str, int], order: str | None) -> np.ndarray:
    """Days since 1970. One order must fit every date, and no other may fit with another result."""
    orders = [order] if order else ["dmy", "mdy", "ymd"]
    readings = [[_day_number(day, candidate) for day in first_use] for candidate in orders]
    fitting = [reading for reading in readings if None not in reading]
    indices = list(first_use.values())
    if not fitting:
        furthest = max(reading.index(None) for reading in readings)
        how = f"in the order {order}" if order else "in the same order as the dates before it"
        raise BadTime(indices[furthest], f"is not a date from 1900 to 2199 {how}. {_ISO}")
    for index, *days in zip(indices, *fitting, strict=True):
        if len(set(days)) > 1:
            raise BadTime(
                index,
                "is ambiguous: the order of day and month is not clear. Give --date-order dmy, mdy or ymd.",
            )
    return np.array(fitting[0], np.int64)


def _day_number(text: str, order: str) -> int | None:
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.split("[-/.]", text)
    if len(parts[0]) == 4:
        order = "ymd"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) == 2:
        year = ("19" if year >= "70" else "20") + year
    try:
        found = date(int(year), _MONTHS.index(month) + 1 if month in _MONTHS else int(month), int(day))
    except ValueError:
        return None
    return found.toordinal() - _EPOCH_DAY if 1900 <= found.year < 2200 else None


def iso_times(times: np.ndarray) -> np.ndarray:
    """ISO 8601 text with as many decimals as the finest of the times needs."""
    unit = next(u for u in ("s", "ms", "us", "ns") if (times.astype(f"datetime64[{u}]") == times).all())
    distinct, codes = np.unique(times, return_inverse=True)
    return np.datetime_as_string(distinct.astype(f"datetime64[{unit}]"), timezone="UTC").astype(object)[codes]
