"""The graphs of the suite: seeded ones, and a real one from a file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.ingest.files import open_graph
from streamverify_kafka.ingest.records.nodes import NameColumn, both_ends
from streamverify_kafka.wire.updates import Updates

EDGES_PER_NODE = 10
_BLOCK = 2**16
_SCATTER = 2_654_435_761  # a prime, so that the hubs are not the least ids


@dataclass(frozen=True)
class Stream:
    """Directed edges with distinct ends. The first `deleted` are deleted again at the end."""

    label: str
    source: Ints
    target: Ints
    weight: Ints
    deleted: int = 0

    def updates(self) -> Iterator[Updates]:
        for end, delta in ((len(self.source), 1), (self.deleted, -1)):
            for start in range(0, end, _BLOCK):
                part = slice(start, min(start + _BLOCK, end))
                ends = self.source[part].view(np.uint64), self.target[part].view(np.uint64)
                yield Updates(*ends, self.weight[part], np.full(len(ends[0]), delta))

    def present(self) -> tuple[Ints, Ints, Ints]:
        return self.source[self.deleted :], self.target[self.deleted :], self.weight[self.deleted :]


def _draw(random: np.random.Generator, nodes: int, count: int) -> Ints:
    """Chung and Lu's model: the cube gives the degrees a power law of exponent 2.5."""
    return (nodes * random.random(count) ** 3).astype(np.int64) * _SCATTER % nodes


def _first_of_each(source: Ints, target: Ints) -> Ints:
    return np.sort(np.unique(source << 32 | target, return_index=True)[1])


def power_law(edges: int, seed: int = 1) -> Stream:
    random, nodes = np.random.default_rng(seed), edges // EDGES_PER_NODE
    source, target = (_draw(random, nodes, edges * 5 // 4) for _ in range(2))
    kept = _first_of_each(source, target)[:edges]
    weight = random.integers(1, 100, len(kept))
    return Stream(f"{edges / 1e6:g} M", source[kept], target[kept], weight, len(kept) // 10)


@dataclass
class Drift:
    """A power-law graph that changes slowly: its oldest edges go, and new ones of the same law come."""

    drawn: Stream  # with edges to spare
    edges: int  # at the start
    added: int = 0
    deleted: int = 0

    @classmethod
    def of(cls, edges: int, acyclic: bool) -> "Drift":
        """In an acyclic one, every edge leads to a greater number. Text names hide that order."""
        random, nodes, count = np.random.default_rng(1), edges // EDGES_PER_NODE, edges * 3 // 2 + 10**6
        source, target = (_draw(random, nodes, count) for _ in range(2))
        if acyclic:
            source, target = np.minimum(source, target), np.maximum(source, target)
        kept = source != target
        weight = random.integers(1, 100, int(kept.sum()))
        return cls(Stream(f"{edges / 1e6:g} M", source[kept], target[kept], weight), edges)

    @property
    def updates(self) -> int:
        return self.edges + self.added + self.deleted

    @property
    def stream(self) -> Stream:
        """Up to now."""
        drawn, end = self.drawn, self.edges + self.added
        return Stream(drawn.label, drawn.source[:end], drawn.target[:end], drawn.weight[:end], self.deleted)

    def step(self, updates: int) -> Updates:
        """A fifth are deletions."""
        drawn, end, going = self.drawn, self.edges + self.added, updates // 5
        rows = np.r_[end : end + updates - going, self.deleted : self.deleted + going]
        self.added, self.deleted = self.added + updates - going, self.deleted + going
        ends = drawn.source[rows].view(np.uint64), drawn.target[rows].view(np.uint64)
        return Updates(*ends, drawn.weight[rows], np.repeat([1, -1], [updates - going, going]))


def power_law_updates(count: int, seed: int = 1) -> Iterator[Updates]:
    """Like that, but never held whole, so an edge may repeat. One update in eleven is a deletion."""
    random = np.random.default_rng(seed)
    for start in range(0, count, _BLOCK):
        size = min(_BLOCK, count - start)
        again = np.arange(size) % (size - size // 11)
        source, target = (
            _draw(random, count // EDGES_PER_NODE, size)[again].view(np.uint64) for _ in range(2)
        )
        delta = np.where(again == np.arange(size), 1, -1)
        yield Updates(source, target, random.integers(1, 100, size)[again], delta)


def with_text_names(updates: Updates) -> Updates:
    """Node 7 becomes "acct-7"."""
    columns = (
        NameColumn([f"acct-{node}" for node in ends.tolist()]) for ends in (updates.source, updates.target)
    )
    source, target, mentions = both_ends(next(columns), next(columns))
    return replace(updates, source=source, target=target, mentions=mentions)


def uniform(nodes: int, edges: int) -> Iterator[Updates]:
    """Weights are 1 to 5. No edge comes twice, as a node's edges lead into different ranges of targets."""
    random, degree, block = np.random.default_rng(1), max(edges // nodes, 1), 2**15
    width = nodes // degree
    for start in range(0, nodes * degree, block):
        number = np.arange(start, min(start + block, nodes * degree))
        target = number // nodes * width + random.integers(0, width, len(number))
        weight = random.integers(1, 100, len(number)) % 5 + 1
        yield Updates((number % nodes).view(np.uint64), target.view(np.uint64), weight, np.ones_like(weight))


def real(path: Path) -> Stream:
    blocks = [block.updates for block in open_graph(path).blocks()]
    ends = np.concatenate([each.source for each in blocks] + [each.target for each in blocks])
    source, target = np.unique(ends, return_inverse=True)[1].reshape(2, -1)
    weight, kept = np.concatenate([each.weight for each in blocks]), _first_of_each(source, target)
    if weight.min() <= 0:
        raise SystemExit(f"{path} has a weight that is not positive, which the peers cannot take")
    return Stream(path.name.split(".")[0], source[kept], target[kept], weight[kept])
