"""What is kept stays within its bounds, whatever the topic holds."""

import pytest

from streamverify_kafka.web import recent as limits
from streamverify_kafka.web.entries import MAX_VERDICT_BYTES, encode, entry_of
from streamverify_kafka.web.recent import Recent
from streamverify_kafka.wire.verdict import Verdict
from tests.web.served import record


def entry(offset, query="parts", **answer):
    return entry_of(offset, Verdict.from_json(record("g", f"v{offset}", query, **answer)))


def test_large_verdicts_push_out_older_ones():
    recent = Recent([], 0)
    for offset in range(40):
        recent.add(entry(offset, f"q{offset}", value="x" * 1_000_000))
    floor, tail = recent.tail()
    assert [each.summary.offset for each in tail] == list(range(floor, 40))
    assert 0 < sum(each.size for each in tail) <= limits.TAIL_BYTES
    assert recent.onward(floor - 1, 1) is None
    assert len(recent.latest()) == 40
    assert sum(each.size for each in recent.latest().values()) <= limits.LATEST_BYTES + 200
    assert len(encode(recent.strips())) < 40 * 400


def test_a_flood_of_query_names_does_not_push_out_a_configured_query():
    recent = Recent(["parts"], 0)
    for offset in range(1000):
        recent.add(entry(offset, "parts" if offset < 500 else f"q{offset}"))
    _, strips = recent.strips()
    assert len(strips) == limits.QUERIES
    assert [each.offset for each in strips["parts"]] == list(range(500 - limits.STRIP_WINDOWS, 500))
    assert "q999" in strips


@pytest.mark.parametrize(
    "change",
    [
        {"query": "q" * 101},
        {"verdict": "reject"},
        {"answer": None},
        {"answer": {"value": "x" * MAX_VERDICT_BYTES}},
    ],
    ids=["long name", "reject without reason", "accept without answer", "too large"],
)
def test_what_no_verifier_writes_is_junk(change):
    verdict = Verdict.from_json(record("g", "v"))
    assert entry_of(0, verdict)
    assert entry_of(0, verdict.model_copy(update=change)) is None
