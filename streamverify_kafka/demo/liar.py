"""A prover that leaves one payment out, and then proves its answer flawlessly about what remains."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from threading import Event

from streamverify_kafka.config import load_config
from streamverify_kafka.demo.payments import RING
from streamverify_kafka.kafka.prover.process import run_prover
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.prover.patching import Patcher
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.store import Store
from streamverify_kafka.wire.messages import Request
from streamverify_kafka.wire.names import node_id


def hide_a_payment(window: WindowGraph, request: Request) -> Iterable[Listing]:
    low, high = sorted(map(node_id, RING[-1][:2]))
    tally = window.tally
    kept = (tally.low != low) | (tally.high != high)
    columns = {name: getattr(tally, name)[kept] for name in ("low", "high", "reversed", "weight", "sums")}
    rest = WindowGraph(window.shape, replace(tally, **columns), window.book)
    # It has just taken over, so it patches from the empty table.
    return Patcher().listings(request, Store(window.shape, cumulative=True), lambda: rest)


if __name__ == "__main__":
    # It needs no clean stop: the broker and the folder go when it does.
    run_prover(load_config(sys.argv[1]), Event(), hide_a_payment)
