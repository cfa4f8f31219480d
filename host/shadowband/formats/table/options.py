"""What a user can say about a table that the file does not say itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TableOptions:
    """Each setting left at None is detected."""

    encoding: str | None = None
    """A Python codec name. A byte-order mark in the file wins."""
    decimal: str | None = None
    """The decimal mark, "." or ","."""
    date_order: str | None = None
    """One of "dmy", "mdy" and "ymd", for dates that do not start with a four-digit year."""
    utc_offset_minutes: int | None = None
    """The zone of times that name none, positive east of Greenwich."""
