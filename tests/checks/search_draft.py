"""Searches written by hand. What a lie does not set is filled in consistently, without the prover."""

from collections import Counter

from streamverify_kafka.checks.parts.searches import STEPS, Searches
from tests.checks.problem import Problem, Sheet

# For each root and each node that it finds: (distance, parent, depth).
Trees = dict[int, dict[int, tuple]]


def search_rows(problem: Problem, trees: Trees) -> tuple[list[dict], list[dict]]:
    """The pairs, and a step for each arc whose ends a search both finds."""
    arcs = {(*map(int, edge[:2]), edge.weight) for edge in problem.truth.edges}
    if not problem.shape.directed:
        arcs |= {(head, tail, weight) for tail, head, weight in arcs}
    pairs = [
        {"root": root, "node": node, "distance": distance, "depth": depth}
        for root, tree in sorted(trees.items())
        for node, (distance, _, depth) in sorted(tree.items())
    ]
    steps = [
        {"tail": tail, "head": head, "weight": weight, "root": root}
        | {"tail_distance": tree[tail][0], "head_distance": tree[head][0]}
        | {"branch": tree[head][2] if tree[head][1] == tail else 0}
        for tail, head, weight in sorted(arcs)
        for root, tree in sorted(trees.items())
        if tail in tree and head in tree
    ]
    return pairs, steps


def search_sheets(searches: Searches, pairs: list[dict], steps: list[dict]) -> list[Sheet]:
    """Counts each pair's uses and children from the steps."""
    uses = Counter((step["root"], step[end]) for step in steps for end in ("tail", "head"))
    children = Counter((step["root"], step["tail"]) for step in steps if step["branch"])
    for pair in pairs:
        key = pair["root"], pair["node"]
        pair |= {"uses": uses.pop(key, 0), "children": children.pop(key, 0)}
    return [Sheet(searches.pair_table, pairs), Sheet(STEPS, steps)]


def count_by(pairs: list[dict], column: str, problem: Problem) -> list[int]:
    return [sum(pair[column] == int(node) for pair in pairs) for node in problem.truth.nodes]
