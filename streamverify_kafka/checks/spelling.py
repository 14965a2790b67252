"""Finds a misspelt column when a kind is registered, on whichever branch it stands.

Columns are attributes of `Rows` and `Edges` that no type checker knows. So this reads the kind's source, and
that of the parts that it imports. Whatever is asked of rows there must be a column of one of their tables.
It sees no proof, and can only refuse a kind.
"""

import ast
import gc
import re
import sys
from contextlib import suppress
from functools import cache
from inspect import getsource, isclass, isfunction, ismodule
from typing import Any

import numpy as np

from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Query
from streamverify_kafka.wire.tables import Rows, Table

_TYPES = {"Rows", "Edges", "End"}
_LAMBDA_TAKERS = {"Side", "Output"}  # their functions are given rows
_MENTIONS_ROWS = re.compile(r"Rows|Edges|End\b|Side|Output|async for")  # other modules need no parsing
_VIEWS = {"source", "target", "rows"}  # of `Edges`; in `Rows` the first two are plain columns
_MEMBERS = {
    *dir(Rows),
    *vars(Rows({})),
    *dir(Edges),
    "shape",
    "append",
    *_VIEWS,
}  # a list passes for its rows


def require_known_columns(query: Query[Any]) -> None:
    modules, known = _made_of(query)
    sources = {module: _read(module) for module in sorted(modules)}
    makers = _TYPES.union(*(source.makers for source in sources.values()))
    keys = {key for source in sources.values() for key in source.keys}
    known |= _MEMBERS | {end + key for end in ("", "low_", "high_") for key in keys}
    for module, source in sources.items():
        for origin, name, line in source.uses:
            if origin in makers and name not in known:
                where = f"{module}, line {line}"
                raise ValueError(f"{where}: no table of {query.kind} has a column {name!r}; correct the name")


def _made_of(query: Query[Any]) -> tuple[set[str], set[str]]:
    """The modules of its check, and the columns of their tables. A memory query's algorithm sees no rows."""
    modules, columns, seen = set(), set[str](), {}
    own = getattr(query.check, "func", query.check).__module__
    waiting: list[Any] = [query, Replay()]
    while waiting:
        if id(held := waiting.pop()) in seen:
            continue
        seen[id(held)] = held
        if isinstance(held, Table):
            columns.update(held.columns)
        elif isfunction(held) or isclass(held):
            waiting.append(sys.modules.get(held.__module__))
        elif not ismodule(held):
            waiting += gc.get_referents(held)
        elif held.__name__ == own or held.__name__.startswith(f"{__package__}."):
            modules.add(held.__name__)
            waiting += [value for name, value in vars(held).items() if not name.startswith("__")]
    return modules, columns


@cache
def _read(module: str) -> "_Source":
    source = _Source()
    with suppress(OSError, TypeError):  # it was installed without its source
        if _MENTIONS_ROWS.search(text := getsource(sys.modules[module])):
            source.visit(ast.parse(text), {})
    return source


class _Source:
    """A value's origin is the name of its declared type, or of the function that returned it."""

    def __init__(self) -> None:
        self.makers: set[str] = set()  # functions that are declared to give rows
        self.keys: set[str] = set()  # of dictionaries, for the tables that are only built during a check
        self.uses: list[tuple[str, str, int]] = []  # an origin, the name asked of it, and the line

    def visit(self, node: ast.AST, origins: dict[str, str], lambdas: str = "") -> None:
        match node:
            case ast.Name() | ast.Load() | ast.Constant() | ast.ImportFrom():
                return
            case ast.Attribute(value, name) | ast.Subscript(value, ast.Constant(str(name))):
                if not (getattr(value, "attr", "") in _VIEWS and hasattr(np.ndarray, name)):
                    self.uses.append((_origin(value, origins), name, node.lineno))
            case ast.Call():
                lambdas = "Rows" if _origin(node, {}) in _LAMBDA_TAKERS else ""
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.Lambda():
                given = node.args.args + node.args.kwonlyargs
                origins = origins | {each.arg: _origin(each.annotation, {}) or lambdas for each in given}
                if _origin(getattr(node, "returns", None), {}) in _TYPES:
                    self.makers.add(getattr(node, "name", ""))
            case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                origins = dict(origins)
                for each in node.generators:
                    _bind(each.target, each.iter, origins)
            case ast.For(target, value) | ast.AsyncFor(target, value):
                _bind(target, value, origins)
            case ast.Assign([target], value) | ast.NamedExpr(target, value):
                self.visit(value, origins)
                _bind(target, value, origins)
                return
            case ast.Dict(keys):
                self.keys.update(str(key.value) for key in keys if isinstance(key, ast.Constant))
        for child in ast.iter_child_nodes(node):
            self.visit(child, origins, lambdas)


def _bind(target: ast.expr, value: ast.expr, origins: dict[str, str]) -> None:
    match target, value:
        case ast.Name(name), _:
            origins[name] = _origin(value, origins)
        case ast.Tuple(targets), ast.Call(ast.Name("zip"), values) | ast.Tuple(values):
            for pair in zip(targets, values, strict=False):
                _bind(*pair, origins)
        case ast.Tuple(targets), _:
            for each in targets:
                _bind(each, getattr(value, "elt", ast.Constant(None)), origins)


def _origin(node: ast.AST | None, origins: dict[str, str]) -> str:
    match node:
        case ast.Name(name) | ast.Constant(str(name)):
            return name if name in _TYPES else origins.get(name, "")
        case (
            ast.Call(ast.Attribute(inner, "where" | "backward")) | ast.Tuple([inner, *_]) | ast.List([inner])
        ):
            return _origin(inner, origins)
        case ast.Subscript(ast.Name("Iterator" | "AsyncIterator"), inner):
            return _origin(inner, origins)
        case ast.Attribute(inner, name) if name in _VIEWS:
            return _origin(inner, origins)
        case ast.Call(ast.Name(name) | ast.Attribute(_, name)):
            return name
    return ""
