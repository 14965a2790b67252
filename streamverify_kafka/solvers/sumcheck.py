"""The compiled loops of a sum-check on sparse tables of field elements."""

import numpy as np

from streamverify_kafka.algebra import field
from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.algebra.field import Elements
from streamverify_kafka.solvers.compiling import compiled

_multiply, _add, _P = compiled(field.multiply), compiled(field.add), np.uint64(field.P)


@compiled
def scaled(values: Elements, table: Elements, index: Column) -> Elements:
    """values * table[index]."""
    result = np.empty(len(values), np.uint64)
    for row in range(len(values)):
        result[row] = _multiply(values[row], table[index[row]])
    return result


@compiled
def bin_sums(values: Elements, bins: Column, size: int) -> Elements:
    sums = np.zeros(size, np.uint64)
    for row in range(len(values)):
        sums[bins[row]] = _add(sums[bins[row]], values[row])
    return sums


@compiled
def add_outer(matrix: Elements, left: Elements, right: Elements) -> None:
    for i in range(len(left)):
        if left[i]:
            for j in range(len(right)):
                matrix[i, j] = _add(matrix[i, j], _multiply(left[i], right[j]))


@compiled
def pair_matrix(rest: Ints, index: Ints, left: Elements, right: Elements, size: int) -> Elements:
    """Entry (i, j) sums left * right over the pairs of rows that differ only in their low bits, i and j."""
    mask = (1 << size) - 1
    matrix = np.zeros((mask + 1, mask + 1), np.uint64)
    start = 0
    while start < len(index):
        end = start + 1
        while end < len(index) and rest[end] == rest[start] and index[end] >> size == index[start] >> size:
            end += 1
        for one in range(start, end):
            for other in range(start, end):
                i, j = index[one] & mask, index[other] & mask
                matrix[i, j] = _add(matrix[i, j], _multiply(left[one], right[other]))
        start = end
    return matrix


@compiled
def fold(rest: Ints, index: Ints, left: Elements, right: Elements, size: int, table: Elements) -> int:
    """Bind the low bits in place, merging the rows that then coincide. Returns how many rows remain."""
    kept = 0
    for row in range(len(index)):
        factor, higher = table[index[row] & (1 << size) - 1], index[row] >> size
        one, other = _multiply(left[row], factor), _multiply(right[row], factor)
        if kept and rest[kept - 1] == rest[row] and index[kept - 1] == higher:
            left[kept - 1], right[kept - 1] = _add(left[kept - 1], one), _add(right[kept - 1], other)
        else:
            rest[kept], index[kept], left[kept], right[kept] = rest[row], higher, one, other
            kept += 1
    return kept


@compiled
def wedge_matrix(x: Ints, y: Ints, values: Elements, first: Ints, size: int) -> Elements:
    """`pair_matrix` for A(x, y) A(x, z) A(y, z) in the low bits of x. `first` gives where A's rows start."""
    width = 1 << size
    matrix = np.zeros((width, width), np.uint64)
    slot = np.full(len(first) - 1, -1)
    start = 0
    while start < len(x):
        end, touched = start, 0
        while end < len(x) and x[end] >> size == x[start] >> size:
            if slot[y[end]] < 0:
                slot[y[end]], touched = touched, touched + 1
            end += 1
        rows, nodes = np.zeros((touched, width), np.uint64), np.empty(touched, np.int64)
        for edge in range(start, end):
            place, i = slot[y[edge]], x[edge] & width - 1
            rows[place, i], nodes[place] = _add(rows[place, i], values[edge]), y[edge]
        beyond = np.empty(width, np.uint64)
        for place in range(touched):
            beyond[:] = 0
            for edge in range(first[nodes[place]], first[nodes[place] + 1]):
                if slot[y[edge]] >= 0:
                    for j in range(width):
                        beyond[j] = _add(beyond[j], rows[slot[y[edge]], j])
            add_outer(matrix, rows[place], beyond)
        slot[nodes] = -1
        start = end
    return matrix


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
