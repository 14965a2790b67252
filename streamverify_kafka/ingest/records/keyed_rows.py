"""What the readers of a keyed topic share: the rules for a key and a delta, and the making of rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints
from streamverify_kafka.ingest.records.rows import Reading
from streamverify_kafka.wire.keyed import KEY, SOURCE, TARGET, Records, key_words
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.updates import BadRecord, Batch

NULL_KEY = "the record has a null key, and on a keyed topic the key says which edge it sets or removes"


def removes(delta: int, path: str) -> bool:
    """Raises ValueError with the cause."""
    if abs(delta) != 1:
        raise ValueError(f"field {path!r} is {delta}; a key has one edge, so it must be 1 or -1")
    return delta < 0


def keyed_rows(
    partition: Partition,
    offsets: Ints,
    keys: Sequence[bytes | None],
    reading: Reading,
    refused: Sequence[BadRecord],
) -> tuple[Batch, Records]:
    """A row for each record that has a key and is not bad. The `refused` were read as tombstones."""
    bad = sorted([*reading.batch.bad, *refused], key=lambda entry: entry.index)
    batch = replace(reading.batch, bad=bad, tombstones=reading.batch.tombstones - len(refused))
    ends = reading.words()
    has_row = np.ones(len(keys), bool) if None not in keys else np.array([key is not None for key in keys])
    has_row[[entry.index for entry in batch.bad]] = False
    record = np.flatnonzero(has_row)
    chosen = keys if len(record) == len(keys) else [keys[at] for at in record.tolist()]
    digests = key_words(partition, cast(Sequence[bytes], chosen))
    live = np.searchsorted(record, batch.record)

    def spread(values: Ids | Ints | int, dtype: type) -> np.ndarray:
        column: np.ndarray = np.zeros(len(record), dtype)
        column[live] = values
        return column

    return batch, {
        **dict(zip(KEY, np.ascontiguousarray(digests.T), strict=True)),
        "offset": offsets[record],
        "live": spread(1, np.int64),
        **{name: spread(words, np.uint64) for name, words in zip(SOURCE, ends[0].T, strict=True)},
        **{name: spread(words, np.uint64) for name, words in zip(TARGET, ends[1].T, strict=True)},
        "weight": spread(batch.updates.weight, np.int64),
    }
