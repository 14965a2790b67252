"""An attempt in `incremental` mode: the replay's own check, run on the rows that changed.

A replay is made of four things, and each survives a patch. Strict order is kept by the patch. A condition on
a row is checked when the row is added, and depends on nothing but the row, the parameters and the shape, to
which a base is bound. Balances, fingerprints and totals are sums over rows, so they go on from the base's,
less the removed rows and plus the added ones. A peak rides in the tree. So, by induction from the empty
table, the patched tables are a certificate that the replay would accept, with these very totals.

A kind may list this mode only if its check keeps every sum over nodes or edges in `annotation.count`.

A base is false only if some earlier attempt at this query fooled a fingerprint, so the ledger inherits the
chances of them all.
"""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Ints, Mask
from streamverify_kafka.checks.mode import INCREMENTAL, Check, Ending, Mode, Supply
from streamverify_kafka.checks.modes.incremental.base import ID_BYTES, Base, case_of, packed, unpacked
from streamverify_kafka.checks.modes.incremental.committed import (
    ADDED,
    COMMITTED_NAMES,
    REMOVED,
    Committed,
    committed_edges,
    committed_nodes,
    digest_of,
)
from streamverify_kafka.checks.modes.incremental.patch import Patch
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.names import Names
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.source import Source
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.rejection import require, well_formed
from streamverify_kafka.wire.tables import NODE, Rows, Table

OPENING = Table("base", {"id_0": NODE, "id_1": NODE})  # both 0 for the empty tables


@dataclass
class BaseSupply(Supply):
    bases: Sequence[Base] = field(default=(), repr=False)
    inherited: float = 0.0  # the chance that one of them is false


class Incremental(Mode):
    name = INCREMENTAL

    async def run(self, annotation: Annotation, replay: Check, params: Any, supply: Supply) -> Ending:
        if not isinstance(supply, BaseSupply):
            return Ending(await replay(annotation, params), "only a configured query has a base to build on")
        if await annotation.next_table() != OPENING.name:
            return Ending(await replay(annotation, params), "the prover sent one")
        wanted = b"".join(word.to_bytes(8) for word in (await annotation.one_row(OPENING)).values())
        bases = {bytes(ID_BYTES): Base()} | {base.id: base for base in supply.bases}
        well_formed(wanted in bases, "the patch builds on a base that this query does not have")
        base = bases[wanted]
        if base.case:
            annotation.ledger.inherit(supply.inherited)
        source = annotation.source = Patched(annotation, base)
        return Ending(
            await replay(annotation, params), kept=source.new_base, base=base.verdict, names=source.names
        )


class _Ordered(Increasing):
    def continues(self, *columns: Any) -> bool:
        """Removed and added rows come in turns. The patch keeps the order."""
        return True


class Patched(Source):
    canonical = False

    def __init__(self, annotation: Annotation, base: Base) -> None:
        self._annotation, self._base, self.names = annotation, base, _PatchedNames(base.names)
        self._case, self._nodes, self._edges = "", b"", b""
        self._balances = base.balances
        annotation.totals.update({name: unpacked(total) for name, total in base.totals.items()})
        annotation.balances.update({balance: unpacked(total) for balance, total in base.balances})

    def order(self) -> Increasing:
        return _Ordered()

    async def nodes(self, annotation: Annotation, replay: Replay, at_most: int) -> AsyncIterator[Rows]:
        if self._case:
            raise RuntimeError("an incremental proof reads only one replay")
        self._case, committed = case_of(replay), committed_nodes(replay.node_table)
        well_formed(self._base.case in ("", self._case), "the patch builds on another case's base")
        patch, output = Patch(committed, self._base.nodes), annotation.output
        shown = output if output and output.declared.table is replay.node_table else None
        async for rows in _changed(annotation, patch, committed, at_most):
            if shown:
                annotation.count("shown", len(shown.declared.select(rows)[0]))
            yield rows
        self._nodes, annotation.peak = patch.root, committed.peak_of(patch.root)
        if shown:
            shown.commit(annotation.totals["shown"], digest_of(patch.root))

    async def edges(self, annotation: Annotation, replay: Replay) -> AsyncIterator[Rows]:
        committed = committed_edges(replay.edge_table, annotation.shape.additive)
        patch = Patch(committed, self._base.edges)
        async for rows in _changed(annotation, patch, committed, annotation.sketch.updates):
            yield rows
        self._edges = patch.root
        self._balances = [(balance, packed(total)) for balance, total in annotation.balances.items() if total]

    def new_base(self) -> Base:
        """Once the attempt has been accepted."""
        totals = {name: packed(total) for name, total in self._annotation.totals.items()}
        return Base(self._case, self._nodes, self._edges, self.names.root, totals, self._balances)


async def _opened(
    annotation: Annotation, patch: Patch, committed: Committed, at_most: int
) -> AsyncIterator[Rows]:
    """`at_most` bounds the new table, as it would in a replay."""
    name = f"rows of {committed.table.name}"
    async for rows in patch.rows(annotation, annotation.totals[name] + at_most):
        annotation.count(name, int(rows.change.sum()))
        yield rows
    well_formed(
        annotation.totals[name] <= at_most, "a patched table has too many rows", at=committed.table.name
    )


async def _changed(
    annotation: Annotation, patch: Patch, committed: Committed, at_most: int
) -> AsyncIterator[Rows]:
    """The check adds up what it is given, and the annotation's sign says which way."""
    async for rows in _opened(annotation, patch, committed, at_most):
        for change in (REMOVED, ADDED):
            chosen = rows.change == change
            changed = Rows(dict(rows.columns)) if chosen.all() else rows.where(chosen)
            if changed:
                annotation.sign = change
                yield changed
            annotation.sign = ADDED
            changed.release()


class _PatchedNames(Names):
    def __init__(self, root: bytes) -> None:
        self.root = root

    async def rows(
        self, annotation: Annotation, wanted: Sequence[int]
    ) -> AsyncIterator[tuple[Rows, Ints, Mask]]:
        patch, unnamed = Patch(COMMITTED_NAMES, self.root), {node for node in wanted if node >= FIRST_TEXT_ID}
        async for rows in _opened(annotation, patch, COMMITTED_NAMES, 2 * annotation.sketch.updates):
            held = rows.change != REMOVED
            if unnamed:
                unnamed -= set(rows.id[held & np.isin(rows.id, np.array(list(unnamed), np.uint64))].tolist())
            yield rows, rows.mentions * rows.change, held
        require(not unnamed, "the patch does not open the name of a node in the answer")
        self.root = patch.root

    def hex(self) -> str:
        return digest_of(self.root)
