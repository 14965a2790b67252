"""The demo's stream."""

import random

from streamverify_kafka.ingest.records import collect_updates
from streamverify_kafka.wire.updates import Updates

DECIMALS = 2
RING = [
    ("shell-co-a", "shell-co-b", 9900),
    ("shell-co-b", "shell-co-c", 9800),
    ("shell-co-c", "shell-co-a", 9700),
]


def ordinary_payments(accounts: int = 2000, payments: int = 20_000) -> Updates:
    """Money only moves to an account with a higher number, so there is no cycle."""
    chance = random.Random(7)
    pairs = (sorted(chance.sample(range(accounts), 2)) for _ in range(payments))
    return collect_updates((f"acct-{a}", f"acct-{b}", chance.randint(100, 500_000), 1) for a, b in pairs)


def ring_payments(first: int, delta: int) -> Updates:
    """The ring's payments from this one on."""
    return collect_updates((*payment, delta) for payment in RING[first:])
