"""A claim that a matrix times a vector is another vector, all in exact integers.

Each row i has a secret weight a(i), so the claim holds if the sums of a(i) * (Mx)(i) agree; see `residues`.
A vector is 0 wherever it is not listed.

In a replay the true sum comes from the entries, each of which repeats x at its column.

In a tradeoff proof the bank times the mirrored x is the sum of a(i) * M(i, j) * x(k) * block^shift over all
j and k of one lane, where the shift is the distance of their blocks. The terms with no shift are the true
sum. The prover lists the others, and any error in them is an error in another coefficient of the same
polynomial, so it cannot make up for one in the claim.
"""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Wide
from streamverify_kafka.algebra.residues import ERROR, WRAP_ERROR
from streamverify_kafka.checks.modes.tradeoff.opening import MOST_TERMS, TERMS
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.wire.banks import Bank, Folding, cells_of, lane_count, split
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import NODE, SHIFT, WIDE_SUM, Table

SHIFTED = Table(TERMS, {"row": NODE, "shift": SHIFT, "coefficient": WIDE_SUM})


class Product:
    def __init__(self, annotation: Annotation, bank: Bank) -> None:
        self._annotation, self._bank = annotation, bank
        self._factor = Folding(annotation.residues, annotation.shape, -1) if annotation.tradeoff else None
        self._factors = np.zeros(lane_count(annotation.shape), np.int64)  # in each lane, and not 0
        self._excess = 0  # the claimed sum less the true one

    def claim(self, ids: Ids, factor: Wide | None = None, result: Wide | None = None) -> None:
        """Part of x, or of Mx, or both. No id may come twice."""
        if factor is not None and self._factor:
            self._factor.add(ids, factor)
            _, lanes = split(ids[factor != 0], self._annotation.shape)
            np.add.at(self._factors, lanes, 1)
        if result is not None:
            self._excess += self._weighted(ids, result)

    def replay(self, rows: Ids, amounts: Column, factor: Wide) -> None:
        """Entries of M, with x at each one's column. The caller ties those to the x that it claims."""
        self._excess -= self._weighted(rows, amounts, factor)

    async def finish(self) -> None:
        annotation, residues = self._annotation, self._annotation.residues
        if self._factor:
            bank = cells_of(annotation.sketch.lanes, self._bank, annotation.shape)
            self._excess -= residues.total(bank, self._factor.cells)
            at_most = min(2 * annotation.sketch.updates * int(self._factors.max()), MOST_TERMS)
            async for terms in annotation.rows(SHIFTED, at_most):
                require(terms.shift != 0, "a listed term is part of the product itself")
                self._excess += self._weighted(
                    terms.row, residues.powers("block", terms.shift), terms.coefficient
                )
        annotation.risk.chance += ERROR if self._factor else WRAP_ERROR
        require(self._excess % residues.prime == 0, "a product with the matrix is wrong", at=self._bank)

    def _weighted(self, rows: Ids, *factors: Column) -> int:
        residues = self._annotation.residues
        return residues.total(residues.weights(self._bank, rows), *factors)
