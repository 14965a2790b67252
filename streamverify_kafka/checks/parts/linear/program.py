"""The check of `lp` and `qp`: which certificate follows, and its passes over the matrix.

Each pass is tied to the stream on its own by `matrix`, and `optimality` says what it shows. The prover does
not declare an optimum exact or perturbed: the verifier sees which it is, and a tolerance of 0 leaves room
for the exact form alone. Every other case is always exact.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.parts.annotation import Annotation, case_table
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.linear.matrix import COLUMNS, Matrix
from streamverify_kafka.checks.parts.linear.optimality import (
    Contradiction,
    Evidence,
    FeasiblePoint,
    Frame,
    Optimum,
    Ray,
    WrongCurvature,
)
from streamverify_kafka.checks.parts.linear.reals import shown
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import WIDE, Range, Rows, Table

OPTIMAL, INFEASIBLE, UNBOUNDED, DOES_NOT_APPLY = range(4)
CASE = case_table(4)
SCALES = Table("scales", dict.fromkeys(["point_scale", "price_scale"], Range(1, WIDE.most)))

CONVEXITY = "a convex objective (a concave one, for a maximum)"
_FIELDS = dict.fromkeys(["value", "status", "exact", "tolerance", "does_not_apply"])


def _nonzero_columns(columns: Rows) -> list[Column]:
    columns = columns.where((columns.point != 0) & (columns.scale != 0))  # the scale is not yet checked
    values = list(map(Fraction, columns.point, columns.scale))
    return [columns.id, *(np.array(list(map(write, values)), object) for write in (shown, str))]


SOLUTION = Output(
    "solution", COLUMNS, {"column": "node", "value": "number", "exact": "number"}, _nonzero_columns
)


def passes(case: int, params: Any, linear: bool) -> list[Callable[[Frame], Evidence]]:
    if case == OPTIMAL:
        return [partial(Optimum, tolerance=params.tolerance)]
    if case == INFEASIBLE:
        return [Contradiction]
    if case == UNBOUNDED:
        return [FeasiblePoint, Ray]
    return [Evidence if linear else WrongCurvature]


def frame_of(decimals: int, scalars: Mapping[str, int], scales: Mapping[str, int]) -> Frame:
    return Frame(10**decimals, -1 if scalars["maximize"] > 0 else 1, scalars["offset"], **scales)


async def check_program(
    annotation: Annotation, params: Any, linear: bool, matrix_of: type[Matrix] = Matrix
) -> Answer:
    case, answer, quadratic = await annotation.case(CASE), dict(_FIELDS), False
    if case == OPTIMAL:
        annotation.publish(SOLUTION)
    for begin in passes(case, params, linear):
        scales, matrix = await annotation.one_row(SCALES), matrix_of(annotation)
        evidence = begin(frame_of(annotation.shape.weight_decimals, await matrix.scalars(), scales))
        async for columns in matrix.columns(scales["point_scale"]):
            evidence.add_columns(columns)
        async for rows in matrix.rows(scales["price_scale"]):
            evidence.add_rows(rows)
        quadratic = await matrix.finish()
        answer |= evidence.finish()
    if linear and case == DOES_NOT_APPLY:
        require(quadratic, "the stream has no Q")
        answer["does_not_apply"] = "the objective has a quadratic part; ask for qp"
    elif linear:
        require(not quadratic, "a linear program has a Q")
    elif quadratic and case == OPTIMAL:
        answer["assumes"] = [CONVEXITY, *(answer.get("assumes") or [])]
    return answer
