"""The trees of incremental proofs, as a member of the snapshot: MessagePack values, each behind its length.

Each value but the last is a list of nodes, which are numbered from 0 through them all. A node is a level,
its summary, and at level 0 its rows, at level 1 its pages, and at level 2 its children's numbers. What
several trees share is written once. The last value describes the chains, and names their trees by number.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

import msgspec

from streamverify_kafka.checks.modes.incremental.committed import (
    COMMITTED_NAMES,
    committed_edges,
    committed_nodes,
)
from streamverify_kafka.proofs.modes.incremental.tree import Node, Tree
from streamverify_kafka.proofs.modes.incremental.version import Version
from streamverify_kafka.prover.patching import Patcher
from streamverify_kafka.wire.updates import Shape

MEMBER = "trees-1"  # the number is the format's version
_NODES_A_VALUE = 2000

Chains = Mapping[str, tuple[str, Sequence[Version]]]  # by query, with its question


class _Writer:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._numbers: dict[int, int] = {}
        self._waiting: list[Node] = []

    def tree(self, tree: Tree) -> tuple[int | None, int, int]:
        return self._number(tree.top, tree.height) if tree.top else None, tree.height, tree.rows

    def _number(self, node: Node, height: int) -> int:
        if id(node) not in self._numbers:
            written = (
                (node[0], [self._number(child, height - 1) for child in node[1]]) if height > 1 else node
            )
            self._numbers[id(node)] = len(self._numbers)
            self._waiting.append((min(height, 2), *written))
            if len(self._waiting) == _NODES_A_VALUE:
                self.flush()
        return self._numbers[id(node)]

    def flush(self) -> None:
        self.write(self._waiting)
        self._waiting = []

    def write(self, value: object) -> None:
        data = msgspec.msgpack.encode(value)
        self._file.write(len(data).to_bytes(8, "little") + data)


def write_trees(chains: Chains, file: IO[bytes]) -> None:
    writer = _Writer(file)
    described = {
        query: {
            "question": question,
            "versions": [
                (each.case, each.walks, [writer.tree(tree) for tree in (each.nodes, each.edges, each.names)])
                for each in versions
            ],
        }
        for query, (question, versions) in chains.items()
    }
    writer.flush()
    writer.write(described)


def _values(file: IO[bytes]) -> Iterator[Any]:
    while length := file.read(8):
        yield msgspec.msgpack.decode(file.read(int.from_bytes(length, "little")))


def _page(summary: bytes, rows: bytes, *texts: list[bytes]) -> Node:
    return summary, rows, *map(tuple, texts)


def read_trees(file: IO[bytes], shape: Shape) -> Patcher:
    patcher, nodes = Patcher(), list[Node]()
    for value in _values(file):
        for height, summary, below, *texts in value if isinstance(value, list) else ():
            if height == 0:
                nodes.append(_page(summary, below, *texts))
            else:
                nodes.append((summary, tuple(_page(*each) if height == 1 else nodes[each] for each in below)))
    for query, stored in value.items():
        kind, params = msgspec.json.decode(stored["question"])
        chain = patcher.chain(query, kind, params, shape)
        for number, walks, tops in stored["versions"]:
            case = chain.kind.cases[number]
            tables = (
                committed_nodes(case.replay.node_table),
                committed_edges(case.replay.edge_table, shape.additive),
            )
            trees = [
                Tree(committed, None if top is None else nodes[top], height, rows)
                for committed, (top, height, rows) in zip((*tables, COMMITTED_NAMES), tops, strict=True)
            ]
            chain.versions.append(Version.of(number, case, trees, walks))
    return patcher
