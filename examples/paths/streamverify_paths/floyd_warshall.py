"""The Floyd-Warshall algorithm. The prover holds the matrix of distances, and the verifier none of it."""

from typing import Any

from streamverify_kafka import Memory, Params, memory_query

NO_PATH = 2**63 - 1


def floyd_warshall(memory: Memory, params: Params) -> dict[str, Any]:
    size = memory.nodes
    distance = memory.array("distance", size * size, fill=NO_PATH)

    def offer(start: int, end: int, length: int) -> None:
        known = distance[start * size + end]
        if known == NO_PATH or length < known:
            # A length that equals the marker is as much too large as a greater one, which the array refuses.
            distance[start * size + end] = length + (length == NO_PATH)

    for node in range(size):
        offer(node, node, 0)
        for arc in memory.arcs(node):
            offer(node, arc.node, arc.weight)
    for middle in range(size):
        if distance[middle * size + middle] < 0:
            return {"value": None, "does_not_apply": "negative cycle"}
        for start in range(size):
            if (there := distance[start * size + middle]) == NO_PATH:
                continue
            for end in range(size):
                if (onward := distance[middle * size + end]) != NO_PATH:
                    offer(start, end, there + onward)

    pairs = 0
    for cell, length in enumerate(distance):
        start, end = divmod(cell, size)
        if start != end and length != NO_PATH:
            memory.emit(start, end, length)
            pairs += 1
    return {"value": pairs}


QUERY = memory_query(
    "floyd_warshall",
    "the number of ordered pairs of distinct nodes with a path, with their distances",
    floyd_warshall,
    Params,
    table={"source": "node", "target": "node", "distance": "amount"},
    steps=lambda nodes, edges: min(3 * (nodes + 1) ** 3 + 8 * edges, 10_000_000),
)
