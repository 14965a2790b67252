"""Checked memory as an algorithm's author meets it. Lies about it are in `lies/memory.py`."""

import gc
import sys
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import count
from random import Random

import pytest

from streamverify_kafka import Params, memory_query
from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.checks.kinds.find_subgraph import WithPattern, search
from streamverify_kafka.checks.modes.memory.history import BLOCK_STEPS
from streamverify_kafka.checks.modes.memory.view import Array
from streamverify_kafka.checks.query import FromSource
from streamverify_kafka.proofs.parts.listing import Declined
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Attempt
from streamverify_kafka.wire.chunks import parse_chunk
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.sketch import sketch_updates
from streamverify_kafka.wire.updates import Shape
from tests.checks.lies import memory as lies
from tests.checks.problem import Problem, as_columns, encode
from tests.checks.programs import offer, recorded
from tests.checks.streams import FAMILIES
from tests.checks.test_corruption import cells, rows


@pytest.fixture
def ask(monkeypatch):
    def ask(algorithm, updates=((1, 2),), shape=None, params=None, **options) -> Problem:
        offer(monkeypatch, memory_query("own", "", algorithm, FromSource if params else Params, **options))
        return Problem("own", updates, params or {}, shape or Shape())

    return ask


def answer_of(problem: Problem) -> dict:
    verdict = problem.judge(problem.chunks())
    assert verdict.accepted, verdict.reason
    return verdict.answer


@pytest.mark.parametrize("directed", [True, False])
def test_the_memory_holds_the_graph(ask, directed):
    def look(memory, params):
        for node in range(memory.nodes):
            for inward, arcs in enumerate([memory.arcs(node), memory.arcs_into(node)]):
                for arc in arcs:
                    memory.emit(node, inward, arc.node, arc.weight, arc.count)
            views = memory.successors(node), memory.predecessors(node), memory.neighbors(node)
            seen[node] = [list(view) for view in views]
            assert seen[node] == [[end for end in range(memory.nodes) if end in view] for view in views]
        return {"value": memory.edges}

    table = {"node": "node", "inward": "integer", "end": "node", "weight": "amount", "count": "integer"}
    for name in ["dense", "text names", "fixed nodes", "near -2^62", "additive", "empty"]:
        family, seen = FAMILIES[name], {}
        problem = ask(look, family.updates(Random(name)), family.shape(directed), table=table)
        answer, truth = answer_of(problem), problem.truth
        arcs = {*truth.edges, *((b, a, *rest) for a, b, *rest in truth.edges if not directed)}
        wanted = [(a, 0, b, *rest) for a, b, *rest in arcs] + [(b, 1, a, *rest) for a, b, *rest in arcs]
        place = truth.nodes.index
        wanted.sort(key=lambda row: (place(row[0]), row[1], place(row[2]), row[3]))
        assert problem.full_table(answer, problem.sheets()) == wanted
        assert answer["value"] == len(truth.edges)
        for node in truth.nodes:
            views = truth.arcs.succ[node], truth.arcs.pred[node], truth.undirected[node]
            assert seen[place(node)] == [sorted(map(place, view)) for view in views]


def shuffling(array, steps: int) -> dict:
    random, total = Random(0), 0
    for _ in range(steps // 2):
        total = (total * 31 + array[random.randrange(50)]) % 2**63
        array[random.randrange(50)] = random.choice([total, -(2**63), 2**63 - 1, 0])
    return {"value": total}


@pytest.mark.parametrize("steps", [0, BLOCK_STEPS, 2 * BLOCK_STEPS + 2])
def test_an_array_acts_like_a_list_across_blocks_and_chunks(ask, steps):
    problem = ask(lambda memory, _: shuffling(memory.array("a", 50, fill=-7), steps), steps=lambda *_: steps)
    for chunks in (problem.chunks(), problem.chunks(5000)):
        assert problem.judge(chunks).answer["value"] == shuffling([-7] * 50, steps)["value"]


def test_blocks_cannot_trade_places(ask):
    problem = ask(lambda memory, _: shuffling(memory.array("a", 50), 2 * BLOCK_STEPS))
    listings = list(problem.listings())
    first, second = (at for at, listing in enumerate(listings) if listing.table.name == "steps")
    listings[first], listings[second] = listings[second], listings[first]
    chunks = encode_attempt(listings, bytes(16), bytes(8))
    assert problem.judge(chunks).reason.detail == "the steps are not those of the history"


def test_an_answer_holds_amounts_and_proved_names(ask):
    def describe(memory, params):
        source = memory.node(params.source)
        if source is None:
            return {"value": None}
        (arc,) = memory.arcs(source)
        many = memory.names([source] * 1001)
        return {"value": memory.name(arc.node), "weight": memory.amount(arc.weight), "many": many}

    problem = ask(describe, [("é", "b", 250), (3, 4)], Shape(True, 2), {"source": "é"})
    answer = answer_of(problem)
    assert (answer["value"], answer["weight"], answer["missing"]) == ("b", Decimal("2.5"), [])
    assert (answer["many"], answer["truncated"]) == (["é"] * 1000, True)
    for absent in ("0", "5", "nobody"):
        assert answer_of(replace(problem, params={"source": absent}))["missing"] == [absent]


@pytest.mark.parametrize("corrupt", [cells, rows])
def test_one_change_never_changes_the_answer_of_a_run_that_writes(ask, corrupt):
    def double(memory, params):
        cell = memory.array("cell", 1)
        cell[0] += 3
        memory.emit(0, 2 * cell[0])
        return {"value": cell[0]}

    problem = ask(double, [], Shape(nodes=1), table={"node": "node", "twice": "integer"})
    answer = answer_of(problem)
    for change, proof in corrupt(problem.sheets()):
        assert problem.judge(proof()).answer in (None, answer), change


@pytest.mark.parametrize(
    "name",
    [
        "stale_value",
        "read_vouches_for_itself",
        "cell_started_afresh",
        "another_value_written",
        "write_passed_off_as_a_read",
    ],
)
def test_the_algorithm_never_gets_a_false_value(name, monkeypatch):
    """So no lie can crash or hang it, even in code that takes no steps."""
    problem, sheets = getattr(lies, name).tell(monkeypatch)
    honest, seen = problem.chunks(), []
    read = Array.__getitem__
    monkeypatch.setattr(Array, "__getitem__", lambda *at: (seen.append(read(*at)), seen[-1])[1])
    assert problem.judge(honest).accepted
    true_values = seen.copy()
    seen.clear()
    assert not problem.judge(encode(sheets)).accepted
    assert seen == true_values[: len(seen)] and len(seen) < len(true_values)


def feed(problem: Problem, sheets: list) -> None:
    key = bytes(32)
    attempt = Attempt(key, problem.task, sketch_updates(Fingerprinter(key), problem.shape, problem.columns))
    for chunk in encode(sheets):
        attempt.feed(parse_chunk(chunk))


def test_a_false_history_is_refused_before_the_algorithm_starts(monkeypatch):
    problem, sheets = lies.stale_value.tell(monkeypatch)
    rerun = [sheet.table.name for sheet in sheets].index("link")
    with pytest.raises(Rejected, match="a read does not give what was written"):
        feed(problem, sheets[:rerun])


def test_a_search_pays_for_each_isolated_node_once(monkeypatch):
    """Five steps look up nodes 0 to 2, three find the neighbour of 2, and two name the copy."""

    def limited_to(steps: int) -> Problem:
        offer(monkeypatch, memory_query("own", "", search, WithPattern, steps=lambda *_: steps))
        return Problem("own", [(2, 3)], {"pattern": "a-b"}, Shape(directed=False, nodes=4))

    assert answer_of(limited_to(10))["value"] == ["2", "3"]
    problem = limited_to(9)
    with pytest.raises(Rejected, match="the run passes its step limit"):
        feed(problem, recorded(problem))


@pytest.mark.parametrize(
    ("updates", "pattern", "code"),
    [
        ([(1, 2), (2, 1)], "a>b,b>a", Code.CLAIM_MISMATCH),  # an arc back to the first node is no loop
        ([(1, 2), (2, 2)], "a-a,a-b", Code.CLAIM_MISMATCH),  # a loop binds only its own node
        ([(1, 2), (1, 1)], "a>b,b-b", None),
    ],
)
def test_a_claim_of_no_copy_turns_on_where_the_loops_are(updates, pattern, code):
    problem = Problem("find_subgraph", updates, {"pattern": pattern}, claim="null")
    reason = problem.judge(problem.chunks()).reason
    assert (reason and reason.code) == code


def test_a_claim_of_no_loop_in_an_empty_graph_takes_no_step():
    no_steps = Problem("find_subgraph", [], {"pattern": "a-b"}).chunks()
    assert Problem("find_subgraph", [], {"pattern": "a-a"}, claim="null").judge(no_steps).accepted


def test_an_algorithm_cannot_catch_a_reject_and_is_unwound_after_it(ask):
    seen = []

    def stubborn(memory, params):
        cell = memory.array("cell", 2)
        try:
            while True:
                with suppress(Exception):
                    seen.append(cell[0])
        finally:
            try:
                seen.append(cell[1])
            finally:
                seen.append("unwound")

    def another_run(memory, params):
        cell = memory.array("cell", 2)
        cell[1] = 666
        return cell[1]

    problem = ask(stubborn)
    assert problem.judge(encode(recorded(problem, algorithm=another_run))).reason.detail == lies.OTHER_STEP
    gc.collect()
    assert seen == ["unwound"]


def test_an_abandoned_run_is_unwound(ask):
    ended = []

    def one_read(memory, params):
        try:
            return {"value": memory.array("cell", 1)[0]}
        finally:
            ended.append(True)

    problem = ask(one_read)
    chunks = problem.chunks()
    ended.clear()
    assert problem.judge(chunks[:-3]).reason.code == Code.MALFORMED
    gc.collect()
    assert ended == [True]


def endless(memory, params):
    cell = memory.array("cell", 1)
    while True:
        with suppress(Exception):
            cell[0] += 1


@pytest.mark.parametrize(
    ("algorithm", "excuse"),
    [
        (endless, "over its 100 steps"),
        (lambda memory, _: [memory.emit(row) for row in count()], "over its 100 steps"),
        (lambda memory, _: memory.array("sum", 1).__setitem__(0, 2**63), "'sum' does not fit in 64 bits"),
        (lambda memory, _: memory.array("cube", 2**41), "'cube' would have"),
    ],
)
def test_the_prover_declines_a_run_beyond_the_limits(ask, algorithm, excuse):
    problem = ask(algorithm, steps=lambda nodes, edges: 50 * nodes, table={"row": "integer"})
    reason = problem.judge(problem.chunks()).reason
    assert reason.code == Code.PROVER_DECLINED and excuse in reason.detail


@pytest.mark.parametrize(
    ("algorithm", "error", "words"),
    [
        (lambda memory, _: memory.array("seen", 2)[2], IndexError, r"seen\[2\]"),
        (lambda memory, _: memory.array("seen", 2)[-1], IndexError, r"seen\[-1\]"),
        (lambda memory, _: memory.array("seen", 2).__setitem__(0, 0.5), TypeError, "float"),
        (lambda memory, _: memory.arcs(2), IndexError, "no node 2"),
        (lambda memory, _: memory.emit(1), TypeError, "columns"),
        (lambda memory, _: [memory.array("a", 1) for _ in count()], ValueError, "outside loops"),
        (lambda memory, _: 3, TypeError, "must return"),
        (lambda memory, _: {"value": 0.5}, TypeError, "is a float"),
        (lambda memory, _: {"value": 1, "nodes": 7}, TypeError, "another name"),
        (lambda memory, _: sys.exit("gave up"), SystemExit, "gave up"),
    ],
)
def test_a_bug_is_raised_on_the_prover_and_is_a_reject_on_the_verifier(ask, algorithm, error, words):
    def up_to_the_bug(*given):
        with suppress(error):
            algorithm(*given)

    problem = ask(algorithm)
    with pytest.raises(error, match=words):
        problem.chunks()
    reason = problem.judge(encode(recorded(problem, algorithm=up_to_the_bug))).reason
    assert reason.detail == f"the algorithm itself fails on this graph ({error.__name__})"


def test_a_long_run_is_declined_for_its_size_before_any_table_is_sent(ask):
    problem = ask(lambda memory, _: shuffling(memory.array("a", 50), 5000))
    window = WindowGraph.of(problem.shape, [as_columns(problem.updates)])
    with pytest.raises(Declined, match="estimated 5kB or more, and the limit is 4kB"):
        next(window.listings("own", {}, max_size=4000))


def test_a_table_column_must_have_a_known_meaning():
    with pytest.raises(ValueError, match="each column"):
        memory_query("own", "", endless, Params, table={"distance": "float"})
