"""A Faust app that sinks the edges of a topic of orders. Its arguments are in the environment."""

import os

import faust

from streamverify_kafka.faust import attach, sink

NAME = os.environ["NAME"]
sink.LINGER_SECONDS = 3600  # so that only a commit, a question or a stop sends a batch

app = faust.App(
    NAME,
    broker=f"kafka://{os.environ['BROKER']}",
    web_bind="127.0.0.1",
    broker_commit_interval=float(os.environ["COMMIT"]),
    processing_guarantee=os.environ["GUARANTEE"],
)
graph = attach(app, "config.toml", key_file="secret.key")
failed = set()


@app.agent(app.topic(f"{NAME}-orders"), sink=[graph.sink])
async def relay(orders):
    async for order in orders:
        if order == "ask":
            verdict = await graph.ask("shortest_paths", {"source": "n0"})
            table = sorted((node, str(far)) for node, far in await graph.table(verdict))
            print(f"TABLE {table}")
        elif order == "last":
            await graph.sink(("last", "edge"))
            print("QUEUED")
        else:
            yield tuple(order)


@app.agent(graph.verdicts("ask"))
async def fails_once(verdicts):
    async for verdict in verdicts:
        if verdict.id not in failed:
            failed.add(verdict.id)
            raise RuntimeError("not this time")
        print(f"HANDLED {verdict.query} {verdict.answer['value']}")
