"""A tradeoff proof: the kind's `prove_tradeoff`, which gives None if the graph allows none."""

from collections.abc import Generator
from typing import Any

from streamverify_kafka.checks.modes.tradeoff.mode import OPENING
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.proofs.parts.prover import Prover
from streamverify_kafka.wire.banks import obstacle


def attempt(prover: Prover, graph: Graph, params: Any, channel: Channel) -> Generator[Listing, None, bool]:
    tables = None if obstacle(graph.shape) else prover.module.prove_tradeoff(graph, params)
    yield one_row(OPENING, tradeoff=tables is not None)
    if tables is not None:
        yield from tables
    return tables is not None
