"""The firmware's modules as syntax trees, and what each of their global names stands for."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from shadowband.errors import ShadowbandError

Key = tuple[str, str]  # a module, and a name that it defines; a method's is "Class.method"
NATIVE = "sbshared.native"
FOREIGN = ""  # the module of a key whose name is an import of something of MicroPython's


@dataclass
class Module:
    """`imports` leads from a global name to a key, or to the name of one of the firmware's modules."""

    path: str
    needs: list[str] = field(default_factory=list)
    imports: dict[str, Key | str] = field(default_factory=dict)
    defines: dict[str, ast.stmt] = field(default_factory=dict)


class Source:
    """Made from the text of each module, by its path. Annotations and docstrings are left out."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.modules = {module_name(path): Module(path) for path in texts}
        self._constants: dict[Key, object] = {}
        self.marks: dict[str, dict[Key, str]] = {"rare": {}, "set_up": {}, "needed_for": {}}
        for name, module in self.modules.items():
            if name != NATIVE:
                _Bare().visit(tree := ast.parse(texts[module.path], module.path))
                for statement in tree.body:
                    self._declare(module, statement)
                    self._take_marks(name, statement)

    def imported(self, statement: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, Key | str]]:
        """Each name that the statement binds, and to what."""
        for alias in statement.names:
            bound = alias.asname or alias.name
            if isinstance(statement, ast.Import):
                yield bound, alias.name if alias.name in self.modules else (FOREIGN, f"import {alias.name}")
            elif (inner := f"{statement.module}.{alias.name}") in self.modules:
                yield bound, inner
            elif statement.module in self.modules:
                yield bound, (statement.module, alias.name)
            else:
                yield bound, (FOREIGN, f"from {statement.module} import {alias.name}")

    def resolve(self, home: str, name: str) -> Key | str | None:
        """Where a global name leads, through any imports and aliases. None for a built-in one."""
        if home in (NATIVE, FOREIGN):
            return home, name
        module = self.modules[home]
        statement = module.defines.get(name)
        if isinstance(statement, ast.Assign) and isinstance(statement.value, ast.Name):
            return self.resolve(home, statement.value.id) or (home, name)
        if statement:
            return home, name
        target = module.imports.get(name)
        return self.resolve(*target) if isinstance(target, tuple) else target

    def named(self, home: str, node: ast.expr) -> Key | str | None:
        """The same for an expression, `name` or `module.name`, outside any function."""
        if isinstance(node, ast.Attribute) and isinstance(inner := self.named(home, node.value), str):
            return self.resolve(inner, node.attr)
        return self.resolve(home, node.id) if isinstance(node, ast.Name) else None

    def constant(self, key: Key) -> int | str | bytes | None:
        """The value of a global that is a number or a text, and is never assigned again."""
        if key not in self._constants:
            statement = self.modules[key[0]].defines.get(key[1]) if key[0] in self.modules else None
            self._constants[key] = None
            if isinstance(statement, ast.Assign):
                self._constants[key] = self._evaluate(key[0], statement.value)
        value = self._constants[key]
        return value if isinstance(value, int | str | bytes) else None

    def needs_later(self, home: str) -> Iterator[str]:
        """The modules that are imported inside its functions."""
        for statement in self.modules[home].defines.values():
            for node in ast.walk(statement):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    yield from (to if isinstance(to, str) else to[0] for _, to in self.imported(node))

    def nodes(self) -> Iterator[ast.AST]:
        for module in self.modules.values():
            for statement in module.defines.values():
                yield from ast.walk(statement)

    def _declare(self, module: Module, statement: ast.stmt) -> None:
        match statement:
            case ast.Import() | ast.ImportFrom():
                for bound, target in self.imported(statement):
                    module.imports[bound] = target
                    module.needs.append(target if isinstance(target, str) else target[0])
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Assign(targets=[ast.Name(name)]):
                if name in module.defines or any(isinstance(n, ast.Global) for n in ast.walk(statement)):
                    raise unsupported(module, statement, "a global name that is assigned twice")
                module.defines[name] = statement
            case ast.Pass():
                pass
            case _:
                raise unsupported(module, statement, "this statement outside a function")

    def _take_marks(self, home: str, node: ast.stmt, prefix: str = "") -> None:
        """Move those of `sbshared.native` from the code into `marks`, each with its argument."""
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            for mark in list(node.decorator_list):
                name, _, argument = ast.unparse(mark).partition("(")
                if name in self.marks:
                    self.marks[name][home, prefix + node.name] = argument.strip("')")
                    node.decorator_list.remove(mark)
            for method in node.body if isinstance(node, ast.ClassDef) else ():
                self._take_marks(home, method, f"{node.name}.")

    def _evaluate(self, home: str, node: ast.expr) -> object:
        match node:
            case ast.Constant(value):
                return value
            case ast.Call(ast.Name("const"), [argument]):
                return self._evaluate(home, argument)
            case ast.UnaryOp(operator, operand) if isinstance(number := self._evaluate(home, operand), int):
                return _calculate(ast.UnaryOp(operator, ast.Constant(number)))
            case ast.BinOp(left, operator, right):
                a, b = self._evaluate(home, left), self._evaluate(home, right)
                if isinstance(a, int) and isinstance(b, int):
                    return _calculate(ast.BinOp(ast.Constant(a), operator, ast.Constant(b)))
        key = self.named(home, node)
        return self.constant(key) if isinstance(key, tuple) else None


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def unsupported(module: Module, node: ast.stmt | ast.expr, what: str) -> ShadowbandError:
    return ShadowbandError(f"{module.path}, line {node.lineno}: the bundler cannot link {what}.")


def is_kernel(node: ast.AST) -> bool:
    marks = node.decorator_list if isinstance(node, ast.FunctionDef) else ()
    return any(isinstance(mark, ast.Name) and mark.id == "kernel" for mark in marks)


def _calculate(node: ast.expr) -> object:
    return eval(compile(ast.fix_missing_locations(ast.Expression(node)), "<constant>", "eval"))


class _Bare(ast.NodeTransformer):
    """Takes out what only readers and type checkers use. A kernel keeps its types, which viper needs."""

    def visit(self, node: ast.AST) -> ast.AST:
        return node if isinstance(node, ast.expr) else super().visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not is_kernel(node):
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        if not is_kernel(node) or isinstance(node.returns, ast.Constant):  # viper cannot spell `-> None`
            node.returns = None
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        return ast.copy_location(ast.Assign([node.target], node.value) if node.value else ast.Pass(), node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if getattr(node.targets[0], "id", "") == "TYPE_CHECKING" else node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if getattr(node.test, "id", "") == "TYPE_CHECKING" else node

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        return ast.copy_location(ast.Pass(), node) if isinstance(node.value, ast.Constant) else node
