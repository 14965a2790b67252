"""What the verifier keeps for `tradeoff` proofs: a few banks of v lanes each.

Position j falls in lane j mod v, in block j div v. A lane holds a polynomial at secret values, in which the
block is the exponent of the variable "block". Multiplying two banks lane by lane and adding up pairs every
two positions of one lane, and those with the same position are the terms where that exponent cancels.
"""

import itertools
from enum import StrEnum

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints, Wide, exact_sum
from streamverify_kafka.algebra.field import P, elements, multiply
from streamverify_kafka.algebra.fingerprint import PRIME, Fingerprinter
from streamverify_kafka.algebra.interpolation import basis, order_for
from streamverify_kafka.algebra.residues import Residues
from streamverify_kafka.wire.lanes import CELL_BYTES, Lanes
from streamverify_kafka.wire.matrices import Object, matrix_fingerprint
from streamverify_kafka.wire.updates import Shape, Updates

_ROWS_AT_ONCE = 2**14  # Python integers take several times the room of machine ones


class Bank(StrEnum):
    # A matrix, with a secret weight for each row and its columns as positions.
    A = "A"
    A_TRANSPOSED = "A transposed"
    Q = "Q plus its transpose"
    ADJACENCY = "adjacency"  # symmetric: count times weight, and a loop once
    # The same for each way to travel an edge, from its row to its column, with "weight" to that power.
    ARCS = "arcs"
    # The edges at position low * nodes + high, with "weight" and "direction" to those powers.
    EDGES = "edges"
    MIRRORED_EDGES = "mirrored edges"  # the same with every exponent negated
    # A vector, modulo the public P. Here a lane is the polynomial that has its entries as values.
    VECTOR_0 = "vector 0"
    VECTOR_1 = "vector 1"


def obstacle(shape: Shape) -> str | None:
    """Why a stream of this shape has no banks."""
    if shape.matrix:
        return None
    if shape.nodes is None:
        return f"`{'dimension' if shape.vectors else 'nodes'}` is not set"
    return "weights are additive" if shape.additive and not shape.vectors else None


def banks_of(shape: Shape) -> list[Bank]:
    if shape.matrix:
        return [Bank.A, Bank.A_TRANSPOSED, Bank.Q]
    if shape.vectors:
        return [Bank.VECTOR_0, Bank.VECTOR_1]
    return [Bank.ADJACENCY, Bank.ARCS, Bank.EDGES, Bank.MIRRORED_EDGES]


def lane_count(shape: Shape) -> int:
    return (shape.verifier_memory or 0) // (CELL_BYTES * len(banks_of(shape)))


def split(positions: Ids, shape: Shape) -> tuple[Ints, Ints]:
    """Each position's block and lane. There are at least two lanes, so a block is below 2^63."""
    block, lane = np.divmod(positions, np.uint64(lane_count(shape)))
    return block.view(np.int64), lane.view(np.int64)


def pair_positions(low: Ids, high: Ids, shape: Shape) -> Ids:
    return low * np.uint64(shape.nodes or 0) + high


def cells_of(lanes: Lanes, bank: Bank, shape: Shape) -> Wide:
    count, place = lane_count(shape), banks_of(shape).index(bank)
    return np.array(lanes.cells[place * count : (place + 1) * count] or [0] * count, object)


class Folding:
    """One bank in the making."""

    def __init__(self, residues: Residues, shape: Shape, sign: int = 1) -> None:
        """With a sign of -1 every exponent is negated."""
        self._residues, self._shape, self._sign = residues, shape, sign
        self.cells: Wide = np.zeros(lane_count(shape), object)

    def add(self, positions: Ids, *factors: Column, **exponents: Ints) -> None:
        block, lane = split(positions, self._shape)
        for start in range(0, len(lane), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            terms = self._residues.powers("block", self._sign * block[part])
            for variable, exponent in exponents.items():
                terms = terms * self._residues.powers(variable, self._sign * exponent[part])
            for factor in factors:
                terms = terms * factor[part].astype(object, copy=False)
            np.add.at(self.cells, lane[part], terms)
        self.cells %= self._residues.prime


def fold(secret: Fingerprinter, shape: Shape, updates: Updates) -> Lanes:
    if shape.verifier_memory is None or obstacle(shape) or not len(updates):
        return Lanes()
    if shape.vectors:
        return _fold_vectors(secret, shape, updates)
    residues = Residues(secret)
    banks = {
        bank: Folding(residues, shape, -1 if bank == Bank.MIRRORED_EDGES else 1) for bank in banks_of(shape)
    }
    if updates.object is None:
        totals = _fold_graph(residues, shape, updates, banks)
    else:
        totals = _fold_matrix(secret, residues, updates, updates.object, banks)
    return Lanes(residues.prime, totals, tuple(cell for bank in banks.values() for cell in bank.cells))


def vector_order(shape: Shape) -> int:
    return order_for(-(-(shape.nodes or 0) // lane_count(shape)))


def vector_point(secret: Fingerprinter, order: int) -> int:
    points = (secret.number(f"vector point {number}") % P for number in itertools.count())
    return next(point for point in points if pow(point, order, P) != 1)


def _fold_vectors(secret: Fingerprinter, shape: Shape, updates: Updates) -> Lanes:
    """The first total is the sum of the amounts' magnitudes."""
    (block, lane), amount = split(updates.source, shape), updates.weight * updates.delta
    order, (blocks, places) = vector_order(shape), np.unique(block.view(np.uint64), return_inverse=True)
    terms = multiply(basis(order, blocks, vector_point(secret, order)).take(places), elements(amount))
    cells = np.zeros((2, lane_count(shape)), object)
    np.add.at(cells, (updates.target.view(np.int64), lane), terms.astype(object))
    return Lanes(P, (exact_sum(np.abs(amount)), 0), tuple(cells.ravel() % P))


def _fold_matrix(
    secret: Fingerprinter, residues: Residues, updates: Updates, objects: Ints, banks: dict[Bank, Folding]
) -> tuple[int, int]:
    """The totals are the fingerprints of everything but A and Q, and of Q."""
    row, column, amount = updates.source, updates.target, updates.weight * updates.delta
    for bank, matrix, outer, inner in (
        (Bank.A, Object.A, row, column),
        (Bank.A_TRANSPOSED, Object.A, column, row),
        (Bank.Q, Object.Q, row, column),
        (Bank.Q, Object.Q, column, row),
    ):
        own = objects == matrix
        banks[bank].add(inner[own], residues.weights(bank, outer[own]), amount[own])
    sides, quadratic = (
        matrix_fingerprint(secret, objects[own], row[own], column[own], amount[own], updates.delta[own])
        for own in (objects > Object.Q, objects == Object.Q)
    )
    return sides, quadratic


def _fold_graph(
    residues: Residues, shape: Shape, updates: Updates, banks: dict[Bank, Folding]
) -> tuple[int, int]:
    """The totals are the net counts of all edges, and of those with a negative weight."""
    source, target, weight, delta = updates.source, updates.target, updates.weight, updates.delta
    ways = [(source, target, delta), (target, source, delta * (source != target))]
    for start, end, count in ways:
        banks[Bank.ADJACENCY].add(end, residues.weights(Bank.ADJACENCY, start), weight, count)
    for start, end, count in ways[:1] if shape.directed else ways:
        banks[Bank.ARCS].add(end, residues.weights(Bank.ARCS, start), count, weight=weight)
    positions = pair_positions(np.minimum(source, target), np.maximum(source, target), shape)
    direction = ((source > target) & shape.directed).astype(np.int64)
    for bank in (Bank.EDGES, Bank.MIRRORED_EDGES):
        banks[bank].add(positions, delta, weight=weight, direction=direction)
    return exact_sum(delta) % PRIME, exact_sum(delta[weight < 0]) % PRIME
