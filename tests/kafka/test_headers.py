"""A header whose name is not UTF-8. The Python client cannot write one, so the test calls librdkafka."""

import ctypes
from pathlib import Path

import pytest

from streamverify_kafka.kafka.reading import headers_of

MAPS = Path("/proc/self/maps")
END, TOPIC, VALUE, HEADER = 0, 1, 4, 9  # rd_kafka_vtype_t


@pytest.mark.skipif(not MAPS.exists(), reason="finds librdkafka through /proc")
def test_unreadable_headers_can_be_asked_for_twice(pipeline):
    run = pipeline()
    library = ctypes.CDLL(
        next(line.split()[-1] for line in MAPS.read_text().splitlines() if "librdkafka" in line)
    )
    library.rd_kafka_conf_new.restype = library.rd_kafka_new.restype = ctypes.c_void_p
    settings, error = ctypes.c_void_p(library.rd_kafka_conf_new()), ctypes.create_string_buffer(200)
    library.rd_kafka_conf_set(
        settings, b"bootstrap.servers", run.client["bootstrap.servers"].encode(), error, 200
    )
    producer, topic, value = (
        ctypes.c_void_p(library.rd_kafka_new(0, settings, error, 200)),
        run.topic.encode(),
        b"x",
    )
    one = ctypes.c_size_t(1)
    assert (
        library.rd_kafka_producev(producer, TOPIC, topic, VALUE, value, one, HEADER, b"\xff", value, one, END)
        == 0
    )
    assert library.rd_kafka_flush(producer, 30_000) == 0
    library.rd_kafka_destroy(producer)
    (message,) = run.records(run.topic)
    assert [headers_of(message), headers_of(message)] == [None, None]
