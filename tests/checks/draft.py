"""A replay written by hand. What a lie does not set is filled in consistently, without the prover."""

from collections import Counter
from itertools import pairwise
from typing import Self

from streamverify_kafka.checks.parts.annotation import case_table
from streamverify_kafka.checks.parts.forest import Forest
from streamverify_kafka.checks.parts.names import NAMES
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.walk import AGAINST, ALONG, Walk
from streamverify_kafka.wire.names import node_id, plain_integer
from tests.checks.problem import Problem, Sheet


def name_sheet(problem: Problem) -> Sheet:
    ends = [str(end) for update in problem.updates for end in update[:2]]
    mentions = Counter(name for name in ends if plain_integer(name) is None)
    names = sorted(mentions, key=node_id)
    return Sheet(
        NAMES,
        [{"mentions": mentions[name], "length": len(name.encode()), "text": name.encode()} for name in names],
    )


class Draft:
    """Starts as the true graph with every other column 0. Nodes are given by id."""

    def __init__(self, problem: Problem, replay: Replay, case: int | None = None) -> None:
        self._problem, self._replay = problem, replay
        self._before = [] if case is None else [Sheet(case_table(case + 1), [{"case": case}])]
        self._after: list[Sheet] = []
        self._nodes: dict[int, dict] = {}
        self._edges: list[dict] = []
        self.with_nodes(*map(node_id, problem.truth.nodes))
        for source, target, weight, count in problem.truth.listed:
            ends = node_id(source), node_id(target)
            self.with_edge(*sorted(ends), reversed=int(ends[0] > ends[1]), weight=weight, count=count)

    def with_nodes(self, *ids: int) -> Self:
        self._nodes |= {
            node: dict.fromkeys(self._replay.node_table.columns, 0) | {"id": node} for node in ids
        }
        self._nodes = dict(sorted(self._nodes.items()))
        return self

    def with_edge(self, low: int, high: int, **columns: int) -> Self:
        row = dict.fromkeys(self._replay.edge_table.columns, 0) | {"weight": 1, "count": 1}
        self._edges.append(row | {"low_id": low, "high_id": high} | columns)
        self._edges.sort(key=lambda row: (row["low_id"], row["high_id"], row["reversed"], row["weight"]))
        return self

    def label(self, **columns: list[int]) -> Self:
        """Each list is in id order."""
        for name, values in columns.items():
            for row, value in zip(self._nodes.values(), values, strict=True):
                row[name] = value
        return self

    def branch(self, forest: Forest, parent: int, child: int, depth: int) -> Self:
        edge, way = self._edge_between(parent, child)
        edge[forest.name] = depth if way == ALONG else -depth
        self._nodes[child][forest.depth] = depth
        self._nodes[parent][forest.children] += 1
        return self

    def chain(self, forest: Forest, *nodes: int) -> Self:
        """Branches from the first node, which is already placed, down through the others."""
        for parent, child in pairwise(nodes):
            self.branch(forest, parent, child, self._nodes[parent][forest.depth] + 1)
        return self

    def walk(self, walk: Walk, *nodes: int) -> Self:
        """A step with no edge under it goes unmarked."""
        for start, end in zip(nodes, nodes[1:] + nodes[: walk.closed], strict=False):
            edge, way = self._edge_between(start, end)
            if edge:
                edge[walk.name] |= way
        for node in nodes:
            self._nodes[node][walk.name] = 1
        self._after.append(Sheet(walk.table, [{"node": node} for node in nodes]))
        return self

    def sheets(self) -> list[Sheet]:
        for edge in self._edges:
            for end in ("low", "high") if edge["count"] > 0 else ():
                node = self._nodes[edge[f"{end}_id"]]
                node["degree"] += 1
                edge |= {f"{end}_{label}": node[label] for label in self._replay.labels}
        nodes = Sheet(self._replay.node_table, list(self._nodes.values()))
        edges = Sheet(self._replay.edge_table, self._edges)
        return [*self._before, nodes, edges, *self._after, name_sheet(self._problem)]

    def _edge_between(self, start: int, end: int) -> tuple[dict | None, int]:
        for way, wanted in ((ALONG, (start, end)), (AGAINST, (end, start))):
            for edge in self._edges:
                ends = edge["low_id"], edge["high_id"]
                if edge["count"] > 0 and (ends[::-1] if edge["reversed"] else ends) == wanted:
                    return edge, way
        return None, 0
