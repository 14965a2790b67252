"""Requests take turns at the judge's one thread."""

from streamverify_kafka.verifier.attempt import Attempt
from streamverify_kafka.verifier.judge import MAX_WAITING_BYTES
from tests.checks.problem import encode
from tests.verifier.world import World, configure


def two_requests():
    world = World(configure(("all_pairs", "dag")))
    world.write(*((node, node + 1) for node in range(30)))
    world.run(1250, proving=False)
    return world, *sorted(world.requests, key=lambda request: request.query)


def test_a_long_proof_holds_up_no_proof_behind_it(monkeypatch):
    world, slow, quick = two_requests()
    world.proof(slow)
    long = [chunk[:4] + bytes.fromhex(slow.id) + chunk[20:] for chunk in encode(world.sent[slow.id], 1)]
    short, checked, feed = world.proof(quick), [], Attempt.feed
    monkeypatch.setattr(Attempt, "feed", lambda attempt, chunk: checked.append(1) or feed(attempt, chunk))
    for offset, chunk in enumerate([*long, *short]):
        world.judge.on_chunk(chunk, "annotations", 0, offset)
    while not world.judge.outbox.verdicts:
        assert world.judge.check_chunks()
    assert len(checked) == 2 * len(short) < len(long) / 50
    while world.judge.check_chunks():
        pass
    world.commit()
    assert [(each.query, each.accepted) for each in world.verdicts] == [("dag", True), ("all_pairs", True)]


def test_even_tiny_chunks_fill_the_judge_and_a_verdict_empties_it():
    world, slow, _ = two_requests()
    heard = 0
    while not world.judge.full:
        world.judge.on_chunk(bytes(4) + bytes.fromhex(slow.id), "annotations", 0, heard)
        heard += 1
    assert heard < MAX_WAITING_BYTES / 256
    assert world.judge.check_chunks() and not world.judge.full
