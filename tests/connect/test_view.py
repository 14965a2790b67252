"""The sink's view, on PostgreSQL alone."""

import json
import shutil
from pathlib import Path

import pytest

from tests.connect.servers import private_postgres
from tests.kafka.pipeline import ROOT


@pytest.mark.skipif(
    not (any(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or shutil.which("initdb")),
    reason="needs PostgreSQL's server; on Debian: apt-get install postgresql",
)
def test_the_latest_verdict_is_no_copy_and_shows_its_warnings(tmp_path):
    released = {"id": "released", "window": {"skipped": 2}}
    tolerated = {
        "id": "tolerated",
        "window": {"skipped": 2},
        "warnings": [],
        "issued": "2020-01-02T00:00:00Z",
    }
    warned = {"id": "warned", "warnings": [{"code": "late"}], "issued": "2020-01-03T00:00:00Z"}
    steps = [
        (released, "released", ["skipped"]),
        (tolerated, "tolerated", []),
        (released, "tolerated", []),
        ({"id": "old judge"}, "old judge", []),
        (tolerated, "old judge", []),
        ({"id": "fast clock", "issued": "2999-01-01T00:00:00Z"}, "fast clock", []),
        (warned, "warned", ["late"]),
        ({"id": "deleted", "issued": "2020-01-01T00:00:00Z"}, "warned", ["late"]),
    ]
    with private_postgres(tmp_path / "postgres.log") as database:
        database.environment["SINK_PASSWORD"] = "unused"
        database.run((ROOT / "connectors/connect/verdicts.sql").read_text())
        for offset, (fields, latest, warnings) in enumerate(steps):
            record = json.dumps({"graph": "g", "query": "q"} | fields)
            database.run(f"INSERT INTO verdicts VALUES ('t', 0, {offset}, '{record}')")
            rows = database.rows("SELECT body ->> 'id' AS id, warnings FROM latest_verdicts")
            assert rows == [{"id": latest, "warnings": warnings}]
