"""The real `serve` process on a pipeline's verdict topic, and records to put there."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal

import httpx
import msgspec

from tests.kafka.pipeline import PATIENCE, Pipeline, eventually

encode = msgspec.json.Encoder(decimal_format="number").encode


def exactly(text: str):
    return json.loads(text, parse_float=Decimal)


def record(graph: str, name: str, query="parts", *, code=None, detail="", end=None, **answer) -> bytes:
    """A verdict as docs/verdicts.md describes it, for what a real verifier cannot be made to say quickly."""
    return encode(
        {
            "id": name,
            "graph": graph,
            "query": query,
            "kind": "components",
            "params": {},
            "window": {"end": end or datetime.now(UTC)},
            "verdict": "reject" if code else "accept",
            "answer": None if code else {"value": 1} | answer,
            "reason": {"code": code, "detail": detail} if code else None,
            "proof": {},
        }
    )


def create_verdict_topic(run: Pipeline) -> str:
    run.create_topic(1, name=f"{run.name}.verdicts")
    return f"{run.name}.verdicts"


class Served:
    def __init__(self, run: Pipeline, *arguments) -> None:
        self.run = run
        self.process = run.start("serve", "--port", 0, *arguments)
        self.process.says("serving verdicts on")
        self.url, self.port = re.search(r"(http://127\.0\.0\.1:(\d+))/", self.process.log).groups()
        self.http = httpx.Client(
            base_url=self.url, timeout=PATIENCE, trust_env=False, limits=httpx.Limits(max_connections=None)
        )

    def get(self, path: str, status: int = 200, **params):
        response = self.http.get(f"/api/{path}", params=params)
        assert response.status_code == status, response.text
        return exactly(response.text)

    def write(self, *values: bytes | None, **options) -> None:
        """Returns once the server has read them."""
        position = self.get("status")["position"] + len(values)
        self.run.produce(values, topic=f"{self.run.name}.verdicts", **options)
        eventually(lambda: self.get("status")["position"] >= position, "the server to catch up")

    def ids(self, **params) -> list[str]:
        """Of every page."""
        found = []
        while True:
            page = self.get("verdicts", **params)
            found += [item["verdict"]["id"] for item in page["items"]]
            if page["next"] is None:
                return found
            params["before"] = page["next"]

    @contextmanager
    def feed(self, headers=None, **params) -> Iterator[Iterator[dict]]:
        with self.http.stream("GET", "/api/feed", params=params, headers=headers) as response:
            assert response.status_code == 200
            yield _events(response)


def _events(response: httpx.Response) -> Iterator[dict]:
    pending = b""
    for piece in response.iter_bytes():
        *events, pending = (pending + piece).split(b"\n\n")
        for event in events:
            fields = (line.decode().partition(":") for line in event.splitlines())
            yield {name: value.strip() for name, _, value in fields}


def next_ids(events: Iterator[dict], count: int) -> list[str]:
    verdicts = (event for event in events if event.get("event") == "verdict")
    return [exactly(next(verdicts)["data"])["verdict"]["id"] for _ in range(count)]
