"""Reads what the bundler has packed, a record at a time: a line of JSON, and then its tables as bytes."""

import json
from array import array

from sbshared.native import Any


def read(file: Any) -> Any:
    """The next record, with an array in the place of each table. None at the end of the file."""
    record, tables = json.loads(file.readline() or "[null,[]]")
    for typecode, size, path in tables:
        holder = record
        for step in path[:-1]:
            holder = holder[step]
        holder[path[-1]] = array(typecode, file.read(size))
    return record
