"""The products of `parts.linear`, with a bank in place of the matrix's entries.

The bank times the mirrored x is the sum of a(i) * M(i, j) * x(k) * block^shift over all j and k of one lane,
where the shift is the distance of their blocks. The terms with no shift are the true sum. The prover lists
the others, and any error in them is an error in another coefficient of the same polynomial, so it cannot
make up for one in the claim.
"""

from collections.abc import AsyncIterator, Sequence

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Wide
from streamverify_kafka.checks.modes.tradeoff.mode import MOST_TERMS, TERMS
from streamverify_kafka.checks.modes.tradeoff.unlisted import Unlisted
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.linear.graph import GraphProduct
from streamverify_kafka.checks.parts.linear.matrix import COLUMNS, Matrix
from streamverify_kafka.checks.parts.linear.product import Product
from streamverify_kafka.wire.banks import Bank, Folding, cells_of, lane_count, split
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.rejection import Code, require
from streamverify_kafka.wire.tables import NODE, SHIFT, WIDE_SUM, Rows, Table

SHIFTED = Table(TERMS, {"row": NODE, "shift": SHIFT, "coefficient": WIDE_SUM})
MOST_DOUBTED = 2**16  # they are held until the names come


class BankedProduct(Product):
    polynomial = True

    def __init__(self, annotation: Annotation, bank: Bank) -> None:
        super().__init__(annotation, bank)
        self._factor = Folding(annotation.residues, annotation.shape, -1)
        self._factors = np.zeros(lane_count(annotation.shape), np.int64)  # in each lane, and not 0

    def claim(self, ids: Ids, factor: Wide | None = None, result: Wide | None = None) -> None:
        if factor is not None:
            self._factor.add(ids, factor)
            _, lanes = split(ids[factor != 0], self._annotation.shape)
            np.add.at(self._factors, lanes, 1)
        super().claim(ids, factor, result)

    async def finish(self) -> None:
        annotation, residues = self._annotation, self._annotation.residues
        bank = cells_of(annotation.sketch.lanes, self._bank, annotation.shape)
        self._excess -= residues.total(bank, self._factor.cells)
        at_most = min(2 * annotation.sketch.updates * int(self._factors.max()), MOST_TERMS)
        async for terms in annotation.rows(SHIFTED, at_most):
            require(terms.shift != 0, "a listed term is part of the product itself")
            self._excess += self._weighted(
                terms.row, residues.powers("block", terms.shift), terms.coefficient
            )
        await super().finish()


class BankedGraphProduct(GraphProduct):
    """A is the adjacency bank. For a Laplacian, each node claims its row sum as its `strength`, which a
    second product, with a vector of ones, proves; Ax is the strength times the entry, less the image.
    """

    def __init__(self, annotation: Annotation, *, laplacian: bool) -> None:
        super().__init__(annotation, laplacian=laplacian)
        self._product, self._row_sums = (BankedProduct(annotation, Bank.ADJACENCY) for _ in range(2))
        self._unlisted = annotation.source = Unlisted(annotation)

    def _claim(self, nodes: Rows) -> None:
        image = nodes.image
        if self._laplacian:
            self._row_sums.claim(nodes.id, np.ones(len(nodes), object), nodes.strength)
            image = nodes.strength * nodes.entry - image
        self._product.claim(nodes.id, nodes.entry, image)

    def edges(self) -> AsyncIterator[Edges]:
        """None: the bank has every edge already, whether or not the prover lists it too."""
        return (edges async for edges in GraphProduct.edges(self) if False)

    async def finish(self) -> None:
        found = await self._unlisted.finish()
        self.unseen_parallel, self.unseen_negative = bool(found.parallel), found.negative > 0
        await super().finish()
        if self._laplacian:
            await self._row_sums.finish()


class BankedMatrix(Matrix):
    """It cannot tell a column that the stream never mentions from one that is only in A or Q. The former may
    therefore have a value in x, which has no effect on anything.
    """

    product = BankedProduct

    async def columns(self, scale: int) -> AsyncIterator[Rows]:
        annotation = self._annotation
        async for columns in super().columns(scale):
            yield columns
            if annotation.output and annotation.output.declared.table is COLUMNS:
                # A cost shows that a column is in the stream. Without one, only its name can.
                ids = columns.id[(columns.point != 0) & (columns.c == 0)]
                annotation.doubted.update(ids[ids >= FIRST_TEXT_ID].tolist())
                require(
                    len(annotation.doubted) <= MOST_DOUBTED,
                    "the solution has too many variables with a text name and no cost",
                    code=Code.INVALID_QUERY,
                    at="number the columns, or use the replay proof",
                )

    def _require_mentioned(self, lines: Rows, objects: Sequence[Object]) -> None:
        pass

    async def _entries(self) -> tuple[int, int]:
        wanted, quadratic = self._annotation.sketch.lanes.totals
        return wanted, quadratic
