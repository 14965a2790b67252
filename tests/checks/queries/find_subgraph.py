import re

import networkx as nx

from streamverify_kafka.wire.names import node_id
from tests.checks.problem import Problem

SAMPLES = [
    Problem("find_subgraph", [(2, 1)], {"pattern": "a>b"}),
    Problem("find_subgraph", [(1, 1)], {"pattern": "a-a"}),
]

# The generic tests choose the shape after the parameters, so arcs have a test of their own.
PATTERNS = ["a-b", "a-b,b-c,c-a", "a-b,b-c,c-d,d-a", "x-a,x-b,x-c", "a-b,c-d,b-c", "a-b,c-d", "a-b,b-b"]


def random_params(random, names):
    return {"pattern": random.choice(PATTERNS)}


def confirm(truth, params, answer, table):
    edges = re.findall(r"(\w+)([->])(\w+)", params.pattern)
    order = list(dict.fromkeys(re.findall(r"\w+", params.pattern)))
    matcher = nx.isomorphism.GraphMatcher(truth.undirected, nx.Graph([edge[::2] for edge in edges]))
    placings = (
        {name: node for node, name in found.items()} for found in matcher.subgraph_monomorphisms_iter()
    )
    copies = [
        [placed[name] for name in order]
        for placed in placings
        if all(way == "-" or truth.arcs.has_edge(placed[start], placed[end]) for start, way, end in edges)
    ]
    assert answer == {"value": min(copies, key=lambda copy: list(map(node_id, copy)), default=None)}
    assert table is None
