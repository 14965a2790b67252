"""The diameter by matrix products, which is the shorter certificate for a dense graph.

Let R(h) be the 0/1 matrix of the pairs within h hops, and M the identity plus the number of arcs for each
pair. R(0) is the identity; R(2h) marks where R(h) R(h) is not zero, and R(h + 1) where M R(h) is not. The
diameter is D if R(D) has a pair that R(D - 1) lacks, and R(D + 1) has no more. Every product is cut back to
0/1, so its entries stay far below the prime, and none can vanish modulo it.

The verifier knows a matrix only by its fingerprint. For a product C = A B the prover lists, for each node
k in turn, column k of A and row k of B and of C; the first two must have the fingerprints of the factors.
Then Freivalds' test: with secret vectors x and y, x C y must equal the sum over k of (x A)[k] (B y)[k].
If C is wrong, the difference is a bilinear form that is not zero, and it vanishes only if one of two
fingerprints is fooled. The entries of x and y are the secret function's values at the node ids, so each
inner sum is a fingerprint with the matrix's entries as counts, and no vector is held.
"""

from itertools import pairwise

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.algebra.fingerprint import PRIME, Fingerprinter
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.wire.rejection import require, well_formed
from streamverify_kafka.wire.tables import COUNT, FLAG, NODE, Rows, Table

# A product may have nodes^2 rows, which compress to almost nothing, however sparse the graph is.
MAX_NODES = 2**13
REPLAY = Replay()
HOPS = Table("hops", {"hops": COUNT})
# A[other, node], B[node, other] and C[node, other]. Entries that are not listed are 0.
PRODUCT = Table("product", {"node": NODE, "other": NODE, "left": COUNT, "right": FLAG, "product": COUNT})


def squarings(hops: int) -> list[bool]:
    """For each product from R(0) to R(hops - 1), R(hops) and R(hops + 1): does it square, or add a hop?"""
    if hops <= 1:
        return [False] * (hops + 1)
    doubling = [square for bit in f"{hops - 1:b}" for square in ([True, False] if bit == "1" else [True])]
    return [*doubling[1:], False, False]


def _matrix(secret: Fingerprinter, row: Column, column: Column, entries: Ints | None = None) -> int:
    return secret.of("matrix", [row, column], entries)


class _Product:
    """Running sums over one product's table."""

    def __init__(self, secret: Fingerprinter) -> None:
        self.left = self.right = self.marked = 0  # fingerprints of A, of B, and of where C is not zero
        self.gained: list[int] = []  # the first pair that C has and B lacks
        self.difference = 0  # x A B y - x C y
        self.nodes = 0
        self._secret = secret
        self._node = -1
        self._column = self._row = 0  # (x A)[k] and (B y)[k] so far, for the node k that is being listed

    def add(self, rows: Rows, most_nodes: int) -> None:
        secret = self._secret
        self.left += _matrix(secret, rows.other, rows.node, rows.left)
        self.right += _matrix(secret, rows.node, rows.other, rows.right)
        self.marked += _matrix(secret, rows.node, rows.other, np.sign(rows.product))
        for row in np.flatnonzero((rows.product > 0) & (rows.right == 0))[:1]:
            self.gained = self.gained or [int(rows.node[row]), int(rows.other[row])]

        starts = np.flatnonzero(rows.node[1:] != rows.node[:-1]) + 1
        for start, end in pairwise([0, *starts.tolist(), len(rows)]):
            if (node := int(rows.node[start])) != self._node:
                self._node, self._column, self._row = node, 0, 0
                self.nodes += 1
                well_formed(self.nodes <= most_nodes, "a matrix has more rows than the graph has nodes")
            other = [rows.other[start:end]]
            # A node's entries may span chunks, so its term is replaced as it grows.
            self.difference -= self._column * self._row
            self._column += secret.of("freivalds x", other, rows.left[start:end])
            self._row += secret.of("freivalds y", other, rows.right[start:end])
            self.difference += self._column * self._row
            x = secret.of("freivalds x", [rows.node[start : start + 1]])
            self.difference -= x * secret.of("freivalds y", other, rows.product[start:end])
        self.difference %= PRIME


async def _multiply(annotation: Annotation, left: int, right: int) -> _Product:
    nodes, order, product = annotation.facts["nodes"], Increasing(), _Product(annotation.secret)
    async for rows in annotation.rows(PRODUCT, nodes**2):
        require(order.continues(rows.node, rows.other), "a matrix entry is repeated or out of order")
        product.add(rows, nodes)
    require((product.left - left) % PRIME == 0, "a product has the wrong left factor")
    require((product.right - right) % PRIME == 0, "a product has the wrong right factor")
    require(product.difference == 0, "a matrix is not the product of its factors")
    return product


async def check_diameter(annotation: Annotation) -> tuple[int, list[int]]:
    """The diameter, and the ends of a path that long unless it is 0."""
    secret = annotation.secret
    within = 0
    async for nodes in REPLAY.nodes(annotation):
        within += _matrix(secret, nodes.id, nodes.id)
    one_hop = within
    async for edges in REPLAY.edges(annotation):
        one_hop += sum(_matrix(secret, arcs.source.id, arcs.target.id) for arcs in edges.arcs())
    well_formed(annotation.facts["nodes"] <= MAX_NODES, "the graph has too many nodes for matrix products")

    hops = (await annotation.one_row(HOPS))["hops"]
    ends: list[int] = []
    for square in squarings(hops)[:-1]:
        product = await _multiply(annotation, within if square else one_hop, within)
        within, ends = product.marked, product.gained
        # Asked of every product, so that the true diameter limits their number, and not the claimed one.
        require(bool(ends), "no pair is as far apart as the diameter")
    beyond = await _multiply(annotation, one_hop, within)
    require(not beyond.gained, "a pair is farther apart than the diameter")
    return hops, ends
