"""Patches of a key table made naively, from docs/provers/keyed.md alone.

A record is a key and then its edge, if it has one. Its offset is its place in the history.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b, sha256
from struct import unpack

from streamverify_kafka.checks.modes.incremental.keys import KEYS, KeyBase, KeySupply
from streamverify_kafka.checks.parts.names import NAMES
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.verdicts import make_verdict
from streamverify_kafka.wire.keyed import record_fingerprint
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.tables import AMOUNT, COUNT, FLAG, NODE, Table
from streamverify_kafka.wire.updates import Shape
from streamverify_kafka.wire.verdict import Verdict, Window
from tests.checks.patches import Form, Tree, between, rows_in, tree_of
from tests.checks.problem import Problem, Sheet

KEY, SOURCE, TARGET = ([f"{part}_{word}" for word in range(4)] for part in ("key", "source", "target"))
ROW = dict.fromkeys(KEY, NODE) | {"offset": COUNT, "live": FLAG}
ROW |= dict.fromkeys(SOURCE + TARGET, NODE) | {"weight": AMOUNT}
FORM = Form(Table("keys", ROW | {"outdoes": COUNT}))
CASE, OUTDONE = Table("case", {"case": FLAG}), Table("outdone", ROW | {"by": COUNT})
PLACE = int.from_bytes(blake2b(b"edges[0]", digest_size=8).digest(), "little")


def _digest(text: str) -> tuple[int, ...]:
    return unpack("<4Q", blake2b(text.encode(), digest_size=32).digest())


def row_of(offset: int, key: str | tuple, *edge) -> dict:
    """A key may be given as its four words."""
    words = key if isinstance(key, tuple) else (*_digest(f"edges[0] {key}")[:3], PLACE)
    source, target, weight = (*edge, 1)[:3] if edge else (0, 0, 0)
    ends = [
        word
        for end in (source, target)
        for word in (_digest(end) if isinstance(end, str) else (end, 0, 0, 0))
    ]
    return dict(zip(ROW, [*words, offset, int(bool(edge)), *ends, weight], strict=True))


def key_of(row: dict) -> list[int]:
    return [row[word] for word in KEY]


def checksum_of(rows: Iterable[dict]) -> int:
    products = (row["key_0"] * (2 * row["offset"] + 1) % 2**64 for row in rows)
    return sum(product ^ product >> 32 for product in products) % 2**64


@dataclass
class Keying(Problem):
    """A cut of a keyed topic. Its key table is followed by a true replay of the graph that it stands for."""

    kind: str = "components"
    updates: Sequence[tuple] = ()
    records: Sequence[tuple] = ()  # from the beginning
    after: "Keying | None" = None
    restated: bool = False  # whether the patch is from the empty table, though there is a base
    pretended: Sequence[tuple] | None = None  # the edges of a liar's table

    def __post_init__(self) -> None:
        self.updates = [edge for edge in {each[0]: each[1:] for each in self.records}.values() if edge]

    def then(self, *records: tuple, **changes) -> "Keying":
        return replace(
            self, **{"records": [*self.records, *records], "after": self, "restated": False} | changes
        )

    def pretending(self, *edges: tuple) -> "Keying":
        return replace(self, pretended=edges)

    @cached_property
    def rows(self) -> list[dict]:
        return [row_of(offset, *record) for offset, record in enumerate(self.records)]

    @property
    def start(self) -> int:
        return len(self.after.records) if self.after else 0

    @cached_property
    def tree(self) -> Tree:
        """It drops each delete of an earlier cut."""
        last = {tuple(key_of(row)): row for row in self.rows}.values()
        return tree_of(
            sorted((row for row in last if row["live"] or row["offset"] >= self.start), key=key_of)
        )

    @property
    def id(self) -> str:
        return sha256(FORM.packed(self.tree)).hexdigest()[:32]

    def sheets(
        self, table: list[dict] | None = None, outdone: list[dict] | None = None, page_rows: int = 1
    ) -> list[Sheet]:
        """A liar may give the new table, and the outdone rows with their `by`."""
        new = self.tree if table is None else tree_of(sorted(table, key=key_of), page_rows)
        base, on_the_base = self.after and self.after.tree, bool(self.after) and not self.restated
        patch = list(FORM.sheets(between(base if on_the_base else None, new)))
        if outdone is None:
            held = {tuple(key_of(row)): row["offset"] for row in rows_in(new)}
            competing = [*(row for row in rows_in(base) if row["live"]), *self.rows[self.start :]]
            lost = [row for row in competing if row not in rows_in(new) and tuple(key_of(row)) in held]
            outdone = [row | {"by": held[tuple(key_of(row))]} for row in lost]
        for row in (row for sheet in patch if sheet.table is FORM.patched for row in sheet.rows):
            row["outdoes"] = sum(each["by"] == row["offset"] for each in outdone) * (row["change"] == 1)
        return [Sheet(CASE, [{"case": int(on_the_base)}]), *patch, Sheet(OUTDONE, outdone), Sheet(NAMES, [])]

    def listings(self) -> Iterable[Listing]:
        return [sheet.listing() for sheet in self.sheets()]

    @cached_property
    def _sent(self) -> list[bytes]:
        return self.chunks()

    def base(self) -> KeyBase:
        """Checked afresh each time, so that a mutant makes it too."""
        return self.after.checked(self.after._sent) if self.after else KeyBase()

    def checked(self, chunks: Iterable[bytes], read: list[dict] | None = None) -> KeyBase:
        """`read` are the rows in the verifier's sketch, if they are not those since the base."""
        verifier, rows = self.verifier, self.rows[self.start :] if read is None else read
        records = Sheet(Table("records", ROW), rows).listing().columns
        verifier.sketch = Sketch(record_fingerprint(verifier._secret, records), updates=len(rows))
        verifier.supply = KeySupply(base=self.base(), starts={PLACE: self.start})
        task = Task(Question(kind="keys", proof="keys"), self.shape, KEYS, Params())
        return verifier._check(task, chunks).kept

    @cached_property
    def _graph(self) -> tuple[Problem, list[bytes]]:
        graph = Problem(
            self.kind, self.updates if self.pretended is None else self.pretended, shape=self.shape
        )
        return graph, graph.chunks()

    def judge(self, chunks: Iterable[bytes]) -> Verdict:
        try:
            base = self.checked(chunks)
        except Rejected as rejected:
            return make_verdict("graph", self.kind, self.task.question, self.shape, Window(), rejected)
        graph, replay = self._graph
        assert Sketch.unpack(base.graph) == replace(graph.verifier.sketch, records=0)
        return graph.judge(replay)

    def full_table(self, answer: dict, sheets: Sequence[Sheet]) -> list[tuple] | None:
        return self._graph[0].full_table(answer, self._graph[0].sheets())


_FIRST = Keying(records=[("a", 1, 2), ("b", "x", 3, -4), ("c",), ("d", 5, 6), ("a", 2, 7)])
_RECORDS = [("b", 3, "y", 2), ("a",), ("b", 3, "y", 2), ("e", 6, 5)]
KEY_TABLES = {
    "from nothing": _FIRST,
    "on a base": _FIRST.then(*_RECORDS),
    "restated": _FIRST.then(("d",)).then(*_RECORDS, restated=True),
    "undirected and additive": replace(_FIRST, shape=Shape(False, additive=True))
    .then(*_RECORDS)
    .then(("e",)),
}
