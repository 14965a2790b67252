"""The store keeps each update's object: in the journal, in the tally, and in a stored snapshot."""

from pathlib import Path

import numpy as np
import pytest

from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.prover.snapshot import load_snapshot, save_snapshot
from streamverify_kafka.prover.store import Store
from tests.prover.test_store import BINDING, span
from tests.verifier.world import FIRST

SAMPLE = Path(__file__).parents[1] / "samples" / "snapshot-matrix-v1.npz"
SETTINGS = InputSettings(topics=["edges"], matrix=True, weight_decimals=0)
# All have the same two ends, so only the object tells them apart.
RECORDS = [
    b'{"object": "A", "row": 0, "column": "u", "amount": 2}',
    b'{"object": "x", "column": "u", "amount": 3}',
    b'{"object": "c", "column": "u", "amount": 5}',
    b'{"object": "x", "column": "u", "amount": 4}',
]


def half_tallied() -> Store:
    store = Store(SETTINGS.shape, cumulative=True)
    store.follow_from(FIRST, 0)
    store.append(FIRST, np.arange(4), record_reader(SETTINGS).read(RECORDS))
    store.window([span(0, 2)])
    store.release([span(0, 2, keep=2)])
    assert store.journals[FIRST].start == 2
    return store


@pytest.mark.parametrize("stored", [True, False])
def test_a_snapshot_keeps_the_objects_apart(stored, tmp_path):
    save_snapshot(half_tallied(), tmp_path / "new", BINDING)
    store = Store(SETTINGS.shape, cumulative=True)
    load_snapshot(store, SAMPLE if stored else tmp_path / "new", BINDING)
    store.append(FIRST, np.array([4]), record_reader(SETTINGS).read(RECORDS[:1]))
    tally = store.window([span(0, 5)]).tally
    totals = tally.edge_list(SETTINGS.shape).weight
    assert dict(zip(tally.weight.tolist(), totals.tolist(), strict=True)) == {0: 4, 2: 5, 3: 7}
    assert list(store.book.names.values()) == ["u"]
