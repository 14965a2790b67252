"""Patches made naively, from docs/provers/incremental.md alone: neither side's trees or hashes are used.

A tree is None if it is empty, a list of rows if it is a page, and a tuple of trees if it is an inner node.
A script is a list of steps, each with what it takes: a tree, a page, or a number of children.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from functools import cached_property
from hashlib import sha256
from itertools import groupby

from streamverify_kafka.checks.modes.incremental.base import Base
from streamverify_kafka.checks.modes.incremental.mode import BaseSupply
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.wire import names
from streamverify_kafka.wire.tables import NODE, Range, Rows, Table
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.problem import Problem, Sheet

KEEP, OLD_PAGE, NEW_PAGE, OLD_INNER, NEW_INNER = range(5)
NEXT_PART = None, None
PATCHED = "nodes", "edges", "names"
BASE = Table("base", {"id_0": NODE, "id_1": NODE})
STEPS = Table("steps", {"step": Range(0, 4), "size": Range(1, 256)})
DIGEST = [f"digest_{word}" for word in range(4)]

Tree = list | tuple | None
Script = list[tuple]


def tree_of(rows: list[dict], page_rows: int = 1, children: int = 2) -> Tree:
    level: list = [rows[at : at + page_rows] for at in range(0, len(rows), page_rows)]
    while len(level) > 1:
        groups = (level[at : at + children] for at in range(0, len(level), children))
        level = [tuple(group) if len(group) > 1 else group[0] for group in groups]
    return level[0] if level else None


def subtrees(tree: Tree) -> list[Tree]:
    below = tree if isinstance(tree, tuple) else ()
    return [tree, *(each for child in below for each in subtrees(child))] if tree else []


def rows_in(tree: Tree) -> list[dict]:
    return [row for each in subtrees(tree) if isinstance(each, list) for row in each]


def _walk(tree: Tree, kept: list[Tree], page: int, inner: int) -> Script:
    if not tree:
        return []
    if tree in kept:
        return [(KEEP, tree)]
    if isinstance(tree, list):
        return [(page, tree)]
    return [*(step for child in tree for step in _walk(child, kept, page, inner)), (inner, len(tree))]


def between(old: Tree, new: Tree, opened: Sequence[dict] = ()) -> Script:
    """Keeps what both trees have, unless it holds a row that must be opened."""
    shared = [each for each in subtrees(old) if not any(row in opened for row in rows_in(each))]
    news = _walk(new, shared, NEW_PAGE, NEW_INNER)
    olds = iter(_walk(old, [tree for step, tree in news if step == KEEP], OLD_PAGE, OLD_INNER))
    script = []
    for step in news:
        script += iter(olds.__next__, step) if step[0] == KEEP else ()
        script.append(step)
    return [*script, *olds]


class Form:
    """How one table is hashed and sent."""

    def __init__(self, table: Table, additive: bool = False) -> None:
        self.table = table
        edge_key = ["low_id", "high_id", "reversed", "weight"][: 3 if additive else 4]
        self.key = {"edges": edge_key, "keys": ["key_0", "key_1"]}.get(table.name, ["id"])
        self.peak = "size" in table.columns
        self.ranges = {name: held for name, held in table.columns.items() if name != "outdoes"}
        if table.text:
            self.ranges = dict.fromkeys(["id", *DIGEST], NODE) | {"mentions": table.columns["mentions"]}
        ends = {f"{end}_{name}": self.ranges[name] for end in ("first", "last") for name in self.key}
        peak = {"peak": self.ranges["size"]} if self.peak else {}
        self.kept = Table("kept", dict.fromkeys(DIGEST, NODE) | ends | peak)
        self.patched = Table(table.name, {**table.columns, "change": Range(-1, 1)}, table.text)

    def held(self, row: dict) -> dict:
        if not self.table.text:
            return row
        digest = names.blake2b(row["text"], digest_size=32).digest()  # which a lie may have weakened
        words = _words(digest, "little")
        return row | words | {"id": words["digest_0"] | 2**63}

    def summary(self, tree: Tree | dict) -> dict:
        """As a row of `kept`. A liar may give one in place of a tree."""
        if isinstance(tree, dict):
            return tree
        if isinstance(tree, list):
            rows = [self.held(row) for row in tree]
            order = [*self.key, *(name for name in self.ranges if name not in self.key)]
            hashed = b"\0" + b"".join(_word(row[name], self.ranges[name]) for row in rows for name in order)
            ends = {f"first_{name}": rows[0][name] for name in self.key}
            ends |= {f"last_{name}": rows[-1][name] for name in self.key}
            peak = max(row.get("size", 0) for row in rows)
        else:
            children = [self.summary(child) for child in tree]
            hashed = b"\1" + b"".join(map(self.packed, children))
            ends = {f"first_{name}": children[0][f"first_{name}"] for name in self.key}
            ends |= {f"last_{name}": children[-1][f"last_{name}"] for name in self.key}
            peak = max(child.get("peak", 0) for child in children)
        return _words(sha256(hashed).digest(), "big") | ends | ({"peak": peak} if self.peak else {})

    def packed(self, tree: Tree | dict) -> bytes:
        if not tree:
            return b""
        summary = self.summary(tree)
        return b"".join(_word(summary[name], held) for name, held in self.kept.columns.items())

    def sheets(self, script: Script) -> Iterator[Sheet]:
        for ends, part in groupby(script, lambda step: step == NEXT_PART):
            yield from () if ends else self._part(list(part))
        yield Sheet(STEPS, [])

    def _part(self, script: Script) -> Iterator[Sheet]:
        steps: list[dict] = []
        for step, taken in script:
            if step == KEEP and steps and steps[-1]["step"] == KEEP:
                steps[-1]["size"] += 1
            else:
                size = 1 if step == KEEP else len(taken) if step in (OLD_PAGE, NEW_PAGE) else taken
                steps.append({"step": step, "size": size})
        yield Sheet(STEPS, steps)
        yield Sheet(self.kept, [self.summary(taken) for step, taken in script if step == KEEP])
        old, new = (
            [row for step, page in script if step == side for row in page] for side in (OLD_PAGE, NEW_PAGE)
        )
        rows = []
        matcher = SequenceMatcher(None, *([tuple(row.items()) for row in side] for side in (old, new)))
        for what, old_start, old_end, start, end in matcher.get_opcodes():
            rows += [row | {"change": 0 if what == "equal" else -1} for row in old[old_start:old_end]]
            rows += [row | {"change": 1} for row in new[start:end] if what != "equal"]
        yield Sheet(self.patched, rows)


def _word(value: int, held: Range) -> bytes:
    return (value + 2**63 * (held.least < 0)).to_bytes(8, "big")


def _words(digest: bytes, order: str) -> dict[str, int]:
    return {name: int.from_bytes(digest[8 * at : 8 * at + 8], order) for at, name in enumerate(DIGEST)}


@dataclass
class Patching(Problem):
    """A window that is proved by a patch, on the base that an earlier window left or on the empty tables."""

    proof: str = "incremental"
    after: "Patching | None" = None
    replay: list[Sheet] | None = field(default=None, repr=False)  # the tables to reach; if None, the prover's
    page_rows: int = 1
    children: int = 2

    def then(self, *updates: tuple, **changes) -> "Patching":
        """The next window, which has these updates too unless `changes` give it others."""
        return replace(
            self, **{"updates": [*self.updates, *updates], "after": self, "replay": None} | changes
        )

    def drafted(self, replay: list[Sheet]) -> "Patching":
        return replace(self, replay=replay)

    @cached_property
    def tables(self) -> list[Sheet]:
        return self.replay or Problem(self.kind, self.updates, self.params, self.shape).sheets()

    @cached_property
    def forms(self) -> dict[str, Form]:
        patched = (sheet.table for sheet in self.tables if sheet.table.name in PATCHED)
        return {table.name: Form(table, self.shape.additive) for table in patched}

    @cached_property
    def trees(self) -> dict[str, Tree]:
        patched = (sheet for sheet in self.tables if sheet.table.name in PATCHED)
        return {sheet.table.name: tree_of(sheet.rows, self.page_rows, self.children) for sheet in patched}

    @property
    def case(self) -> str:
        return ",".join(self.forms["nodes"].table.columns)

    @property
    def base(self) -> "Patching | None":
        """The last window of the same case."""
        return next((each for each in self._earlier() if each.case == self.case), None)

    def _earlier(self) -> list["Patching"]:
        return [self.after, *self.after._earlier()] if self.after else []

    @property
    def id(self) -> bytes:
        parts = self.case.encode(), *(self.forms[name].packed(self.trees[name]) for name in PATCHED)
        return sha256(b"".join(sha256(part).digest() for part in parts)).digest()[:16]

    def script(self, name: str) -> Script:
        walks = (sheet for sheet in self.tables if list(sheet.table.columns) == ["node"])
        shown = {row["node"] for sheet in walks for row in sheet.rows}
        named = [row for row in rows_in(self.trees["names"]) if self.forms["names"].held(row)["id"] in shown]
        return between(self.base and self.base.trees[name], self.trees[name], named)

    def sheets(self, on: "Patching | None" = None, **scripts: Script) -> list[Sheet]:
        """A liar may name another base, and give its own script for a table."""
        base = on or self.base
        words = base.id if base else bytes(16)
        sheets = [Sheet(BASE, [{"id_0": int.from_bytes(words[:8]), "id_1": int.from_bytes(words[8:])}])]
        for sheet in self.tables:
            name = sheet.table.name
            if name in PATCHED:
                sheets += self.forms[name].sheets(scripts[name] if name in scripts else self.script(name))
            else:
                sheets.append(sheet)
        return sheets

    def listings(self) -> Iterable[Listing]:
        return [sheet.listing() for sheet in self.sheets()]

    @cached_property
    def _sent(self) -> list[bytes]:
        return self.chunks()

    def bases(self) -> list[Base]:
        """Checked afresh each time, so that a mutant makes them too."""
        bases: dict[str, Base] = {}
        for each in reversed(self._earlier()):
            each.verifier.supply = BaseSupply(bases=list(bases.values()))
            bases[each.case] = each.verifier._check(each.task, each._sent).kept()
        return list(bases.values())

    def judge(self, chunks: Iterable[bytes]) -> Verdict:
        self.verifier.supply = BaseSupply(bases=self.bases())
        return super().judge(chunks)

    def full_table(self, answer: dict, sheets: Sequence[Sheet]) -> list[tuple] | None:
        """If it is the node table, then as these sheets leave it."""
        wanted = answer.get("table", {}).get("name")
        outputs = (each for each in self.task.query.outputs if each.name == wanted)
        if (output := next((each for each in outputs if each.table.name == "nodes"), None)) is None:
            return super().full_table(answer, sheets)
        columns = output.select(Rows(dict(Sheet(output.table, self._nodes(sheets)).listing().columns)))
        known = {names.node_id(str(end)): str(end) for update in self.updates for end in update[:2]}
        shown = (
            [known.get(cell, str(cell)) if held == "node" else cell for cell in column.tolist()]
            for column, held in zip(columns, output.columns.values(), strict=True)
        )
        table = list(zip(*shown, strict=True))
        if self.kind != "components" or not {(root, root) for _, root in table} <= set(table):
            return table
        first = {root: node for node, root in reversed(table)}  # as the reference names a component
        return [(node, first[root]) for node, root in table]

    def _nodes(self, sheets: Sequence[Sheet]) -> list[dict]:
        form, stack = self.forms["nodes"], []
        known = subtrees(self.base and self.base.trees["nodes"])
        held = {form.summary(tree)["digest_0"]: rows_in(tree) for tree in known}
        for at in (at for at, sheet in enumerate(sheets) if sheet.table.name == "nodes"):
            kept = [held.get(row["digest_0"], []) for row in sheets[at - 1].rows]
            rows = [row for row in sheets[at].rows if row["change"] >= 0]
            for step, size in (row.values() for row in sheets[at - 2].rows):
                if step == KEEP:
                    stack, kept = stack + kept[:size], kept[size:]
                elif step == NEW_PAGE:
                    stack, rows = [*stack, rows[:size]], rows[size:]
                elif step == NEW_INNER:
                    stack[-size:] = [[row for child in stack[-size:] for row in child]]
        return stack[-1] if stack else []
