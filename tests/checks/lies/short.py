"""Lies in a live exchange. Each liar sees a challenge only after it has sent what the challenge tests."""

from dataclasses import replace

import numpy as np

from streamverify_kafka.algebra.field import P, divide
from streamverify_kafka.checks.kinds import assignment, bipartite, components, dag, triangles
from streamverify_kafka.checks.modes.short.mode import CHANGES, OPENING
from streamverify_kafka.checks.modes.short.sumcheck import REPLY
from streamverify_kafka.checks.parts.forbidden import conditions_of
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.proofs.kinds import triangles as counting
from streamverify_kafka.proofs.modes.short.exchange import finish
from streamverify_kafka.proofs.modes.short.mode import stream_of
from streamverify_kafka.proofs.modes.short.unlisted import Labelled, prove_unlisted
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.tally import merge
from streamverify_kafka.wire.points import TAG_BITS, Bits, tags_of
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.tables import Rows
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft, name_sheet
from tests.checks.lies import abuse, lie
from tests.checks.problem import Game, Problem, Prover, Sheet, as_columns, editing

TRIANGLE = [(0, 1), (0, 2), (1, 2)]
PATH = [(0, 1), (1, 2), (2, 3)]


def short(kind: str, updates: list, nodes: int = 4, **params) -> Problem:
    return Problem(kind, updates, {"round_variables": 1, **params}, Shape(nodes=nodes), proof="short")


def adding(amounts: dict[int, int], prover: Prover = Game.honest) -> Prover:
    """Adds to every value of the replies with these numbers."""

    def hook(sheet: Sheet, game: Game) -> None:
        if sheet.table is REPLY:
            for row in sheet.rows:
                row["value"] = (row["value"] + amounts.get(replies(game), 0)) % P

    return editing(hook, prover)


def replies(game: Game) -> int:
    return sum(sheet.table is REPLY for sheet in game.sheets)


def halving(error: int, first: int, rounds: int) -> dict[int, int]:
    """What keeps rounds of one variable consistent with a claim that is too large by `error`."""
    return {first + done: divide(error, 2 ** (done + 1)) for done in range(rounds)}


def listing_only(sheets: list[Sheet], replay: Replay | None = None) -> Prover:
    """Sends this certificate, and plays every round truthfully for the real stream."""
    tables = {sheet.table.name: sheet for sheet in sheets}

    def prover(game: Game):
        problem, channel = game.problem, game.channel
        names = name_sheet(problem)
        yield Sheet(OPENING, [{"short": 1}])
        yield from channel.receive()
        yield Sheet(CHANGES, [])
        _, ones, zeros = yield from channel.receive()
        yield from (sheet for sheet in sheets if sheet.table is not names.table)
        graph = WindowGraph.of(problem.shape, [as_columns(problem.updates)]).graph
        stream, nodes = stream_of(graph, Bits(ones, zeros)), Rows(dict(tables["nodes"].listing().columns))
        rules = conditions_of(replay.forbidden if replay else (), problem.shape.directed)
        conditions = [Labelled(rule, rule.low.of(nodes), rule.high.of(nodes)) for rule in rules]
        claims = yield from prove_unlisted(channel, stream, conditions)
        rows = Rows(dict(tables["edges"].listing().columns))
        tags = tags_of(rows.weight, rows.reversed) % 2**TAG_BITS  # all that the point sees of a weight
        sent = set(zip(rows.low_id.tolist(), rows.high_id.tolist(), tags.tolist(), strict=True))
        edges = zip(graph.low, graph.high, tags_of(graph.weight, graph.reversed), strict=True)
        yield from finish(channel, stream, np.array([edge in sent for edge in edges]), claims)
        yield names

    return prover


@lie("a round does not add up to the claim before it")
def true_rounds_for_a_false_count():
    return short("triangles", TRIANGLE), adding({0: 1})


@lie("the number of triangles is wrong")
def consistent_rounds_for_a_false_count():
    return short("triangles", TRIANGLE), adding({0: 1} | halving(1, 1, 6))


@lie("the number of triangles is wrong")
def rounds_of_zeros_for_no_triangle():
    def hook(sheet: Sheet, game: Game) -> None:
        if sheet.table is REPLY and replies(game) <= 6:
            sheet.rows = [{"value": 0} for _ in sheet.rows]

    return short("triangles", TRIANGLE), editing(hook)


@abuse("the last round does not match the stream", Code.CHECK_FAILED)
def last_round_above_the_zero_of_an_empty_graph():
    def hook(sheet: Sheet, game: Game) -> None:
        if sheet.table is REPLY and replies(game) == 11:
            sheet.rows[2]["value"] = 1  # the value at 2, which is no part of the round's sum

    return short("triangles", [(0, 1), (0, 1, 1, -1)]), editing(hook)


@lie("the last round does not match the stream")
def every_round_true_of_another_graph():
    return short("triangles", PATH), lambda game: game.honest(TRIANGLE)


@lie("the last round does not match the stream")
def replay_of_one_graph_and_rounds_of_another():
    problem = Problem("triangles", PATH, shape=Shape(nodes=4))
    return problem, rounds_after(problem.sheets()[:2], TRIANGLE)


def rounds_after(replay: list[Sheet], updates: list) -> Prover:
    def prover(game: Game):
        yield from replay
        yield from (part for part in game.honest(updates) if part.table.name not in ("nodes", "edges"))

    return prover


@lie("the last round does not match the stream")
def listed_edge_that_is_not_in_the_stream():
    problem = short("dag", [(0, 1), (1, 2), (2, 0), (2, 0, 1, -1)], nodes=3)
    cycle = Problem("dag", [(0, 1), (1, 2), (2, 0)], shape=problem.shape).sheets()

    def hook(sheet: Sheet, game: Game) -> None:
        if sheet.table is REPLY:  # one edge more than is there, at the weight that the listed edges get
            _, for_listed = game.heard[2]
            for row in sheet.rows:
                row["value"] = (row["value"] + halving(for_listed, 0, 5)[replies(game)]) % P

    return problem, editing(hook, listing_only(cycle))


@lie("two edges join the same nodes")
def triangle_counted_for_each_direction(monkeypatch):
    def regardless(graph, params):
        return lambda channel, tags: counting._short(channel, stream_of(graph, tags))

    monkeypatch.setattr(counting, "prepare_short", regardless)
    return short("triangles", [*TRIANGLE, (1, 0)]), adding(halving(-2, 0, 4))


@lie("the nodes are not numbered in order")
def two_nodes_with_one_number():
    problem = Problem("triangles", [(0, 1), (0, 2), (1, 3)], shape=Shape(nodes=4))
    merged = Draft(problem, triangles.REPLAY).label(number=[0, 1, 2, 2]).sheets()
    return problem, rounds_after(merged[:2], TRIANGLE)


@lie("the nodes are not numbered in order")
def node_with_the_next_ones_number():
    problem = Problem("triangles", [(0, 1), (0, 2), (1, 3)], shape=Shape(nodes=4))
    merged = Draft(problem, triangles.REPLAY).label(number=[0, 1, 3, 3]).sheets()
    return problem, rounds_after(merged[:2], [(0, 1), (0, 3), (1, 3)])


@lie("the edges and the node table disagree about a node")
def edge_that_ends_at_another_number():
    problem = Problem("triangles", [(0, 1), (0, 2), (1, 3)], shape=Shape(nodes=4))
    nodes, edges, _ = Draft(problem, triangles.REPLAY).label(number=[0, 1, 2, 3]).sheets()
    edges.rows[2]["high_number"] = 2
    return problem, rounds_after([nodes, edges], TRIANGLE)


def two_components_but_for(bridge: tuple, *edges: tuple) -> tuple[Problem, Prover]:
    sheets = Problem("components", edges, shape=Shape(nodes=4)).sheets()
    return short("components", [*edges, bridge]), listing_only(sheets, components.REPLAY)


@lie("a round does not add up to the claim before it")
def hidden_edge_up_to_a_greater_component():
    return two_components_but_for((1, 2), (0, 1), (2, 3))


@lie("a round does not add up to the claim before it")
def hidden_edge_down_to_a_lesser_component():
    return two_components_but_for((2, 3), (0, 3), (1, 2))


@lie("an edge that is not listed breaks the certificate")
def odd_cycle_left_open():
    problem, sides = short("bipartite", TRIANGLE, nodes=3), [0, 1, 0]
    sheets = Draft(replace(problem, updates=PATH[:2]), bipartite.SIDED, case=0).label(side=sides).sheets()
    return problem, adding(halving(-1, 0, 2), listing_only(sheets, bipartite.SIDED))


@lie("a listed weight is too large for a short proof")
def weight_that_differs_beyond_the_tag():
    problem = short("shortest_path", [(0, 1), (1, 2), (2, 0)], nodes=3, source=0, target=1)
    negative = [(0, 1), (1, 2), (2, 0, 1 - 2**60)]
    sheets = Problem("shortest_path", negative, {"source": 0, "target": 1}, problem.shape).sheets()
    return problem, listing_only(sheets)


@lie("the listed changes are not the stream's", Code.FINGERPRINT_MISMATCH)
def change_that_never_happened():
    problem = short("triangles", TRIANGLE[:2])

    def prover(game: Game):
        game.verifier.supply.updates_since = 2  # as if an edge had come and gone since the last window
        game.channel.changes = merge(problem.shape, [as_columns(TRIANGLE[2:])]).edge_list(problem.shape)
        yield from game.honest(TRIANGLE)

    return problem, prover


@abuse("a label is too large for a short proof", Code.CHECK_FAILED)
def rank_among_the_far_labels():
    problem, ranks = short("dag", [(0, 1)], nodes=2), [0, 2**54]
    sheets = Draft(problem, dag.RANKED, case=0).label(rank=ranks).sheets()
    return problem, listing_only(sheets, dag.RANKED)


@abuse("a label is too large for a short proof", Code.CHECK_FAILED)
def price_just_below_the_least_label():
    problem = short("assignment", [(0, 1, -1)], nodes=2)
    draft = Draft(problem, assignment.PRICED, case=assignment.PERFECT)
    draft.label(is_source=[1, 0], is_target=[0, 1], source_price=[-(2**54), 0], target_price=[0, 2**54 - 1])
    sheets = draft.sheets()
    sheets[2].rows[0]["matched"] = 1
    return problem, listing_only(sheets, assignment.PRICED)


@abuse("a listed edge's count is not 1", Code.CHECK_FAILED)
def listed_edge_with_copies():
    def hook(sheet: Sheet, game: Game) -> None:
        if sheet.table.name == "edges":
            sheet.rows[0]["count"] = 2

    return short("components", PATH), editing(hook)


@abuse("this certificate has no short form")
def certificate_that_forbids_nothing(monkeypatch):
    problem = short("dag", [(0, 1), (1, 2), (2, 0)], nodes=3)
    monkeypatch.setattr(dag.CYCLIC, "forbidden", None)
    return problem, listing_only(Problem("dag", problem.updates, shape=problem.shape).sheets())


@abuse("a reply has too few values")
def count_left_unsaid():
    def hook(sheet: Sheet, game: Game) -> None:
        if sheet.table is REPLY and not replies(game):
            sheet.rows.clear()

    return short("triangles", PATH), editing(hook)
