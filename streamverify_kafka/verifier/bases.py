"""The judge's bases. They are sealed with its state, so a verdict and the base that it makes commit together.

A reject leaves them as they were, and so does a replay.
"""

from collections.abc import Callable, Mapping
from hashlib import blake2b

import msgspec
from msgspec import structs

from streamverify_kafka.checks.mode import INCREMENTAL, Supply
from streamverify_kafka.checks.modes.incremental.base import Base
from streamverify_kafka.checks.modes.incremental.mode import BaseSupply
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.checkpoints import Chain
from streamverify_kafka.wire.sizes import show_size
from streamverify_kafka.wire.verdict import Proof

FORMAT = 1  # of the tables, the trees and the totals
_LARGE_REPLAY = 10**6
_SLOW_CHANGE = 100  # a window's updates are at most the graph's divided by this


def patches(task: Task) -> bool:
    return task.question.proof == INCREMENTAL and INCREMENTAL in task.query.modes


class Bases:
    def __init__(self, key: bytes, tasks: Mapping[str, Task], stored: Mapping[str, Chain]) -> None:
        """A chain is of use only for the question, the shape and the key that it was checked with."""
        self.chains: dict[str, Chain] = {}
        for query, task in tasks.items():
            if patches(task):
                subject = FORMAT, query, task.question.kind, task.question.params, task.shape
                binding = blake2b(
                    msgspec.json.encode(subject, order="sorted"), key=key, digest_size=16
                ).digest()
                chain = stored.get(query)
                self.chains[query] = chain if chain and chain.binding == binding else Chain(binding)

    def supply(self, query: str) -> BaseSupply:
        chain = self.chains[query]
        return BaseSupply(bases=chain.bases, inherited=chain.chance)

    def close(self, query: str, supply: Supply, verdict: str, new_base: Callable[[], Base] | None) -> None:
        chain = self.chains[query]
        bases = chain.bases
        if new_base:
            base = structs.replace(new_base(), verdict=verdict)
            bases = [*(each for each in bases if each.case != base.case), base]
        self.chains[query] = Chain(chain.binding, bases, chain.chance + supply.chance)


def advised(task: Task, proof: Proof, updates: int, new_updates: int) -> Proof:
    """With a word about this mode, if the replay was large and little has changed."""
    fits = task.question.proof == "replay" and INCREMENTAL in task.query.modes
    if not (fits and proof.bytes >= _LARGE_REPLAY and new_updates * _SLOW_CHANGE <= updates):
        return proof
    advice = (
        f"the replay took {show_size(proof.bytes)} for {new_updates} changed updates; "
        f'set proof = "{INCREMENTAL}" on this query, and a window costs what changed in it'
    )
    return proof.model_copy(update={"warning": advice})
