"""Turning a validation failure into a message that names the key, the value and what is allowed."""

import difflib
import json
from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import TypeAdapter, ValidationError

_NOUNS = {"number": "a number", "integer": "a whole number", "string": "text in quotes"}


class BadKey(Exception):
    """A value that is wrong only in view of other sections. `where` reads like "[band] tilt"."""

    def __init__(self, where: str, value: Any, allowed: str) -> None:
        super().__init__(f"{where} = {_show(value)} is not allowed. Allowed: {allowed}.")


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(name.lower(), known, 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    return f"{what} is not known.{hint} Allowed: {', '.join(known)}."


def explain(section: str, adapter: TypeAdapter, error: ValidationError, given: Any) -> list[str]:
    root = adapter.json_schema()
    messages: dict[str, str] = {}
    for problem in error.errors():
        path, schema, value = _follow(root, given, problem["loc"])
        where = _where(section, path, isinstance(given, list))
        if problem["type"] == "extra_forbidden":
            key = str(problem["loc"][-1])
            where = f"{where} {key}"
            message = unknown(f"{where} = {_show(problem['input'])}", key, schema.get("properties", ()))
        elif problem["type"] == "missing":
            message = f"{where} is missing. Allowed: {_allowed(root, schema)}."
        elif problem["type"] != "value_error":
            message = str(BadKey(where, value, _allowed(root, schema, section if not path else "")))
        elif isinstance(value, dict):
            message = f"{where}: {problem['ctx']['error']}."
        else:
            message = str(BadKey(where, value, str(problem["ctx"]["error"])))
        messages.setdefault(where, message)
    return list(messages.values())


def _follow(root: dict, value: Any, location: Sequence[str | int]) -> tuple[list[str | int], dict, Any]:
    """Walk as far as the location names keys and items; the rest of it names branches of a union."""
    path: list[str | int] = []
    schema = root
    for step in location:
        for option in _options(root, schema):
            if isinstance(step, int) and "items" in option and isinstance(value, list):
                schema, value = option["items"], value[step]
                break
            if step in option.get("properties", ()) and isinstance(value, dict):
                schema, value = option["properties"][step], value.get(step)
                break
        else:
            break
        path.append(step)
    options = _options(root, schema)
    return path, options[0] if len(options) == 1 else schema, value


def _options(root: dict, schema: dict) -> list[dict]:
    if "$ref" in schema:
        return [root["$defs"][schema["$ref"].rpartition("/")[2]]]
    if "anyOf" in schema:
        return [option for branch in schema["anyOf"] for option in _options(root, branch)]
    return [] if schema.get("type") == "null" else [schema]


def _where(section: str, path: list[str | int], repeated: bool) -> str:
    words = [f"[[{section}]]" if repeated else f"[{section}]"]
    for depth, step in enumerate(path):
        words.append(step if isinstance(step, str) else f"{'item' if depth else 'number'} {step + 1}")
    return " ".join(words)


def _allowed(root: dict, schema: dict, section: str = "") -> str:
    return " or ".join(_describe(root, option, section) for option in _options(root, schema))


def _describe(root: dict, schema: dict, section: str) -> str:
    kind = schema.get("type")
    if "enum" in schema or "const" in schema:
        choices = schema.get("enum") or [schema["const"]]
        return ("one of " if len(choices) > 1 else "") + ", ".join(map(_show, choices))
    if kind == "array":
        low, high = schema.get("minItems", 0), schema.get("maxItems")
        count = "" if high is None else f"{high} " if low == high else f"{low} to {high} "
        if section:
            return f"{count}sections headed [[{section}]]"
        return f"a list of {count}items, each {_allowed(root, schema.get('items', {}))}"
    if kind == "object":
        return f"one section headed [{section}]" if section else "a table of keys"
    if kind == "boolean":
        return "true or false"
    words = [_NOUNS.get(str(kind), "a value")]
    bounds = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "to below"}
    words += [f"{word} {schema[key]:g}" for key, word in bounds.items() if key in schema]
    return " ".join(words)


def _show(value: Any) -> str:
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."
