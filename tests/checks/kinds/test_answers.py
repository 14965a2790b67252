"""The honest prover is accepted, and what it proves is what an independent reference finds."""

from dataclasses import replace
from decimal import Decimal
from random import Random

import pytest

from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES
from streamverify_kafka.checks.parts.names import MAX_WITNESS_BYTES
from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.wire.chunks import MAX_CHUNK_BYTES, MAX_ROWS
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.updates import MAX_WEIGHT, Shape
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.problem import UNDIRECTED, Problem
from tests.checks.queries import confirm, reference
from tests.checks.streams import FAMILIES, SHORT_FAMILIES
from tests.checks.vectors import as_vector_stream


def random_problem(kind: str, family: str, seed: int) -> Problem:
    random, query = Random(f"{kind} {family} {seed}"), find_query(kind)
    if query.matrix:
        return reference(kind).random_problem(random)
    streams = (FAMILIES | SHORT_FAMILIES)[family]
    updates = streams.updates(random)
    names = [str(end) for update in updates for end in update[:2]] * 2 + ["9", "nobody"]
    if hasattr(reference(kind), "random_params"):
        params = reference(kind).random_params(random, names)
    else:
        params = {
            name: random.choice(names) for name in ("source", "target") if name in query.params.model_fields
        }
    shape = streams.shape(query.directed_only or seed % 3 > 0)
    if query.vectors:
        updates, shape = as_vector_stream(updates, shape)
    return Problem(kind, updates, params, shape)


def may_decline(problem: Problem) -> bool:
    if any(abs(edge.weight) > MAX_WEIGHT for edge in problem.truth.listed):
        return True
    own = getattr(reference(problem.kind), "may_decline", None)
    return own is not None and own(problem.truth, problem.task.params)


def confirmed(problem: Problem) -> dict:
    return confirmed_verdict(problem).answer


def confirmed_verdict(problem: Problem) -> Verdict:
    game = problem.play() if problem.live else None
    verdict = game.verdict if game else problem.judge(problem.chunks())
    assert verdict.accepted, verdict.reason
    table = problem.full_table(verdict.answer, game.sheets if game else problem.sheets())
    confirm(problem, verdict.answer, table, verdict.proof.mode)
    assert Verdict.from_json(verdict.to_json()).answer == verdict.answer
    assert verdict.proof.soundness_bits >= 50
    return verdict


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", kinds())
def test_random_streams_match_the_reference(kind, family):
    for seed in range(8):
        problem = random_problem(kind, family, seed)
        if may_decline(problem) and (reason := problem.judge(problem.chunks()).reason):
            assert reason.code == Code.PROVER_DECLINED and "2^62" in reason.detail
        else:
            assert "truncated" not in confirmed(problem)


@pytest.mark.parametrize("kind", kinds())
def test_samples_match_the_reference(kind):
    for problem in reference(kind).SAMPLES:
        confirmed(problem)


@pytest.mark.parametrize("kind", kinds())
def test_chunking_and_update_order_do_not_show_in_the_answer(kind):
    for seed, family in enumerate(FAMILIES):
        problem = random_problem(kind, family, seed)
        whole = problem.judge(problem.chunks())
        shuffled = replace(problem, updates=Random(seed).sample(problem.updates, len(problem.updates)))
        for chunk_rows in (1, 2, 3):
            pieces = problem.judge(shuffled.chunks(chunk_rows))
            assert (pieces.answer, pieces.reason) == (whole.answer, whole.reason)
            assert pieces.proof.names_digest == whole.proof.names_digest


def test_a_graph_of_more_than_one_full_chunk():
    random = Random(0)
    updates = [
        (random.randrange(9000), random.randrange(9000), random.randrange(2**40)) for _ in range(34_000)
    ]
    assert confirmed(Problem("bfs", updates, {"source": updates[0][0]}))["edges"] > MAX_ROWS


def ring(names: list) -> list[tuple]:
    return list(zip(names, names[1:] + names[:1], strict=True))


@pytest.mark.parametrize("length", [MAX_WITNESS_NODES, MAX_WITNESS_NODES + 1])
def test_a_long_witness_is_cut_but_its_table_is_whole(length):
    problem = Problem("dag", ring([f"n{node}" for node in range(length)]))
    answer = confirmed(problem)
    assert (len(answer["cycle"]), answer["table"]["rows"]) == (MAX_WITNESS_NODES, length)
    assert answer.get("truncated", False) == (length > MAX_WITNESS_NODES)
    assert problem.judge(problem.chunks(333)).answer == answer


@pytest.mark.parametrize("letter", ["x", "\x01"])
def test_long_names_shorten_a_witness_and_split_their_chunk(letter):
    names = [str(node).rjust(1024, letter) for node in range(600)]
    problem = Problem("shortest_path", ring(names), {"source": names[0], "target": names[-1]})
    chunks = problem.chunks()
    assert sum(map(len, chunks)) > MAX_CHUNK_BYTES
    verdict = problem.judge(chunks)
    path = verdict.answer["path"]
    assert (verdict.answer["value"], verdict.answer["truncated"]) == (599, True)
    assert path and path == names[: len(path)]
    assert len(verdict.to_json()) < MAX_WITNESS_BYTES + 20_000


@pytest.mark.parametrize(
    ("units", "decimals", "value"),
    [(1500, 3, "1.5"), (-1, 18, "-1e-18"), (-2000, 3, "-2"), (MAX_WEIGHT, 18, "4.611686018427387903")],
)
def test_amounts_are_exact_in_the_users_units(units, decimals, value):
    problem = Problem("shortest_path", [(1, 2, units)], {"source": 1, "target": 2}, Shape(True, decimals))
    assert confirmed(problem)["value"] == Decimal(value)


DISTANCE = Problem("shortest_path", [(1, 2, 150), (3, 1)], {"source": 1, "target": 2}, Shape(True, 2))
NO_PATH = replace(DISTANCE, params={"source": 1, "target": 3})
ACYCLIC = Problem("dag", [(1, 2)])
CONNECTED = Problem("components", [(1, 2)])


@pytest.mark.parametrize(
    ("problem", "right", "wrong"),
    [
        (DISTANCE, ["1.5", "+1.50", "15E-1"], ["150", "-1.5", f"1.5{'0' * 38}1", "1e999", "null", "true"]),
        (NO_PATH, ["null", "NULL"], ["0", "false"]),
        (ACYCLIC, ["true", "True"], ["false", "1", "null"]),
        (CONNECTED, ["1", "1.", "1.0"], ["2", "true"]),
        (Problem("isolated_node", [(7, 7)]), ["7"], ["7.0", "8", "null", "true"]),
        (Problem("isolated_node", [("null", "null")]), [], ["null", "0"]),
        (Problem("isolated_node", [("1E3", "1E3")]), ["1E3"], ["1e3", "1000"]),
        (Problem("isolated_node", [(1, 2)]), ["null"], ["1"]),
        (Problem("first_edge", [(1, 2)]), [], ["1", "null", "true"]),
        (Problem("find_subgraph", [(1, 2)], {"pattern": "a-b,b-c"}), ["null"], ["false"]),
    ],
)
def test_a_claim_must_be_the_proved_value(problem, right, wrong):
    chunks = problem.chunks()
    for claim in right:
        assert replace(problem, claim=claim).judge(chunks).accepted
    for claim in wrong:
        assert replace(problem, claim=claim).judge(chunks).reason.code == Code.CLAIM_MISMATCH


@pytest.mark.parametrize(
    "problem",
    [
        *(replace(CONNECTED, claim=claim) for claim in ["", "nan", "inf", "1_0", "1\n", "١", "1e9999"]),
        replace(ACYCLIC, shape=UNDIRECTED),
        replace(ACYCLIC, params={"source": 1}),
        replace(ACYCLIC, kind="no such kind"),
        *(
            Problem("bfs", [], params)
            for params in [{}, {"source": ""}, {"source": True}, {"source": "\ud800"}]
        ),
    ],
)
def test_a_senseless_question_is_invalid(problem):
    with pytest.raises(Rejected) as refused:
        problem.judge([])
    assert refused.value.code == Code.INVALID_QUERY
