"""A tour that takes shortcuts through a closed walk, the circuit.

The circuit is listed node by node. One balance matches its steps against the edges that it must use, and
another its `stop`s against the nodes, so each node is a stop exactly once. The stops in order are the tour.
A third matches the tour's steps against the marked pairs of nodes, each of which costs its lightest edge.
A step from a node to itself, which a graph of one node needs, is no step.
"""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints, exact_sum
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES, Output, Witness
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.wire.tables import FLAG, NODE, Range, Rows, Table

UP, DOWN = 1, 2  # the tour goes from an edge's low end to its high end, or back
EDGE_COLUMNS = {"tour": Range(0, UP | DOWN)}
CIRCUIT = Table("circuit", {"node": NODE, "stop": FLAG})
TOUR = Output("tour", CIRCUIT, {"node": "node"}, lambda rows: [rows.node[rows.stop == 1]])

STOPS = Balance("stops", "the tour does not stop at each node once")
LEGS = Balance("legs", "the tour's steps are not the marked pairs")
USED = Balance("circuit", "the circuit does not use exactly the tree and the matching")


class Tour:
    """`add_nodes`, `add_edges` and then `finish`. It also counts the pairs of nodes that an edge joins."""

    def __init__(self, annotation: Annotation) -> None:
        self._annotation = annotation
        self.pairs = self.length = 0
        self._open: list[Column] = []  # the last pair so far, whose edges may go on in the next chunk

    def add_nodes(self, nodes: Rows) -> None:
        self._annotation.add(STOPS, [nodes.id])

    def add_edges(self, edges: Edges, uses: Ints) -> None:
        """`uses` says how often the circuit takes each edge."""
        used = np.flatnonzero(uses)
        self._annotation.add(USED, [edges.low_id[used], edges.high_id[used]], uses[used])
        columns = [edges.low_id, edges.high_id, edges.weight, edges.tour]
        if self._open:
            columns = [np.concatenate(parts) for parts in zip(self._open, columns, strict=True)]
        low, high, weight, marks = columns
        first = np.flatnonzero(np.append(True, (low[1:] != low[:-1]) | (high[1:] != high[:-1])))
        lightest, marks = np.minimum.reduceat(weight, first), np.bitwise_or.reduceat(marks, first)
        pairs = [low[first], high[first], lightest, marks]
        self._add_pairs(*(column[:-1] for column in pairs))
        self._open = [column[-1:].copy() for column in pairs]

    def _add_pairs(self, low: Ids, high: Ids, weight: Ints, marks: Ints) -> None:
        self.pairs += int(np.count_nonzero(low != high))
        for way, start, end in ((UP, low, high), (DOWN, high, low)):
            taken = np.flatnonzero(marks & way)
            self._annotation.add(LEGS, [start[taken], end[taken]])
            self.length += exact_sum(weight[taken])

    async def finish(self) -> Witness:
        """Reads the circuit, and returns the tour."""
        annotation = self._annotation
        if self._open:
            self._add_pairs(*self._open)
        shown: list[int] = []
        circuit, tour = _Steps(annotation, USED, ordered=False), _Steps(annotation, LEGS, ordered=True)
        async for rows in annotation.rows(CIRCUIT, 2 * annotation.facts["nodes"]):
            circuit.go(rows.node)
            stops = rows.where(rows.stop == 1)
            tour.go(stops.node)
            annotation.remove(STOPS, [stops.node])
            shown += stops.node[: MAX_WITNESS_NODES - len(shown)].tolist()
            stops.release()
        circuit.close()
        tour.close()
        return Witness(shown, annotation.facts["nodes"])


class _Steps:
    """Takes the steps of a closed walk out of a balance. Unless they are `ordered`, the low end is first."""

    def __init__(self, annotation: Annotation, balance: Balance, *, ordered: bool) -> None:
        self._annotation, self._balance, self._ordered = annotation, balance, ordered
        self._first: Ids = np.empty(0, np.uint64)
        self._last = self._first

    def go(self, nodes: Ids) -> None:
        walk = np.concatenate([self._last, nodes])
        if not len(self._first):
            self._first = walk[:1].copy()
        self._last = walk[-1:].copy()
        moves = np.flatnonzero(walk[:-1] != walk[1:])
        start, end = walk[moves], walk[moves + 1]
        steps = [start, end] if self._ordered else [np.minimum(start, end), np.maximum(start, end)]
        self._annotation.remove(self._balance, steps)

    def close(self) -> None:
        self.go(self._first)
