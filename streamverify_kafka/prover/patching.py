"""Incremental proofs for a pipeline: one live graph that follows the requests, and a chain for each query."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import msgspec

from streamverify_kafka.checks.modes.incremental.committed import COMMITTED_NAMES, digest_of
from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.proofs.modes.incremental.chain import Chain, budget_of
from streamverify_kafka.proofs.modes.incremental.kinds import KINDS
from streamverify_kafka.proofs.modes.incremental.live import LiveGraph
from streamverify_kafka.proofs.modes.incremental.rows import name_columns
from streamverify_kafka.proofs.modes.incremental.tree import Tree
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.proofs.registry import find_prover
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.store import Store
from streamverify_kafka.prover.tally import mentions_in, merge
from streamverify_kafka.wire.messages import KEYS_QUERY, Request, Span
from streamverify_kafka.wire.names import folded, node_id
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.updates import Updates


def can_patch(request: Request) -> bool:
    return request.bases is not msgspec.UNSET and (request.kind in KINDS or request.query == KEYS_QUERY)


class _Whole:
    """One window, built only if somebody needs all of it. Queries share its tree of names."""

    def __init__(self, spans: Sequence[Span], build: Callable[[], WindowGraph]) -> None:
        self.ranges, self._build = _ranges(spans), build
        self._names: Tree | None = None

    @cached_property
    def window(self) -> WindowGraph:
        return self._build()

    @property
    def graph(self) -> Graph:
        return self.window.graph

    def name_tree(self) -> Tree:
        if self._names is None:
            listing = self.window.name_listing()
            columns = name_columns(listing.texts, listing.columns["mentions"][:])
            self._names = Tree.of(COMMITTED_NAMES, columns, listing.texts)
        return self._names


def _ranges(spans: Sequence[Span]) -> list[tuple[object, ...]]:
    return sorted((span.place, span.start, span.end) for span in spans)


class Patcher:
    def __init__(self) -> None:
        self.chains: dict[str, tuple[str, Chain]] = {}  # by query, with the question that each answers
        self._graph: LiveGraph | None = None
        self._store: Store | None = None
        self._spans: Sequence[Span] = ()
        self._whole: _Whole | None = None

    def chain(self, query: str, kind: str, params: dict[str, Any], shape: Any) -> Chain:
        question = msgspec.json.encode([kind, params], order="sorted").decode()
        if self.chains.get(query, ("",))[0] != question:
            try:
                parsed = find_query(kind).parse(params, "replay", shape)
            except Rejected as invalid:
                raise Declined(invalid.detail) from None
            self.chains[query] = question, Chain(KINDS[kind], parsed, cast(Any, find_prover(kind)))
        return self.chains[query][1]

    def listings(
        self, request: Request, store: Store, window: Callable[[], WindowGraph]
    ) -> Iterator[Listing]:
        """`window` gives the whole of the request's window, and is called only if that is needed."""
        chain = self.chain(request.query, request.kind, request.params, store.shape)
        if not (self._whole and self._whole.ranges == _ranges(request.spans) and store is self._store):
            self._whole = _Whole(request.spans, window)
            store.forget_window()
        graph = self._advanced(store, request.spans) or self._rebuilt(store, self._whole)
        self._spans = request.spans
        asked = [str(request.params[end]) for end in ("source", "target") if end in request.params]
        _refuse_collisions(graph, store, list(map(folded, asked)) if store.shape.fold_case else asked)
        try:
            return chain.listings(graph, request.bases or (), self._whole)
        except BaseException:
            chain.detach()
            raise

    def _advanced(self, store: Store, spans: Sequence[Span]) -> LiveGraph | None:
        graph = self._graph
        if graph is None or graph.is_worn or store is not self._store:
            return None
        if (moves := store.between(self._spans, spans)) is None:
            return None
        if sum(len(part) for part, _ in moves) > budget_of(graph):
            return None
        self._graph = None  # until it is whole again
        net = merge(store.shape, [replace(part, delta=way * part.delta) for part, way in moves])
        edges = graph.add(net.edge_list(store.shape))
        names = [slot for part, way in moves for slot in _mention(graph, store, part, way)]
        for _, chain in self.chains.values():
            chain.notice(graph, edges, names)
        self._graph = graph
        return graph

    def _rebuilt(self, store: Store, whole: _Whole) -> LiveGraph:
        self._graph = None
        for _, chain in self.chains.values():
            chain.detach()
        tally, names = whole.window.tally, whole.window.names
        self._graph = LiveGraph(store.shape, whole.graph.listed, tally.named, tally.mentions, names)
        self._store = store
        return self._graph

    def find(self, digest: str) -> Tree | None:
        """A recent table of nodes or of names, by what a verdict says of it."""
        chains = [chain for _, chain in self.chains.values()]
        held = [tree for chain in chains for each in chain.versions for tree in (each.nodes, each.names)]
        trees = [*held, *(tree for chain in chains for tree in chain.recent)]
        return next((tree for tree in trees if digest_of(tree.root) == digest), None)


def _mention(graph: LiveGraph, store: Store, updates: Updates, way: int) -> list[int]:
    named, counts = mentions_in(store.shape, updates)
    return graph.mention(named, way * counts, store.book.names)


def _refuse_collisions(graph: LiveGraph, store: Store, asked: Sequence[str]) -> None:
    pairs = [
        *store.book.collisions.items(),
        *((node_id(name), name) for name in asked),
    ]
    for node, name in pairs:
        if graph.mentions[slot := graph.slot(node)] and (other := graph.texts[slot].decode()) != name:
            raise Declined(f"the names {other!r} and {name!r} hash to the same id")
