"""Probes, metrics and JSON logs."""

import json
import logging
import socket
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from prometheus_client import generate_latest

from streamverify_kafka.cli.logs import LogFormat, log_to_stderr
from streamverify_kafka.cli.main import main
from streamverify_kafka.config import load_config
from streamverify_kafka.errors import InputError
from streamverify_kafka.kafka.metrics import ProverMetrics
from streamverify_kafka.kafka.monitor import parse_address
from tests.broker.local import free_ports
from tests.deploy.image import DEPLOY
from tests.deploy.scraping import answers, get, reaches, samples, total, values
from tests.kafka.pipeline import COMMAND, edge, eventually

# The real command, quicker to call a loop hung. While a file exists, its steps hang or meet an outage.
TROUBLED_VERIFIER = """
import sys, time
from pathlib import Path
from streamverify_kafka.cli.main import main
from streamverify_kafka.errors import Outage
from streamverify_kafka.kafka import monitor
from streamverify_kafka.kafka.verifier import sketching

monitor.HUNG_SECONDS = 2
folder = Path(sys.argv[1])

def step(self, owned, step=sketching.Sketching.step):
    while (folder / "hang").exists():
        time.sleep(0.05)
    if (folder / "outage").exists():
        raise Outage("as asked")
    return step(self, owned)

sketching.Sketching.step = step
sys.exit(main(sys.argv[2:]))
"""

# Lies about `rings`, declines `sides`, and is busy with a proof for as long as a file exists.
TROUBLED_PROVER = """
import sys, time
from dataclasses import replace
from pathlib import Path
from streamverify_kafka.cli.cluster import stop_on_signals
from streamverify_kafka.config import load_config
from streamverify_kafka.kafka import monitor
from streamverify_kafka.kafka.prover.process import honestly, run_prover
from streamverify_kafka.proofs.parts.listing import Declined
from streamverify_kafka.prover.proving import WindowGraph

monitor.HUNG_SECONDS = 0
config = Path(sys.argv[1])

def respond(window, request):
    while config.with_name("busy").exists():
        print("proving", flush=True)
        time.sleep(0.05)
    if request.query == "sides":
        raise Declined("no")
    if request.query == "rings":
        window = WindowGraph(window.shape, replace(window.tally, weight=window.tally.weight + 1), window.book)
    return honestly(window, request)

run_prover(load_config(config), stop_on_signals(), respond, listen=sys.argv[2])
"""


def test_the_metrics_agree_with_the_topics_while_a_prover_is_slow_and_lies(pipeline):
    kinds = {"parts": "components", "rings": "dag", "sides": "bipartite"}
    run = pipeline(queries=[{"name": name, "kind": kind} for name, kind in kinds.items()])
    verifier, prover = free_ports(2)
    (run.folder / "busy").touch()
    run.start("verifier", "--listen", verifier)
    proving = run.spawn([sys.executable, "-c", TROUBLED_PROVER, str(run.config), str(prover)], "prover")
    answers(verifier, "/ready")
    assert values(verifier, "verdicts_total", query="rings") == [0] * 9
    reaches(verifier, "judge", 1)
    run.produce([edge(1, 2), edge(2, 1), b"no edge"], partition=0)
    run.produce([b"no question"], topic=f"{run.name}.queries")
    run.produce([b"no chunk", b"nor this"], topic=f"{run.name}.annotations")

    reaches(verifier, "junk_records_total", 3)
    proving.says("proving")
    run.produce([edge(n, n + 1) for n in range(5)], partition=1)
    reaches(prover, "input_lag", 5, topic=run.topic, partition="1")
    assert total(prover, "waiting_requests") >= 1
    assert get(prover, "/healthy") == get(prover, "/ready") == (200, "ok\n")
    (run.folder / "busy").unlink()

    for query in kinds:
        run.verdict_on(7, query)
    for port in (verifier, prover):
        reaches(port, "input_lag", 0)
        assert (total(port, "updates_total"), total(port, "skipped_records_total")) == (7, 1)
    reasons = {"parts": "none", "rings": "fingerprint_mismatch", "sides": "prover_declined"}

    def counted(query: str) -> bool:
        return total(verifier, "verdicts_total", query=query, reason=reasons[query]) == len(
            run.verdicts(query)
        )

    eventually(lambda: all(map(counted, reasons)), "the counts to match the verdict topic")
    proved = [
        verdict["proof"]["bytes"] for verdict in run.verdicts("parts") if not verdict["proof"]["repeats"]
    ]
    assert total(verifier, "proof_bytes_total", query="parts") == sum(proved) > 0
    assert total(prover, "annotation_bytes_total", query="parts") == sum(proved)
    assert total(verifier, "time_to_verdict_seconds_count", query="parts") == len(proved)
    assert total(prover, "proving_seconds_count", query="parts") == len(proved)
    assert total(prover, "declined_requests_total", query="sides") >= 1
    assert total(verifier, "last_verdict_timestamp_seconds", query="parts") > 0
    assert total(verifier, "last_verdict_timestamp_seconds", query="ask") == 0
    assert get(verifier, "/")[0] == 404


def test_a_standby_is_ready_and_a_hung_verifier_is_not_healthy(pipeline):
    run = pipeline(init=False, queries=[])
    run.run("init", "--partitions", 1)
    ports = free_ports(2)
    flags = ["verifier", "-c", str(run.config), "--key-file", str(run.key_file), "--listen"]
    for port in ports:
        run.spawn([sys.executable, "-c", TROUBLED_VERIFIER, str(run.folder), *flags, str(port)], "verifier")
    for port in ports:
        answers(port, "/ready")

    def shares():
        return [(total(port, "judge"), values(port, "input_lag")) for port in ports]

    eventually(lambda: sorted(shares()) == [(0, []), (1, [0])], "a judge and a standby")
    judge = ports[shares().index((1, [0]))]
    (run.folder / "hang").touch()
    answers(judge, "/healthy", 503)
    run.produce([edge(1, 2)])
    reaches(judge, "input_lag", 1)
    (run.folder / "outage").touch()
    (run.folder / "hang").unlink()
    answers(judge, "/healthy")
    assert total(judge, "updates_total") == 0


def test_a_strangers_query_name_is_no_label():
    metrics = ProverMetrics(load_config(DEPLOY / "payments.toml"))
    metrics.on_answer('evil"} 1\n', 10, 0.1)
    metrics.on_declined("more evil")
    found = samples(generate_latest(metrics.registry).decode())
    assert {sample.labels.get("query") for sample in found} == {None, "rings", "ask", "(other)"}


def test_an_address_is_on_loopback_unless_it_says_otherwise():
    assert parse_address("9464") == ("127.0.0.1", 9464)
    assert parse_address("localhost:80") == ("localhost", 80)
    assert parse_address("[::1]:80") == ("::1", 80)


@pytest.mark.parametrize("address", ["", "0", "65536", ":80", "localhost", "::1:80", "http://a:80", "٨٠"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(InputError, match="write a port or HOST:PORT"):
        parse_address(address)


@pytest.mark.parametrize("form", ["text", "json"])
def test_a_busy_port_is_one_line(form):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        flags = ["-c", DEPLOY / "payments.toml", "-X", f"bootstrap.servers=127.0.0.1:{port}"]
        command = [*COMMAND, "prover", *flags, f"--listen={port}", f"--log-format={form}"]
        done = subprocess.run(command, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    message = json.loads(line)["message"] if form == "json" else line.removeprefix("streamverify: ")
    assert message == f"cannot listen on {port}: Address already in use; choose another --listen"
    assert done.returncode == 2


def test_a_json_line_stays_one_inert_line(capsys, monkeypatch):
    logger = logging.getLogger("streamverify")
    for name in ("handlers", "propagate"):  # to be put back afterwards
        monkeypatch.setattr(logger, name, getattr(logger, name))
    log_to_stderr(form=LogFormat.JSON)
    logger.error("%s", 'a"\n\x1b[2J\udc80', exc_info=ValueError("why"))
    (line,) = capsys.readouterr().err.splitlines()
    fields = json.loads(line)
    assert datetime.fromisoformat(fields.pop("time")).tzinfo == UTC
    assert fields == {"level": "error", "message": r'a"\n\x1b[2J\udc80', "traceback": "ValueError: why"}


def test_keygen_keeps_a_key_that_is_there(tmp_path, capsys):
    flags = ["keygen", "--key-file", str(tmp_path / "key")]
    assert main(flags) == 0
    key, first = (tmp_path / "key").read_text(), capsys.readouterr().out
    assert main(flags) == 0
    assert (tmp_path / "key").read_text() == key
    assert capsys.readouterr().out == first.replace("Created", "Using")
    assert key.strip()[-64:] not in first
