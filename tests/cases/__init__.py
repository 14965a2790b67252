"""Small inputs as users bring them. A folder of records has its `[input]`, and one record a line."""

import json
import tomllib
from pathlib import Path

RECORDS = Path(__file__).parent / "records"


def settings_of(case: str) -> dict:
    return tomllib.loads((RECORDS / case / "input.toml").read_text())["input"]


def values_of(case: str) -> list[bytes | None]:
    values = [
        json.loads(line)["value"] for line in (RECORDS / case / "records.jsonl").read_text().splitlines()
    ]
    return [None if value is None else json.dumps(value).encode() for value in values]


def keys_of(case: str) -> list[bytes | None]:
    keys = [json.loads(line)["key"] for line in (RECORDS / case / "records.jsonl").read_text().splitlines()]
    return [None if key is None else key.encode() for key in keys]
