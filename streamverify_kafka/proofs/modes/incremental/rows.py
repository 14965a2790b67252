"""The rows that a certificate has now, for the nodes, edges and names that may have changed."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.modes.incremental.committed import COMMITTED_NAMES, Committed, words
from streamverify_kafka.checks.parts.names import DIGEST_COLUMNS
from streamverify_kafka.checks.parts.walk import AGAINST, ALONG, Walk
from streamverify_kafka.proofs.modes.incremental.edit import Changes
from streamverify_kafka.proofs.modes.incremental.labels import Labels
from streamverify_kafka.proofs.modes.incremental.live import Edge, LiveGraph
from streamverify_kafka.wire.names import name_words, text_ids


def mark_walk(graph: LiveGraph, walk: Walk, slots: Sequence[int]) -> Counter[Edge] | None:
    """Over the lightest edges. None if a step has none."""
    marks: Counter[Edge] = Counter()
    for start, end in pairwise([*slots, *slots[: walk.closed]]):
        ways = [(start, end, ALONG)] + [(end, start, AGAINST)] * (
            walk.any_direction or not graph.shape.directed
        )
        found = [
            (weight, way, a, b) for a, b, way in ways for weight, count in graph.between(a, b) if count > 0
        ]
        if not found:
            return None
        weight, way, source, target = min(found)
        marks[source, target, weight] |= way
    return marks


def name_columns(texts: Sequence[bytes], mentions: Column) -> Mapping[str, Column]:
    digests = name_words(texts)
    return {
        "id": text_ids(digests),
        "mentions": mentions,
        **dict(zip(DIGEST_COLUMNS, digests.T, strict=True)),
    }


def _changes(
    committed: Committed, columns: Mapping[str, Column], held: Sequence[bool], texts: Sequence[bytes] = ()
) -> Changes:
    return Changes(words(committed.columns, columns), np.asarray(held, np.bool_), texts)


def _of(values: Sequence[int], slots: Column, dtype: type = np.int64) -> Column:
    gathered: Column = np.frombuffer(values, dtype)[slots] if len(slots) else np.empty(0, dtype)  # type: ignore[call-overload]
    return gathered


def _label(graph: LiveGraph, labels: Labels | None, name: str, slots: Column) -> Column:
    if name == "id" or labels is None:
        return _of(graph.ids, slots, np.uint64)
    values = _of(labels.columns[name], slots)
    return _of(graph.ids, values, np.uint64) if name in labels.slot_columns else values


def node_changes(
    graph: LiveGraph,
    committed: Committed,
    labels: Labels | None,
    walks: Mapping[str, Sequence[int]],
    dirty: Collection[int],
) -> Changes:
    slots = np.fromiter(dirty, np.int64, len(dirty))
    columns = {name: np.isin(slots, walk) for name, walk in walks.items()} | {
        "degree": _of(graph.degree, slots)
    }
    columns |= {
        name: _label(graph, labels, name, slots) for name in committed.columns.keys() - columns.keys()
    }
    return _changes(committed, columns, [graph.has_row(slot) for slot in slots.tolist()])


def edge_changes(
    graph: LiveGraph,
    committed: Committed,
    labels: Labels | None,
    marks: Mapping[str, Counter[Edge]],
    dirty: Collection[Edge],
) -> Changes:
    edges = list(dirty)
    counts = list(map(graph.count, edges))
    source, target, weight = np.array(edges, np.int64).reshape(-1, 3).T
    backward = _of(graph.ids, source, np.uint64) > _of(graph.ids, target, np.uint64)
    ends = {"low": np.where(backward, target, source), "high": np.where(backward, source, target)}
    count = np.array([each or 0 for each in counts], np.int64)
    columns: dict[str, Column] = {"reversed": backward, "weight": weight, "count": count}
    columns |= {name: np.array([each[edge] for edge in edges], np.int64) for name, each in marks.items()}
    if labels and "tree" in committed.columns:
        columns["tree"] = np.array(list(map(labels.mark, edges)), np.int64)
    for name in committed.columns.keys() - columns.keys():
        end, _, label = name.partition("_")
        columns[name] = _label(graph, labels, label, ends[end])
    return _changes(committed, columns, [each is not None for each in counts])


def name_changes(graph: LiveGraph, dirty: Collection[int]) -> Changes:
    """By their ids, since a name that has left the window may be forgotten."""
    slots = np.fromiter(dirty, np.int64, len(dirty))
    texts, mentions = [graph.texts[slot] for slot in slots.tolist()], _of(graph.mentions, slots)
    columns = {**name_columns(texts, mentions), "id": _of(graph.ids, slots, np.uint64)}
    return _changes(COMMITTED_NAMES, columns, (mentions > 0).tolist(), texts)
