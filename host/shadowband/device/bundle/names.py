"""Shorter names. A board keeps every name that it has seen in its heap, for good."""

import ast
import builtins
import itertools
import re
import string
from collections import defaultdict
from collections.abc import Iterator

from shadowband.device.bundle.source import FOREIGN, Key, Source, unsupported

# Those of MicroPython's own objects that are read without being called.
_BUILT_IN_ATTRIBUTES = {"args", "errno", "value", "buffer", "start", "stop", "step"}


class Names:
    """Functions, methods and classes keep their names, for tracebacks. So does a name that is in a text."""

    def __init__(self, source: Source) -> None:
        nodes = list(source.nodes())
        self.kept_locals = {"self"} | {
            node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg
        }
        for node in nodes:
            if isinstance(node, ast.FunctionDef):
                inner = [n for n in ast.walk(node) if isinstance(n, ast.FunctionDef) and n is not node]
                self.kept_locals |= {function.name for function in inner}
        self._taken = self.kept_locals | set(dir(builtins)) | {"micropython"}
        self._globals: dict[Key, str] = {}
        self._locals: list[str] = []
        self._fresh = (name for name in _short_names() if name not in self.kept_locals)
        self.attributes = _attributes(source, nodes)

    def local(self, index: int) -> str:
        while index >= len(self._locals):
            self._locals.append(next(self._fresh))
        return self._locals[index]

    def of_global(self, key: Key) -> str:
        """All modules share one namespace, so the second to use a name gets an underscore more."""
        if key not in self._globals:
            name = key[1].split()[-1] if key[0] == FOREIGN else key[1]
            while name in self._taken or re.fullmatch(r"[a-zA-Z]\d*", name):
                name += "_"
            self._taken.add(name)
            self._globals[key] = name
        return self._globals[key]


def _short_names() -> Iterator[str]:
    """One letter, or a letter and a number, as no global is called."""
    for number in itertools.chain([""], itertools.count()):
        yield from (f"{letter}{number}" for letter in string.ascii_letters)


def _attributes(source: Source, nodes: list[ast.AST]) -> dict[str, str]:
    """For the data that classes keep on `self`. Unrelated classes share the names of what is private."""
    accesses = [node for node in nodes if isinstance(node, ast.Attribute)]
    called = {n.func.attr for n in nodes if isinstance(n, ast.Call) and isinstance(n.func, ast.Attribute)}
    fixed = _BUILT_IN_ATTRIBUTES | {name for name in called if name[0] != "_"}
    fixed |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    fixed |= {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    shared = {node.attr for node in accesses if getattr(node.value, "id", "") != "self"}
    families: dict[str, set[object]] = defaultdict(set)
    stored = set()
    for home, module in source.modules.items():
        for name, statement in module.defines.items():
            if not isinstance(statement, ast.ClassDef):
                continue
            fixed |= {getattr(n.targets[0], "id", "") for n in statement.body if isinstance(n, ast.Assign)}
            family = _ancestor(source, (home, name))
            for node in ast.walk(statement):
                if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self":
                    families[node.attr].add(family)
                    if isinstance(node.ctx, ast.Store):
                        stored.add(node.attr)
    renamed = sorted(name for name in stored - fixed if not name.startswith("__"))
    others = {node.attr for node in accesses}.difference(renamed) | fixed
    fresh = (name for name in _short_names() if name not in others)
    short = {name: next(fresh) for name in renamed if name in shared}
    users: dict[str, set[object]] = {}
    for name in renamed:
        if name not in shared:
            short[name] = next((s for s in users if not users[s] & families[name]), None) or next(fresh)
            users.setdefault(short[name], set()).update(families[name])
    return short


def _ancestor(source: Source, key: Key) -> Key:
    statement = source.modules[key[0]].defines[key[1]]
    assert isinstance(statement, ast.ClassDef)
    if len(statement.bases) > 1:
        raise unsupported(source.modules[key[0]], statement, "a class with two bases")
    base = source.named(key[0], statement.bases[0]) if statement.bases else None
    return _ancestor(source, base) if isinstance(base, tuple) and base[0] != FOREIGN else key
