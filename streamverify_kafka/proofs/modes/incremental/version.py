"""The three trees behind one base, and what may have changed since they were made."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.modes.incremental.base import Base, case_of
from streamverify_kafka.checks.modes.incremental.committed import columns_of, words
from streamverify_kafka.proofs.modes.incremental.kinds import Case
from streamverify_kafka.proofs.modes.incremental.live import Edge, LiveGraph
from streamverify_kafka.proofs.modes.incremental.tree import Tree
from streamverify_kafka.proofs.parts.graph import EdgeList, Graph
from streamverify_kafka.wire.tables import AMOUNT, FLAG, NODE

_EDGE = {"low": NODE, "high": NODE, "reversed": FLAG, "weight": AMOUNT, "count": AMOUNT}


@dataclass
class Dirt:
    nodes: set[int] = field(default_factory=set)
    edges: set[Edge] = field(default_factory=set)
    names: set[int] = field(default_factory=set)

    def add(self, edges: Collection[Edge], nodes: Collection[int] = (), names: Collection[int] = ()) -> None:
        self.edges.update(edges)
        self.nodes.update(nodes)
        self.names.update(names)

    def __len__(self) -> int:
        return len(self.edges) + len(self.nodes) // 4


@dataclass
class Version:
    case: int
    id: str
    nodes: Tree
    edges: Tree
    names: Tree
    walks: Sequence[Sequence[int]]  # by ids
    dirt: Dirt | None = None  # None until it has been compared with the live graph

    @classmethod
    def of(cls, number: int, case: Case, trees: Sequence[Tree], walks: Sequence[Sequence[int]]) -> "Version":
        nodes, edges, names = trees
        base = Base(case_of(case.replay), nodes.root, edges.root, names.root)
        return cls(number, base.id.hex(), nodes, edges, names, walks)

    def tables(self, live: LiveGraph) -> tuple[Graph, Mapping[str, Column], Mapping[str, Column]]:
        """The graph that it is about, its node table, and the other columns of the present edges."""
        edges = self.edges.columns()
        low, high, backward = edges.pop("low_id"), edges.pop("high_id"), edges.pop("reversed") != 0
        listed = EdgeList(low, high, backward, edges.pop("weight"), edges.pop("count"))
        marks = {
            name: column[listed.count > 0]
            for name, column in edges.items()
            if not name.startswith(("low_", "high_"))
        }
        return Graph(live.shape, listed, {}), self.nodes.columns(), marks


def differing(live: LiveGraph, old: EdgeList, new: EdgeList, most: int) -> list[Edge] | None:
    """The edges that are not the same in both, unless there are more than this."""
    rows = [words(_EDGE, vars(each)).view(f"S{8 * len(_EDGE)}").ravel() for each in (old, new)]
    both = np.concatenate(rows)
    del rows
    both.sort(kind="stable")
    twice = np.zeros(len(both) + 1, np.bool_)
    twice[1:-1] = both[1:] == both[:-1]
    alone = both[~(twice[1:] | twice[:-1])]
    if len(alone) > most:
        return None
    edges = columns_of(_EDGE, alone)
    low, high, backward = live.slots(edges["low"]), live.slots(edges["high"]), edges["reversed"] != 0
    columns = np.where(backward, high, low), np.where(backward, low, high), edges["weight"]
    return list(zip(*(column.tolist() for column in columns), strict=True))


def differing_names(live: LiveGraph, names: Tree) -> list[int]:
    old = names.columns()
    slots = live.slots(old["id"])
    mentions = np.array(live.mentions)
    mentions[slots] -= old["mentions"]
    found: list[int] = np.flatnonzero(mentions).tolist()
    return found
