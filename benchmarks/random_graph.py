"""The seeded graph that the benchmarks share: directed, with uniform ends and weights from 1 to 99."""

from collections.abc import Iterator

import numpy as np

from streamverify_kafka.wire.updates import Updates

EDGES_PER_NODE = 10
_BLOCK = 2**18


def node_count(edges: int) -> int:
    return max(edges // EDGES_PER_NODE, 2)


def random_updates(edges: int, seed: int) -> Iterator[Updates]:
    random = np.random.default_rng(seed)
    for start in range(0, edges, _BLOCK):
        size = min(_BLOCK, edges - start)
        source, target = random.integers(0, node_count(edges), (2, size), dtype=np.uint64)
        yield Updates(source, target, random.integers(1, 100, size), np.ones(size, np.int64))
