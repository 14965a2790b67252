"""Live liars about matchings and assignments."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from streamverify_kafka.checks.blossoms import Blossom
from streamverify_kafka.checks.max_weight_matching import SHARED, sharing
from streamverify_kafka.checks.replay import Replay
from streamverify_kafka.checks.short.forbidden import conditions_of
from streamverify_kafka.checks.short.opening import CHANGES, OPENING
from streamverify_kafka.checks.short.sumcheck import REPLY
from streamverify_kafka.proofs.short.exchange import finish
from streamverify_kafka.proofs.short.forms import stream_of
from streamverify_kafka.proofs.short.unlisted import Labelled, prove_unlisted
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire.points import Bits
from streamverify_kafka.wire.tables import Rows
from tests.core.draft import name_sheet
from tests.core.lies import lie
from tests.core.lies.short import short
from tests.core.problem import Game, Problem, Prover, Sheet, as_columns


def certificate_without(problem: Problem, hidden: tuple) -> dict[str, Sheet]:
    """The honest tables for the graph that lacks this edge."""
    sheets = replace(problem, updates=[edge for edge in problem.updates if edge != hidden]).sheets()[:-1]
    return {sheet.table.name: sheet for sheet in sheets if sheet.table not in (OPENING, CHANGES, REPLY)}


def shared_in(tables: dict[str, Sheet]) -> Blossom:
    return Blossom(**tables[SHARED.name].rows[0])


def presenting(tables: dict[str, Sheet], replay: Callable[[], Replay]) -> Prover:
    """Sends these tables, and plays every round truthfully for the real stream."""

    def prover(game: Game):
        problem, channel = game.problem, game.channel
        yield Sheet(OPENING, [{"short": 1}])
        yield from channel.receive()
        yield Sheet(CHANGES, [])
        _, ones, zeros = yield from channel.receive()
        yield from tables.values()
        graph = WindowGraph.of(problem.shape, [as_columns(problem.updates)]).graph
        stream, nodes = stream_of(graph, Bits(ones, zeros)), Rows(dict(tables["nodes"].listing().columns))
        rules = conditions_of(replay().forbidden, problem.shape.directed)
        conditions = [Labelled(rule, rule.low.of(nodes), rule.high.of(nodes)) for rule in rules]
        claims = yield from prove_unlisted(channel, stream, conditions)
        sent = {
            (row["low_id"], row["high_id"], row["reversed"], row["weight"]) for row in tables["edges"].rows
        }
        edges = zip(graph.low, graph.high, graph.reversed, graph.weight, strict=True)
        yield from finish(channel, stream, np.array([edge in sent for edge in edges]), claims)
        yield name_sheet(problem)

    return prover


@lie("the shared blossom is not among the blossoms")
def shared_blossom_with_a_dual_that_the_bound_leaves_out():
    problem = short("max_weight_matching", [(0, 1, 2), (1, 2, 2), (0, 2, 2), (0, 2, 9)], nodes=3)
    tables = certificate_without(problem, (0, 2, 9))
    tables[SHARED.name].rows[0]["dual"] = 18
    return problem, presenting(tables, lambda: sharing(shared_in(tables)))
