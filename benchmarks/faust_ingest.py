"""The verifier's ingest rate inside a Faust worker, beside its rate alone, on the same preloaded topic."""

import argparse
import re
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.ingest_timing import preload, time_to_end
from benchmarks.suite.graphs import power_law_updates
from tests.broker import LocalKafka
from tests.kafka.pipeline import Pipeline, Process

TARGET = 0.8
APP = """
import asyncio, time
import faust
from streamverify_kafka.faust import attach

app = faust.App({name!r}, broker={broker!r}, web_bind="127.0.0.1")
graph = attach(app, "config.toml", key_file="secret.key")

@app.agent(graph.verdicts())
async def listen(verdicts):
    async for verdict in verdicts:
        print(verdict.id)

@app.task
async def watch_the_loop():
    longest = 0
    while not app.should_stop:
        before = time.monotonic()
        await asyncio.sleep(0.02)
        if (late := time.monotonic() - before - 0.02) > longest:
            longest = late
            print("LATE " + str(late))
"""


def start_worker(run: Pipeline) -> Process:
    broker = f"kafka://{run.client['bootstrap.servers']}"
    (run.folder / "app.py").write_text(APP.format(name=run.name, broker=broker))
    faust = [sys.executable, "-m", "faust", "-A", "app", "worker", "--without-web", "-l", "info"]
    return run.spawn(["env", "-C", str(run.folder), *faust], "faust")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=10_000_000)
    parser.add_argument("--format", choices=["json", "packed"], default="json")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with LocalKafka() as kafka, tempfile.TemporaryDirectory() as name:
        folder, ratios = Path(name), []
        loaded = preload(kafka.address, folder, power_law_updates(arguments.updates), arguments.format)
        time_to_end(loaded, folder)  # warms the broker up, which would otherwise favour whichever ran second
        for _ in range(arguments.rounds):
            alone = time_to_end(loaded, folder).seconds
            worker = time_to_end(loaded, folder, start_worker)
            inside, log = worker.seconds, worker.log
            late = max(map(float, re.findall(r"LATE (\S+)", log)))
            ratios.append(alone / inside)
            print(
                f"updates a second: {loaded.updates / alone:,.0f} alone, {loaded.updates / inside:,.0f} "
                f"in Faust; ratio {ratios[-1]:.2f}; the event loop was at most {late * 1000:.0f} ms late",
                flush=True,
            )
    print(f"median ratio {median(ratios):.2f} on {loaded.updates:,} {loaded.format} updates; target {TARGET}")
    if median(ratios) < TARGET:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
