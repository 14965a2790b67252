"""Compiled loops for a sum-check of any degree on sparse tables."""

import numpy as np

from streamverify_kafka.algebra import field
from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.algebra.field import Elements
from streamverify_kafka.solvers.kernels import compiled

_multiply, _add, _P = compiled(field.multiply), compiled(field.add), np.uint64(field.P)


@compiled
def extend_corners(grid: Elements, side: int) -> None:
    """Fill a grid with the multilinear polynomial that its corners define, one axis after another."""
    stride = 1
    while stride < len(grid):
        for block in range(0, len(grid), stride * side):
            for first in range(block, block + stride):
                step = _add(grid[first + stride], _P - grid[first])
                for at in range(first + 2 * stride, first + side * stride, stride):
                    grid[at] = _add(grid[at - stride], step)
        stride *= side


@compiled
def round_grids(
    group: Ints,
    cell: Ints,
    tables: Elements,
    later: Elements,
    terms: Ints,
    coefficients: Elements,
    side: int,
    cells: int,
) -> Elements:
    """The sums of the plain and of the weighted terms. `later` is the weight of each row's group.

    A row of `terms` has a term's number of coefficients, its factor or -1, and whether it is weighted.
    """
    sums, grids = np.zeros((2, cells), np.uint64), np.zeros((len(tables), cells), np.uint64)
    used, values = np.zeros(len(tables), np.bool_), np.empty(cells, np.uint64)
    start = 0
    while start < len(group):
        end = start + 1
        while end < len(group) and group[end] == group[start]:
            end += 1
        for table in range(len(tables)):
            if used[table]:
                grids[table] = 0
            used[table] = False
            for row in range(start, end):
                grids[table, cell[row]] = tables[table, row]
                used[table] |= tables[table, row] != 0
            if used[table]:
                extend_corners(grids[table], side)
        for term in range(len(terms)):
            length, factor, weighted = terms[term]
            if factor >= 0 and not used[factor]:
                continue
            values[:] = coefficients[term, length - 1]
            for power in range(length - 2, -1, -1):
                for at in range(cells):
                    values[at] = _add(_multiply(values[at], grids[0, at]), coefficients[term, power])
            for at in range(cells):
                value = values[at] if factor < 0 else _multiply(values[at], grids[factor, at])
                value = _multiply(value, later[start]) if weighted else value
                sums[weighted, at] = _add(sums[weighted, at], value)
        start = end
    return sums
