import socket
from contextlib import ExitStack
from decimal import Decimal

import pytest
from confluent_kafka import Producer, TopicPartition
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from streamverify_kafka.web.feed import MAX_FEEDS
from streamverify_kafka.web.recent import TAIL_VERDICTS
from tests.kafka.pipeline import Pipeline, eventually
from tests.web.served import Served, create_verdict_topic, next_ids, record

AMOUNT = Decimal("4611686018.427387903")
JUNK = [b"not json", None, b"[]", b"\xff", b"[" * 5000, record("another-graph", "x")]


@pytest.fixture(scope="module")
def served(broker, tmp_path_factory):
    """Tests that share it only read."""
    run = Pipeline(broker.address, tmp_path_factory.mktemp("web"))
    verdicts = [
        record(run.name, "old", end="2020-01-01T00:00:00Z"),
        record(run.name, "far", "route", value=AMOUNT),
        record(run.name, "lie", code="check_failed"),
        *JUNK,
        record(run.name, "mute", code="timeout", end="2021-01-01T00:00:00"),
        record(run.name, "far", "ask"),
    ]
    run.produce(verdicts, topic=create_verdict_topic(run))
    try:
        yield Served(run)
    finally:
        run.close()


def test_latest_and_status(served):
    latest = served.get("latest")
    assert {query: entry["summary"]["outcome"] for query, entry in latest.items()} == {
        "parts": "no_answer",
        "route": "accepted",
        "ask": "accepted",
    }
    assert latest["route"]["verdict"]["answer"]["value"] == latest["route"]["summary"]["value"] == AMOUNT
    assert served.get("status")["skipped"] == len(JUNK)


def test_filters_and_paging(served):
    assert served.ids() == served.ids(limit=1) == ["far", "mute", "lie", "far", "old"]
    assert served.ids(query="parts", limit=2) == ["mute", "lie", "old"]
    assert served.ids(verdict="reject") == ["mute", "lie"]
    assert served.ids(verdict="accept", query="parts") == ["old"]
    assert served.ids(outcome="caught") == served.ids(code="check_failed") == ["lie"]
    assert served.ids(since="1h") == ["far", "lie", "far"]
    assert served.ids(since="2021-01-01", query="parts") == ["mute", "lie"]
    assert served.ids(query="unheard-of") == served.ids(since="9999-12-31T23:59-23:00") == []


def test_a_later_question_cannot_take_over_an_id(served):
    assert served.get("verdicts/far")["verdict"]["query"] == "route"


def test_a_bad_request_is_told_its_cause(served):
    for path, status, cause in [
        ("verdicts?limit=0", 400, "limit is '0'"),
        ("verdicts?limit=1001", 400, "1000"),
        ("verdicts?before=x", 400, "before is 'x'"),
        (f"verdicts?before={2**64}", 400, "before is"),
        ("verdicts?verdict=maybe", 400, "'accept' or 'reject'"),
        ("verdicts?code=lie", 400, "fingerprint_mismatch"),
        ("verdicts?since=yesterday", 400, "or 2h"),
        ("verdicts?querry=parts", 400, "no parameter 'querry'"),
        ("verdicts/none", 404, "no verdict 'none'"),
        ("offsets/3", 404, "offset 3"),
        ("offsets/-1", 400, "offset is"),
        ("feed?after=999", 400, "no offset 999"),
        ("feed?after=-2", 400, "after is"),
    ]:
        response = served.http.get(f"/api/{path}")
        assert response.status_code == status, path
        assert cause in response.json()["detail"]
    assert served.http.post("/api/verdicts").status_code == 405


def test_a_foreign_host_name_is_refused(served):
    def status(host):
        return served.http.get("/api/status", headers={"Host": host}).status_code

    assert {status(host) for host in ("localhost", f"LOCALHOST:{served.port}", "[::1]:80")} == {200}
    assert {status(host) for host in ("other.test", "localhost.other.test", "127.0.0.1.test:80", "[")} == {
        421
    }


def test_no_page_needs_the_network(served):
    assert "default-src 'none'" in served.http.get("/").headers["content-security-policy"]
    assert {served.http.get(path).status_code for path in ("/docs", "/redoc", "/static/api.py")} == {404}
    assert "/api/feed" in served.get("openapi.json")["paths"]


def test_a_busy_port_is_one_line(served):
    (line,) = served.run.run("serve", "--port", served.port, status=3).stderr.splitlines()
    assert f"port {served.port}" in line
    assert "choose another --port" in line


def test_feeds_are_limited_and_give_their_places_back(served):
    def refused():
        with served.http.stream("GET", "/api/feed") as response:
            return response.status_code == 429

    with ExitStack() as feeds:
        for _ in range(MAX_FEEDS):
            feeds.enter_context(served.feed())
        assert refused()
    eventually(lambda: not refused(), "a free place")


def test_a_long_topic_is_not_loaded_but_can_all_be_read(pipeline):
    run = pipeline(init=False)
    topic = create_verdict_topic(run)
    names = [f"v{number}" for number in range(TAIL_VERDICTS + 2500)]
    run.produce([record(run.name, "first", code="malformed"), b"junk"], topic=topic)
    # An aborted verdict, and a marker: offsets that hold nothing for a reader.
    judge = Producer({**run.client, "transactional.id": run.name})
    judge.init_transactions()
    judge.begin_transaction()
    judge.produce(topic, record(run.name, "aborted"))
    judge.flush()
    judge.abort_transaction()
    run.produce((record(run.name, name) for name in names), topic=topic)
    served = Served(run)

    assert served.get("status")["memory_from"] >= 2500
    assert served.ids(limit=1000) == [*reversed(names), "first"]
    assert served.ids(verdict="reject", since="1h") == ["first"]
    assert served.get("offsets/0")["verdict"]["id"] == "first"
    assert served.get("verdicts/v2400")["verdict"]["id"] == "v2400"
    with served.feed(after=-1) as events:
        assert next_ids(events, 3001) == ["first", *names[:3000]]

    next(iter(run.admin.delete_records([TopicPartition(topic, 0, 2000)]).values())).result()
    served.get("offsets/0", 404)
    assert served.ids(before=2002) == [served.get(f"offsets/{at}")["verdict"]["id"] for at in (2001, 2000)]


def test_the_feed_resumes_and_a_signal_ends_it_cleanly(pipeline):
    run = pipeline(init=False)
    topic = create_verdict_topic(run)
    key = Ed25519PrivateKey.generate()
    served = Served(
        run, "--public-key", key.public_key().public_bytes_raw().hex(), "--allow-host", "wall.test"
    )

    def sign(name, **answer):
        value = record(run.name, name, **answer).replace(b',"graph"', b',\n\n"graph"')
        served.write(value, headers={"streamverify.signature": key.sign(value).hex()})

    sign("before")
    with served.feed() as events:
        served.write(record(run.name, "unsigned"))
        sign("live")
        event = next(event for event in events if event.get("event") == "verdict")
    assert next_ids(iter([event]), 1) == ["live"]
    assert served.get("status")["skipped"] == 1
    sign("missed")
    with served.feed({"Last-Event-ID": event["id"], "Host": "wall.test"}, after=-1) as events:
        assert next_ids(events, 1) == ["missed"]
        run.admin.delete_topics([topic])[topic].result()
        eventually(lambda: topic not in run.admin.list_topics(timeout=5).topics, "the topic to go")
        create_verdict_topic(run)
        assert list(events)[-1]["event"] == "reset"
    assert served.ids() == []

    with served.feed() as events, socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", int(served.port)))
        stalled.sendall(b"GET /api/feed?after=-1 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        for number in range(8):
            sign(f"large{number}", padding="x" * 900_000)
            assert next_ids(events, 1) == [f"large{number}"]
        assert len(served.get("verdicts")["items"]) == 2
        assert served.process.stop() == 0
        list(events)  # raises if the response was cut off
    assert "Traceback" not in served.process.log
