"""Record values that Debezium 3.7.1 wrote for connectors/connect/transfers.sql on PostgreSQL 15.

`strings` is from the shipped connector. `base64` has precise decimals, `schemas` has those with schemas and
tombstones, and `flat` has ExtractNewRecordState. The table began as (1, 2, 0.1), (2, 3, 1234), (3, 4, -7.05):

    INSERT INTO transfers (payer, payee, amount) VALUES ('4', '1', 999999999999.99);
    UPDATE transfers SET payee = '5', amount = 0 WHERE id = 2;
    DELETE FROM transfers WHERE id = 1;
    UPDATE transfers SET id = 9 WHERE id = 3;
    ALTER TABLE transfers REPLICA IDENTITY DEFAULT;
    UPDATE transfers SET amount = 1 WHERE id = 9;
    DELETE FROM transfers WHERE id = 9;
    TRUNCATE transfers;
"""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.config import Config
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.verifier.sketcher import Sketcher, blank
from streamverify_kafka.wire.messages import Partition

HERE = Path(__file__).parent
EXAMPLE = tomllib.loads((HERE.parents[1] / "connectors/connect/payments.toml").read_text())
CONFIG = Config(**EXAMPLE | {"input": EXAMPLE["input"] | {"keyed": False}})  # the values have no keys
SNAPSHOT = [(1, 2, 10, 1), (2, 3, 123400, 1), (3, 4, -705, 1)]
INSERT = [(4, 1, 99999999999999, 1)]
UPDATE = [(2, 3, 123400, -1), (2, 5, 0, 1)]
DELETE_AND_NEW_KEY = [(1, 2, 10, -1), (3, 4, -705, -1), (3, 4, -705, 1)]


def recorded(name):
    lines = (HERE / "debezium" / f"{name}.jsonl").read_bytes().splitlines()
    return [None if line == b"null" else line for line in lines]


def read(name):
    batch = record_reader(CONFIG.input).read(recorded(name))
    columns = batch.updates.source, batch.updates.target, batch.updates.weight, batch.updates.delta
    return list(zip(*(column.tolist() for column in columns), strict=True)), batch.bad


@pytest.mark.parametrize("name", ["strings", "schemas"])
def test_events_are_read_exactly(name):
    rows, (update, delete, truncate) = read(name)
    assert rows == SNAPSHOT + INSERT + UPDATE + DELETE_AND_NEW_KEY
    assert "REPLICA IDENTITY FULL" in update.cause and "REPLICA IDENTITY FULL" in delete.cause
    assert truncate.halts and "truncated" in truncate.cause


def test_flattened_rows_are_read_but_their_updates_are_bad():
    rows, bad = read("flat")
    assert rows == SNAPSHOT + INSERT + DELETE_AND_NEW_KEY
    assert ["flattened update" in each.cause for each in bad] == [True, True, False]


def test_decimals_without_a_scale_are_not_guessed():
    rows, bad = read("base64")
    assert rows == []
    assert ["base64" in each.cause for each in bad] == [True] * 3


@pytest.mark.parametrize("size", [1, 2, 9])
@pytest.mark.parametrize("name", ["strings", "schemas"])
@pytest.mark.parametrize("sent_before_the_crash", [0, 1, 2, 3])
def test_a_snapshot_that_starts_again_halts(name, sent_before_the_crash, size):
    values = recorded(name)[:sent_before_the_crash] + recorded(name)[:5]
    secret, reader = Fingerprinter(Keys(bytes(32), "g").fingerprint), record_reader(CONFIG.input)
    checkpoint = blank(Partition("t", 0), 0)
    for start in range(0, len(values), size):
        sketcher = Sketcher(CONFIG.plan(), secret, reader, checkpoint)
        offsets = np.arange(len(values))[start : start + size]
        sketcher.feed(offsets, np.ones_like(offsets), values[start : start + size], 2)
        checkpoint = sketcher.checkpoint()
    if sent_before_the_crash:
        assert f"offset {sent_before_the_crash}: a new snapshot" in (checkpoint.halted or "")
    else:
        assert not checkpoint.halted
