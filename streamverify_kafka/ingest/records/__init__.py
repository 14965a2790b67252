"""Kafka record values to updates, and back. Verifier and prover both read through this package.

Reading is a pure function of each single record, and no record makes it raise.

A new shape of record is a function from one value to its rows, given to `rows.RowReader`.
"""

from collections.abc import Callable

from streamverify_kafka.ingest.records.json_reader import JsonReader
from streamverify_kafka.ingest.records.json_writer import encode_json
from streamverify_kafka.ingest.records.packed_reader import PackedReader
from streamverify_kafka.ingest.records.packed_writer import encode_packed
from streamverify_kafka.ingest.records.rows import collect_updates
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.updates import RecordReader

__all__ = ["collect_updates", "encode_json", "encode_packed", "record_reader"]

_READERS: dict[str, Callable[[InputSettings], RecordReader]] = {"json": JsonReader, "packed": PackedReader}


def record_reader(settings: InputSettings) -> RecordReader:
    """Keep the reader between calls: it remembers the ids of recent names."""
    return _READERS[settings.format](settings)
