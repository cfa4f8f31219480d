"""Packs what `sblogger.records` reads. A table as JSON would take a board four times the memory."""

import json
from array import array
from collections.abc import Iterator, Mapping
from typing import Any

_TYPECODES = {"cosine_q14": "H", "tables_q14": "H", "weights": "B"}  # the large values in a config


def pack(record: Any, names: Mapping[str, str]) -> bytes:
    """`names` are what the firmware calls the keys."""
    tables: list[tuple[list[Any], array[int]]] = []

    def without_tables(value: Any, path: list[str | int]) -> Any:
        if path and path[-1] in _TYPECODES and value:
            value = array(_TYPECODES[str(path[-1])], value.encode() if isinstance(value, str) else value)
        if isinstance(value, array):
            return tables.append((path, value))
        if isinstance(value, dict):
            return {key: without_tables(item, [*path, key]) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [without_tables(item, [*path, index]) for index, item in enumerate(value)]
        return value

    rest = renamed(without_tables(record, []), names)
    places = [
        (table.typecode, table.itemsize * len(table), [names.get(step, step) for step in path])
        for path, table in tables
    ]
    return b"".join([compact([rest, places]), b"\n", *(table.tobytes() for _, table in tables)])


def renamed(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {names.get(key, key): renamed(item, names) for key, item in value.items()}
    return [renamed(item, names) for item in value] if isinstance(value, list | tuple) else value


def table_bytes(item: tuple[str, Any]) -> int:
    """What the board keeps of a key's value, if that is a table. A text is base64."""
    key, value = item
    if key not in _TYPECODES:
        return 0
    return 3 * len(value) // 4 if isinstance(value, str) else array(_TYPECODES[key]).itemsize * len(value)


def compact(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def items(value: Any) -> Iterator[tuple[str, Any]]:
    """Every key and its value, at any depth."""
    if isinstance(value, dict):
        yield from value.items()
        value = list(value.values())
    for item in value if isinstance(value, list | tuple) else ():
        if not isinstance(item, int):
            yield from items(item)
