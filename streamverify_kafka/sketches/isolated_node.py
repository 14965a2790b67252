"""The least isolated node of an undirected graph whose weights add up, in one cell a node.

With A the adjacency matrix without its diagonal, cell u holds the sum over v of A(u, v) eq(r, v): row u's
multilinear extension at a random point r. An isolated node's cell is always 0. For any other node the
extension is a nonzero polynomial of degree at most b = ceil(log2 n), provided that no net weight is a
nonzero multiple of P. By the Schwartz-Zippel lemma it vanishes at r with probability at most b / P.

So, except with probability n b / P, the zero cells are exactly the isolated nodes, and the first of them
does not depend on the seed. At the memory limit, n = 2^27, that is below 2^-29.
"""

import numpy as np

from streamverify_kafka.algebra.field import Elements, P, Product, elements, multiply, pairs_at
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.python.edges import Block
from streamverify_kafka.sketches.linear import LinearSketch, add_at, refuse_rounding
from streamverify_kafka.sketches.parameters import integer
from streamverify_kafka.wire.updates import MAX_DECIMALS, MAX_NODES, Shape


class IsolatedNodeSketch(LinearSketch):
    """Two nodes are joined if weight * delta, summed over their updates in both directions, is not 0."""

    _KIND = "isolated_node"
    _TO_SHRINK = "lower nodes"

    def __init__(self, *, nodes: int, seed: int, weight_decimals: int = 6) -> None:
        nodes = integer("nodes", nodes, 1, MAX_NODES)
        decimals = integer("weight_decimals", weight_decimals, 0, MAX_DECIMALS)
        shape = Shape(directed=False, weight_decimals=decimals, nodes=nodes, additive=True)
        super().__init__({"nodes": nodes, "weight_decimals": decimals}, seed, shape, cells=nodes)
        self._eq = Product(pairs_at(self._draw("point", (nodes - 1).bit_length())))

    def _fold(self, cells: Elements, block: Block) -> None:
        refuse_rounding(block, self._shape)
        if (np.abs(block.updates.weight * block.updates.delta) >= P).any():
            raise InputError(
                "a weight times its delta is 2^61 - 1 units or more, and could pass for 0; "
                "scale the weights down, or lower weight_decimals"
            )
        edges = block.updates
        amounts = elements(np.where(edges.source == edges.target, 0, edges.weight * edges.delta))
        for node, other in ((edges.source, edges.target), (edges.target, edges.source)):
            add_at(cells, node, multiply(amounts, self._eq(other)))

    def result(self) -> int | None:
        """The least node with no edge to another, or None."""
        first = int(self._cells.argmin())
        return None if self._cells[first] else first
