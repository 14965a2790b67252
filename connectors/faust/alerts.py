"""Alerts on a verified cycle of payments. docs/faust.md says how to run it."""

import faust

from streamverify_kafka import Verdict
from streamverify_kafka.faust import attach

app = faust.App("payments-alerts", broker="kafka://localhost:9092", web_bind="127.0.0.1")
graph = attach(app, "payments.toml", key_file="payments.key")


@app.agent(graph.verdicts("rings"))
async def alert(verdicts: faust.StreamT[Verdict]) -> None:
    async for verdict in verdicts:
        for warning in verdict.warnings:
            print(f"WARNING {verdict.id}: {warning!r}")
        if verdict.answer is None:
            print(f"UNVERIFIED {verdict.id}: {verdict.reason!r}")
        elif verdict.answer["cycle"] and not verdict.proof.repeats:
            print(f"RING {verdict.id}: {verdict.answer['cycle']}")
