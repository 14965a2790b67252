"""The table of text names, which ends every annotation.

The prover lists each text name in the window with its number of mentions. The list must have the
fingerprint that the verifier took over the names' full digests, so it holds exactly the stream's names.
Their ids strictly rise, so no two share an id: the graph on ids is the graph on names, and an id in an
answer has the one name given here.
"""

import json
from collections.abc import AsyncIterator, Sequence
from hashlib import sha256

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints, Mask
from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Witness
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.wire.names import FIRST_TEXT_ID, MAX_NAME_BYTES, name_words, node_id
from streamverify_kafka.wire.rejection import Code, require
from streamverify_kafka.wire.sketch import name_fingerprint
from streamverify_kafka.wire.tables import POSITIVE, Range, Rows, Table

NAMES = Table("names", {"mentions": POSITIVE, "length": Range(1, MAX_NAME_BYTES)}, text=True)
DIGEST_COLUMNS = tuple(f"digest_{word}" for word in range(4))

# Long names shorten a witness, so that a verdict always fits in a Kafka record.
MAX_WITNESS_BYTES = 200_000


class NameDigest:
    """SHA-256 of the names' digests in order, by which a reader of the full table checks its names."""

    def __init__(self) -> None:
        self._hash = sha256()

    def add(self, rows: Rows) -> Ids:
        """Returns the names' ids."""
        self._hash.update(_words(with_digests(rows)).tobytes())
        return rows.id

    def hex(self) -> str:
        return self._hash.hexdigest()


def with_digests(rows: Rows) -> Rows:
    """Adds each name's digest and id to its row."""
    words = name_words(rows.texts())
    rows.columns |= dict(zip(DIGEST_COLUMNS, words.T, strict=True))
    rows.columns["id"] = words[:, 0] | np.uint64(FIRST_TEXT_ID)
    return rows


class Names:
    """The whole table."""

    def __init__(self) -> None:
        self._digest = NameDigest()

    async def rows(
        self, annotation: Annotation, wanted: Sequence[int]
    ) -> AsyncIterator[tuple[Rows, Ints, Mask]]:
        """With their digests, what each adds to the mentions, and which stay. All `wanted` are among them."""
        order = Increasing()
        async for rows in annotation.rows(NAMES, 2 * annotation.sketch.updates):
            require(order.continues(self._digest.add(rows)), "two names share an id, or are out of order")
            yield rows, rows.mentions, np.ones(len(rows), np.bool_)

    def hex(self) -> str:
        return self._digest.hex()


async def name_witnesses(annotation: Annotation, answer: Answer, table: Names) -> tuple[Answer, str]:
    """Read the names. Returns the answer with names in place of each `Witness`, and the names' digest."""
    witnesses = {field: value for field, value in answer.items() if isinstance(value, Witness)}
    shown_ids = [node for witness in witnesses.values() for node in witness.ids]
    wanted = [*shown_ids, *map(node_id, annotation.asked)]
    found: dict[int, bytes] = {}

    def check(rows: Rows, mentions: Ints, held: Mask) -> None:
        if annotation.doubted:
            annotation.doubted.difference_update(rows.id.tolist())
        if len(places := np.flatnonzero(held & np.isin(rows.id, np.array(wanted, np.uint64)))):
            texts = rows.texts()
            found.update({int(rows.id[row]): texts[row] for row in places})
        annotation.count("name fingerprint", name_fingerprint(annotation.secret, _words(rows), mentions))

    async for chunk in table.rows(annotation, shown_ids):
        check(*chunk)
        del chunk
    require(
        annotation.totals["name fingerprint"] % PRIME == annotation.sketch.names,
        "the listed names are not the stream's",
        code=Code.FINGERPRINT_MISMATCH,
    )
    require(not annotation.doubted, "an id in the full table has no name in the stream")
    for name in annotation.asked:
        listed = found.get(node_id(name), name.encode())
        require(listed == name.encode(), "a name in the query shares its id with another node")

    named = {field: _names(witness, found) for field, witness in witnesses.items()}
    shown = {field: names[0] if witnesses[field].alone else names for field, names in named.items()}
    if any(len(named[field]) < witness.total for field, witness in witnesses.items()):
        return answer | shown | {"truncated": True}, table.hex()
    return answer | shown, table.hex()


def _words(rows: Rows) -> Ids:
    return np.column_stack([rows[name] for name in DIGEST_COLUMNS])


def _names(witness: Witness, found: dict[int, bytes]) -> list[str]:
    names: list[str] = []
    size = 0
    for node in witness.ids:
        name = found[node].decode() if node in found else str(node)
        size += len(json.dumps(name))
        if size > MAX_WITNESS_BYTES:
            break
        names.append(name)
    return names
