"""The modes other than a replay. Each opens by saying whether it can serve, and returns False if a replay
has to follow. The verifier's side of each is the `mode` in its folder.
"""

from collections.abc import Generator
from typing import Any

import numpy as np

from streamverify_kafka.checks.modes.short import mode as short
from streamverify_kafka.checks.modes.tradeoff import mode as tradeoff
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Listing, one_row
from streamverify_kafka.proofs.registry import find_short_prover, find_tradeoff_prover
from streamverify_kafka.wire.banks import obstacle
from streamverify_kafka.wire.points import Bits


def try_short(graph: Graph, kind: str, params: Any, channel: Channel) -> Generator[Listing, None, bool]:
    changes = channel.changes
    proof = None if changes is None else find_short_prover(kind)(graph, params)
    yield one_row(short.OPENING, short=proof is not None)
    if changes is None or proof is None or not (yield from channel.receive())[0]:
        return False
    source = np.where(changes.reversed, changes.high, changes.low)
    target = np.where(changes.reversed, changes.low, changes.high)
    yield Listing(
        short.CHANGES, {"source": source, "target": target, "weight": changes.weight, "count": changes.count}
    )
    usable, ones, zeros = yield from channel.receive()
    if usable:
        yield from proof(channel, Bits(ones, zeros))
    return bool(usable)


def try_tradeoff(graph: Graph, kind: str, params: Any, channel: Channel) -> Generator[Listing, None, bool]:
    tables = None if obstacle(graph.shape) else find_tradeoff_prover(kind)(graph, params)
    yield one_row(tradeoff.OPENING, tradeoff=tables is not None)
    if tables is not None:
        yield from tables
    return tables is not None


MODES = {"short": try_short, "tradeoff": try_tradeoff}
