"""Short names, shared as widely as is safe. A board keeps every name that it has seen in its heap."""

import ast
import itertools
import string
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from shadowband.device.bundle.source import FOREIGN, Key, Source, unsupported

# Those of MicroPython's own objects that are read without being called.
_BUILT_IN_ATTRIBUTES = {"args", "errno", "value", "buffer", "start", "stop", "step"}
_OUTSIDE_KEYS = {"watchdog"}  # `flash` reads it from config.json


class Names:
    """Locals are in lower case and globals in upper, so that neither can hide the other.

    What may be looked up from outside keeps its name: the globals in `public`, exceptions, public methods,
    arguments that are passed by keyword, and attributes that are also spelt in a string. `keys` are
    the new names of the keys of configs.
    """

    def __init__(self, source: Source, public: Collection[Key]) -> None:
        nodes = list(source.nodes())
        self.kept_locals = {"self"} | {n.arg for n in nodes if isinstance(n, ast.keyword) and n.arg}
        self._locals = list(itertools.islice(_short_names(string.ascii_lowercase, self.kept_locals), 500))
        self.keys = _config_keys(source)
        self.attributes = _attributes(source, nodes, self.keys)
        self._globals: dict[Key, str] = {}
        counts = Counter(getattr(node, "id", None) or getattr(node, "attr", None) for node in nodes)
        fresh = _short_names(string.ascii_uppercase, self.kept_locals)
        defined = [(home, name) for home, module in source.modules.items() for name in module.defines]
        for key in sorted(defined, key=lambda key: -counts[key[1]]):
            statement = source.modules[key[0]].defines[key[1]]
            exception = (
                isinstance(statement, ast.ClassDef) and statement.bases and _ancestor(source, key) == key
            )
            if not (exception or key in public or source.constant(key) is not None):
                self._globals[key] = next(fresh)

    def local(self, index: int) -> str:
        return self._locals[index]

    def of_global(self, key: Key) -> str:
        """All modules share one namespace, so the second to keep a name gets an underscore more."""
        if key not in self._globals:
            name = key[1].split()[-1] if key[0] == FOREIGN else key[1]
            while name in self.kept_locals or name in self._locals or name in self._globals.values():
                name += "_"
            self._globals[key] = name
        return self._globals[key]

    def of_attribute(self, name: str) -> str:
        return self.attributes.get(name, name)


def _short_names(letters: str, taken: Collection[str]) -> Iterator[str]:
    for number in itertools.chain([""], itertools.count()):
        yield from (name for letter in letters if (name := f"{letter}{number}") not in taken)


def _config_keys(source: Source) -> dict[str, str]:
    """The strings that the firmware never uses but to look up a `[key]`, in something other than a module."""
    looked_up: set[str] = set()
    other, keys = set(_OUTSIDE_KEYS), set()
    for node in source.nodes():  # which gives a node before its parts
        match node:
            case ast.Subscript(value, ast.Constant() as key, ast.Load()) if (
                getattr(value, "attr", "") != "modules"
            ):
                keys.add(key)
            case ast.Constant(str(text)):
                (looked_up if node in keys else other).add(text)
    return dict(zip(sorted(looked_up - other), _short_names(string.ascii_uppercase, other), strict=False))


def _attributes(source: Source, nodes: list[ast.AST], keys: Collection[str]) -> dict[str, str]:
    """For private methods and the data on `self`. Unrelated classes share the names that only they use."""
    accesses = [node for node in nodes if isinstance(node, ast.Attribute)]
    callable_ = {n.func.attr for n in nodes if isinstance(n, ast.Call) and isinstance(n.func, ast.Attribute)}
    callable_ |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    fixed = _BUILT_IN_ATTRIBUTES | {name for name in callable_ if name[0] != "_"}
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    fixed |= texts.difference(keys)
    shared = {node.attr for node in accesses if getattr(node.value, "id", "") != "self"}
    families: dict[str, set[Key]] = defaultdict(set)
    stored = set()
    for home, module in source.modules.items():
        for name, statement in module.defines.items():
            if not isinstance(statement, ast.ClassDef):
                continue
            fixed |= {getattr(n.targets[0], "id", "") for n in statement.body if isinstance(n, ast.Assign)}
            own = {node.name: True for node in statement.body if isinstance(node, ast.FunctionDef)}
            for node in ast.walk(statement):
                if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self":
                    own[node.attr] = own.get(node.attr) or isinstance(node.ctx, ast.Store)
            for attribute in own:
                families[attribute].add(_ancestor(source, (home, name)))
            stored |= {attribute for attribute, defined in own.items() if defined}
    counts = Counter(node.attr for node in accesses)
    renamed = sorted((name for name in stored - fixed if name[:2] != "__"), key=lambda n: (-counts[n], n))
    taken = fixed | counts.keys() - set(renamed)
    short = dict(
        zip(filter(shared.__contains__, renamed), _short_names(string.ascii_uppercase, taken), strict=False)
    )
    taken |= set(short.values())
    users: dict[str, set[Key]] = defaultdict(set)
    for name in renamed:
        if name not in shared:
            candidates = itertools.chain(string.ascii_lowercase, _short_names(string.ascii_uppercase, taken))
            short[name] = next(s for s in candidates if s not in taken and not users[s] & families[name])
            users[short[name]] |= families[name]
    return short


def _ancestor(source: Source, key: Key) -> Key:
    """The firmware's first class in the line from which this one is derived."""
    statement = source.modules[key[0]].defines[key[1]]
    assert isinstance(statement, ast.ClassDef)
    if len(statement.bases) > 1:
        raise unsupported(source.modules[key[0]], statement, "a class with two bases")
    base = source.named(key[0], statement.bases[0]) if statement.bases else None
    return _ancestor(source, base) if isinstance(base, tuple) and base[0] != FOREIGN else key
