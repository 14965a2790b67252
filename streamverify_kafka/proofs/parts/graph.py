"""A window's graph as a solver wants it: nodes numbered 0..n-1 in id order, edges in replay order."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints, Mask
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.proofs.parts.listing import Declined, Gather, Listing
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.updates import Shape


@dataclass(frozen=True)
class EdgeList:
    """Every edge that the updates left a trace of, absent ones too, in replay order."""

    low: Ids
    high: Ids
    reversed: Mask
    weight: Ints
    count: Ints
    object: Ints | None = None  # in a matrix stream


@dataclass(frozen=True)
class Marks:
    """The columns that describe one structure, such as a forest or a walk."""

    nodes: Mapping[str, Column]
    edges: Mapping[str, Column | Gather]


def number_nodes(low: Ids, high: Ids) -> tuple[Ids, Column, Column]:
    """The distinct ids in order, and the place of each end among them."""
    top = int(max(low.max(initial=0), high.max(initial=0)))
    if top > 8 * len(low) + 1024:
        ids, places = np.unique(np.concatenate([low, high]), return_inverse=True)
        return ids, places[: len(low)].astype(np.int32), places[len(low) :].astype(np.int32)
    used = np.zeros(top + 1, np.bool_)
    used[low.view(np.int64)] = used[high.view(np.int64)] = True
    place = np.cumsum(used, dtype=np.int32) - 1
    return np.flatnonzero(used).view(np.uint64), place[low.view(np.int64)], place[high.view(np.int64)]


def among(size: int, some: Column) -> Mask:
    found = np.zeros(size, np.bool_)
    found[some] = True
    return found


def first_of_parallel(one: Column, other: Column) -> Mask:
    """The edges whose ends are not those of the edge before. In replay order, the lightest comes first."""
    first = np.ones(len(one), np.bool_)
    first[1:] = (one[1:] != one[:-1]) | (other[1:] != other[:-1])
    return first


class Graph:
    """Edge attributes cover the present edges only. An undirected edge runs from its lower end."""

    def __init__(self, shape: Shape, listed: EdgeList, names: Mapping[int, str]) -> None:
        self.shape = shape
        self.listed = listed
        self._names = names
        self._present: Mask | slice = listed.count > 0 if (listed.count <= 0).any() else slice(None)
        low, high = listed.low[self._present], listed.high[self._present]
        if shape.nodes is None or shape.vectors:  # a dimension may be far larger than the data
            self.ids, self.low, self.high = number_nodes(low, high)
        else:
            self.ids = np.arange(shape.nodes, dtype=np.uint64)
            self.low, self.high = low.astype(np.int32), high.astype(np.int32)
        self.nodes, self.edges = len(self.ids), len(low)
        self.reversed = listed.reversed[self._present]
        self.weight = listed.weight[self._present]
        self.count = listed.count[self._present]

    @cached_property
    def source(self) -> Column:
        return np.where(self.reversed, self.high, self.low) if self.shape.directed else self.low

    @cached_property
    def target(self) -> Column:
        return np.where(self.reversed, self.low, self.high) if self.shape.directed else self.high

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(self.low, minlength=self.nodes) + np.bincount(self.high, minlength=self.nodes)

    def arcs(self, chosen: Mask | slice = slice(None)) -> tuple[Column, Column, Ints]:
        """The tail, head and weight of each way that the chosen edges can be travelled."""
        tail, head, weight = self.source[chosen], self.target[chosen], self.weight[chosen]
        if self.shape.directed:
            return tail, head, weight
        back = tail != head
        return np.append(tail, head[back]), np.append(head, tail[back]), np.append(weight, weight[back])

    def find(self, name: str) -> int | None:
        wanted = node_id(name)
        if self._names.get(wanted, name) != name:
            raise Declined(f"the names {name!r} and {self._names[wanted]!r} hash to the same id")
        place = int(np.searchsorted(self.ids, np.uint64(wanted)))
        return place if place < self.nodes and self.ids[place] == wanted else None

    def replay(
        self, replay: Replay, *marks: Marks, edges: Mapping[str, Column] | None = None, **nodes: Column
    ) -> Iterator[Listing]:
        """The node and edge tables, given the columns that the certificate adds to them."""
        node_columns: dict[str, Column] = {"id": self.ids, "degree": self.degree, **nodes}
        added: dict[str, Column | Gather] = dict(edges or {})
        for structure in marks:
            node_columns |= structure.nodes
            added |= structure.edges
        yield Listing(replay.node_table, node_columns)

        listed = self.listed
        columns: dict[str, Column | Gather] = {
            name: column if isinstance(self._present, slice) else self._padded(column[:])
            for name, column in added.items()
        }
        columns |= {"reversed": listed.reversed, "weight": listed.weight, "count": listed.count}
        for end, ids, places in (("low", listed.low, self.low), ("high", listed.high, self.high)):
            index = self._padded(places)
            for label in replay.labels:
                # Absent edges borrow node 0's labels, or, if there is no node, any value in range.
                values = node_columns[label] if self.nodes else np.array([replay.labels[label].least])
                columns[f"{end}_{label}"] = Gather(values, index)
            columns[f"{end}_id"] = ids
        yield Listing(replay.edge_table, columns)

    def _padded(self, column: Column) -> Column:
        """A column over the present edges, with zeros for the absent ones."""
        if isinstance(self._present, slice):
            return column
        padded = np.zeros(len(self._present), column.dtype)
        padded[self._present] = column
        return padded
