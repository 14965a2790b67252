"""Streams with deletions whose net effect is known, and a small sketch of each kind."""

from itertools import combinations

import networkx as nx
import numpy as np

import streamverify_kafka as sv

SETTINGS = {
    sv.IsolatedNodeSketch: {"nodes": 8, "weight_decimals": 2},
    sv.L2NormSketch: {"dimension": 8, "promised": [0, 5, 13], "epsilon": 0.5, "failure": 0.05},
    sv.TriangleSketch: {"nodes": 8, "min_triangles": 56, "epsilon": 1, "failure": 0.25},
}
_COMPLETE = [(u, v, 1, 1) for u, v in combinations(range(8), 2)]
STREAMS = {
    sv.IsolatedNodeSketch: [(0, 1, 5, 1), (3, 4, 1, 1), (0, 2, -5, 1), (7, 6, 2, 3), (4, 3, 1, -1)],
    sv.L2NormSketch: [(0, 3), (7, 100), (2, -4), (5, 12), (7, -100)],
    sv.TriangleSketch: [(1, 0, 1, -1), *_COMPLETE, (0, 1, 1, 1)],
}


def small(kind, updates=(), **changes):
    sketch = kind(**{"seed": 7, **SETTINGS[kind], **changes})
    sketch.update(updates)
    return sketch


def churned(graph: nx.Graph, extra: int, seed: int) -> np.ndarray:
    """The graph's edges among others that come and go, in any order and either direction."""
    rng = np.random.default_rng(seed)
    rows = [(u, v, weight, 1) for u, v, weight in graph.edges(data="weight", default=1)]
    for u, v in rng.integers(len(graph), size=(extra, 2)):
        rows += [(u, v, 3, 1), (u, v, 3, -1)]
    stream = rng.permutation(np.array(rows))
    turned = rng.random(len(stream)) < 0.5
    stream[turned, :2] = stream[turned, 1::-1]
    return stream
