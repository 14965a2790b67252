"""Hierholzer's algorithm. It is not compiled, since a tour has only the square root of its graph's edges."""

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints


def euler_circuit(nodes: int, low: Column, high: Column) -> Ints:
    """The nodes of a closed walk from node 0 over every edge."""
    waiting: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for step, (one, other) in enumerate(zip(low.tolist(), high.tolist(), strict=True)):
        waiting[one].append((step, other))
        waiting[other].append((step, one))
    trail, circuit, used = [0] if nodes else [], [], set()
    while trail:
        if not waiting[trail[-1]]:
            circuit.append(trail.pop())
            continue
        step, node = waiting[trail[-1]].pop()
        if step not in used:
            used.add(step)
            trail.append(node)
    return np.array(circuit[:-1] or circuit, np.int64)
