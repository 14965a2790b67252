"""Bad parameters, bad updates and broken promises."""

import networkx as nx
import numpy as np
import pytest

from streamverify_kafka import InputError, IsolatedNodeSketch, L2NormSketch, TriangleSketch
from tests.sketches.streams import STREAMS, small


@pytest.mark.parametrize(
    ("kind", "changes", "cause"),
    [
        (IsolatedNodeSketch, {"nodes": 0}, "nodes is 0"),
        (IsolatedNodeSketch, {"nodes": 8.0}, "nodes is 8.0"),
        (IsolatedNodeSketch, {"nodes": True}, "nodes is True"),
        (IsolatedNodeSketch, {"nodes": 2**27 + 1}, "need 1,073,741,832 bytes"),
        (IsolatedNodeSketch, {"seed": -1}, "seed is -1"),
        (IsolatedNodeSketch, {"seed": None}, "seed is of type NoneType"),
        (IsolatedNodeSketch, {"seed": 10**5000}, "seed is a number of over 40 digits"),
        (IsolatedNodeSketch, {"weight_decimals": 19}, "weight_decimals is 19"),
        (L2NormSketch, {"dimension": 2**61}, "dimension is"),
        (L2NormSketch, {"promised": []}, "promised must list"),
        (L2NormSketch, {"promised": 5}, "promised must list"),
        (L2NormSketch, {"promised": b"5"}, "promised must list"),
        (L2NormSketch, {"promised": range(10**15)}, "promised must list"),
        (L2NormSketch, {"promised": [-1]}, "promised norm is -1"),
        (L2NormSketch, {"promised": [1e12]}, "weight_decimals = 6, a promised norm"),
        (L2NormSketch, {"promised": [10**400]}, "promised norm is a number"),
        (L2NormSketch, {"epsilon": 0}, "epsilon is 0"),
        (L2NormSketch, {"epsilon": float("nan")}, "epsilon is nan"),
        (L2NormSketch, {"epsilon": 1e-5}, "above the limit.*raise epsilon"),
        (L2NormSketch, {"failure": 0}, "failure is 0"),
        (TriangleSketch, {"nodes": 2}, "nodes is 2"),
        (TriangleSketch, {"epsilon": "0.1"}, "epsilon is '0.1'"),
        (TriangleSketch, {"min_triangles": 57}, "from 1 to 56"),
        (TriangleSketch, {"max_edges": 29}, "from 3 to 28"),
        (TriangleSketch, {"nodes": 1000}, "above the limit.*min_triangles"),
    ],
)
def test_bad_parameters(kind, changes, cause):
    with pytest.raises(InputError, match=cause):
        small(kind, **changes)


@pytest.mark.parametrize(
    ("kind", "updates", "cause"),
    [
        (IsolatedNodeSketch, [(0, 1), (0, 8)], "edge 1: node '8' is not an integer below"),
        (IsolatedNodeSketch, [(0, 1), ("a", 1)], "edge 1: node 'a'"),
        (IsolatedNodeSketch, np.array([(0, 1)] * 2**17 + [(0, -1)]), "edge 131072: node '-1'"),
        (IsolatedNodeSketch, [(0, 1), (0, 1, 0.001)], "more than weight_decimals = 2"),
        (IsolatedNodeSketch, [(0, 1), (0, 1, "23058430092136939.51")], "could pass for 0"),
        (L2NormSketch, [(0, 1), (8, 1)], "update 1: the index '8'"),
        (L2NormSketch, [(0, 1), (0, 1, 1)], "vector 1"),
        (L2NormSketch, [(0, 1), (0, 1e-9)], "an amount has more"),
        (TriangleSketch, [(0, 1), (8, 0)], "edge 1: node '8'"),
        (TriangleSketch, (0, 1), "an edge is a tuple"),
    ],
)
def test_a_bad_update_adds_nothing(kind, updates, cause):
    sketch = small(kind, STREAMS[kind])
    with pytest.raises(InputError, match=cause):
        sketch.update(updates)
    assert sketch == small(kind, STREAMS[kind])


@pytest.mark.parametrize(("promised", "norm"), [([5, 13], 0), ([0], 1), ([0, 5, 13], 8), ([5], 100)])
def test_a_norm_that_was_not_promised(promised, norm):
    with pytest.raises(InputError, match=f"about {norm}, which is not among the promised"):
        small(L2NormSketch, [(0, norm)], promised=promised).result()


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ([], "about 0 triangles, fewer than min_triangles = 20"),
        (list(nx.complete_bipartite_graph(4, 4).edges), "fewer than min_triangles"),
        (list(nx.complete_graph(8).edges), "28 edges, more than max_edges = 25"),
        ([*nx.complete_graph(7).edges, (0, 7, 1, -2)], "deleted more often than inserted"),
        (list(nx.complete_graph(5).to_directed().edges), "repeated edges"),
    ],
)
def test_a_graph_that_was_not_promised(edges, cause):
    with pytest.raises(InputError, match=cause):
        small(TriangleSketch, edges, min_triangles=20, max_edges=25).result()
