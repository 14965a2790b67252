"""The queries by kind.

A built-in kind is a module of that name in `kinds` with a `QUERY`, and one in `proofs.kinds` with a `prove`.
Another package adds a kind through two entry points of that name, one in each group below.
"""

from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any, cast

from streamverify_kafka.checks.query import Query
from streamverify_kafka.checks.spelling import require_known_columns
from streamverify_kafka.wire.rejection import Code, Rejected

CHECK_ENTRY_POINTS = "streamverify_kafka.checks"
PROOF_ENTRY_POINTS = "streamverify_kafka.proofs"

BUILT_IN = (
    "components",
    "dag",
    "bipartite",
    "bfs",
    "shortest_path",
    "shortest_paths",
    "spanning_forest",
    "tsp",
    "first_edge",
    "isolated_node",
    "coloring",
    "find_subgraph",
    "strong_components",
    "dfs",
    "all_pairs",
    "diameter",
    "triangles",
    "frequency_moment",
    "inverse_frequency",
    "inner_product",
    "disjoint",
    "index",
    "max_matching",
    "max_weight_matching",
    "max_flow",
    "min_cut",
    "assignment",
    "eigenvalue",
    "effective_resistance",
    "matvec",
    "lp",
    "qp",
)


@cache
def kinds() -> tuple[str, ...]:
    added = entry_points(group=CHECK_ENTRY_POINTS).names - set(BUILT_IN)
    return (*BUILT_IN, *sorted(added))


@cache
def find_query(kind: str) -> Query[Any]:
    if kind in BUILT_IN:
        query = import_module(f"streamverify_kafka.checks.kinds.{kind}").QUERY
    elif kind in kinds():
        query = entry_points(group=CHECK_ENTRY_POINTS)[kind].load()
    else:
        raise Rejected(Code.INVALID_QUERY, f"there is no query {kind[:60]!r}; see `streamverify kinds`")
    require_known_columns(query)
    return cast(Query[Any], query)
