"""What version 1 left on disk and on topics must keep opening. Add samples; never make these again.

They come from two records, 1 -> 2 and "a" -> 2, with a question waiting. The key guards nothing else.
"""

import shutil
from pathlib import Path

import pytest

from streamverify_kafka.kafka.verifier.keyfile import read_key_file
from streamverify_kafka.prover.snapshot import load_snapshot
from streamverify_kafka.verifier.checkpoints import Checkpoint, Cut, JudgeState, Mark, unpack
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.verifier.warnings import Doubts
from streamverify_kafka.wire.messages import Question, Request, Span, decode
from streamverify_kafka.wire.positions import Anchor, Position
from streamverify_kafka.wire.verdict import Verdict
from tests.verifier.world import FIRST, KEYS, START, World, configure, ranges

SAMPLES = Path(__file__).parents[1] / "samples"


def sample(name: str) -> bytes:
    return (SAMPLES / name).read_bytes()


def test_the_key_file_gives_the_same_keys(tmp_path):
    path = Path(shutil.copy(SAMPLES / "test-only-key-v1.txt", tmp_path))
    path.chmod(0o600)
    keys = Keys(read_key_file(path), "graph")
    assert keys.fingerprint == KEYS.fingerprint
    assert keys.public.hex() == "2e0c2c5052c62f0641a68620e4395d4c49d1d80ebb874c694f87d5ffec89a17b"


def test_verifier_and_prover_carry_on_from_what_they_stored():
    world = World(configure())
    world.now = START + 1250
    world.write(None, None)  # only the samples know what these two records held
    world.checkpoints = [unpack(world.vault.open(b"edges[0]", sample("checkpoint-v1.bin")), Checkpoint)]
    cut = unpack(world.vault.open(b"cut", sample("cut-v1.bin")), Cut)
    assert (cut.boundary, cut.marks) == (START // 1000 + 1, {FIRST: Mark(0, 2, 2)})
    world.cuts = [Cut.of(cut.boundary - 1, []), cut]
    world.state = sample("judge-state-v1.bin")
    world.restart_judge()
    world.sketchers[FIRST] = world.new_sketcher(FIRST)
    load_snapshot(world.store, SAMPLES / "snapshot-v1.npz", {"topics": {"edges": "id"}})

    world.write((2, 3))
    world.run(1000)
    assert [(each.kind, ranges(each), each.answer["nodes"]) for each in world.verdicts] == [
        ("components", [(0, 2)], 3),
        ("bfs", [(0, 3)], 4),
        ("components", [(0, 3)], 4),
    ]


def test_a_question_is_read():
    wanted = Question(id="sample", kind="bfs", params={"source": "a"})
    assert decode(sample("question-v1.json"), Question) == wanted


def test_a_request_is_read():
    request, plan = decode(sample("request-v1.json"), Request), configure().plan()
    assert (request.kind, request.shape, request.reading) == ("components", plan.shape, plan.reading)
    assert request.spans == [Span("edges", 0, start=0, end=2, records=2, keep=2)]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"version":1', b'"version":2'),
        (b'"id":"', b'"id":"x'),
        (b'"end":2', b'"end":-2'),
        (b'"partition":0', b'"partition":-1'),
    ],
)
def test_a_damaged_request_is_refused(old, new):
    with pytest.raises(ValueError, match=r"at `\$"):
        decode(sample("request-v1.json").replace(old, new), Request)


def test_the_fields_that_version_1_has_gained_are_read():
    """From the one record 1 -> 2, which has no weight."""
    world, anchor = World(configure()), Anchor(0, b"a digest", 7)
    checkpoint = unpack(world.vault.open(b"edges[0]", sample("checkpoint-v1-anchored.bin")), Checkpoint)
    assert (checkpoint.position, checkpoint.doubts) == (Position(1, anchor), Doubts(unweighted=1))
    state = unpack(world.vault.open(b"judge", sample("judge-state-v1-anchored.bin")), JudgeState)
    assert (state.issued, state.positions) == (START * 1000, {FIRST: Position(1, anchor)})
    assert state.last_cut.doubts == checkpoint.doubts
    load_snapshot(world.store, SAMPLES / "snapshot-v1-anchored.npz", {"topics": {"edges": "id"}})
    assert world.store.journals[FIRST].anchor == anchor
    verdict = Verdict.from_json(sample("verdict-v1-warned.json"))
    assert [each.code for each in verdict.warnings] == ["skipped"] and verdict.issued > verdict.window.end
