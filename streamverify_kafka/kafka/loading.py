"""Producing updates to the input topic, in the configured format."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, pairwise, repeat
from typing import TypeAlias

import msgspec
import numpy as np
from confluent_kafka import murmur2

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.errors import InputError, StreamverifyError
from streamverify_kafka.ingest.records import encode_json, encode_packed
from streamverify_kafka.ingest.records.nodes import TextNames
from streamverify_kafka.kafka.cluster import Cluster, now
from streamverify_kafka.kafka.history import more_follows
from streamverify_kafka.kafka.sending import Sender
from streamverify_kafka.kafka.topics import topic_settings
from streamverify_kafka.wire.updates import Updates

_BATCH_BYTES = 1_000_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_WRITABLE = ("prefixes", "fold_case", "weight_shift", "fields.time")  # of the record mapping

_Record: TypeAlias = tuple[bytes | None, int, bytes | None]  # its value, timestamp and key


def check_keyed(updates: Updates) -> None:
    """Raises ValueError sooner than lose a count, which the records of a keyed topic cannot hold."""
    for delta in updates.delta[np.abs(updates.delta) != 1][:1]:
        raise ValueError(f"a delta is {delta}, but a key holds one edge; on a keyed topic, give 1 or -1")


class EdgeWriter:
    """Writes to the first input topic. Each partition gets its share of the updates, in their order.

    On a keyed topic every record has a key, and goes where Java's producer would send that key.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._settings = cluster.config.input
        if self._settings.format not in ("json", "packed"):
            raise InputError(
                f'only "json" and "packed" records can be written, not "{self._settings.format}"'
            )
        if self._settings.registry is not None:
            raise InputError("records cannot be written in the encodings that [input.registry] asks for")
        if unwritable := [part for part in self._settings.mapping() if part not in _WRITABLE]:
            raise InputError(
                f"records cannot be written for {unwritable[0]} in [input]; use a producer of your own"
            )
        self._every = cluster.config.window.every
        name = self._settings.topics[0]
        self.topic = cluster.topics([name])[name]
        defaults = {"linger.ms": 20, "compression.type": "lz4", "message.timeout.ms": 60_000}
        # librdkafka does not split a batch that the topic refuses, even if each of its records would fit.
        limit = topic_settings(cluster, [name]).get(name, {}).get("max.message.bytes", _BATCH_BYTES)
        defaults["batch.size"] = max(min(int(limit) * 9 // 10, _BATCH_BYTES), 1)
        self._sender = Sender(cluster, defaults)
        # Of a history: each partition's latest record, which waits until we know whether more follows.
        self._latest: dict[int, _Record] = {}
        self._marked: set[int] = set()

    def write(
        self, updates: Updates, decimals: int, times: Ints | None = None, keys: Sequence[bytes] | None = None
    ) -> None:
        """`times` become the records' timestamps, in epoch milliseconds. `keys` are for a keyed topic."""
        if self._settings.matrix != (updates.object is not None):
            wanted, given = (
                ("matrix updates", "edges") if self._settings.matrix else ("edges", "matrix updates")
            )
            raise InputError(f"{self.topic.name} takes {wanted}, not {given}; see matrix in [input]")
        names = TextNames(updates.mentions)
        if self._settings.keyed:
            check_keyed(updates)
            keys = self._ends_as_keys(updates, names) if keys is None else keys
        homes = self._homes_of_edges(updates) if keys is None else self._homes_of_keys(keys)
        for partition in range(self.topic.size):
            rows = np.flatnonzero(homes == partition)
            # A timestamp of 0 stands for the present.
            stamps = np.zeros(len(rows), np.int64) if times is None else np.maximum(times[rows], 1)
            if not len(rows):
                continue
            values, moments = self._records(_take(updates, rows), decimals, stamps, names)
            own_keys = None if keys is None else [keys[row] for row in rows.tolist()]
            if times is None:
                self._sender.send_all(self.topic.name, partition, values, own_keys)
            else:
                records = zip(values, moments, own_keys or repeat(None), strict=False)
                self._send_all_but_latest(partition, list(records))
        self._sender.poll()

    def remove(self, keys: Sequence[bytes]) -> None:
        for key, partition in zip(keys, self._homes_of_keys(keys).tolist(), strict=True):
            self._sender.send(self.topic.name, None, key=key, partition=partition)
        self._sender.poll()

    def _homes_of_edges(self, updates: Updates) -> Column:
        """So that a deletion cannot overtake its insertion on another partition."""
        ends = np.minimum(updates.source, updates.target) * _MIXER + np.maximum(
            updates.source, updates.target
        )
        return (ends * _MIXER >> np.uint64(40)) % np.uint64(self.topic.size)

    def _homes_of_keys(self, keys: Sequence[bytes]) -> Column:
        return np.fromiter(map(murmur2, keys, repeat(self.topic.size)), np.int64, len(keys))

    def _ends_as_keys(self, updates: Updates, names: TextNames) -> list[bytes]:
        """Such as ["ann","7"]. Two spellings of one pair of nodes give the same key."""
        name, sides = self._settings.reshaping.name, enumerate((updates.source, updates.target))
        pairs = zip(
            *([name(end, [str(each)]) for each in names.spell(ids)] for end, ids in sides), strict=True
        )
        return list(map(msgspec.json.encode, pairs if self._settings.directed else map(sorted, pairs)))

    def _send(self, partition: int, records: Iterable[_Record], marked: bool = False) -> None:
        send, topic, headers = self._sender.send, self.topic.name, more_follows() if marked else None
        for value, stamp, key in records:
            send(topic, value, key=key, partition=partition, timestamp=stamp, headers=headers)

    def _send_all_but_latest(self, partition: int, records: list[_Record]) -> None:
        earlier = [self._latest[partition]] if partition in self._latest else []
        self._latest[partition] = records.pop()
        if earlier or records:
            self._marked.add(partition)
        self._send(partition, chain(earlier, records), marked=True)

    def _send_latest(self, partitions: Iterable[int]) -> None:
        for partition in list(partitions):
            self._send(partition, [self._latest.pop(partition)])

    def _records(
        self, updates: Updates, decimals: int, stamps: Ints, names: TextNames
    ) -> tuple[Sequence[bytes | None], list[int]]:
        """Their values and timestamps."""
        if self._settings.format == "json":
            fields, shift = self._settings.fields, self._settings.weight_shift
            times = np.where(stamps == 0, now(), stamps)
            written: list[bytes | None] = [*encode_json(updates, decimals, fields, names, shift, times)]
            for row in np.flatnonzero(updates.delta < 0).tolist() if self._settings.keyed else ():
                written[row] = None
            return written, stamps.tolist()
        values: list[bytes] = []
        moments: list[int] = []
        # A packed record has one timestamp, so it must not straddle a boundary.
        breaks = np.flatnonzero(np.diff(stamps // self._every)) + 1
        for start, end in pairwise([0, *breaks.tolist(), len(stamps)]):
            values += encode_packed(_take(updates, slice(start, end)), decimals, names)
            moments += [int(stamps[start:end].max())] * (len(values) - len(moments))
        return values, moments

    def flush(self) -> None:
        """Returns once the broker has confirmed every record."""
        self._sender.flush()
        # A partition's only record must arrive while the marks on the others still hold the clock.
        self._send_latest(self._latest.keys() - self._marked)
        self._sender.flush()
        self._send_latest(self._latest)
        self._sender.flush()

    def close(self) -> None:
        with suppress(StreamverifyError):
            self._send_latest(self._latest)  # an interrupted history has ended too
        self._sender.close()


def _take(updates: Updates, rows: Column | slice) -> Updates:
    """`mentions` stays whole: the encoders only look names up in it."""
    columns = {name: getattr(updates, name)[rows] for name in ("source", "target", "weight", "delta")}
    return replace(updates, object=None if updates.object is None else updates.object[rows], **columns)
