"""From a window's tally to the tables that answer a question."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from streamverify_kafka.checks.parts.names import NAMES
from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.proofs.parts.prover import Prover
from streamverify_kafka.proofs.parts.size import Estimate, too_large
from streamverify_kafka.proofs.parts.solutions import certify
from streamverify_kafka.proofs.registry import MODES, find_mode, find_prover
from streamverify_kafka.prover.tally import NameBook, Tally, merge
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.sizes import DEFAULT_MAX_PROOF_BYTES
from streamverify_kafka.wire.solution import Part
from streamverify_kafka.wire.updates import Shape, Updates


class WindowGraph:
    """One window. What its queries share is worked out once."""

    def __init__(self, shape: Shape, tally: Tally, book: NameBook) -> None:
        self.shape = shape
        self.tally = tally
        self.book = book

    @classmethod
    def of(cls, shape: Shape, updates: Iterable[Updates]) -> "WindowGraph":
        book = NameBook()

        def learning() -> Iterator[Updates]:
            for part in updates:
                book.learn(part.mentions)
                yield part

        return cls(shape, merge(shape, learning()), book)

    @cached_property
    def names(self) -> dict[int, str]:
        return self.book.look_up(self.tally.named)

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.shape, self.tally.edge_list(self.shape), self.names)

    def name_listing(self) -> Listing:
        texts = [name.encode() for name in self.names.values()]
        length = np.fromiter(map(len, texts), np.int64, len(texts))
        return Listing(NAMES, {"mentions": self.tally.mentions, "length": length}, texts)

    def listings(
        self,
        kind: str,
        params: Mapping[str, Any],
        mode: str = "replay",
        max_size: int = DEFAULT_MAX_PROOF_BYTES,
        solution: Sequence[Part] | None = None,
        channel: Channel | None = None,
    ) -> Iterator[Listing]:
        """Raises `Declined` if there is no proof to give."""
        try:
            query, channel = find_query(kind), channel or Channel()
            parsed = query.parse(params, mode, self.shape)
            channel.round_variables = query.tuning(params).round_variables
        except Rejected as invalid:
            raise Declined(invalid.detail) from None
        prover = Prover(find_prover(kind))
        if solution is not None:
            yield from certify(self.graph, self.name_listing(), query, prover, parsed, solution)
            return
        proved = mode in MODES and (yield from find_mode(mode)(prover, self.graph, parsed, channel))
        if not proved:
            replay = prover.prove(self.graph, parsed, *[channel] * query.interactive)
            yield from _within(max_size, replay)
        yield self.name_listing()


def _within(max_size: int, parts: Iterable[Listing | Estimate]) -> Iterator[Listing]:
    for part in parts:
        if not isinstance(part, Estimate):
            yield part
        elif part.bytes > max_size:
            raise too_large(part.bytes, max_size)
