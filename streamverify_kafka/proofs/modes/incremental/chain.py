"""One query's prover: its labels, the walks that refute them, and the versions that it can patch.

Labels are repaired only when they are needed. While a refutation holds, the changed edges pile up, and so
does each version's dirt. Whatever outgrows the budget is dropped, and is solved or sent afresh.
"""

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from streamverify_kafka.checks.modes.incremental.committed import committed_edges, committed_nodes
from streamverify_kafka.checks.modes.incremental.mode import OPENING
from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES
from streamverify_kafka.checks.parts.distances import CYCLE as NEGATIVE_CYCLE
from streamverify_kafka.proofs.modes.incremental import rows
from streamverify_kafka.proofs.modes.incremental.edit import Edit
from streamverify_kafka.proofs.modes.incremental.kinds import LABELLED, REFUTED, Kind
from streamverify_kafka.proofs.modes.incremental.labels import Budget, Labels, Refuted, TooMuch, Walks
from streamverify_kafka.proofs.modes.incremental.live import Edge, LiveGraph, edge_at
from streamverify_kafka.proofs.modes.incremental.ranks import GAP, MIDDLE
from streamverify_kafka.proofs.modes.incremental.sending import patch_listings
from streamverify_kafka.proofs.modes.incremental.tree import Tree
from streamverify_kafka.proofs.modes.incremental.version import Dirt, Version, differing, differing_names
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.wire.names import FIRST_TEXT_ID

LEAST_BUDGET = 5000
EDGES_A_STEP = 40  # beyond one changed edge in so many, a patch is no smaller than the table
_LOOKS_A_STEP = 8
_RECENT = 16  # versions whose full tables a reader can still ask for


class Whole(Protocol):
    """The window as a whole. Each of these costs the graph's size."""

    @property
    def graph(self) -> Graph: ...
    def name_tree(self) -> Tree: ...


def budget_of(graph: LiveGraph) -> int:
    return LEAST_BUDGET + graph.edges // EDGES_A_STEP


class Chain:
    def __init__(self, kind: Kind, params: Any, solve: Callable[[Graph, Any], Iterator[Listing]]) -> None:
        self.kind, self._params, self._solve = kind, params, solve
        self.versions: list[Version] = []
        self.recent: deque[Tree] = deque(maxlen=2 * _RECENT)  # of nodes and of names
        self._graph: LiveGraph | None = None
        self._labels: Labels | None = None
        self._unrepaired: set[Edge] = set()
        self._refutation: Walks = ()
        self._shown: set[int] = set()  # nodes whose row of the full answer has changed

    def notice(self, graph: LiveGraph, edges: Collection[Edge], names: Collection[int]) -> None:
        if graph is not self._graph:
            return
        self._soil(None, edges, {slot for edge in edges for slot in edge[:2]}, names)
        if self._labels:
            self._unrepaired.update(edges)
        if len(self._unrepaired) > budget_of(graph):
            self._drop_labels()
        self.versions = [each for each in self.versions if len(each.dirt or ()) <= budget_of(graph)]

    def detach(self) -> None:
        """From a graph that is about to be replaced. The trees know all that is needed to go on."""
        self._graph, self._labels, self._refutation = None, None, ()
        self._unrepaired.clear()
        for version in self.versions:
            version.dirt = None

    def _soil(
        self, case: int | None, edges: Collection[Edge], nodes: Collection[int], names: Collection[int] = ()
    ) -> None:
        for version in self.versions:
            if version.dirt is not None and case in (None, version.case):
                version.dirt.add(edges, nodes, names)

    def _drop_labels(self) -> None:
        self._labels = None
        self._unrepaired.clear()
        self.versions = [each for each in self.versions if each.case != LABELLED]

    def listings(self, graph: LiveGraph, bases: Sequence[str], whole: Whole) -> Iterator[Listing]:
        """Everything is worked out at once, so a proof that is abandoned leaves nothing half done."""
        self.versions = list({each.case: each for each in self.versions if each.id in bases}.values())
        if graph is not self._graph:
            self._attach(graph, whole)
        solved = None
        try:
            case, walks = self._repair(graph)
        except TooMuch:
            case, walks, solved = self._afresh(graph, whole)
        base = next((each for each in self.versions if each.case == case), None)
        if base and base.dirt is not None and len(base.dirt) <= budget_of(graph):
            edits = self._patched(graph, base, base.dirt, walks)
        else:
            case, walks, solved = (case, walks, solved) if solved else self._afresh(graph, whole)
            base, edits = None, self._whole(graph, solved, whole)
        ids = [[graph.ids[slot] for slot in walk] for walk in walks]
        version = Version.of(case, self.kind.cases[case], [edit.new for edit in edits], ids)
        version.dirt = self._marked(graph, case, walks)
        self.versions.append(version)
        self.recent += version.nodes, version.names
        return patch_of(self.kind, base, version, edits)

    def _attach(self, graph: LiveGraph, whole: Whole) -> None:
        """After a restart, or on a graph that was built afresh: compare each version with the window."""
        self.detach()
        self._graph, versions, self.versions = graph, self.versions, []
        for version in versions:
            old, nodes, marks = version.tables(graph)
            if (changed := differing(graph, old.listed, whole.graph.listed, budget_of(graph))) is None:
                continue
            self.versions.append(version)
            version.dirt, walks = Dirt(), [[graph.slot(node) for node in walk] for walk in version.walks]
            version.dirt.add(
                changed,
                {slot for edge in changed for slot in edge[:2]},
                differing_names(graph, version.names),
            )
            for walk, slots in zip(self.kind.cases[version.case].walks, walks, strict=True):
                on = np.flatnonzero(marks[walk.name])
                ends = (graph.slots(old.ids[end[on]]).tolist() for end in (old.source, old.target))
                version.dirt.add(list(zip(*ends, old.weight[on].tolist(), strict=True)), slots)
            if version.case == REFUTED:
                self._refutation = walks
            else:
                self._labels, self._unrepaired = self.kind.labels(graph, self._params), set(changed)
                self._labels.load(old, nodes, marks)

    def _repair(self, graph: LiveGraph) -> tuple[int, Walks]:
        if self._refutation and self._still_refutes(graph):
            return REFUTED, self._refutation
        labels, budget, near = self._labels, Budget(_LOOKS_A_STEP * budget_of(graph)), self._refutation
        self._refutation = ()
        try:
            if labels is None:
                for slot in near[-1][:_LOOKS_A_STEP] if near else ():
                    self.kind.labels.refute_near(graph, slot, budget)
                raise TooMuch
            labels.budget = budget
            labels.grow()
            labels.repair(self._unrepaired)
        except (Refuted, TooMuch) as ending:
            if labels:
                labels.undo()
            if not isinstance(ending, Refuted):
                raise
            self._refutation = ending.walks
            return REFUTED, ending.walks
        self._unrepaired.clear()
        self._soil_relabelled(graph, labels)
        return LABELLED, labels.walks()

    def _still_refutes(self, graph: LiveGraph) -> bool:
        for walk, slots in zip(self.kind.cases[REFUTED].walks, self._refutation, strict=True):
            if (marks := rows.mark_walk(graph, walk, slots)) is None:
                return False
            if (
                walk is NEGATIVE_CYCLE
                and sum(edge[2] * mark.bit_count() for edge, mark in marks.items()) >= 0
            ):
                return False
        return True

    def _soil_relabelled(self, graph: LiveGraph, labels: Labels) -> None:
        """An edge repeats its ends' labels, so a node that is relabelled takes all its edges along."""
        replay = self.kind.cases[LABELLED].replay
        changed = [
            (name, slot) for (name, slot), was in labels.was.items() if labels.columns[name][slot] != was
        ]
        relabelled = {slot for name, slot in changed if name in replay.labels}
        edges = [edge_at(slot, *each) for slot in relabelled for each in graph.links(slot)]
        edges += labels.remarked() if "tree" in replay.edge_table.columns else ()
        self._soil(LABELLED, edges, [slot for name, slot in changed if name in replay.node_table.columns])
        # So that a reader finds the names of the rows that changed in the patch itself.
        named = [
            each[slot]
            for name in labels.slot_columns
            for each in [labels.columns[name]]
            for slot in relabelled
        ]
        named += [was for (name, _), was in labels.was.items() if name in labels.slot_columns]
        self._shown = set() if self.kind.cases[LABELLED].walks else {*relabelled, *named}
        labels.was.clear()

    def _afresh(self, graph: LiveGraph, whole: Whole) -> tuple[int, Walks, Sequence[Listing]]:
        listings = list(self._solve(whole.graph, self._params))
        case = int(listings.pop(0).columns["case"][:][0]) if self.kind.opening else LABELLED
        nodes, edges, *listed = listings
        walks = [graph.slots(each.columns["node"][:]).tolist() for each in listed] or [[]] * len(
            self.kind.cases[case].walks
        )
        if case == REFUTED:
            self._refutation = walks
            return case, walks, [nodes, edges]
        if "rank" in nodes.columns:
            nodes, edges = _spread_out(whole.graph, nodes, self.kind)
        self._drop_labels()
        present = whole.graph.listed.count > 0
        marks = {name: edges.columns[name][:][present] for name in edges.columns.keys() & {"tree"}}
        self._labels, self._refutation = self.kind.labels(graph, self._params), ()
        self._labels.load(whole.graph, {name: column[:] for name, column in nodes.columns.items()}, marks)
        return case, walks, [nodes, edges]

    def _whole(self, graph: LiveGraph, solved: Sequence[Listing], whole: Whole) -> list[Edit]:
        nodes, edges = solved
        committed = committed_nodes(nodes.table), committed_edges(edges.table, graph.shape.additive)
        trees = [Tree.of(each, listing.columns) for each, listing in zip(committed, solved, strict=True)]
        return [Edit.whole(tree) for tree in (*trees, whole.name_tree())]

    def _marked(self, graph: LiveGraph, case: int, walks: Walks) -> Dirt:
        """A walk's rows are looked at again next time. A solver may have marked an edge the other way."""
        dirt = Dirt()
        for walk, slots in zip(self.kind.cases[case].walks, walks, strict=True):
            marked = rows.mark_walk(graph, walk, slots) or ()
            dirt.add(
                [
                    *marked,
                    *(
                        (target, source, weight)
                        for source, target, weight in marked
                        if walk.any_direction and graph.shape.directed
                    ),
                ],
                slots,
            )
        return dirt

    def _patched(self, graph: LiveGraph, base: Version, dirt: Dirt, walks: Walks) -> list[Edit]:
        case, labels = self.kind.cases[base.case], self._labels if base.case == LABELLED else None
        named = {walk.name: slots for walk, slots in zip(case.walks, walks, strict=True)}
        marks: Mapping[str, Counter[Edge]] = {
            walk.name: rows.mark_walk(graph, walk, named[walk.name]) or Counter() for walk in case.walks
        }
        on_walks = {slot for slots in walks for slot in slots}
        nodes = rows.node_changes(graph, base.nodes.committed, labels, named, dirt.nodes | on_walks)
        edges = rows.edge_changes(
            graph, base.edges.committed, labels, marks, dirt.edges.union(*marks.values())
        )
        shown = [
            *(self._shown if labels else ()),
            *(slot for slots in walks for slot in slots[:MAX_WITNESS_NODES]),
        ]
        opened = [graph.ids[slot].to_bytes(8) for slot in shown if graph.ids[slot] >= FIRST_TEXT_ID]
        names = Edit.of(base.names, rows.name_changes(graph, dirt.names), opened)
        return [Edit.of(base.nodes, nodes), Edit.of(base.edges, edges), names]


def _spread_out(graph: Graph, nodes: Listing, kind: Kind) -> Iterator[Listing]:
    ranks = np.where(graph.degree > 0, MIDDLE + GAP * nodes.columns["rank"][:].astype(np.int64), 0)
    return graph.replay(kind.cases[LABELLED].replay, rank=ranks)


def patch_of(kind: Kind, base: Version | None, version: Version, edits: Sequence[Edit]) -> Iterator[Listing]:
    built_on = int(base.id, 16) if base else 0
    yield one_row(OPENING, id_0=built_on >> 64, id_1=built_on % 2**64)
    if kind.opening:
        yield one_row(kind.opening, case=version.case)
    yield from patch_listings(edits[0])
    yield from patch_listings(edits[1])
    for walk, ids in zip(kind.cases[version.case].walks, version.walks, strict=True):
        if ids:
            yield Listing(walk.table, {"node": np.array(ids, np.uint64)})
    yield from patch_listings(edits[2])
