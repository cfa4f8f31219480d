"""Each function, method, class and global, rewritten for one namespace, with a list of what it uses."""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from shadowband.device.bundle.names import Names
from shadowband.device.bundle.source import FOREIGN, NATIVE, Key, Source, is_kernel, unsupported

Use = Key | str  # a global, or the name of an attribute
Lines = list[tuple[int, str]]


@dataclass
class Piece:
    """`lines` have the numbers that they have in the source. A kernel's machine code is made from `viper`.

    `kept` are the uses that may outlast a call of the piece: all but what it calls there and then. `names`
    are those that its bytecode looks up, once for each time, and `texts` its strings.
    """

    kind: str  # "function", "generator", "class" or "data"
    lines: Lines = field(default_factory=list)
    viper: Lines = field(default_factory=list)
    uses: set[Use] = field(default_factory=set)
    kept: set[Use] = field(default_factory=set)
    names: list[str] = field(default_factory=list)
    texts: set[str] = field(default_factory=set)


def cut(source: Source, names: Names, home: str, later: Callable[[str], str | None]) -> dict[Key, Piece]:
    """A module's pieces, in order. `later` names the file that holds a module, if it is loaded after this."""
    pieces = {}
    for name, statement in source.modules[home].defines.items():
        key = home, name
        if source.constant(key) is not None or source.resolve(*key) != key:
            continue
        methods = []
        if isinstance(statement, ast.ClassDef):
            methods = [node for node in statement.body if isinstance(node, ast.FunctionDef)]
            statement.body = [node for node in statement.body if not isinstance(node, ast.FunctionDef)]
            statement.body = statement.body or [ast.copy_location(ast.Pass(), statement)]
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            statement.name = names.of_global(key)
        pieces[key] = _Rewriter(source, names, home, later).piece(statement, "")
        for method in methods:
            key, method.name = (home, f"{name}.{method.name}"), names.of_attribute(method.name)
            pieces[key] = _Rewriter(source, names, home, later).piece(method, "    ")
    return pieces


class _Rewriter(ast.NodeTransformer):
    def __init__(self, source: Source, names: Names, home: str, later: Callable[[str], str | None]) -> None:
        self._source, self._names, self._home, self._later = source, names, home, later
        self._piece = Piece("data")
        self._scope: dict[str, str | Key] = {}  # a local's new name, or what a function has imported
        self._modules: dict[str, str] = {}  # those of the firmware that a function has imported
        self._locals: set[object] = set()
        self._count = 0
        self._depth = 0
        self._in_class = False
        self._called: ast.expr | None = None

    def piece(self, statement: ast.stmt, indent: str) -> Piece:
        piece = self._piece
        self._in_class = bool(indent)
        if isinstance(statement, ast.ClassDef):
            piece.kind = "class"
            own = [node.targets[0] for node in statement.body if isinstance(node, ast.Assign)]
            self._scope = {node.id: node.id for node in own if isinstance(node, ast.Name)}
        if isinstance(statement, ast.FunctionDef):
            yields = any(isinstance(node, ast.Yield | ast.YieldFrom) for node in _own_nodes(statement))
            piece.kind = "generator" if yields else "function"
        kernel = is_kernel(statement)
        self.visit(statement)
        for node in ast.walk(statement):
            if isinstance(node, ast.Attribute | ast.arg):
                piece.names.append(node.attr if isinstance(node, ast.Attribute) else node.arg)
            elif isinstance(node, ast.Name) and node.id not in self._locals:
                piece.names.append(node.id)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                piece.texts.add(node.value)
        if kernel:
            assert isinstance(statement, ast.FunctionDef)
            statement.decorator_list = [ast.parse("micropython.viper", mode="eval").body]
            piece.viper = _numbered(statement, indent)
            statement.decorator_list, statement.returns = [], None
            for argument in statement.args.args:
                argument.annotation = None
        piece.lines = [(0, "")] * kernel + _numbered(statement, indent)
        return piece

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.Lambda) -> ast.AST:
        arguments = node.args
        arguments.defaults = [self.visit(default) for default in arguments.defaults]
        arguments.kw_defaults = [default and self.visit(default) for default in arguments.kw_defaults]
        if isinstance(node, ast.FunctionDef):
            node.decorator_list = [self.visit(mark) for mark in node.decorator_list]
        if isinstance(node, ast.FunctionDef) and self._depth:
            node.name = str(self._scope[node.name])
        outer = self._scope, self._modules, self._count
        listed = [*arguments.posonlyargs, *arguments.args, arguments.vararg, *arguments.kwonlyargs]
        declared = [argument for argument in (*listed, arguments.kwarg) if argument]
        self._bind([argument.arg for argument in declared] + _assigned(node))
        for argument in declared:
            argument.arg = str(self._scope[argument.arg])
        self._depth += 1
        if isinstance(node, ast.Lambda):
            node.body = self.visit(node.body)
        else:
            node.body = self.generic_visit(ast.Module(node.body, [])).body  # type: ignore[attr-defined]
        self._depth -= 1
        self._scope, self._modules, self._count = outer
        return node

    visit_Lambda = visit_FunctionDef

    def visit_ListComp(self, node: ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp) -> ast.AST:
        first = node.generators[0]
        iterable, first.iter = self.visit(first.iter), ast.Constant(0)  # it belongs to the scope outside
        outer = self._scope, self._modules, self._count, self._depth
        targets = [name for loop in node.generators for name in ast.walk(loop.target)]
        self._bind([name.id for name in targets if isinstance(name, ast.Name)])
        self._depth += isinstance(node, ast.GeneratorExp)
        self.generic_visit(node)
        self._scope, self._modules, self._count, self._depth = outer
        first.iter = iterable
        return node

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.name = node.name and str(self._scope[node.name])
        return self.generic_visit(node)

    def visit_Nonlocal(self, node: ast.Nonlocal) -> ast.AST:
        node.names = [str(self._scope[name]) for name in node.names]
        return node

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> list[ast.stmt]:
        """Only what another file or MicroPython holds is still imported here. The rest is at hand."""
        statements: list[ast.stmt] = []
        for bound, target in self._source.imported(node):
            key = target if isinstance(target, str) else self._source.resolve(*target)
            if key is None or (isinstance(key, str) and self._later(key)):
                raise unsupported(self._source.modules[self._home], node, "this import; import names instead")
            self._bind([bound])
            if isinstance(key, str):
                self._modules[bound] = key
            elif key[0] == FOREIGN:
                statements += ast.parse(f"{key[1]} as {self._scope[bound]}").body
            elif self._source.constant(key) is None and (file := self._later(key[0])):
                self._piece.uses.add(key)
                name = self._names.of_global(key)
                statements += ast.parse(f"from {file} import {name} as {self._scope[bound]}").body
            else:
                self._scope[bound] = key
        return [ast.copy_location(statement, node) for statement in statements or [ast.Pass()]]

    visit_ImportFrom = visit_Import

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self._called = node.func
        self.generic_visit(node)
        match node:
            case ast.Call(ast.Name("const"), [argument]):
                return argument
            case ast.Call(
                ast.Name("int"), [ast.Constant(int()) | ast.UnaryOp(ast.USub(), ast.Constant(int()))]
            ):
                return node.args[0]
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Constant(self._names.keys[node.value]) if node.value in self._names.keys else node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if self._module(node):
            raise unsupported(self._source.modules[self._home], node, "a module that is used as a value")
        local = self._scope.get(node.id)
        if isinstance(local, str):
            return ast.Name(local, node.ctx)
        key = local or self._source.resolve(self._home, node.id)
        return self._global(key, node) if isinstance(key, tuple) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if inner := self._module(node.value):
            key = self._source.resolve(inner, node.attr)
            if not isinstance(key, tuple) or not isinstance(node.ctx, ast.Load):
                raise unsupported(self._source.modules[self._home], node, f"{inner}.{node.attr}")
            return self._global(key, node)
        root = node.value
        while isinstance(root, ast.Attribute):
            root = root.value
        name = getattr(root, "id", None)
        owner = self._source.resolve(self._home, name) if name and name not in self._scope else None
        if not (isinstance(owner, tuple) and owner[0] == FOREIGN):
            self._note(node.attr, node)
            node.attr = self._names.of_attribute(node.attr)
        return self.generic_visit(node)

    def _module(self, node: ast.expr) -> str | None:
        if not isinstance(node, ast.Name):
            return None
        if node.id in self._scope:
            return self._modules.get(node.id)
        found = self._source.resolve(self._home, node.id)
        return found if isinstance(found, str) else None

    def _global(self, key: Key, node: ast.Name | ast.Attribute) -> ast.expr:
        if key[0] == NATIVE:
            return ast.Name(key[1], ast.Load())
        value = self._source.constant(key)
        if isinstance(value, int) and value < 0:
            return ast.UnaryOp(ast.USub(), ast.Constant(-value))
        if value is not None:
            return ast.Constant(value)
        if self._in_class and not self._depth:  # where a method's name could hide it
            raise unsupported(
                self._source.modules[self._home], node, "a method's default that is no constant"
            )
        self._note(key, node)
        return ast.Name(self._names.of_global(key), node.ctx)

    def _note(self, use: Use, node: ast.expr) -> None:
        self._piece.uses.add(use)
        if node is not self._called or self._depth > (self._piece.kind == "function"):
            self._piece.kept.add(use)

    def _bind(self, names: list[str]) -> None:
        self._scope = dict(self._scope)
        self._modules = {name: inner for name, inner in self._modules.items() if name not in names}
        for name in dict.fromkeys(names):
            self._scope[name] = name if name in self._names.kept_locals else self._names.local(self._count)
            self._locals.add(self._scope[name])
            self._count += 1


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """What is in a function's own scope, with the comprehensions but for their loops' variables."""
    for child in ast.iter_child_nodes(node):
        if not (isinstance(node, ast.comprehension) and child is node.target):
            yield child
            if not isinstance(child, ast.FunctionDef | ast.Lambda):
                yield from _own_nodes(child)


def _assigned(function: ast.AST) -> list[str]:
    names, outer = [], []
    for node in _own_nodes(function):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.append(node.id)
        elif isinstance(node, ast.FunctionDef | ast.ExceptHandler) and node.name:
            names.append(node.name)
        elif isinstance(node, ast.Nonlocal):
            outer += node.names
    return [name for name in names if name not in outer]


def _numbered(statement: ast.stmt, indent: str) -> Lines:
    """One line for each statement, with its number in the source. An `else` or a decorator has 0."""
    text = ast.unparse(statement)
    lines, numbers = text.split("\n"), {}
    for new, old in zip(_statements(ast.parse(text).body[0]), _statements(statement), strict=True):
        numbers[new.lineno] = old.lineno
        match new:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values) > 1:
                # With the brackets that `unparse` adds, MicroPython would allocate a tuple.
                sides = (", ".join(map(ast.unparse, side)) for side in (targets, values))
                lines[new.lineno - 1] = " " * new.col_offset + " = ".join(sides)
    return [(numbers.get(at, 0), indent + line) for at, line in enumerate(lines, 1) if line]


def _statements(node: ast.stmt | ast.ExceptHandler) -> Iterator[ast.stmt | ast.ExceptHandler]:
    yield node
    for part in ("body", "handlers", "orelse", "finalbody"):
        for child in getattr(node, part, ()):
            yield from _statements(child)
