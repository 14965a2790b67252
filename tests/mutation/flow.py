"""Which expressions feed a condition, and in which direction each must change to accept more.

The trace runs backward from each condition, through local variables, attributes of `self` and the
functions of the same module. It ignores the order of statements, so it errs toward finding too much.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator

# An expression accepts more if it is true more often, less often, or we cannot tell.
TRUER, FALSER, EITHER = 1, -1, 0
CONDITIONS = {"require", "well_formed"}
Function = ast.FunctionDef | ast.AsyncFunctionDef


def called(node: ast.AST) -> str:
    """The last name of what a call calls, or "" for anything else."""
    node = node.value if isinstance(node, ast.Await) else node
    return getattr(node.func, "id", getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else ""


def is_tally(node: ast.AST) -> bool:
    return called(node) in ("add", "remove") and ast.unparse(node).split("(")[0].split(".")[-2].endswith(
        ("annotation", "books")
    )


def checks(node: ast.AST, checking: set[str]) -> bool:
    return any(called(inner) in checking or is_tally(inner) for inner in ast.walk(node))


def checking_functions(trees: Iterable[ast.Module]) -> set[str]:
    """The names of all functions that state a condition or feed a balance, directly or not."""
    calls = defaultdict(set)
    for function in (node for tree in trees for node in ast.walk(tree) if isinstance(node, Function)):
        calls[function.name] |= {"settle" if is_tally(node) else called(node) for node in ast.walk(function)}
    found = {*CONDITIONS, "settle"}
    while more := {name for name, inner in calls.items() if inner & found} - found:
        found |= more
    return found


def _results(function: Function) -> Iterator[ast.expr]:
    return (
        each.value for each in ast.walk(function) if isinstance(each, ast.Return | ast.Yield) and each.value
    )


def _bindings(node: ast.AST) -> Iterator[tuple[ast.expr, ast.AST]]:
    if isinstance(node, ast.AugAssign):
        yield node.target, node
    elif isinstance(node, ast.For | ast.AsyncFor | ast.comprehension):
        yield node.target, node.iter
    elif isinstance(node, ast.Assign | ast.AnnAssign | ast.NamedExpr) and node.value:
        for target in getattr(node, "targets", None) or [node.target]:
            if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                yield from zip(target.elts, node.value.elts, strict=False)
            else:
                yield target, node.value


class Flow:
    def __init__(self, tree: ast.Module, checking: set[str]) -> None:
        self.directions: dict[ast.AST, set[int]] = defaultdict(set)
        self.scope: dict[ast.AST, tuple[str, ...]] = {}
        self._functions = defaultdict(list)
        self._bound = defaultdict(list)
        self._seen = set()
        self._index(tree, ())
        for node in ast.walk(tree):
            self._start(node, checking)

    def _index(self, node: ast.AST, scope: tuple[str, ...]) -> None:
        self.scope[node] = scope
        if isinstance(node, Function):
            self._functions[node.name].append(node)
        if isinstance(node, Function | ast.ClassDef):
            scope = (*scope, node.name)
        for target, value in _bindings(node) if scope else ():
            for name in target.elts if isinstance(target, ast.Tuple) else [target]:
                self._bound[self._variable(name, scope)].append(value)
        for child in ast.iter_child_nodes(node):
            self._index(child, scope)

    @staticmethod
    def _variable(node: ast.expr, scope: tuple[str, ...]) -> tuple:
        name = ast.unparse(node)
        return scope[:1] if name.startswith("self.") else scope, name

    def _start(self, node: ast.AST, checking: set[str]) -> None:
        if isinstance(node, ast.Call) and called(node) in CONDITIONS:
            self._trace(node.args[0], TRUER, FALSER)
        elif isinstance(node, ast.Call) and (is_tally(node) or called(node) in checking):
            for argument in node.args:
                self._trace(argument, EITHER, EITHER)
        elif isinstance(node, ast.If):
            if any(checks(statement, checking) for statement in node.body):
                both = any(checks(statement, checking) for statement in node.orelse)
                self._trace(node.test, EITHER if both else FALSER, EITHER)
            elif isinstance(node.body[-1], ast.Continue) or node.orelse:
                self._trace(node.test, EITHER, EITHER)
        elif isinstance(node, Function):
            # Predicates and selections may feed a condition in another module.
            predicate = node.returns is not None and ast.unparse(node.returns) in ("bool", "Mask")
            for result in _results(node):
                if predicate or called(result) == "where":
                    self._trace(result, EITHER, EITHER)

    def _trace(self, node: ast.AST, direction: int, selection: int) -> None:
        """`selection` is the direction of a mask that picks this expression's rows."""
        if (node, direction, selection) in self._seen:
            return
        self._seen.add((node, direction, selection))
        self.directions[node].add(direction)
        for child, *directions in self._inputs(node, direction, selection):
            self._trace(child, *directions)

    def _inputs(self, node: ast.AST, direction: int, selection: int) -> Iterator[tuple[ast.AST, int, int]]:
        operator = getattr(node, "op", None)
        children = [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
        if isinstance(node, ast.Name | ast.Attribute):
            for value in self._bound.get(self._variable(node, self.scope[node]), ()):
                yield value, direction, selection
        if isinstance(operator, ast.Not | ast.Invert):
            yield node.operand, -direction, selection
        elif isinstance(operator, ast.And | ast.Or | ast.BitAnd | ast.BitOr):
            yield from ((child, direction, selection) for child in children)
        elif isinstance(node, ast.Subscript):
            yield node.value, direction, selection
            yield node.slice, selection, EITHER
        elif isinstance(node, ast.Call):
            yield from self._call_inputs(node, direction, selection)
        else:
            yield from ((child, EITHER, selection) for child in children)

    def _call_inputs(self, call: ast.Call, direction: int, selection: int) -> Iterator[tuple]:
        name = called(call)
        receiver = [call.func.value] if isinstance(call.func, ast.Attribute) else []
        if name in ("where", "take") and len(call.args) == 1:
            yield from ((each, direction, selection) for each in receiver)
            yield call.args[0], selection, EITHER
        elif name in ("bool", "all", "any", "flatnonzero"):
            inner = EITHER if name == "any" else selection
            yield from ((each, direction, inner) for each in receiver + call.args)
        else:
            inner = selection if name in ("abs", "astype") else EITHER
            yield from ((each, EITHER, inner) for each in receiver + call.args)
            for function in self._functions.get(name, ()):
                yield from ((result, direction, EITHER) for result in _results(function))
