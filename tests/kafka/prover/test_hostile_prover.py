"""Whatever is written to the annotation topic, each request ends in the right verdict."""

import json
from contextlib import closing

from confluent_kafka import KafkaError, Producer

from streamverify_kafka.verifier.judge import MAX_PENDING_QUESTIONS
from tests.kafka import hostile
from tests.kafka.hostile import Puppet, proof
from tests.kafka.pipeline import edge, eventually

EDGES = [(1, 2), (2, 3), (4, 5), (6, 6)]


def addressed_to(request, chunks):
    return [chunk[:4] + bytes.fromhex(request.id) + chunk[20:] for chunk in chunks]


def test_each_attack_ends_in_its_verdict(pipeline):
    run = pipeline(queries=[], window={"every": "1d"})
    run.produce(edge(*each) for each in EDGES)
    run.start("verifier")
    attacks = {
        "junk, then a proof": (lambda r: [*hostile.junk(3), *proof(r, EDGES)], None),
        "junk under its id": (lambda r: [hostile.header(r) + b"\xff" * 99], "malformed"),
        "oversized chunk": (lambda r: [hostile.header(r) + bytes(900_000)], "malformed"),
        "compression bomb": (lambda r: [hostile.bomb(r)], "malformed"),
        "endless rows": (lambda r: hostile.endless_rows(r, 50), "malformed"),
        "repeated chunk": (lambda r: [(p := proof(r, EDGES, 1))[0], *p], "malformed"),
        "reordered chunks": (lambda r: [(p := proof(r, EDGES, 1))[1], p[0], *p[2:]], "malformed"),
        "an old proof, relabelled": (lambda r: addressed_to(r, proof(r, EDGES[:3])), "fingerprint_mismatch"),
        "a flood of attempts, then a proof": (
            lambda r: [*hostile.fresh_starts(r, proof(r, EDGES, 1)[0], 500), *proof(r, EDGES)],
            None,
        ),
        "two provers at once": (
            lambda r: [
                each for pair in zip(proof(r, EDGES, 1), proof(r, EDGES, 1), strict=True) for each in pair
            ],
            None,
        ),
    }
    with closing(Puppet(run)) as puppet:
        for number, (name, (attack, code)) in enumerate(attacks.items()):
            run.produce([b'{"kind": "components"}'], topic=f"{run.name}.queries")
            puppet.send(attack(puppet.next_request("ask")))
            verdict = run.verdict(bool, after=number)
            assert (verdict["reason"] or {}).get("code") == code, name
            assert (verdict["answer"] or {}).get("value") == (None if code else 3), name
    assert len(run.verdicts()) == len(attacks)


def test_silence_and_stale_proofs_time_out_while_another_query_is_answered(pipeline):
    queries = [{"name": name, "kind": "components"} for name in ("ignored", "served")]
    run = pipeline(queries=queries, window={"every": "1h", "timeout": "10s"})
    for hour, each in enumerate(EDGES):
        run.produce([edge(*each)], timestamp=(400_000 + hour) * 3_600_000, partition=0)
    run.start("verifier")
    # A transaction left open must not hide what others write after it.
    squatter = Producer({**run.client, "transactional.id": run.name})
    squatter.init_transactions(30)
    squatter.begin_transaction()
    squatter.produce(f"{run.name}.annotations", b"never committed", partition=0)
    squatter.flush(30)
    with closing(Puppet(run)) as puppet:
        stale = proof(puppet.next_request("ignored"), EDGES[:1])
        for count in range(1, len(EDGES) + 1):
            puppet.send(proof(puppet.next_request("served"), EDGES[:count]))
        puppet.next_request("ignored")
        puppet.send(stale)
        eventually(lambda: len(run.verdicts("ignored")) >= 2, "two timeouts")
    assert [verdict["reason"]["code"] for verdict in run.verdicts("ignored")[:2]] == ["timeout", "timeout"]
    assert [verdict["answer"]["value"] for verdict in run.verdicts("served")[:4]] == [1, 1, 2, 3]
    order = [verdict["query"] for verdict in run.verdicts()]
    assert order[:5].count("served") >= 4


def test_the_broker_refuses_a_batch_that_would_blow_up_in_the_client(pipeline):
    run = pipeline()
    errors = []
    sizes = {"message.max.bytes": 50_000_000, "compression.type": "gzip"}
    producer = Producer(
        {**run.client, **sizes, "on_delivery": lambda error, _: errors.append(error and error.code())}
    )
    for role in ("annotations", "queries"):
        producer.produce(f"{run.name}.{role}", bytes(20_000_000), partition=0)
    producer.flush(60)
    assert errors == [KafkaError.MSG_SIZE_TOO_LARGE] * 2


def test_questions_past_the_limit_are_refused_at_once(pipeline):
    run = pipeline(queries=[])
    questions = [json.dumps({"id": str(n), "kind": "dag"}).encode() for n in range(MAX_PENDING_QUESTIONS + 2)]
    run.produce(questions, topic=f"{run.name}.queries")
    run.start("verifier")
    eventually(lambda: len(run.verdicts()) == 2, "two refusals")
    assert all("questions are waiting" in verdict["reason"]["detail"] for verdict in run.verdicts())
    run.start("prover")
    eventually(lambda: len(run.verdicts()) == len(questions), "the other verdicts")
    assert sorted(int(each["id"]) for each in run.verdicts() if each["answer"]) == list(
        range(MAX_PENDING_QUESTIONS)
    )
