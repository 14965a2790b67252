"""The product of the stream's A and its x. `linear.matrix` proves it, once the point is that x."""

from decimal import Decimal
from fractions import Fraction
from functools import partial
from math import isqrt

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.modes.tradeoff.mode import Tradeoff
from streamverify_kafka.checks.modes.tradeoff.products import BankedMatrix
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output, in_user_units
from streamverify_kafka.checks.parts.linear.matrix import ROWS, Matrix
from streamverify_kafka.checks.parts.linear.reals import SHOWN_DIGITS, shown
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import Rows


def _nonzero_rows(rows: Rows) -> list[Column]:
    rows = rows.where(rows.activity != 0)
    places = (len(str(scale)) - 1 for scale in rows.scale)
    return [rows.id, np.array(list(map(in_user_units, rows.activity, places)), object)]


PRODUCT = Output("product", ROWS, {"row": "node", "value": "number"}, _nonzero_rows)


def _root(square: int, scale: int) -> int | Decimal:
    spare = 10 ** (SHOWN_DIGITS + 5)
    return shown(Fraction(isqrt(square * spare**2), spare * scale))


async def check(annotation: Annotation, params: Params, matrix_of: type[Matrix] = Matrix) -> Answer:
    decimals = 2 * annotation.shape.weight_decimals
    matrix, square, nonzero = matrix_of(annotation), 0, 0
    annotation.publish(PRODUCT)
    await matrix.scalars()
    async for columns in matrix.columns(10**decimals):
        require(columns.point == columns.x.astype(object), "the vector is not the stream's x")
    async for rows in matrix.rows(10**decimals):
        square += (rows.activity * rows.activity).sum()
        nonzero += int(np.count_nonzero(rows.activity))
    await matrix.finish()
    return {
        "value": _root(square, 10**decimals),
        "squared_length": in_user_units(square, 2 * decimals),
        "nonzero_rows": nonzero,
    }


QUERY = Query(
    "matvec",
    "the Euclidean length of Ax",
    Params,
    check,
    [PRODUCT],
    matrix=True,
    other_modes=[Tradeoff(partial(check, matrix_of=BankedMatrix))],
    real=True,
)
