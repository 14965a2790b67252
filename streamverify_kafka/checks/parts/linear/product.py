"""A claim that a matrix times a vector is another vector, all in exact integers.

Each row i has a secret weight a(i), so the claim holds if the sums of a(i) * (Mx)(i) agree; see `residues`.
A vector is 0 wherever it is not listed. The true sum comes from the entries, each of which repeats x at
its column.
"""

from streamverify_kafka.algebra.columns import Column, Ids, Wide
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.wire.banks import Bank
from streamverify_kafka.wire.rejection import require


class Product:
    polynomial = False  # whether the sums depend on secret variables too

    def __init__(self, annotation: Annotation, bank: Bank) -> None:
        self._annotation, self._bank = annotation, bank
        self._excess = 0  # the claimed sum less the true one

    def claim(self, ids: Ids, factor: Wide | None = None, result: Wide | None = None) -> None:
        """Part of x, or of Mx, or both. No id may come twice."""
        if result is not None:
            self._excess += self._weighted(ids, result)

    def replay(self, rows: Ids, amounts: Column, factor: Wide) -> None:
        """Entries of M, with x at each one's column. The caller ties those to the x that it claims."""
        self._excess -= self._weighted(rows, amounts, factor)

    async def finish(self) -> None:
        agree = self._annotation.ledger.vanishes(self._excess, polynomial=self.polynomial)
        require(agree, "a product with the matrix is wrong", at=self._bank)

    def _weighted(self, rows: Ids, *factors: Column) -> int:
        residues = self._annotation.residues
        return residues.total(residues.weights(self._bank, rows), *factors)
