"""Few thresholds whose bound is high enough, and the parts under each; see `checks.parts.thresholds`."""

from collections.abc import Callable, Sequence

import numpy as np

from streamverify_kafka.algebra.columns import Ints, exact_sum
from streamverify_kafka.checks.parts.thresholds import MAX_THRESHOLDS, THRESHOLDS, Thresholds
from streamverify_kafka.proofs.parts.graph import Graph, Marks
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.traversal import component_roots


def choose_thresholds(weights: Ints, enough: Callable[[int], bool]) -> list[int] | None:
    """`weights` are a least forest's, rising. The bound is their sum, each rounded down to a threshold."""
    chosen = weights[:1] if len(weights) else np.zeros(1, np.int64)
    while len(chosen) <= MAX_THRESHOLDS:
        level = np.searchsorted(chosen, weights, "right") - 1
        if enough(exact_sum(chosen[level])):
            return [int(weight) for weight in chosen]
        # A new threshold lifts the edges from there up to the next one.
        lifted = np.searchsorted(level, level, "right") - np.arange(len(weights))
        gain = (weights - chosen[level]).astype(float) * lifted
        if not gain.any():
            break
        chosen = np.sort(np.append(chosen, weights[gain.argmax()]))
    return None


def mark_parts(graph: Graph, forest: Ints, weights: Sequence[int]) -> tuple[Thresholds, Marks, Listing]:
    """Under any threshold, a least forest has the same components as the graph."""
    thresholds, parts = Thresholds(weights), {}
    for name, weight in zip(thresholds.labels, weights[1:], strict=True):
        light = forest[graph.weight[forest] < weight]
        parts[name] = graph.ids[component_roots(graph.nodes, graph.low[light], graph.high[light])]
    return thresholds, Marks(parts, {}), Listing(THRESHOLDS, {"weight": np.array(weights, np.int64)})
