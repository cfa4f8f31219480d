"""Calendar arithmetic on a day number, counted from 2000-01-01, and a second of the day.

A Unix time is a big int on a board, and ports disagree about the epoch. Valid for 2000 to 2099.
"""

from sbshared.native import const

DAY_S = const(86400)
LAST_DAY = const(36524)  # 2099-12-31

_FIRST_YEAR = const(2000)
_FOUR_YEARS_DAYS = const(1461)
_FIVE_MONTHS_DAYS = const(153)  # from March, the months' lengths repeat 31, 30, 31, 30, 31


def day_number(year: int, month: int, date: int) -> int:
    # Counting months from March puts the leap day at the end of the year.
    years = year - _FIRST_YEAR - (month < 3)
    return years * _FOUR_YEARS_DAYS // 4 + (_FIVE_MONTHS_DAYS * ((month + 9) % 12) + 2) // 5 + date + 59


def calendar_date(day: int) -> "tuple[int, int, int]":
    years = (4 * (day - 60) + 3) // _FOUR_YEARS_DAYS
    of_year = day - 60 - years * _FOUR_YEARS_DAYS // 4
    months = (5 * of_year + 2) // _FIVE_MONTHS_DAYS
    return (
        _FIRST_YEAR + years + (months > 9),
        (months + 2) % 12 + 1,
        of_year - (_FIVE_MONTHS_DAYS * months + 2) // 5 + 1,
    )


def iso_time(day: int, millisecond: int) -> str:
    second = millisecond // 1000
    clock = (second // 3600, second // 60 % 60, second % 60, millisecond % 1000)
    return "%04d-%02d-%02dT%02d:%02d:%02d.%03dZ" % (calendar_date(day) + clock)


def parse_iso_time(text: str) -> "tuple[int, int]":
    """The inverse of `iso_time`, and exactly as strict. Raises ValueError."""
    day = day_number(int(text[0:4]), int(text[5:7]), int(text[8:10]))
    millisecond = (int(text[11:13]) * 3600 + int(text[14:16]) * 60 + int(text[17:19])) * 1000
    millisecond += int(text[20:23])
    if not (0 <= day <= LAST_DAY and 0 <= millisecond < DAY_S * 1000) or iso_time(day, millisecond) != text:
        raise ValueError("not a time from 2000 to 2099")
    return day, millisecond
