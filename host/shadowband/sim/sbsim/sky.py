"""The light and the weather, from a table of 32-bit floats that the host has written."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .world import World


class Sky:
    """Rows are `step_s` apart. A replay holds each row; otherwise values move linearly to the next."""

    def __init__(self, world: "World", spec: dict) -> None:
        self._world = world
        self._file = open(spec["path"], "rb")
        self._first_us = 1000000 * spec["first_s"]
        self._step_us = 1000000 * spec["step_s"]
        self._last = spec["rows"] - 2
        self._hold = spec["hold"]
        self._width = len(spec["columns"])
        self._rows = array("f", [0.0] * (2 * self._width))
        self._loaded = -1
        self._seen_us = -1
        self._share = 0.0
        self.columns = {name: index for index, name in enumerate(spec["columns"])}

    def get(self, name: str) -> float:
        if self._world.us != self._seen_us:
            self._seek()
        at = self.columns[name]
        value = self._rows[at]
        return value + (self._rows[at + self._width] - value) * self._share

    def span(self, first: str, count: int) -> "list[float]":
        """So many columns that stand side by side."""
        if self._world.us != self._seen_us:
            self._seek()
        rows, width, share = self._rows, self._width, self._share
        start = self.columns[first]
        return [rows[at] + (rows[at + width] - rows[at]) * share for at in range(start, start + count)]

    def angle(self, name: str) -> float:
        """For a column in degrees that wraps round."""
        self._seek()
        at = self.columns[name]
        value = self._rows[at]
        return value + ((self._rows[at + self._width] - value + 180) % 360 - 180) * self._share

    def _seek(self) -> None:
        self._seen_us = self._world.us
        row, rest_us = divmod(max(self._seen_us - self._first_us, 0), self._step_us)
        self._share = 0.0 if self._hold else rest_us / self._step_us
        row = min(row, self._last)
        if row != self._loaded:
            self._loaded = row
            self._file.seek(4 * self._width * row)
            self._file.readinto(self._rows)
