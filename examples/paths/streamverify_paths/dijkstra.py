"""Dijkstra's algorithm. Whatever grows with the graph, the heap included, lives in checked memory."""

from typing import Any

from streamverify_kafka import Memory, NodeName, Params, memory_query

UNREACHED = -1


class FromSource(Params):
    source: NodeName


class Heap:
    """A binary heap of (key, node), least first. The verifier holds only its size."""

    def __init__(self, memory: Memory, capacity: int) -> None:
        self.keys, self.nodes = memory.array("heap keys", capacity), memory.array("heap nodes", capacity)
        self.size = 0

    def push(self, entry: tuple[int, int]) -> None:
        place = self.size
        self.size += 1
        while place and entry < (above := self._get((place - 1) // 2)):
            self._put(place, above)
            place = (place - 1) // 2
        self._put(place, entry)

    def pop(self) -> tuple[int, int]:
        self.size -= 1
        least, moved, place = self._get(0), self._get(self.size), 0
        while children := range(2 * place + 1, min(2 * place + 3, self.size)):
            below, child = min((self._get(child), child) for child in children)
            if moved <= below:
                break
            self._put(place, below)
            place = child
        self._put(place, moved)
        return least

    def _get(self, place: int) -> tuple[int, int]:
        return self.keys[place], self.nodes[place]

    def _put(self, place: int, entry: tuple[int, int]) -> None:
        self.keys[place], self.nodes[place] = entry


def dijkstra(memory: Memory, params: FromSource) -> dict[str, Any]:
    source = memory.node(params.source)
    if source is None:
        return {"value": None, "farthest": None}
    distance = memory.array("distance", memory.nodes, fill=UNREACHED)
    heap = Heap(memory, 2 * memory.edges + 1)
    distance[source] = 0
    heap.push((0, source))
    longest, farthest = 0, source
    while heap.size:
        so_far, node = heap.pop()
        if so_far > distance[node]:
            continue
        if so_far > longest:
            longest, farthest = so_far, node
        for arc in memory.arcs(node):
            if (weight := arc.weight) < 0:
                edge = memory.names([node, arc.node])
                return {"value": None, "does_not_apply": "negative weight", "edge": edge}
            known = distance[arc.node]
            if known == UNREACHED or so_far + weight < known:
                distance[arc.node] = so_far + weight
                heap.push((so_far + weight, arc.node))
    for node, final in enumerate(distance):
        if final != UNREACHED:
            memory.emit(node, final)
    return {"value": memory.amount(longest), "farthest": memory.name(farthest)}


QUERY = memory_query(
    "dijkstra",
    "the distance from the source to the farthest node that it reaches",
    dijkstra,
    FromSource,
    table={"node": "node", "distance": "amount"},
    # Each arc is followed once, and moves at most one entry up the heap and one down.
    steps=lambda nodes, edges: 10 * nodes + 10 * (2 * edges + 1) * ((2 * edges).bit_length() + 2),
)
