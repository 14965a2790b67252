"""Changing the key, so that the next verifier goes on exactly where the last one stopped.

Fingerprints and lanes are keyed, so those still needed are computed again from the input, at the same
offsets. Checkpoints and cuts are appended under the new key, where the old key sees them as junk. Then one
transaction writes the judge's state under the new key and retires the old one. Until it commits, only the
old key opens a state; after that, only the new one. The next judge deletes the old records in due course.

A keyed input may have been compacted, so it is not counted again. Its reading is spoiled instead, and the
next verifier begins a new one.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from msgspec import structs

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.reading import Deleted, Reader, offset_of
from streamverify_kafka.kafka.repeats import Repeats
from streamverify_kafka.kafka.sending import Sender, TransactionalSender
from streamverify_kafka.kafka.verifier.maintenance import require_no_verifier
from streamverify_kafka.kafka.verifier.sealed import SealedLogs, adopt_logs
from streamverify_kafka.verifier.checkpoints import Checkpoint, Cut, JudgeState, Lane, Mark, Vault, unpack
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.sketch import Sketch, sketch_updates

Sketched = TypeVar("Sketched", Checkpoint, Cut)


def rekey(cluster: Cluster, old_key: Keys, new_key: Keys) -> None:
    if old_key.public == new_key.public:
        raise InputError("the two key files hold the same key; name a new file, and it is created")
    config, topics = cluster.config, InputTopics(cluster)
    cluster.own_topic("checkpoints")
    require_no_verifier(cluster)
    with ExitStack() as opened:
        scanner = opened.enter_context(closing(Reader(cluster, "verifier", {"fetch.wait.max.ms": 10})))
        old = adopt_logs(cluster, old_key, topics.ids, scanner)
        new = SealedLogs(cluster, Vault(new_key, cluster.config.plan(), topics.ids), scanner)
        # This fences a judge that is only frozen. One that starts from now on fences us, and we fail.
        judge = opened.enter_context(closing(TransactionalSender(cluster, config.topic("judge"))))
        state = old.latest_state() or JudgeState(serial=cluster.ends([old.states])[old.states])

        ends = cluster.ends([old.checkpoints, old.cuts], committed=False)
        checkpoints = [
            checkpoint
            for position, checkpoint in _stored(cluster, old, old.checkpoints, 0, Checkpoint)
            if position >= state.cursors.get(checkpoint.partition, 0)
        ]
        slowest = min((lane.start for lane in state.lanes.values()), default=0)
        cuts = dict(_stored(cluster, old, old.cuts, slowest, Cut))
        needed: list[Checkpoint | Cut] = [*checkpoints, *cuts.values(), *filter(None, [state.last_cut])]
        if config.input.keyed:
            if short := state.keys.cut_short(cluster.starts(topics.partitions)):
                raise _lacking(f"{short[0]} no longer holds its first records")
            keys = structs.replace(state.keys, spoiled="the key has been changed", not_before=0)
            state = structs.replace(state, keys=keys)
        else:
            recount = _Recount(cluster, scanner, old_key, new_key, needed)
            topics.refresh()
            checkpoints = [recount.rekeyed(checkpoint) for checkpoint in checkpoints]
            cuts = {position: recount.rekeyed(cut) for position, cut in cuts.items()}
            state = structs.replace(state, last_cut=state.last_cut and recount.rekeyed(state.last_cut))

        with closing(Sender(cluster, {"message.timeout.ms": 30_000})) as sender:
            for checkpoint in checkpoints:
                new.write(sender, checkpoint)
            for cut in cuts.values():
                new.write(sender, cut)
            sender.flush()
        moved = dict(_stored(cluster, new, new.cuts, ends[new.cuts], Cut))
        if list(moved.values()) != list(cuts.values()):
            raise UnavailableError(f"something else is writing to {new.cuts.topic}; stop it, and try again")

        # A position stands for the first cut at or after it, which may be one that is still to come.
        were, are = list(cuts), [*moved, max(moved, default=ends[new.cuts] - 1) + 1]
        lanes = {
            name: Lane(are[bisect_left(were, lane.start)], are[bisect_left(were, lane.end)])
            for name, lane in state.lanes.items()
        }
        cursors = dict.fromkeys(topics.partitions, ends[new.checkpoints])
        state = structs.replace(state, serial=state.serial + 1, cursors=cursors, lanes=lanes)
        with judge.transaction():
            old.retire(judge, state.serial)
            new.write(judge, state)


def _stored(
    cluster: Cluster, logs: SealedLogs, log: Partition, position: int, kind: type[Sketched]
) -> Iterator[tuple[int, Sketched]]:
    start, end = cluster.starts([log])[log], cluster.ends([log], committed=False)[log]
    for message in logs.scanner.scan(log, max(start, position), end):
        if opened := logs.open(log, message):
            yield offset_of(message), unpack(opened, kind)


def _ranges(record: Checkpoint | Cut) -> Mapping[Partition, tuple[int, int]]:
    """The offsets that its fingerprints cover, unless records were also read before a gap."""
    marks = record.marks if isinstance(record, Cut) else {record.partition: Mark.of(record)}
    return {place: (mark.unread, mark.offset) for place, mark in marks.items() if mark.records}


def _lacking(what: object) -> UnavailableError:
    return UnavailableError(
        f"cannot change the key: {what}; the old key still works. "
        "To change it anyway, run `streamverify reset` and start with the new key"
    )


class _Recount:
    """One pass over the input, under both keys. The old one shows that these are the very same records."""

    def __init__(
        self, cluster: Cluster, scanner: Reader, old: Keys, new: Keys, records: Iterable[Checkpoint | Cut]
    ) -> None:
        self._shape = cluster.config.input.shape
        self._reader = record_reader(cluster.config.input)
        self._runs = partial(Repeats(cluster.config.input).runs, cluster, scanner)
        self._secrets = Fingerprinter(old.fingerprint), Fingerprinter(new.fingerprint)
        wanted: dict[Partition, set[int]] = defaultdict(set)
        for record in records:
            for partition, offsets in _ranges(record).items():
                wanted[partition].update(offsets)
        for partition, start in (cluster.starts(wanted) if wanted else {}).items():
            if start > (first := min(wanted[partition])):
                raise _lacking(f"{partition} no longer holds the offsets {first} to {start}")
        try:
            self._before = {place: dict(self._read(place, sorted(stops))) for place, stops in wanted.items()}
        except Deleted as deleted:
            raise _lacking(deleted) from None

    def _read(self, partition: Partition, stops: list[int]) -> Iterator[tuple[int, list[Sketch]]]:
        """Each stop, with the old and the new sketch of what lies between the first stop and it."""
        sums, passed = [Sketch(), Sketch()], 0
        for run in self._runs(partition, stops[0], stops[-1]):
            offsets, values, row = run.offsets(), run.values(), 0
            while row < len(values):
                while stops[passed] <= offsets[row]:
                    yield stops[passed], sums
                    passed += 1
                end = int(np.searchsorted(offsets, stops[passed]))
                updates = self._reader.read(values[row:end]).updates
                sums = [
                    total + sketch_updates(secret, self._shape, updates)
                    for total, secret in zip(sums, self._secrets, strict=True)
                ]
                row = end
        for stop in stops[passed:]:
            yield stop, sums

    def rekeyed(self, record: Sketched) -> Sketched:
        """Its counts stay as they are: which records were late depended on the clock."""
        ranges, stored = _ranges(record), record.sketch
        old, new = (
            sum(
                (
                    self._before[at][end][key] - self._before[at][start][key]
                    for at, (start, end) in ranges.items()
                ),
                Sketch(),
            )
            for key in (0, 1)
        )
        if (old.edges, old.names, old.updates) != (stored.edges, stored.names, stored.updates):
            raise _lacking(f"the records of {', '.join(map(str, ranges))} are not all that the verifier read")
        rekeyed = replace(stored, edges=new.edges, names=new.names, lanes=new.lanes)
        return structs.replace(record, packed=rekeyed.pack())
