"""TLS, SASL, ACLs and secrecy. It is one test in stages, because a broker of its own takes long to start."""

import base64
import json
from contextlib import closing
from itertools import chain

import pytest
from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import OffsetSpec, ResourceType
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.config import OWN_TOPICS, load_config
from streamverify_kafka.ingest.records import record_reader
from streamverify_kafka.kafka.verifier.keyfile import read_key_file
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.wire.sketch import sketch_updates
from tests.broker.tls import Authority
from tests.kafka.pipeline import PATIENCE, eventually
from tests.kafka.secured import Secured, allow, start_tidy_verifier

DEBUG = ("-X", "debug=all")


@pytest.mark.timeout(900)
def test_a_pipeline_behind_tls_sasl_and_the_printed_acls(private_kafka, pipeline_at, tmp_path):
    cluster = Secured(private_kafka, pipeline_at, tmp_path)
    said = [cluster.init()]
    said += the_whole_pipeline_works(cluster)
    verdicts_carry_plain_ed25519_signatures(cluster.run, public_key=said[0].split('"')[-2])
    the_prover_cannot_act_as_the_verifier(cluster)
    said += each_refusal_is_one_line(cluster)
    init_sets_a_size_limit_or_says_how(cluster)
    said += the_key_can_be_changed(cluster)
    no_secret_is_anywhere(cluster, said)
    cluster.run.run("reset", "--yes", config=cluster.configs["reset"])


def the_whole_pipeline_works(cluster: Secured) -> list[str]:
    run, configs = cluster.run, cluster.configs
    file = run.folder / "edges.csv"
    file.write_text("source,target\n" + "".join(f"n{n},n{n + 1}\n" for n in range(30)))
    done = [run.run("load", file, *DEBUG, config=configs["load"])]
    run.produce([b"not an edge"])
    verifier = start_tidy_verifier(run, *DEBUG, config=configs["verifier"])
    prover = run.start("prover", *DEBUG, config=configs["prover"])
    assert run.verdict_on(30)["answer"]["value"] == 1

    done.append(run.run("ask", "bfs", "--source", "n28", "--json", *DEBUG, config=configs["reader"]))
    asked = json.loads(done[-1].stdout)["id"]
    done.append(run.run("answer", asked, *DEBUG, config=configs["reader"]))
    assert len(done[-1].stdout.splitlines()) == 1 + 3
    file.write_text(done[-1].stdout)
    done.append(run.run("ask", "bfs", "--source", "n28", "--solution", file, config=configs["reader"]))
    done.append(run.run("verdicts", config=configs["reader"]))
    assert asked in done[-1].stdout
    assert done[-1].stderr == ""

    logs = {TopicPartition(f"{run.name}.checkpoints", log): OffsetSpec.earliest() for log in range(3)}
    eventually(
        lambda: all(each.result().offset for each in run.admin.list_offsets(logs).values()),
        "old checkpoints to be deleted",
    )
    assert len(run.records(f"{run.name}.dead-letters")) == 1
    assert (verifier.stop(), prover.stop()) == (0, 0)
    assert "SASL" in verifier.log, "debug=all is in effect"
    assert "uthorization failed" not in verifier.log + prover.log
    return [each.stdout + each.stderr for each in done]


def verdicts_carry_plain_ed25519_signatures(run, public_key: str) -> None:
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key))
    records = run.records(f"{run.name}.verdicts")
    assert records
    for record in records:
        key.verify(bytes.fromhex(dict(record.headers())["streamverify.signature"].decode()), record.value())


def the_prover_cannot_act_as_the_verifier(cluster: Secured) -> None:
    run, login = cluster.run, cluster.login("prover") | {"log_level": 0}
    errors = {}
    producer = Producer(login | {"on_delivery": lambda error, sent: errors.update({sent.topic(): error})})
    forbidden = [run.topic, *(f"{run.name}.{role}" for role in OWN_TOPICS if role != "annotations")]
    for topic in forbidden:
        producer.produce(topic, b"forged")
    assert producer.flush(PATIENCE) == 0
    assert {topic: error and error.code() for topic, error in errors.items()} == dict.fromkeys(
        forbidden, KafkaError.TOPIC_AUTHORIZATION_FAILED
    )

    with pytest.raises(KafkaException, match="TRANSACTIONAL_ID_AUTHORIZATION_FAILED"):
        Producer(login | {"transactional.id": f"{run.name}.judge"}).init_transactions(PATIENCE)
    with closing(Consumer(login | {"group.id": f"{run.name}.verifier"})) as consumer:
        consumer.subscribe([run.topic])
        assert consumer.poll(PATIENCE).error().code() == KafkaError.GROUP_AUTHORIZATION_FAILED


def each_refusal_is_one_line(cluster: Secured) -> list[str]:
    run, said = cluster.run, []

    def refused(user: str, *command: str, words: list[str]) -> None:
        said.append(run.run(*command, status=3, config=cluster.configs[user]).stderr)
        (line,) = [line for line in said[-1].splitlines() if " INFO " not in line]
        assert line.startswith("streamverify: cannot ")
        assert all(word in line for word in words), line

    wrong = f"sasl.password={cluster.passwords['prover']}"
    refused("verifier", "verifier", "-X", wrong, words=["log in", "password", "sasl.*"])
    stranger = Authority(run.folder / "stranger.pem")
    refused("reader", "verdicts", "-X", f"ssl.ca.location={stranger.file}", words=["certificate", "ssl.*"])

    accepted = run.verdict_on(30)["id"]
    for user, command, operation, resource, role in [
        ("verifier", ["verifier"], "Write", ResourceType.TRANSACTIONAL_ID, "judge"),
        ("verifier", ["verifier"], "Write", ResourceType.TOPIC, "checkpoints"),
        ("prover", ["prover"], "Read", ResourceType.GROUP, "prover"),
        ("reader", ["ask", "dag"], "Write", ResourceType.TOPIC, "queries"),
        ("reader", ["answer", accepted], "Read", ResourceType.TOPIC, "annotations"),
    ]:
        acl = allow(f"User:{user}", operation, resource, f"{run.name}.{role}")
        cluster.revoke(acl)
        refused(user, *command, words=[acl.name, "ACLs"])
        cluster.grant([acl])
    return said


def init_sets_a_size_limit_or_says_how(cluster: Secured) -> None:
    run, topic = cluster.run, f"{cluster.run.name}.annotations"
    config = run.write_config("roomy", kafka=cluster.login("init"), topics={"keep_proofs": "9GB"})
    cluster.revoke(allow("User:init", "AlterConfigs", ResourceType.TOPIC, topic))
    done = run.run("init", config=config)
    assert f"Limited each partition of {run.name}.queries to 9GB." in done.stdout
    assert f"--alter --topic {topic} --add-config retention.bytes=9000000000," in done.stderr


def the_key_can_be_changed(cluster: Secured) -> list[str]:
    run = cluster.run
    keys = ["--key-file", run.key_file, "--new-key-file", run.folder / "next.key"]
    done = run.run("rekey", *keys, *DEBUG, config=cluster.configs["verifier"])
    return [done.stdout + done.stderr]


def disguises(secret: bytes) -> set[bytes]:
    """Raw, hex, decimal and base64, in either byte order. Base64 depends on where the secret starts."""
    forms = set()
    for raw in (secret, secret[::-1]):
        digits = raw.hex().lstrip("0")
        forms |= {raw, digits.encode(), digits.upper().encode(), repr(raw)[2:-1].encode()}
        forms.add(str(int.from_bytes(raw)).encode())
        for encode in (base64.b64encode, base64.urlsafe_b64encode):
            forms |= {encode(bytes(shift) + raw)[4:-4] for shift in range(3)}
    return forms


def fingerprints(run, keys: Keys) -> set[int]:
    """Of every prefix of every partition, and of the whole input."""
    settings, records = load_config(run.config).input, run.records(run.topic)
    ranges = [records] + [
        [each for each in records if each.partition() == last.partition() and each.offset() <= last.offset()]
        for last in records
    ]
    reader, secret = record_reader(settings), Fingerprinter(keys.fingerprint)
    batches = [reader.read([each.value() for each in part]) for part in ranges]
    sketches = [sketch_updates(secret, settings.shape, batch.updates) for batch in batches]
    return {number for sketch in sketches for number in (sketch.edges, sketch.names)} - {0}


def no_secret_is_anywhere(cluster: Secured, said: list[str]) -> None:
    run = cluster.run
    secrets = [password.encode() for password in cluster.passwords.values()]
    for file in (run.key_file, run.folder / "next.key"):
        keys = Keys(read_key_file(file), run.name)
        secrets += [read_key_file(file), keys.fingerprint, keys._sealing, keys._signing.private_bytes_raw()]
        secrets += [number.to_bytes(16, "little") for number in fingerprints(run, keys)]
    forms = {form for secret in secrets for form in disguises(secret)}

    def leaks(pieces) -> set[bytes]:
        # Debug output repeats itself, and the search is slow.
        words = b" ".join({word for piece in pieces for word in piece.split(b" ")})
        return {
            form
            for form in forms
            if max(form.split(b" "), key=len) in words and any(form in piece for piece in pieces)
        }

    def contents(topic: str) -> list[bytes]:
        return [
            part.encode() if isinstance(part, str) else part or b""
            for record in run.records(topic)
            for part in (record.key(), record.value(), *chain(*record.headers() or ()))
        ]

    topics = [run.topic, *(f"{run.name}.{role}" for role in OWN_TOPICS)]
    assert set(topics) == {name for name in run.admin.list_topics(timeout=10).topics if name[:2] != "__"}
    stored = {topic: contents(topic) for topic in topics}
    assert all(stored.values())
    written = [process.log_file.read_bytes() for process in run.processes] + [text.encode() for text in said]
    assert not leaks([*written, *(part for parts in stored.values() for part in parts)])

    # The fingerprints looked for are the verifier's own, and the search finds what is planted.
    sealed = run.records(f"{run.name}.checkpoints")
    opened = [plain for each in sealed if (plain := keys.open(each.key(), each.value()))]
    assert leaks(opened)
    planted = secrets[-1]
    for form in (planted, planted.hex(), int.from_bytes(planted, "little"), base64.b64encode(b"x" + planted)):
        assert leaks([b"a line with %s in it" % (form if isinstance(form, bytes) else str(form).encode())])
    run.produce([b""], topic=f"{run.name}.dead-letters", headers={"planted": planted})
    assert leaks(contents(f"{run.name}.dead-letters"))
