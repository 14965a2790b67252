"""Sum-check: turns a claim about a polynomial's sum over all corners into one about a single value.

Each round the prover sends the polynomial in the next few variables, summed over the rest, as its values
on a grid. The grid's size fixes its degree. Its corners must add up to the claim; the verifier then shows
its coordinates for those variables, and the polynomial's value there is the new claim. If the claim was
false, the polynomial is not the true one, and they agree at the unseen coordinates with probability at
most degree * variables / P. So a false claim stays false, until the caller checks the last one.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from streamverify_kafka.algebra.field import Elements, P, interpolate, total
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.wire.rejection import require, well_formed
from streamverify_kafka.wire.tables import Range, Table

REPLY = Table("reply", {"value": Range(0, P - 1)})
MAX_GRID = 3**10


def round_sizes(variables: int, degree: int, at_most: int) -> Iterator[int]:
    """How many variables each round binds: `at_most`, unless the grid would be too large."""
    while at_most > 1 and (degree + 1) ** at_most > MAX_GRID:
        at_most -= 1
    return (min(at_most, variables - bound) for bound in range(0, variables, at_most))


async def read_reply(annotation: Annotation, size: int) -> Elements:
    values, filled = np.zeros(size, np.uint64), 0
    async for rows in annotation.rows(REPLY, size):
        values[filled : filled + len(rows)] = rows.value[: size - filled]
        filled += len(rows)
    well_formed(filled >= size, "a reply has too few values", at=f"got {filled}, wanted {size}")
    return values


async def sum_check(annotation: Annotation, claim: int, degree: int, *point: Sequence[int]) -> int:
    """Returns what the polynomial must be at `point`, which the prover has not seen and which is now spent.

    `degree` bounds the degree in each variable. No round spans two of the point's parts.
    """
    for part in point:
        bound = 0
        for size in round_sizes(len(part), degree, annotation.ledger.round_variables):
            coordinates, bound = part[bound : bound + size], bound + size
            grid = await read_reply(annotation, (degree + 1) ** size)
            corners = grid.reshape((degree + 1,) * size)[(slice(2),) * size]
            require(total(corners.flatten()) == claim % P, "a round does not add up to the claim before it")
            claim = interpolate(grid, degree, coordinates)
            annotation.ledger.challenge(coordinates, degree=degree * size)
    return claim % P
