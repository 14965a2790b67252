"""A solution's rows on their way from whoever asks to the prover, over the queries topic.

The judge passes over these records. It knows the rows only by the digest in the question.
"""

import secrets
from collections.abc import Iterable
from contextlib import closing

import msgspec

from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.reading import Reader
from streamverify_kafka.kafka.sending import Sender
from streamverify_kafka.wire.messages import Partition, Upload
from streamverify_kafka.wire.solution import PART_MAGIC, Part
from streamverify_kafka.wire.updates import MAX_WEIGHT


def send_parts(cluster: Cluster, sender: Sender, parts: Iterable[Part]) -> Upload:
    """Returns once the broker has them all."""
    place, tag = _place(cluster), secrets.token_bytes(16)
    start = cluster.ends([place], committed=False)[place]
    for part in parts:
        sender.send(place.topic, PART_MAGIC + tag + msgspec.msgpack.encode(part), partition=place.number)
    sender.flush()
    return Upload(tag=tag.hex(), start=start, end=cluster.ends([place], committed=False)[place])


def fetch_parts(cluster: Cluster, upload: Upload) -> list[Part]:
    """Raises ValueError if the records are not rows, and `StreamverifyError` if they cannot be read."""
    place, prefix = _place(cluster), PART_MAGIC + bytes.fromhex(upload.tag)
    if upload.end > cluster.ends([place], committed=False)[place]:
        raise ValueError(f"{place} ends before offset {upload.end}")
    with closing(Reader(cluster, "prover", {"isolation.level": "read_uncommitted"})) as reader:
        values = (message.value() or b"" for message in reader.scan(place, upload.start, upload.end))
        return [decode_part(value[len(prefix) :]) for value in values if value.startswith(prefix)]


def decode_part(data: bytes) -> Part:
    """Raises ValueError."""
    try:
        part = msgspec.msgpack.decode(data, type=Part)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)[:200]) from None
    if len({len(part.first), len(part.second), len(part.given), len(part.value)}) > 1:
        raise ValueError("a record's columns differ in length")
    if max(map(abs, part.value), default=0) > MAX_WEIGHT:
        raise ValueError("a value is out of range")
    return part


def _place(cluster: Cluster) -> Partition:
    return Partition(cluster.own_topic("queries").name, 0)
