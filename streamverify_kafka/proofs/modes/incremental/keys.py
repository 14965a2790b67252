"""The patch of a key table. A row is the bytes that a page holds of it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from streamverify_kafka.algebra.columns import Column, Mask
from streamverify_kafka.checks.modes.incremental.committed import ADDED, columns_of, words
from streamverify_kafka.checks.modes.incremental.keys import KEY_TABLE, ON_THE_BASE, OUTDONE, KeyBase
from streamverify_kafka.checks.parts.names import NAMES
from streamverify_kafka.proofs.modes.incremental.edit import Changes, Edit
from streamverify_kafka.proofs.modes.incremental.sending import patch_listings
from streamverify_kafka.proofs.modes.incremental.tree import Tree
from streamverify_kafka.proofs.parts.listing import Declined, Listing, one_row
from streamverify_kafka.wire.keyed import KEY, Records

KEY_BYTES = 8 * len(KEY)
NO_ROW = bytes(KEY_TABLE.row_bytes)
_LIVE_AT = 8 * list(KEY_TABLE.columns).index("live") + 7
_ORDER = {name: KEY_TABLE.columns[name] for name in KEY_TABLE.key}


def is_live(row: bytes) -> bool:
    return row[_LIVE_AT] == 1


def records_of(rows: Iterable[bytes]) -> Records:
    return columns_of(KEY_TABLE.columns, b"".join(rows))


def _is_dead(rows: Column) -> Mask:
    dead: Mask = np.frombuffer(rows, np.uint8)[_LIVE_AT :: KEY_TABLE.row_bytes] == 0
    return dead


class KeyProver:
    def __init__(self) -> None:
        self._base: Tree | None = None
        self._made: deque[Tree] = deque(maxlen=8)  # the verifier may have taken any. Questions make them too

    def listings(
        self,
        bases: Sequence[str],
        rows: Sequence[bytes],
        replaced: Sequence[bytes],
        live: Callable[[], Iterable[bytes]],
    ) -> Iterator[Listing]:
        """`rows` are the records since the base, and `replaced` its `live` rows with the same keys."""
        trees = filter(None, (self._base, *self._made))
        base = self._base = next((tree for tree in trees if KeyBase(tree.root).id in bases), None)
        # Sorted by key, and then by offset.
        competing = np.frombuffer(
            bytearray().join([*rows, *(replaced if base else live())]), f"S{len(NO_ROW)}"
        )
        competing.sort()
        keys = KEY_TABLE.keys(competing, KEY_TABLE.row_bytes)
        wins = np.append(keys[1:] != keys[:-1], True)[: len(keys)]
        losers, winners = (columns_of(KEY_TABLE.columns, competing[which]) for which in (~wins, wins))
        beaten_by = np.cumsum(wins)[~wins]
        if any((losers[word] != winners[word][beaten_by]).any() for word in KEY):
            raise Declined("two keys hash to the same 128 bits")
        if base:
            edit = Edit.of(base, Changes(competing[wins], np.ones(wins.sum(), np.bool_)), needless=_is_dead)
        else:
            edit = Edit.whole(Tree.of(KEY_TABLE, winners))
        self._made.append(edit.new)
        outdone = Listing(OUTDONE, losers | {"by": winners["offset"][beaten_by]})
        return _patch(edit, outdone, keys[~wins])


def _patch(edit: Edit, outdone: Listing, lost: Column) -> Iterator[Listing]:
    yield one_row(ON_THE_BASE, case=int(edit.old.top is not None))
    for listing in patch_listings(edit):
        if listing.table is KEY_TABLE.patched:
            columns = {name: column[:] for name, column in listing.columns.items()}
            keys = KEY_TABLE.keys(words(_ORDER, columns), KEY_TABLE.key_bytes)
            outdoes = np.searchsorted(lost, keys, "right") - np.searchsorted(lost, keys)
            listing.columns = columns | {"outdoes": outdoes * (columns["change"] == ADDED)}
        yield listing
    yield outdone
    yield Listing(NAMES, dict.fromkeys(NAMES.columns, np.empty(0, np.int64)))
