"""A replay's check on the few edges that the prover lists. The mode shows that no other could fail it.

The check may draw no conclusion from an edge's absence, a degree of 0 or a sum over all edges, other than
what its replay's `forbidden` rules out.
"""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Sequence

from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.forbidden import Forbidden
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.source import Source
from streamverify_kafka.wire.tables import Rows


class Excerpt(Source, ABC):
    net: int  # the sum of the stream's counts

    @abstractmethod
    def begin(self, forbidden: Sequence[Forbidden] | None) -> None: ...
    @abstractmethod
    def see_nodes(self, nodes: Rows) -> None: ...
    @abstractmethod
    def see_edges(self, edges: Edges) -> None: ...

    async def nodes(self, annotation: Annotation, replay: Replay, at_most: int) -> AsyncIterator[Rows]:
        self.begin(replay.forbidden)
        async for nodes in super().nodes(annotation, replay, at_most):
            yield nodes
            self.see_nodes(nodes)

    async def edges(self, annotation: Annotation, replay: Replay) -> AsyncIterator[Rows]:
        async for rows in super().edges(annotation, replay):
            yield rows
            if rows:  # the replay has taken out those that are absent
                self.see_edges(Edges(rows, annotation.shape))

    def tie(self, annotation: Annotation, fingerprint: int) -> None:
        """The facts are true once the mode has shown that every count is 0 or 1, which also ties it."""
        annotation.facts |= {"edges": self.net, "over_deleted": 0}
