"""The graph that a reader makes of some records, by plain counting, with its nodes' names."""

import json
from collections import Counter
from decimal import Decimal

import numpy as np

from streamverify_kafka.ingest.records import keyed_reader, record_reader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.keyed import KEY, SOURCE, TARGET
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.names import name_digest, node_id


def settings(**given) -> InputSettings:
    return InputSettings(**{"topics": ["edges"], **given})


def encoded(records) -> list[bytes | None]:
    return [
        each if each is None or isinstance(each, bytes) else json.dumps(each).encode() for each in records
    ]


def read(*records, **given):
    return record_reader(settings(**given)).read(encoded(records))


def listed(updates, decimals=6) -> list[tuple]:
    """(source, target, weight, delta) for each update."""
    names = {node_id(name): name for name in updates.mentions}
    columns = (column.tolist() for column in (updates.source, updates.target, updates.weight, updates.delta))
    return [
        (names.get(source, source), names.get(target, target), Decimal(weight).scaleb(-decimals), delta)
        for source, target, weight, delta in zip(*columns, strict=True)
    ]


def graph(*records, **given) -> set[tuple]:
    batch, counts = read(*records, **given), Counter()
    assert not batch.bad
    for *edge, delta in listed(batch.updates):
        counts[tuple(edge)] += delta
    assert set(counts.values()) <= {0, 1}
    return set(+counts)


def read_keyed(pairs, partition=0, **given):
    keys, values = zip(*pairs, strict=True)
    reader = keyed_reader(settings(**{**given, "keyed": True}))
    return reader.read(Partition("edges", partition), 3 * np.arange(len(keys)), keys, encoded(values))


def live_edges(batch, rows) -> list[tuple]:
    """The last row of each key wins. A name is known only by the whole of its digest."""
    names = {tuple(np.frombuffer(name_digest(name.encode()), "<u8")): name for name in batch.updates.mentions}
    table = {}
    for at in range(len(rows["live"])):
        key, *ends = (tuple(rows[word][at] for word in part) for part in (KEY, SOURCE, TARGET))
        table.pop(key, None)
        if rows["live"][at]:
            weight = Decimal(int(rows["weight"][at])).scaleb(-6)
            table[key] = (*(names[end] if any(end[1:]) else int(end[0]) for end in ends), weight)
        else:
            assert not any((*ends[0], *ends[1], rows["weight"][at]))
    return sorted(table.values(), key=repr)
