"""What Neo4j's connector is told when its records are not whole change events."""

import json

from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.ingest.settings import InputSettings


def test_an_entity_event_is_told_the_value_strategy():
    ends = {"start": {"elementId": "a"}, "end": {"elementId": "b"}}
    event = {"eventType": "RELATIONSHIP", "operation": "CREATE", "state": {"after": {}}, **ends}
    reader = record_reader(InputSettings(topics=["t"], format="neo4j"))
    batch = reader.read([json.dumps(each).encode() for each in (event, {"event": event})])
    (bad,) = batch.bad
    assert "value-strategy=CHANGE_EVENT" in bad.cause and "source-strategy" not in bad.cause
    assert len(batch.updates) == 1
