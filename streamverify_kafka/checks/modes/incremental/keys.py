"""The key table of a keyed topic: each key's last record. Its patch comes before a cut's queries.

The rows that compete are the records since the base, and the live rows that the patch removes. Each must
either be added to the table, or be listed as outdone by an added row of its own key with a later offset.
Nothing else may be added. The table holds no key twice, so a key that has a record ends with its last one,
and any other key keeps its edge.

So a delete is added too, as a row with no edge: that shows that the key has no other row. Such a row may be
removed at any later time. A patch from the empty table counts as removing all of the base's live rows.

Records are told from the base's rows by their offsets. Two workers can have seen different records of a
compacted log, and then the difference of their sketches holds earlier offsets, which no proof can list.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import msgspec
import numpy as np

from streamverify_kafka.algebra.columns import Ints, Mask
from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.mode import Check, Ending, Mode, Supply
from streamverify_kafka.checks.modes.incremental.base import ID_BYTES, packed, unpacked
from streamverify_kafka.checks.modes.incremental.committed import ADDED, EMPTY, REMOVED, Committed
from streamverify_kafka.checks.modes.incremental.patch import Patch
from streamverify_kafka.checks.parts.annotation import Annotation, Balance, case_table
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.keyed import CHECKSUMS, KEY, RECORD, checksum, graph_sketch, record_fingerprint
from streamverify_kafka.wire.rejection import Code, require
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.tables import COUNT, Rows, Table

ON_THE_BASE = case_table(2)  # 0 for a patch from the empty table
KEY_TABLE = Committed(Table("keys", {**RECORD, "outdoes": COUNT}), KEY[:2], RECORD)
OUTDONE = Table("outdone", {**RECORD, "by": COUNT})
WINNERS = Balance("winners", "a row is outdone by one that the table does not gain")


class KeyBase(msgspec.Struct, frozen=True, array_like=True):
    """All that the verifier keeps of a key table."""

    root: bytes = EMPTY
    rows: int = 0
    checksum: int = 0  # of the live rows; public
    live: bytes = packed(0)  # their fingerprint
    graph: bytes = Sketch().pack()  # the sketch of their edges

    @property
    def id(self) -> str:
        return sha256(self.root).digest()[:ID_BYTES].hex()

    def __repr__(self) -> str:
        return f"<KeyBase {self.id}>"

    def __rich_repr__(self) -> list[tuple[str, str]]:
        return [("id", self.id)]


@dataclass
class KeySupply(Supply):
    """The attempt's sketch is that of the records since this base."""

    base: KeyBase = field(default_factory=KeyBase)
    starts: Mapping[int, int] = field(default_factory=dict)  # by a partition's word, the base's offset


class _KeyPatch:
    def __init__(self, annotation: Annotation, supply: KeySupply, on_the_base: bool) -> None:
        self._annotation, self._starts = annotation, supply.starts
        self._at_most = supply.base.rows + annotation.sketch.updates
        annotation.secret.blocks += len(RECORD) * self._at_most  # the ledger allows for narrower rows
        base = supply.base if on_the_base else KeyBase()
        self._patch = Patch(KEY_TABLE, base.root)
        self._rows, self._checksum = base.rows, base.checksum
        self._live, self._graph = unpacked(base.live), Sketch.unpack(base.graph)
        # The fingerprints of the rows that compete, and are still to be listed.
        self._records, self._removed = annotation.sketch.edges, unpacked(supply.base.live) - self._live

    async def read(self) -> KeyBase:
        annotation = self._annotation
        async for rows in self._patch.rows(annotation, 2 * self._at_most):
            self._change(rows.where(rows.change == REMOVED), REMOVED)
            self._change(rows.where(rows.change == ADDED), ADDED)
        async for rows in annotation.rows(OUTDONE, self._at_most):
            require(rows.offset < rows.by, "a row is outdone by one that is not later")
            annotation.remove(WINNERS, [*(rows[word] for word in KEY), rows.by])
            self._list(rows)
        mismatch = Code.FINGERPRINT_MISMATCH
        require(self._records % PRIME == 0, "the listed records are not the stream's", code=mismatch)
        require(self._removed % PRIME == 0, "a key has lost or gained an edge with no record", code=mismatch)
        annotation.tied = True
        live, graph = packed(self._live % PRIME), self._graph.pack()
        return KeyBase(self._patch.root, self._rows, self._checksum % CHECKSUMS, live, graph)

    def _change(self, rows: Rows, change: int) -> None:
        annotation, live = self._annotation, rows.where(rows.live == 1).columns
        signs: Ints = np.full(len(live["live"]), change)
        fingerprint = record_fingerprint(annotation.secret, live)
        self._rows += change * len(rows)
        self._checksum += checksum(live, signs)
        self._live += change * fingerprint
        self._graph += graph_sketch(annotation.secret, annotation.shape, live, signs)
        if change == REMOVED:
            self._removed += fingerprint
        else:
            annotation.add(WINNERS, [*(rows[word] for word in KEY), rows.offset], rows.outdoes)
            self._list(rows)

    def _list(self, rows: Rows) -> None:
        words, places = np.unique(rows[KEY[-1]], return_inverse=True)
        starts = np.array([self._starts.get(word, 0) for word in words.tolist()], np.int64)
        is_record: Mask = rows.offset >= starts[places]
        self._records -= record_fingerprint(self._annotation.secret, rows.where(is_record).columns)
        self._removed -= record_fingerprint(self._annotation.secret, rows.where(~is_record).columns)


class _Keys(Mode):
    name = "keys"

    async def run(self, annotation: Annotation, replay: Check, params: Any, supply: Supply) -> Ending:
        if not isinstance(supply, KeySupply):
            return Ending(await replay(annotation, params))
        patch = _KeyPatch(annotation, supply, bool(await annotation.case(ON_THE_BASE)))
        return Ending({"value": None}, kept=await patch.read())


async def _no_replay(annotation: Annotation, params: Params) -> Answer:
    raise RuntimeError("only the judge asks for a key table, and always on a base")


KEYS = Query("keys", "none: it is no kind that users ask", Params, _no_replay, other_modes=[_Keys()])
