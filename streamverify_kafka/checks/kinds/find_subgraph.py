"""The first copy of a small pattern, found by a fixed search under checked memory.

The search gives the pattern's nodes their places in order of first mention, and tries every node that
fits in rising order. So the first copy that it completes is the least, and if it completes none there is
none. The verifier repeats the search, which leaves the prover nothing to choose.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from streamverify_kafka.checks.modes.memory.program import memory_query
from streamverify_kafka.checks.modes.memory.view import Memory
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.query import Params

MAX_PATTERN_NODES = 8
_EDGE = re.compile(r"\s*(\w{1,32})\s*([->])\s*(\w{1,32})\s*", re.ASCII)


@dataclass(frozen=True)
class Pattern:
    nodes: int
    edges: list[tuple[int, str, int]]  # with "-" or ">" between the ends

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        places: dict[str, int] = {}
        edges: list[tuple[int, str, int]] = []
        for part in text.split(","):
            if not (found := _EDGE.fullmatch(part)):
                raise ValueError(f"{part[:40]!r} is not an edge; write edges like a-b,b-c or arcs like a>b")
            start, end = (places.setdefault(name, len(places)) for name in found.group(1, 3))
            if len(places) > MAX_PATTERN_NODES:
                raise ValueError(f"it has over {MAX_PATTERN_NODES} nodes; ask for a part of it")
            same = {(start, "-", end), (end, "-", start), (start, ">", end)}
            if any(edge in same or (found[2] == "-" and edge == (end, ">", start)) for edge in edges):
                raise ValueError(f"{part.strip()!r} repeats an edge; give each once")
            edges.append((start, found[2], end))
        return cls(len(places), edges)


def _sensible(text: str, info: ValidationInfo) -> str:
    Pattern.parse(text)
    if ">" in text and info.context and not info.context.directed:
        raise ValueError("an arc needs a directed graph; write a-b in place of a>b")
    return text


class WithPattern(Params):
    pattern: Annotated[str, AfterValidator(_sensible)]


def search(memory: Memory, params: WithPattern) -> Answer:
    copy = next(_copies(memory, Pattern.parse(params.pattern), []), None)
    return {"value": None if copy is None else memory.names(copy)}


def _copies(memory: Memory, pattern: Pattern, placed: list[int]) -> Iterator[list[int]]:
    """The copies that start with these nodes, least first."""
    place = len(placed)
    if place == pattern.nodes:
        yield placed
        return
    lists, looped = [], False
    for start, way, end in pattern.edges:
        if start == end == place:
            looped = True
        elif max(start, end) == place:
            directed = memory.successors if end == place else memory.predecessors
            along = memory.neighbors if way == "-" else directed
            lists.append(along(placed[min(start, end)]))
    lists.sort(key=lambda each: each.arcs)
    for node in lists[0] if lists else range(memory.nodes):
        if node in placed or not all(node in others for others in lists[1:]):
            continue
        # A node that no list gave has cost no step yet. Looking it up keeps the step limit binding.
        if not lists or looped:
            around = memory.neighbors(node)
            if not around.arcs or (looped and node not in around):
                continue
        yield from _copies(memory, pattern, [*placed, node])


QUERY = memory_query(
    "find_subgraph", "the first copy of the pattern, or null", search, WithPattern, ignores_weights=True
)
