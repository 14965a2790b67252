"""What someone without the key can put on the verifier's topics, on a cluster with no ACLs."""

import json
import secrets

from msgspec import structs

from streamverify_kafka.config import load_config
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.inputs import InputTopics
from streamverify_kafka.kafka.verifier.keyfile import read_key_file
from streamverify_kafka.verifier.checkpoints import Checkpoint, Cut, JudgeState, Vault, unpack
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.wire.sketch import Sketch
from tests.kafka.pipeline import edge, eventually
from tests.kafka.recompute import Log, assert_each_window_once

SIGNATURE = "streamverify.signature"


def plant_forgeries(run, keys: Keys, record, **changes) -> None:
    """Unsigned, altered, badly signed, signed by a stranger, and signed for another pipeline."""
    verdict = json.loads(record.value()) | changes
    lie = json.dumps(verdict).encode()
    foreign = json.dumps(verdict | {"graph": "other"}).encode()
    for value, headers in [
        (lie, {}),
        (lie, record.headers()),
        (lie, {SIGNATURE: b"\xff"}),
        (lie, {SIGNATURE: Keys(secrets.token_bytes(32), run.name).sign(lie).hex()}),
        (foreign, {SIGNATURE: keys.sign(foreign).hex()}),
        (lie, [(b"\xff", b"")]),
    ]:
        run.produce([value], topic=f"{run.name}.verdicts", headers=headers)


def test_readers_skip_forged_verdicts(pipeline):
    run = pipeline(queries=[])
    keys = Keys(read_key_file(run.key_file), run.name)
    checking = run.write_config("checking", verdicts={"public_key": keys.public.hex()})
    run.produce([edge(1, 2), edge(2, 3)])
    verifier, _ = run.start_both()
    question = {"id": "first", "kind": "bfs", "params": {"source": "1"}}
    run.produce([json.dumps(question).encode()], topic=f"{run.name}.queries")
    run.verdict(lambda verdict: verdict["id"] == "first")
    # Whoever may ask gets true verdicts under any id, which must not pass for the first one.
    run.produce([json.dumps(question | {"params": {"source": "3"}}).encode()], topic=f"{run.name}.queries")
    run.verdict(lambda verdict: verdict["id"] == "first", after=1)
    verifier.stop()
    genuine = run.records(f"{run.name}.verdicts")[0]

    asking = run.start("ask", "bfs", "--source", "1", "--json", config=checking)
    (pending,) = eventually(lambda: run.records(f"{run.name}.queries")[2:], "the question")
    plant_forgeries(run, keys, genuine, id=json.loads(pending.value())["id"], answer={"value": 99})
    plant_forgeries(run, keys, genuine, answer={"value": 99})
    run.start("verifier")
    assert asking.ends() == 0
    assert json.loads(asking.log)["answer"]["value"] == 3

    listed = run.run("verdicts", "--json", "--public-key", keys.public.hex())
    assert [json.loads(line)["answer"]["value"] for line in listed.stdout.splitlines()] == [3, 1, 3]
    assert "skipped 12 records" in listed.stderr
    assert len(run.run("answer", "first", config=checking).stdout.splitlines()) == 1 + 3


def plant_sealed_records(run, originals) -> None:
    """Each forgery would change a verdict, or stop them all, if it were believed."""
    config, secret = load_config(run.config), read_key_file(run.key_file)
    ours, *foreign = (
        Vault(keys, config.plan(), InputTopics(Cluster(config)).ids)
        for keys in (Keys(secret, run.name), Keys(secrets.token_bytes(32), run.name), Keys(secret, "other"))
    )
    labels = {record.key() for record in originals} | {b"retired"}
    for record in originals:
        label, value, log = record.key(), record.value(), record.partition()
        stored = unpack(ours.open(label, value), (Checkpoint, Cut, JudgeState)[log])
        lie = [
            {"packed": Sketch(edges=1).pack(), "offset": 10**6, "until": 10**12},
            {"packed": Sketch(edges=1).pack(), "boundary": 10**10},
            {"serial": 10**6, "boundary": 10**12},
        ][log]
        forged = [vault.seal(label, structs.replace(stored, **lie)) for vault in foreign]
        forged += [value[:-1] + bytes([value[-1] ^ 1]), value[:20], b"", None]
        planted = [(log, label, each) for each in forged]
        planted += [(log, other, value) for other in labels - {label}]  # relabelled
        planted += [(any_log, label, value) for any_log in range(3)]  # replayed, and in the wrong logs
        for partition, key, each in planted:
            run.producer.produce(f"{run.name}.checkpoints", each, key, partition)
    assert run.producer.flush(60) == 0


def test_planted_checkpoints_cuts_and_states_are_never_used(pipeline):
    run = pipeline(window={"span": "1s"})
    verifier, _ = run.start_both()

    def count(total: int) -> None:
        run.produce([edge(total, total + 1)], partition=0)
        eventually(lambda: sum(each["window"]["updates"] for each in run.verdicts()) >= total, "a verdict")

    count(1)
    early = run.records(f"{run.name}.checkpoints")
    count(2)
    plant_sealed_records(run, early)
    count(3)
    assert verifier.stop() == 0
    plant_sealed_records(run, early)
    run.start("verifier")
    count(4)

    verdicts, log = run.verdicts(), Log(run)
    for verdict in verdicts:
        log.confirm(verdict)
    assert_each_window_once(verdicts, tumbling=True)


def test_a_key_file_that_others_can_read_is_refused(pipeline):
    run = pipeline()
    run.key_file.chmod(0o644)
    (line,) = run.run("verifier", status=2).stderr.splitlines()
    assert f"chmod 600 {run.key_file}" in line
