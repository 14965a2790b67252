"""Honest patches, at least one for each case of each kind. Between them they keep, remove and add rows."""

from streamverify_kafka.wire.updates import Shape
from tests.checks.patches import Patching

_ENDS = {"source": "1", "target": "a"}
_ROADS = [(1, 2, 2), (2, "a", 3), (3, 1, 1)]
_LOOP = [(1, 2, 1), (2, 3, -2), (3, 2, 1), (4, "a", 1)]

PATCHES = {
    "components": Patching("components", [(1, 2), (3, "a"), (3, "b"), (4, 5, 1, -1)]).then((3, "b", 1, -1)),
    "components of a sliding window": Patching(
        "components", [("a", "b", 2), (1, 2, -1), (2, 3, -1)], shape=Shape(False, additive=True), page_rows=2
    ).then(updates=[(1, 2, -1), (1, 2, 3), ("b", "c", 1)]),
    "dag 0": Patching("dag", [(0, 1), (2, 1, -1), (2, 1)], shape=Shape(nodes=4))
    .then((1, 0))
    .then((1, 0, 1, -1)),
    "dag 1": Patching("dag", [("a", 1), (1, 2), (2, "a"), (2, "b")], page_rows=2).then((2, "c")),
    "bipartite 0": Patching("bipartite", [(1, 2), (3, 4), (4, 5)], children=3).then((5, 6)),
    "bipartite 1": Patching("bipartite", [(1, 2), (2, 3), (1, 3), (4, 4)]).then((2, 3, 1, -1)),
    "bfs": Patching("bfs", [(1, 2), (3, 4)], {"source": "1"}).then((1, 2, 1, -1)),
    "shortest_paths 0": Patching("shortest_paths", _ROADS, {"source": "1"}).then((1, "a", -4)),
    "shortest_paths 1": Patching("shortest_paths", _LOOP, {"source": "1"}).then((4, 5, 1)),
    "shortest_path 0": Patching("shortest_path", _ROADS, _ENDS).then((1, "a", 4)),
    "shortest_path 0, cut off": Patching("shortest_path", _ROADS, _ENDS).then((1, 2, 2, -1)),
    "shortest_path 1": Patching("shortest_path", _LOOP, _ENDS).then((4, "a", 1, -1)),
}
