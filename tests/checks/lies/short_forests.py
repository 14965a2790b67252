"""Live liars about light forests and near tours. Each plays its rounds truthfully for the real stream."""

from itertools import combinations

import numpy as np

from streamverify_kafka.checks.parts.forbidden import Condition
from streamverify_kafka.proofs.kinds import spanning_forest, tsp
from streamverify_kafka.proofs.modes.short import mode
from streamverify_kafka.proofs.modes.short.mode import on_listed_edges
from streamverify_kafka.proofs.modes.short.simple import prove_simple
from streamverify_kafka.proofs.modes.short.unlisted import Labelled
from streamverify_kafka.proofs.parts.blossoms import Duals
from streamverify_kafka.proofs.parts.graph import Marks
from streamverify_kafka.proofs.parts.thresholds import mark_parts
from streamverify_kafka.solvers.heavy_paths import NO_SET
from streamverify_kafka.wire.rejection import Code
from tests.checks.lies import abuse, lie
from tests.checks.lies.short import adding, halving, short
from tests.checks.problem import Game, editing

HIDDEN = "a round does not add up to the claim before it"


class Blind(Condition):
    def met(self, weight, low, high, backward):
        return np.zeros(len(weight), np.bool_)


def hide_forbidden_edges(monkeypatch):
    monkeypatch.setattr(mode, "Labelled", lambda each, *ends: Labelled(Blind(**vars(each)), *ends))


def places(graph, pairs):
    ends = list(zip(graph.low.tolist(), graph.high.tolist(), strict=True))
    return np.array([ends.index(pair) for pair in pairs], np.int64)


def forest(monkeypatch, updates, taken, levels, nodes=3, **labels):
    """Calls these edges a least forest. `labels` replace the parts that follow from that."""

    def relabelled(*arguments):
        thresholds, parts, opening = mark_parts(*arguments)
        changed = {name: np.array(column, np.uint64) for name, column in labels.items()}
        return thresholds, Marks({**parts.nodes, **changed}, {}), opening

    def listings(graph):
        return spanning_forest.list_light_forest(graph, places(graph, taken), levels)

    monkeypatch.setattr(spanning_forest, "mark_parts", relabelled)
    monkeypatch.setattr(spanning_forest, "prepare_short", lambda graph, _: on_listed_edges(graph, listings))
    return short("spanning_forest", updates, nodes), Game.honest


def tour(monkeypatch, updates, stops, tree, levels, matched=(), duals=None, **params):
    nodes = 1 + max(max(update[:2]) for update in updates)

    def listings(graph):
        dual = Duals(np.full(nodes, NO_SET), np.array(duals or [0] * nodes))
        return tsp.list_near_tour(
            graph, places(graph, tree), levels, np.array(stops), places(graph, matched), dual
        )

    monkeypatch.setattr(
        tsp, "prepare_short", lambda graph, _: on_listed_edges(graph, listings, rounds=prove_simple)
    )
    return short("tsp", updates, nodes, **params), Game.honest


CORNER, HEAVY = [(0, 1, 1), (0, 2, 9), (1, 2, 5)], [(0, 1), (0, 2)]


@lie("the forest is too far above its lower bound")
def heavier_forest_with_the_best_thresholds(monkeypatch):
    return forest(monkeypatch, CORNER, HEAVY, [1, 5])


@lie("the forest is too far above its lower bound")
def forest_one_unit_too_heavy(monkeypatch):
    return forest(monkeypatch, [(0, 1, 10), (0, 2, 13), (1, 2, 10)], HEAVY, [10])


@abuse("the thresholds are missing or do not rise", Code.CHECK_FAILED)
def threshold_repeated(monkeypatch):
    return forest(monkeypatch, CORNER, [(0, 1), (1, 2)], [1, 5, 5])


@abuse("the thresholds are missing or do not rise", Code.CHECK_FAILED)
def no_threshold():
    liar = editing(lambda sheet, game: sheet.table.name == "thresholds" and sheet.rows.clear())
    return short("spanning_forest", CORNER, 3), liar


@lie("the thresholds are missing or do not rise")
def one_step_charged_twice(monkeypatch):
    return forest(monkeypatch, CORNER, HEAVY, [1, 5, 1, 5], part_2=[0, 0, 0])


@lie("an edge below a threshold joins two of its parts")
def light_edge_listed_between_parts(monkeypatch):
    return forest(monkeypatch, CORNER, HEAVY, [1, 9])


@lie("an edge below a threshold joins two of its parts")
def light_edge_listed_down_to_a_lesser_part(monkeypatch):
    return forest(monkeypatch, [(0, 1, 9), (0, 2, 1), (1, 2, 5)], HEAVY, [1, 9])


@lie("an edge below a threshold joins two of its parts")
def edge_listed_one_unit_below_the_threshold(monkeypatch):
    return forest(monkeypatch, [(0, 1, 9), (0, 2, 9), (1, 2, 8)], HEAVY, [9])


@lie(HIDDEN)
def edge_below_the_first_threshold(monkeypatch):
    hide_forbidden_edges(monkeypatch)
    return forest(monkeypatch, [(0, 1, 9), (0, 2, 9), (1, 2, 8)], HEAVY, [9])


@lie(HIDDEN)
def light_edge_up_to_a_greater_part(monkeypatch):
    hide_forbidden_edges(monkeypatch)
    return forest(monkeypatch, CORNER, HEAVY, [1, 9])


@lie(HIDDEN)
def light_edge_down_to_a_lesser_part(monkeypatch):
    hide_forbidden_edges(monkeypatch)
    return forest(monkeypatch, [(0, 1, 9), (0, 2, 1), (1, 2, 5)], HEAVY, [1, 9])


@lie("an edge joins two trees")
def bridge_listed_but_not_taken(monkeypatch):
    return forest(monkeypatch, [(0, 1), (1, 2)], [(0, 1)], [1])


@lie("an edge joins two trees")
def bridge_listed_down_to_a_lesser_root(monkeypatch):
    return forest(monkeypatch, [(0, 3), (1, 2), (2, 3)], [(0, 3), (1, 2)], [1], nodes=4)


@lie(HIDDEN)
def bridge_up_to_a_greater_root(monkeypatch):
    hide_forbidden_edges(monkeypatch)
    return forest(monkeypatch, [(0, 1), (1, 2), (2, 3)], [(0, 1), (2, 3)], [1], nodes=4)


@lie(HIDDEN)
def bridge_down_to_a_lesser_root(monkeypatch):
    hide_forbidden_edges(monkeypatch)
    return forest(monkeypatch, [(0, 3), (1, 2), (2, 3)], [(0, 3), (1, 2)], [1], nodes=4)


def two_trees_under(monkeypatch, root):
    mark = spanning_forest._mark_tree
    monkeypatch.setattr(spanning_forest, "_mark_tree", lambda *given: (np.full(3, root), mark(*given)[1]))
    return forest(monkeypatch, [(0, 1), (1, 2)], [(0, 1)], [1])


@lie("a tree has no root of its own")
def two_trees_under_one_root(monkeypatch):
    return two_trees_under(monkeypatch, 0)


@lie("a tree has no root of its own")
def two_trees_under_the_greater_root(monkeypatch):
    return two_trees_under(monkeypatch, 2)


def with_branches(change, updates=CORNER):
    liar = editing(lambda sheet, game: sheet.table.name == "light_forest" and change(sheet.rows))
    return short("spanning_forest", updates, 3), liar


@lie("the forest's table is not its marked edges")
def branch_made_lighter():
    return with_branches(lambda rows: rows[1].update(weight=4))


@lie("the forest's table is not its marked edges")
def branch_given_another_source():
    return with_branches(lambda rows: rows[1].update(source=0))


@lie("the forest's table is not its marked edges")
def branch_given_another_target():
    """The thresholds are one unit apart, and the bound is met exactly. Neither is a fault."""
    return with_branches(lambda rows: rows[0].update(target=2), [(0, 1, -1), (1, 2, 0)])


@abuse("the forest's table is out of order", Code.CHECK_FAILED)
def branches_from_one_source_swapped():
    return with_branches(list.reverse, HEAVY)


@abuse("the forest's table is out of order", Code.CHECK_FAILED)
def branches_swapped():
    return with_branches(list.reverse)


TWO_PAIRS = [(*pair, 1 if pair in [(0, 1), (2, 3)] else 9) for pair in combinations(range(4), 2)]
PATH = [(0, 1), (1, 2), (2, 3)]


@lie("the tour is too far above its lower bounds")
def zigzag_with_true_bounds(monkeypatch):
    return tour(monkeypatch, TWO_PAIRS, [0, 2, 1, 3], PATH, [1, 9])


@abuse("the tour is too far above its lower bounds", Code.CHECK_FAILED)
def tour_one_unit_too_long(monkeypatch):
    return tour(monkeypatch, [(0, 1, 10), (0, 2, 13), (1, 2, 10)], [0, 1, 2], PATH[:2], [10])


@lie("an edge below a threshold joins two of its parts")
def tour_takes_edges_below_its_first_threshold(monkeypatch):
    return tour(monkeypatch, TWO_PAIRS, [0, 1, 2, 3], PATH, [9])


@lie(HIDDEN)
def heavy_matching_whose_duals_miss_the_light_edges(monkeypatch):
    hide_forbidden_edges(monkeypatch)
    return tour(monkeypatch, TWO_PAIRS, [0, 2, 1, 3], PATH, [1, 9], [(0, 2), (1, 3)], [-9] * 4, epsilon=1)


@lie(HIDDEN)
def hidden_light_edge_lifts_the_bound_just_enough(monkeypatch):
    """The tour's length, 48, is exactly 1.5 + epsilon times the false bound."""
    hide_forbidden_edges(monkeypatch)
    updates = [(*pair, {(0, 2): 9, (0, 3): 18}.get(pair, 10)) for pair in combinations(range(4), 2)]
    return tour(monkeypatch, updates, [0, 1, 2, 3], PATH, [10])


@lie("a toured graph does not have one edge for each pair")
def ring_called_complete(monkeypatch):
    return tour(monkeypatch, [*PATH, (0, 3)], [0, 1, 2, 3], PATH, [1])


@lie("two edges join the same nodes")
def parallel_edges_make_up_the_count(monkeypatch):
    problem, _ = tour(monkeypatch, [*PATH, (0, 3), (1, 0), (3, 2)], [0, 1, 2, 3], PATH, [1])
    return problem, adding(halving(-4, 0, 4))


@lie("a tour's first threshold is negative")
def negative_edge_in_a_tour(monkeypatch):
    return tour(
        monkeypatch,
        [(*pair, -1 if pair == (0, 1) else 9) for pair in combinations(range(4), 2)],
        [0, 1, 2, 3],
        PATH,
        [-1, 9],
    )


@lie(HIDDEN)
def hidden_edge_between_the_nodes_called_apart(monkeypatch):
    hide_forbidden_edges(monkeypatch)
    monkeypatch.setattr(tsp, "_gap", lambda graph: np.array([True, False, True, False]))
    return short("tsp", TWO_PAIRS), Game.honest
