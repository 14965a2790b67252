"""The pairs and steps of `checks.parts.searches`. Pairs are held; steps are made a chunk at a time."""

import os
from collections.abc import Iterator

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.parts.searches import STEPS, Searches
from streamverify_kafka.proofs.parts.distances import TOO_FAR
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Gather, Listing, computed
from streamverify_kafka.solvers.compressed_rows import Arcs, starts
from streamverify_kafka.solvers.dijkstra import search_each
from streamverify_kafka.wire.sizes import show_size

_HELD_PER_PAIR = 64  # bytes, at the peak


def expected_bytes(pairs: int, steps: int, distance_bytes: float) -> int:
    """Fitted to real and random graphs. Very regular ones compress better."""
    return int(pairs * (1 + distance_bytes) + steps * (0.1 + distance_bytes))


class Pairs:
    """What the `roots` reach, which is `sizes` nodes for each. `potential` is as `search_each` wants it."""

    def __init__(
        self, searches: Searches, graph: Graph, arcs: Arcs, roots: Ints, sizes: Ints, potential: Ints
    ) -> None:
        # Pairs take far less in a proof than here, so the size limit alone would let a prover be killed.
        needed = int(sizes.sum()) * _HELD_PER_PAIR
        if needed > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2:
            raise Declined(
                f"the distances would take {show_size(needed)}, over half of the prover's memory; "
                "ask about a smaller graph, or use a larger machine"
            )
        self._table, self._ids, self._arcs = searches.pair_table, graph.ids, arcs
        length = arcs.weight if searches.weighted else np.ones_like(arcs.weight)
        fits, self._distance, self._via, counts = search_each(
            arcs.first, arcs.head, length, potential, roots, int(sizes.sum())
        )
        if not fits:
            raise Declined(TOO_FAR)
        self.node, self._depth, self._children, self._uses = counts
        self.root = np.repeat(roots.astype(np.int32), sizes)
        self.found = np.bincount(self.node, minlength=graph.nodes)

    def listings(self, **further: Column | Gather) -> Iterator[Listing]:
        ends = {"root": Gather(self._ids, self.root), "node": Gather(self._ids, self.node)}
        tree = {"uses": self._uses, "depth": self._depth, "children": self._children}
        yield Listing(self._table, {**ends, "distance": self._distance, **tree, **further})
        yield self._steps()

    def _steps(self) -> Listing:
        arcs, ids = self._arcs, self._ids
        by_node = np.argsort(self.node, kind="stable")
        keys = self.node[by_node] * np.int64(len(ids)) + self.root[by_node]
        first_pair, first_step = starts(self.found), starts(self.found[arcs.tail])

        def rows(step: Ints) -> dict[str, Column]:
            arc = np.searchsorted(first_step, step, side="right") - 1
            tail, head = arcs.tail[arc], arcs.head[arc]
            before = by_node[first_pair[tail] + step - first_step[arc]]
            root = self.root[before]
            after = by_node[np.searchsorted(keys, head * len(ids) + root)]
            return {
                "tail": ids[tail],
                "head": ids[head],
                "weight": arcs.weight[arc],
                "root": ids[root],
                "tail_distance": self._distance[before],
                "head_distance": self._distance[after],
                "branch": self._depth[after] * (self._via[after] == arc),
            }

        return computed(STEPS, int(first_step[-1]), rows)
