"""The trees of incremental proofs, as a member of the snapshot: MessagePack values, each behind its length.

The first describes the chains. Then come the three trees of each version in turn: lists of pages, each page
its rows and its texts; an empty list; and for each level above the pages, its nodes' numbers of children.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import IO, Any

import msgspec
import numpy as np

from streamverify_kafka.checks.modes.incremental.committed import (
    COMMITTED_NAMES,
    Committed,
    committed_edges,
    committed_nodes,
)
from streamverify_kafka.proofs.modes.incremental.tree import Shelf, Tree
from streamverify_kafka.proofs.modes.incremental.version import Version
from streamverify_kafka.prover.patching import Patcher
from streamverify_kafka.wire.updates import Shape

MEMBER = "trees-1"  # the number is the format's version
_PAGES_A_VALUE = 2000

Chains = Mapping[str, tuple[str, Sequence[Version]]]  # by query, with its question


def write_trees(chains: Chains, file: IO[bytes]) -> None:
    described = {
        query: {"question": question, "versions": [(each.case, each.walks) for each in versions]}
        for query, (question, versions) in chains.items()
    }
    versions = [each for _, versions in chains.values() for each in versions]
    trees = [tree for each in versions for tree in (each.nodes, each.edges, each.names)]
    for value in chain([described], *map(_tree_values, trees)):
        data = msgspec.msgpack.encode(value)
        file.write(len(data).to_bytes(8, "little") + data)


def _tree_values(tree: Tree) -> Iterator[object]:
    pages, levels = tree.shape()
    for start in range(0, len(pages), _PAGES_A_VALUE):
        part = pages[start : start + _PAGES_A_VALUE]
        texts = tree.shelf.texts.take(part) if tree.committed.table.text else repeat(())
        yield list(zip(tree.shelf.pages.take(part), texts, strict=False))
    yield []
    yield [sizes.astype(np.uint8).tobytes() for sizes in levels]


def _values(file: IO[bytes]) -> Iterator[Any]:
    while length := file.read(8):
        yield msgspec.msgpack.decode(file.read(int.from_bytes(length, "little")))


def _read_tree(committed: Committed, values: Iterator[Any]) -> Tree:
    shelf, parts, count = Shelf(committed), [np.empty(0, np.int64)], 0
    while pages := next(values):
        rows, texts = zip(*pages, strict=True)
        sizes = np.array(list(map(len, rows))) // committed.row_bytes
        parts.append(shelf.add_pages(b"".join(rows), list(chain(*texts)), sizes))
        count += int(sizes.sum())
    level, levels = np.concatenate(parts), next(values)
    for children in levels:
        level = shelf.add_parents(level, np.frombuffer(children, np.uint8).astype(np.int64))
    return Tree(shelf, int(level[0]), len(levels), count) if count else Tree(shelf)


def read_trees(file: IO[bytes], shape: Shape) -> Patcher:
    patcher, values = Patcher(), _values(file)
    for query, stored in next(values).items():
        kind, params = msgspec.json.decode(stored["question"])
        held = patcher.chain(query, kind, params, shape)
        for number, walks in stored["versions"]:
            case = held.kind.cases[number]
            nodes, edges = case.replay.node_table, case.replay.edge_table
            tables = committed_nodes(nodes), committed_edges(edges, shape.additive), COMMITTED_NAMES
            held.versions.append(
                Version.of(number, case, [_read_tree(each, values) for each in tables], walks)
            )
    if next(values, None) is not None:  # reading to the end also compares the checksum
        raise ValueError("something follows the last tree")
    return patcher
