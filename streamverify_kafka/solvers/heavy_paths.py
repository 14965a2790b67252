"""Heavy-path decomposition of nested sets. The first items are nodes, and `parent` is the set around each."""

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.solvers.compiling import compiled

NO_SET = -1


@compiled
def lay_out(nodes: int, parent: Column) -> tuple[Column, Column, Column]:
    """Each item's start and size, and the top of its chain, which follows each set's largest child."""
    items = len(parent)
    waiting = np.zeros(items, np.int32)
    for above in parent:
        if above != NO_SET:
            waiting[above] += 1
    size, largest = np.zeros(items, np.int32), np.full(items, NO_SET, np.int32)
    size[:nodes] = 1
    upward, known = np.arange(items), nodes  # children before their parents
    for at in range(items):
        if at == known:
            break
        item = upward[at]
        above = parent[item]
        if above != NO_SET:
            size[above] += size[item]
            if largest[above] == NO_SET or size[item] > size[largest[above]]:
                largest[above] = item
            waiting[above] -= 1
            if waiting[above] == 0:
                upward[known] = above
                known += 1

    # The largest child goes first, so a chain shares one start, and that column compresses well.
    start, top = np.zeros(items, np.int32), np.arange(items).astype(np.int32)
    free = np.zeros(items + 1, np.int32)  # the next position in each set, and last that among the roots
    for item in upward[:known][::-1]:
        above = parent[item]
        if above != NO_SET and largest[above] == item:
            start[item], top[item] = start[above], top[above]
        else:
            start[item] = free[above]
            free[above] += size[item]
        if item >= nodes:
            free[item] = start[item] + size[largest[item]]
    return start, size, top


@compiled
def lowest_common(parent: Column, size: Column, top: Column, low: Column, high: Column) -> Column:
    """Leaving a chain at least doubles the size, so a pair takes O(log n) steps."""
    common = np.full(len(low), NO_SET, np.int32)
    for pair in range(len(low)):
        one, other = low[pair], high[pair]
        if one == other:
            continue
        while one != NO_SET and top[one] != top[other]:
            if size[top[one]] > size[top[other]]:
                one, other = other, one
            one = parent[top[one]]
        if one != NO_SET:
            common[pair] = one if size[one] > size[other] else other
    return common
