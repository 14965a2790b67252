"""The mutants of a module, and that module with all of them compiled in, each behind a switch.

A mutant's id is `file | function | operator | source text | occurrence`, so it survives moved lines.
Some operators act on objects, and have variants that are known only at run time; see `switches`.
"""

import ast
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from tests.mutation.flow import CONDITIONS, EITHER, FALSER, TRUER, Flow, called, checking_functions, is_tally

ROOT = Path(__file__).parents[2]
CHECKS = ROOT / "streamverify_kafka" / "checks"
SWITCHES = "__switches__"
RANGES = {"NODE", "FLAG", "COUNT", "POSITIVE", "AMOUNT", "SHIFT", "WIDE", "WIDE_SUM"}
WITH_VARIANTS = ("range", "balance", "rule", "order")

_SIGNS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_COMPARISONS = {
    TRUER: {
        "<": ["a <= b"],
        "<=": ["a <= b + 1"],
        ">": ["a >= b"],
        ">=": ["a + 1 >= b"],
        "==": ["a <= b", "a >= b"],
    },
    FALSER: {
        "<": ["a + 1 < b"],
        "<=": ["a < b"],
        ">": ["a > b + 1"],
        ">=": ["a > b"],
        "==": ["(a == b) & False"],
        "!=": ["a < b", "a > b"],
    },
}


@dataclass(frozen=True)
class Mutant:
    id: str
    file: str
    line: int
    operator: str


def operator_of(name: str) -> str:
    return "".join(name.split(" | ")[2:3])


def snapshot() -> dict[str, str]:
    paths = sorted(set(CHECKS.rglob("*.py")) - {CHECKS / "spelling.py"})  # it judges source, and no proof
    return {path.relative_to(CHECKS).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def _filled(template: str, **parts: ast.AST) -> ast.expr:
    class Fill(ast.NodeTransformer):
        def visit_Name(self, name):
            return parts.get(name.id, name)

    tree = ast.parse(template, mode="eval").body
    for node in ast.walk(tree):
        for place in node._attributes:
            delattr(node, place)  # so that it takes the place of what it is put into
    return Fill().visit(tree)


def _joined(operator: ast.boolop, operands: list[ast.expr]) -> ast.expr:
    return operands[0] if len(operands) == 1 else ast.BoolOp(operator, operands)


def _comparisons(node: ast.Compare, direction: int) -> Iterator[tuple[str, ast.expr]]:
    terms = [node.left, *node.comparators]
    if any(isinstance(term, ast.Constant) and not isinstance(term.value, int) for term in terms):
        return
    links = [ast.Compare(a, [sign], [b]) for a, sign, b in zip(terms, node.ops, terms[1:], strict=False)]
    for at, link in enumerate(links):
        label = f"link {at + 1} " if len(links) > 1 else ""
        if label and direction == TRUER:
            yield f"{label}dropped", _joined(ast.And(), links[:at] + links[at + 1 :])
        for template in _COMPARISONS[direction].get(_SIGNS.get(type(link.ops[0])), ()):
            weaker = _filled(template, a=terms[at], b=terms[at + 1])
            yield f"{label}to {template}", _joined(ast.And(), [*links[:at], weaker, *links[at + 1 :]])
    if len(links) == 1 and called(node.left) in ("min", "max") and isinstance(node.left.func, ast.Attribute):
        other = "max" if called(node.left) == "min" else "min"
        if (other == "max") == (isinstance(node.ops[0], ast.Gt | ast.GtE) == (direction == TRUER)):
            yield f"to {other}", ast.Compare(_renamed(node.left, other), node.ops, node.comparators)


def _renamed(call: ast.Call, name: str) -> ast.Call:
    method = isinstance(call.func, ast.Attribute)
    function = ast.Attribute(call.func.value, name, ast.Load()) if method else ast.Name(name, ast.Load())
    return ast.Call(function, call.args, call.keywords)


def _weakenings(node: ast.AST, direction: int, certain: bool) -> Iterator[tuple[str, ast.expr | None]]:
    """What makes this node true more often, or less. None removes a statement."""
    operator = getattr(node, "op", None)
    droppable = (ast.And, ast.BitAnd) if direction == TRUER else (ast.Or, ast.BitOr)
    # These operators also work on integers, sets and dictionaries.
    logical = certain or any(isinstance(inner, ast.Compare | ast.Invert) for inner in ast.walk(node))
    if isinstance(node, ast.Compare):
        yield from _comparisons(node, direction)
    elif isinstance(operator, droppable) and logical:
        if isinstance(node, ast.AugAssign):
            yield "removed", None
            return
        operands = node.values if isinstance(node, ast.BoolOp) else [node.left, node.right]
        for at in range(len(operands)):
            yield f"operand {at + 1} dropped", _joined(operator, operands[:at] + operands[at + 1 :])
    elif isinstance(node, ast.Call):
        if called(node) == ("all" if direction == TRUER else "any"):
            other = "any" if direction == TRUER else "all"
            yield f"to {other}", _renamed(node, other)
        elif called(node) == "abs" and node.args:
            yield "abs dropped", node.args[0]


def _changes(node: ast.AST, flow: Flow, checking: set[str]) -> dict[str, ast.expr | None]:
    changes = {}
    known = flow.directions.get(node, set())
    for direction in (TRUER, FALSER):
        if known & {direction, EITHER}:
            changes |= _weakenings(node, direction, certain=direction in known)
    if isinstance(node, ast.Call):
        if called(node) in CONDITIONS:
            changes["made true"] = node.args[0]  # still evaluated, since it may advance an order
        elif called(node) == "rows" and len(node.args) == 2 and ast.unparse(node.args[0]) != "annotation":
            changes["limit lifted"] = ast.Call(node.func, [node.args[0], ast.Constant(2**62)], [])
        elif called(node) == "arcs" and not node.args:
            changes["first only"] = _filled("iter(list(arcs)[:1])", arcs=node)
    elif (
        isinstance(node, ast.Expr)
        and called(node.value) in checking - CONDITIONS
        and not is_tally(node.value)
    ):
        changes["removed"] = None
    return changes


def _object_operator(node: ast.AST) -> str | None:
    if isinstance(node, ast.Name) and node.id in RANGES and isinstance(node.ctx, ast.Load):
        return "range"
    operators = {"Range": "range", "Balance": "balance", "Forbidden": "rule", "continues": "order"}
    return operators.get(called(node)) if isinstance(node, ast.Call) else None


class Module:
    def __init__(self, file: str, tree: ast.Module, checking: set[str]) -> None:
        self.file, self.mutants = file, []
        self._tree, self._flow, self._checking = tree, Flow(tree, checking), checking
        self._switched: dict[ast.AST, list[tuple[str, ast.expr | None]]] = defaultdict(list)
        self._objects: dict[ast.AST, Mutant] = {}
        self._uses = Counter()
        self._find(tree, "")

    def _find(self, node: ast.AST, column: str) -> None:
        for operator, replacement in _changes(node, self._flow, self._checking).items():
            text = ast.unparse(node.args[1] if operator == "made true" else node)
            self._switched[node].append((self._add(node, operator, text).id, replacement))
        if operator := _object_operator(node):
            text = ast.unparse(node.args[1] if operator == "balance" else node)
            self._objects[node] = self._add(node, operator, column + text)
        names = dict(zip(node.values, node.keys, strict=True)) if isinstance(node, ast.Dict) else {}
        for child in ast.iter_child_nodes(node):
            if not (isinstance(node, ast.Attribute) and isinstance(child, ast.Name)):  # as in COUNT.most
                self._find(child, f"{ast.unparse(names[child])}: " if names.get(child) else "")

    def _add(self, node: ast.AST, operator: str, text: str) -> Mutant:
        name = " | ".join([self.file, ".".join(self._flow.scope[node]) or "module", operator, text])
        self._uses[name] += 1
        self.mutants.append(Mutant(f"{name} | {self._uses[name]}", self.file, node.lineno, operator))
        return self.mutants[-1]

    def switched(self) -> ast.Module:
        return ast.fix_missing_locations(self._rebuilt(self._tree))

    def _rebuilt(self, node):
        """A copy: replacements share the original's nodes, and must stay free of switches."""
        if isinstance(node, list):
            return [self._rebuilt(each) for each in node]
        if not isinstance(node, ast.AST):
            return node
        new = type(node)(**{field: self._rebuilt(value) for field, value in ast.iter_fields(node)})
        ast.copy_location(new, node)
        if site := self._objects.get(node):
            hook = _filled(f"{SWITCHES}.{site.operator}")
            arguments = [new.func.value, *new.args] if site.operator == "order" else [new]
            new = ast.copy_location(ast.Call(hook, [ast.Constant(site.id), *arguments], []), node)
        for name, replacement in self._switched.get(node, ()):
            on = _filled(f"{SWITCHES}.on(name)", name=ast.Constant(name))
            new = ast.IfExp(on, replacement, new) if replacement else ast.If(on, [ast.Pass()], [new])
            ast.copy_location(new, node)
        return new


def modules_of(sources: Mapping[str, str]) -> dict[str, Module]:
    trees = {file: ast.parse(source) for file, source in sources.items()}
    checking = checking_functions(trees.values())
    return {file: Module(file, tree, checking) for file, tree in trees.items()}
