"""The prover's side of `verifier.conversation`."""

from collections.abc import Generator
from typing import Any

import numpy as np

from streamverify_kafka.checks.short.opening import CHANGES, OPENING
from streamverify_kafka.proofs.channel import Channel
from streamverify_kafka.proofs.graph import Graph
from streamverify_kafka.proofs.listing import Listing, one_row
from streamverify_kafka.proofs.registry import find_short_prover
from streamverify_kafka.wire.points import Bits


def try_short(graph: Graph, kind: str, params: Any, channel: Channel) -> Generator[Listing, None, bool]:
    """Returns False if a replay has to follow."""
    changes = channel.changes
    proof = None if changes is None else find_short_prover(kind)(graph, params)
    yield one_row(OPENING, short=proof is not None)
    if changes is None or proof is None or not (yield from channel.receive())[0]:
        return False
    source = np.where(changes.reversed, changes.high, changes.low)
    target = np.where(changes.reversed, changes.low, changes.high)
    yield Listing(
        CHANGES, {"source": source, "target": target, "weight": changes.weight, "count": changes.count}
    )
    usable, ones, zeros = yield from channel.receive()
    if usable:
        yield from proof(channel, Bits(ones, zeros))
    return bool(usable)
