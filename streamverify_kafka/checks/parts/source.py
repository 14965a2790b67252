"""Where a check's nodes and edges come from, and what ties them to the stream.

This source is the plain one: the prover lists every row, and the list has the stream's fingerprint. A mode
puts another in its place, and the check, which only asks the annotation's source, does not change.
"""

from collections.abc import AsyncIterator
from typing import TYPE_CHECKING

from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.wire.rejection import Code, require
from streamverify_kafka.wire.tables import Rows, Table

if TYPE_CHECKING:
    from streamverify_kafka.checks.parts.annotation import Annotation
    from streamverify_kafka.checks.parts.replay import Replay


class Source:
    canonical = True  # whether labels must be the same whoever proves them, at the cost of changing often

    def order(self) -> Increasing:
        return Increasing()

    def see(self, table: Table, rows: Rows) -> None:
        """Each chunk of each table, as it was sent."""

    def nodes(self, annotation: "Annotation", replay: "Replay", at_most: int) -> AsyncIterator[Rows]:
        return annotation.rows(replay.node_table, at_most)

    def edges(self, annotation: "Annotation", replay: "Replay") -> AsyncIterator[Rows]:
        return annotation.rows(replay.edge_table, annotation.sketch.updates)

    def tie(self, annotation: "Annotation", fingerprint: int) -> None:
        """The edges have ended, and had this fingerprint."""
        require(
            fingerprint % PRIME == annotation.sketch.edges,
            "the listed edges are not the stream's",
            code=Code.FINGERPRINT_MISMATCH,
        )
        annotation.tied = True
