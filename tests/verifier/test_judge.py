import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamverify_kafka.verifier.judge import MAX_OPEN_QUESTIONS, MAX_PENDING_QUESTIONS
from streamverify_kafka.wire.messages import MAX_QUESTION_BYTES, Question, Request, decode
from tests.verifier.world import FIRST, World, configure, ranges


@pytest.fixture
def world():
    """With one open request."""
    world = World(configure())
    world.write((1, 2), ("a", 2))
    world.run(1250, proving=False)
    assert len(world.requests) == 1
    return world


@pytest.fixture
def idle():
    """With no configured query."""
    world = World(configure(queries=()))
    world.write((1, 2))
    world.run(1000)
    return world


def settle(world, chunks):
    world.hear(chunks)
    world.commit()
    return world.outcomes()


def test_an_unchanged_live_window_repeats_with_no_request(world):
    world.run(1000)
    world.logs[FIRST].end += 1  # a marker is no change
    world.run(2000)
    first, *repeats = world.verdicts
    assert (len(world.requests), len(repeats)) == (1, 3)
    assert all(
        (each.answer, each.proof.repeats, each.proof.bytes) == (first.answer, first.id, 0) for each in repeats
    )


def test_a_window_with_as_many_records_but_other_edges_is_proved_afresh():
    world = World(configure(span="1s"))
    for edge in [(1, 2), (3, 3)]:
        world.write(edge)
        world.run(1000)
    world.run(500)
    assert [verdict.answer["nodes"] for verdict in world.verdicts] == [2, 1]


def test_a_silent_prover_times_out_and_is_asked_again(world):
    world.run(5000, proving=False)
    assert not world.verdicts
    world.run(250, proving=False)
    assert settle(world, world.proof(world.requests[0])) == ["timeout"]
    world.run(250)
    assert world.outcomes()[:2] == ["timeout", "accept"]


@pytest.mark.parametrize("jump", [3_600_000, -3_600_000])
def test_a_frozen_judge_or_a_jumping_clock_times_no_prover_out(world, jump):
    world.now += jump
    world.step_judge()
    world.commit()
    assert not world.verdicts
    world.run(5500, proving=False)
    assert world.outcomes() == ["timeout"]


def test_a_slow_query_holds_up_no_other():
    world = World(configure(("components", "dag"), timeout="1h"))
    for second in range(4):
        world.write((second, "a"))
        world.run(1000, proving=False)
        for request in world.unanswered():
            if request.query == "dag":
                world.hear(world.proof(request))
    world.run(250, proving=False)
    assert [verdict.query for verdict in world.verdicts] == ["dag"] * 3
    world.run(1000)
    assert not world.read_again


def test_a_restarted_prover_begins_a_new_attempt(world):
    abandoned, whole = (world.proof(world.requests[0], attempt) for attempt in (1, 2))
    assert settle(world, [*abandoned[:2], *whole, *abandoned[2:]]) == ["accept"]
    location = world.verdicts[0].proof.location
    assert (location.start, location.end, int(location.attempt, 16)) == (2, 2 + len(whole), 2)


def test_a_third_attempt_pushes_out_the_one_silent_longest(world):
    first, second, third = (world.proof(world.requests[0], attempt) for attempt in (1, 2, 3))
    assert settle(world, [first[0], second[0], first[1], third[0], *second[1:]]) == []
    assert settle(world, first[2:]) == ["accept"]


def test_a_prover_may_restart_any_number_of_times(world):
    *abandoned, whole = (world.proof(world.requests[0], attempt) for attempt in range(6))
    assert settle(world, [*(chunks[0] for chunks in abandoned), *whole]) == ["accept"]


def test_an_attempt_stays_on_one_partition(world):
    chunks = world.proof(world.requests[0])
    world.hear(chunks[:1], partition=1)
    assert settle(world, chunks[1:]) == ["malformed"]


@pytest.mark.parametrize("order", [[0, 0], [0, 1, 1], [1, 0], [0, 2, 1]], ids=str)
def test_repeated_or_reordered_chunks_are_malformed_and_get_no_second_chance(world, order):
    chunks = world.proof(world.requests[0])
    again = world.proof(world.requests[0], attempt=1)
    assert settle(world, [*(chunks[place] for place in order), *again]) == ["malformed"]


def test_a_proof_sent_twice_gets_one_verdict(world):
    assert settle(world, world.proof(world.requests[0]) * 2) == ["accept"]


def test_a_rejection_holds_on_to_no_chunk(world):
    (case,) = world.judge._cases()
    assert case.feed(b"", "annotations", 0, 0).__traceback__ is None


def test_an_old_windows_proof_is_ignored_and_if_relabelled_rejected(world):
    old = world.proof(world.requests[0])
    settle(world, old)
    world.write((1, 2, 1, -1), (1, 3))
    world.run(1000, proving=False)
    assert settle(world, old) == ["accept"]
    request = bytes.fromhex(world.requests[1].id)
    assert settle(world, [chunk[:4] + request + chunk[20:] for chunk in old])[1:] == ["fingerprint_mismatch"]


def test_a_restarted_judge_asks_again_what_was_not_committed(world):
    old = world.proof(world.requests[0])
    world.hear(old)
    world.restart_judge()
    world.step_judge()
    assert settle(world, old[1:]) == []
    assert world.requests[1].spans == world.requests[0].spans
    assert settle(world, world.proof(world.requests[1])) == ["accept"]
    world.restart_judge()
    world.run(500)
    assert len(world.verdicts) == 1


def test_each_state_has_a_higher_serial_than_the_last(world):
    serial = world.judge.state().serial
    world.commit()
    assert world.judge.state().serial > serial > 1


def test_a_question_waits_for_the_records_written_before_it(idle):
    idle.add_partition()
    idle.ask()
    idle.step_judge()
    idle.run(500)
    idle.write((2, 3))
    idle.ask()
    idle.step_judge()
    idle.run(1000)
    assert [ranges(verdict) for verdict in idle.verdicts] == [[(0, 1), (0, 0)], [(0, 2), (0, 0)]]


def test_the_prover_keeps_what_an_open_question_needs():
    world = World(configure())
    world.write((1, 2))
    world.ask()
    world.run(750, proving=False)
    world.write((2, 3))
    world.run(1000, proving=False)
    assert [(request.spans[0].end, request.spans[0].keep) for request in world.requests][1] == (2, 1)


def test_a_question_times_out_if_the_input_is_not_read(idle):
    idle.sketchers.clear()
    idle.write((2, 3))
    idle.ask()
    idle.run(7000)
    assert idle.outcomes() == ["timeout"]
    assert "the input was not read" in idle.verdicts[0].reason.detail


def test_questions_beyond_the_limit_are_refused_and_few_are_open(idle):
    for _ in range(MAX_PENDING_QUESTIONS + 2):
        idle.ask()
    idle.run(500, proving=False)
    assert idle.outcomes() == ["invalid_query"] * 2
    assert len(idle.requests) == MAX_OPEN_QUESTIONS
    idle.restart_judge()
    idle.run(3000)
    assert idle.outcomes()[2:] == ["accept"] * MAX_PENDING_QUESTIONS
    assert len({verdict.id for verdict in idle.verdicts}) == len(idle.verdicts)


def test_a_waiting_questions_id_cannot_be_used_again(idle):
    for kind in ("dag", "dag", "components", "nonsense"):
        idle.ask(kind, id="mine")
    idle.run(500)
    assert [(verdict.id, verdict.kind) for verdict in idle.verdicts] == [("mine", "dag")]


def test_a_question_with_a_huge_integer_survives_a_restart(idle):
    idle.ask("bfs", params={"source": 10**30})
    idle.run(500, proving=False)
    idle.restart_judge()
    idle.run(500)
    assert [verdict.answer["missing"] for verdict in idle.verdicts] == [[str(10**30)]]


@pytest.mark.parametrize(
    "fields", [{"kind": "os"}, {"kind": "bfs"}, {"params": {"\n": 1}}, {"proof": "none"}, {"claim": "NaN"}]
)
def test_a_senseless_question_is_refused(idle, fields):
    idle.ask(**fields)
    idle.run(250)
    assert idle.outcomes() == ["invalid_query"]


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"[" * 8000,
        b'{"kind": "\xff"}',
        b'{"kind": "\\ud800"}',
        b'{"kind": "dag", "version": 2}',
        b'{"kind": "dag", "id": "a\\n"}',
        b'{"kind": "dag", "clam": "true"}',
        b'{"kind": "%b"}' % (b"x" * 65),
        b'{"kind": "dag", "proof": "%b"}' % (b"x" * 65),
        b'{"kind": "bfs", "params": {"source": [1]}}',
        b'{"kind": "bfs", "params": {"source": %b}}' % (b"9" * 5000),
        b'{"kind": "dag"}' + b" " * MAX_QUESTION_BYTES,
    ],
    ids=lambda data: repr(data[:40]),
)
def test_what_is_no_question_is_junk(idle, data):
    idle.judge.on_question(data, 0)
    state = idle.judge.state()
    assert (idle.judge.outbox.junk, state.questions, state.next_question) == (1, [], 1)


@given(st.binary(max_size=60), st.booleans())
def test_a_strangers_bytes_crash_nothing_and_prove_nothing(data, addressed):
    world = World(configure())
    world.write((1, 2))
    world.run(1250, proving=False)
    head = b"SVA\x01" + bytes.fromhex(world.requests[0].id) + bytes(12)
    assert "accept" not in settle(world, [head + data if addressed else data])
    for kind in (Question, Request):
        with contextlib.suppress(ValueError):
            decode(data, kind)


def test_an_unchanged_graph_is_proved_afresh_before_its_proof_expires():
    world = World(configure())
    world.write((1, 2))
    world.run(3000)
    world.now += 7 * 3_600_000
    world.run(5000)
    proved = [verdict.proof.repeats is None for verdict in world.verdicts]
    assert proved.count(True) == 2 and not proved[-1]
