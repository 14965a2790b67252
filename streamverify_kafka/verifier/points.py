"""Which pool of secret points a request is offered, and why no two are offered the same.

A tumbling window has a point for each query, which follows from the key, the judge's salt and the window,
so that every sketcher folds at the same one. The judge's state records the last window whose point it has
offered, and is committed before any challenge leaves. A new judge treats all up to that one as spent, and
also every window that has ended by its clock, in case it was handed a copy of an older state. A reset or
a new key changes the salt, or what follows from it.

Other windows draw on a pool of random points that a replay has evaluated. It lives only in the judge's
memory, and a request takes it out for good unless it ends in an accept. So a crash, a timeout or a reject
loses points, and reuses none.
"""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from hashlib import blake2b

from streamverify_kafka.algebra.fingerprint import PRIME
from streamverify_kafka.checks.mode import Supply
from streamverify_kafka.checks.modes.short.mode import PointSupply
from streamverify_kafka.checks.modes.short.pool import Pool
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.checkpoints import Checkpoint, Cut, Folded, JudgeState, Mark
from streamverify_kafka.verifier.plan import AD_HOC, Plan
from streamverify_kafka.verifier.windows import Interval
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.points import Entries, Evaluation
from streamverify_kafka.wire.updates import Updates


class WindowPoints:
    def __init__(self, plan: Plan, key: bytes, salt: bytes) -> None:
        self._plan = plan
        self._key = blake2b(salt, key=key, person=b"window points").digest()
        self.family = self.seed("", 0)[:16]  # no query has this name, so it is no point's seed
        self._cached = lru_cache(4 * len(plan.folded_queries))(self.pool)

    def seed(self, query: str, boundary: int) -> bytes:
        return blake2b(f"{query} {boundary}".encode(), key=self._key, digest_size=32).digest()

    def pool(self, query: str, boundary: int, so_far: Evaluation | None = None) -> Pool:
        return Pool(self._plan.shape.nodes, [self.seed(query, boundary)], so_far)

    def begin(self, boundary: int, records: int) -> Folded:
        """For the window that ends at this boundary, in a partition that has had so many records."""
        return Folded(
            self.family, boundary, records, dict.fromkeys(self._plan.folded_queries, Evaluation().pack())
        )

    def fold(self, folded: Folded, updates: Updates) -> Folded:
        entries, packed = Entries.of(self._plan.shape, updates), {}
        for query in folded.packed.keys() & self._plan.folded_queries:
            (added,) = self._cached(query, folded.boundary).evaluate(entries)
            packed[query] = (Evaluation.unpack(folded.packed[query]) + added).pack()
        return Folded(folded.family, folded.boundary, folded.since, packed)


def add_up(boundary: int, heads: Iterable[Checkpoint], starts: Mapping[Partition, Mark]) -> Folded | None:
    """The whole window's evaluations, if each partition's covers exactly its records in the window."""
    parts = []
    for head in heads:
        since = starts[head.partition].records if head.partition in starts else 0
        if head.sketch.records != since:
            if not head.folded or (head.folded.boundary, head.folded.since) != (boundary, since):
                return None
            parts.append(head.folded)
    if len({part.family for part in parts}) != 1:
        return None
    packed = {
        query: sum((Evaluation.unpack(part.packed[query]) for part in parts), Evaluation()).pack()
        for query in set.intersection(*(set(part.packed) for part in parts))
    }
    return Folded(parts[0].family, boundary, _place(starts), packed)


def _place(marks: Mapping[Partition, Mark]) -> int:
    """Stands for where a window starts. Two judges can cut one boundary at different records."""
    records = repr(sorted((partition, mark.records) for partition, mark in marks.items()))
    return int.from_bytes(blake2b(records.encode(), digest_size=8).digest())


class Points:
    """The judge's points."""

    def __init__(self, plan: Plan, key: bytes, state: JudgeState) -> None:
        self.salt = state.salt or secrets.token_bytes(16)
        self.spent_through = self._spent_earlier = state.spent_through
        self._inherited = bool(state.salt)
        self._offered: dict[str, int] = {}  # for each query, the last boundary
        self._plan = plan
        self._windows = WindowPoints(plan, key, self.salt)
        self._pools: dict[str, tuple[Interval, Pool]] = {}

    def begin(self, now: int) -> None:
        """Before the first request. No earlier judge can have shown the point of a window still to end."""
        if self._inherited:
            self._spent_earlier = max(self._spent_earlier, now // self._plan.every)

    def supply(self, query: str, task: Task, interval: Interval) -> tuple[Supply, Interval | None]:
        """For one request; and the window on which its points were evaluated, if it has any."""
        if task.mode.name != "short":
            return Supply(), None
        if self._plan.span == 1 and query != AD_HOC:
            pool = self._window_pool(query, interval)
            return PointSupply(pool=pool), interval if pool else None
        earlier, pool = self._pools.pop(query, (None, Pool()))
        if earlier is None:
            return PointSupply(renew=task.tuning.pool), None
        changed = (interval.sketch.edges - earlier.sketch.edges) % PRIME
        return PointSupply(
            updates_since=interval.updates_since(earlier), pool=pool, changed=changed, renew=task.tuning.pool
        ), earlier

    def _window_pool(self, query: str, interval: Interval) -> Pool:
        boundary, folded = interval.end_time // self._plan.every, interval.end.folded
        if boundary <= self._offered.get(query, self._spent_earlier):
            return Pool()
        if not (folded and interval.start and query in folded.packed):
            return Pool()
        window = self._windows.family, boundary, _place(interval.start.marks)
        if (folded.family, folded.boundary, folded.since) != window:
            return Pool()
        self._offered[query] = boundary
        self.spent_through = max(self.spent_through, boundary)
        return self._windows.pool(query, boundary, Evaluation.unpack(folded.packed[query]))

    def keep(self, query: str, interval: Interval, pool: Pool | None) -> None:
        """What an accepted attempt has left."""
        if pool:
            self._pools[query] = interval, pool

    def oldest_cuts(self) -> Sequence[Cut]:
        """From where a prover will have to list changes. It reads those for ad hoc questions again."""
        return [
            interval.start or interval.end for query, (interval, _) in self._pools.items() if query != AD_HOC
        ]
