"""What a keyed topic costs: real processes on real Kafka, with JSON records and text names."""

import json
import re
import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from statistics import median

import httpx
import psutil

from benchmarks.bench import Bench
from benchmarks.graphs import Drift
from benchmarks.ingest_timing import Preloaded, time_to_end
from benchmarks.patching import PATIENCE, Metered, Verdict, confirm, query
from benchmarks.rows import TIMES, Row, ratios
from streamverify_kafka.wire.chunks import addressee
from tests.broker.local import HOST, free_ports
from tests.kafka.pipeline import Pipeline, eventually

RECORDS = 1000  # in a window
WINDOWS_A_RUN = 10


def _keys(*numbers: range) -> list[bytes]:
    """An edge's key is its place among the drawn edges."""
    return [b"transfer-%d" % number for each in numbers for number in each]


def _prover_cpu(loaded: Preloaded, bench: Bench) -> float:
    """Seconds from its start to the topic's end. No verifier runs, so it proves nothing."""
    address = f"{HOST}:{free_ports(1)[0]}"
    with closing(loaded.pipeline(bench.folder)) as run, httpx.Client(trust_env=False, timeout=60) as web:
        prover = run.start("prover", "--listen", address)
        process = psutil.Process(prover.popen.pid)
        prover.says("started")
        used = sum(process.cpu_times()[:2])

        def has_read_all() -> bool:
            time.sleep(0.2)  # serving the page takes the prover's time too
            page = web.get(f"http://{address}/metrics").text
            counts = re.findall(r"^streamverify_\w*updates_total\S* (\S+)", page, re.MULTILINE)
            return sum(map(float, counts)) == loaded.updates

        eventually(has_read_all, "the prover to read the topic", PATIENCE)
        return float(sum(process.cpu_times()[:2]) - used)


def _ingest(bench: Bench, loaded: Preloaded, size: str) -> Iterator[Row]:
    """The same records, read with their keys and without, in turns."""
    sides: dict[str, Callable[[Preloaded], float]] = {
        "Verifier": lambda topic: time_to_end(topic, bench.folder).cpu,
        "Prover": lambda topic: _prover_cpu(topic, bench),
    }
    for side, seconds in sides.items():
        turns = [(seconds(replace(loaded, keyed=True)), seconds(loaded)) for _ in range(bench.runs)]
        keyed, plain = zip(*turns, strict=True)
        detail = f"{median(keyed):.3g} s; unkeyed {median(plain):.3g} s"
        yield Row(
            f"{side}'s CPU for keyed ingest, {size}, beside unkeyed", ratios(keyed, plain), TIMES, detail
        )


def _last_verdict(run: Pipeline, records: int) -> Verdict:
    def arrived() -> Verdict | None:
        verdicts = run.verdicts()
        if reasons := [each["reason"] for each in verdicts if each["reason"]]:
            raise SystemExit(f"an honest proof was rejected: {reasons[0]}\n{run.logs()}")
        return next((each for each in verdicts if each["window"]["records"] == records), None)

    return dict(eventually(arrived, "the last window's verdict", PATIENCE))


def _key_proofs(run: Pipeline) -> dict[str, int]:
    """The bytes of each, by its request, in order. They have no verdicts to state them."""
    sizes = Counter[str]()
    for record in run.records(f"{run.name}.annotations"):
        sizes[addressee(record.value() or b"").hex()] += len(record)
    requests = (json.loads(record.value() or b"{}") for record in run.records(f"{run.name}.requests"))
    return {each["id"]: sizes[each["id"]] for each in requests if each.get("query") == "/keys"}


def _windows(bench: Bench, run: Metered, drift: Drift, size: str) -> Iterator[Row]:
    """The windows are a history. Four records in five bring a new key, and the fifth is a tombstone."""
    count = WINDOWS_A_RUN * bench.runs
    for second in range(1, count + 1):
        added, deleted = drift.edges + drift.added, drift.deleted
        step = drift.step(RECORDS)
        keys = _keys(range(added, drift.edges + drift.added), range(deleted, drift.deleted))
        run.write(step, bench.long_ago + 1000 * second, keys)
    run.start()
    confirm(drift, [_last_verdict(run.run, drift.updates)], 1)
    peaks = {side: run.megabytes(side) for side in run.sides}
    proofs = _key_proofs(run.run)
    first, *rest = proofs
    if len(rest) < count:
        raise SystemExit(f"{count + 1} windows were written, but the key table has {len(proofs)} proofs")
    checking, proving = (run.seconds(side)[0] for side in ("verifier", "prover"))
    for what, requests in (
        (f"a window of {RECORDS:,} records", rest[:count]),
        ("from the empty table", [first]),
    ):
        seconds = [median(side[request] for request in requests) for side in (checking, proving)]
        detail = f"CPU: checking {seconds[0]:.3g} s, proving {seconds[1]:.3g} s"
        yield Row(
            f"Key table's proof, {what}, {size}", [proofs[each] / 1e6 for each in requests], " MB", detail
        )
    for side, peak in peaks.items():
        yield Row(f"{side.capitalize()}'s peak memory, {size}, incremental `components`", [peak], " MB")


def keyed(bench: Bench) -> Iterator[Row]:
    drift, topic = Drift.of(bench.edges // 10, acyclic=False), f"keyed-{secrets.token_hex(5)}"
    size = f"{drift.stream.label} keys"
    with closing(Pipeline(bench.address, bench.folder)) as admin:
        admin.create_topic(4, {"retention.ms": "-1"}, topic)  # not compacted, so it can be read unkeyed too
    sections = {
        "input": {"topics": [topic], "format": "json", "keyed": True},
        "window": {"every": "1s"},
        "queries": [query("components")],
        "prover": {"snapshot_every": "1d"},
    }
    with closing(Metered(bench, [], **sections)) as run:
        written = 0
        for block in drift.stream.updates():
            run.write(block, bench.long_ago, _keys(range(written, written + len(block))))
            written += len(block)
        yield from _ingest(bench, Preloaded(bench.address, topic, "json", written, written), size)
        yield from _windows(bench, run, drift, size)
