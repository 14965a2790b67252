from itertools import combinations

import numpy as np

from streamverify_kafka.checks.kinds import tsp
from streamverify_kafka.checks.parts.tour import CIRCUIT, DOWN
from streamverify_kafka.proofs.kinds import tsp as prover
from streamverify_kafka.proofs.parts.blossoms import lightest_perfect
from streamverify_kafka.wire.rejection import Code
from tests.checks.draft import Draft
from tests.checks.lies import abuse, lie
from tests.checks.problem import UNDIRECTED, Problem, Sheet


def on_a_line(*updates: tuple) -> Problem:
    """Nodes 0 to 3, each as far from another as their numbers are. The tree is the path through them."""
    line = [(low, high, high - low) for low, high in combinations(range(4), 2)]
    return Problem("tsp", [*line, *updates], shape=UNDIRECTED)


def toured(problem: Problem, marked: list[int], circuit: list[tuple[int, int]]) -> list[Sheet]:
    """The true tree and matching, with the marks of one tour and the (node, stop) rows of any circuit."""
    sheets = problem.sheets()
    steps = set(zip(marked, marked[1:] + marked[:1], strict=True))
    for edge in sheets[2].rows:
        ends = edge["low_id"], edge["high_id"]
        edge["tour"] = (ends in steps) + 2 * (ends[::-1] in steps)
    sheets[-2] = Sheet(CIRCUIT, [{"node": node, "stop": stop} for node, stop in circuit])
    return sheets


LINE = on_a_line()


@lie("the tour does not stop at each node once")
def tour_skips_the_furthest_node():
    return LINE, toured(LINE, [0, 1, 2], [(0, 1), (1, 1), (2, 1), (3, 0)])


@lie("the tour does not stop at each node once")
def second_stop_makes_up_for_a_skipped_node():
    return LINE, toured(LINE, [0, 1, 2], [(0, 1), (1, 1), (2, 1), (2, 1), (3, 0)])


def way_home_priced_as(start: int, end: int):
    """The last step is from 3 to 0. A shorter one, also downward, is marked in its place."""
    sheets = toured(LINE, [0, 1, 2, 3], [(0, 1), (1, 1), (2, 1), (3, 1)])
    edges = {(edge["high_id"], edge["low_id"]): edge for edge in sheets[2].rows}
    edges[3, 0]["tour"] = 0
    edges[start, end]["tour"] |= DOWN
    return LINE, sheets


@lie("the tour's steps are not the marked pairs")
def step_priced_from_a_nearer_start():
    return way_home_priced_as(1, 0)


@lie("the tour's steps are not the marked pairs")
def step_priced_to_a_nearer_end():
    return way_home_priced_as(3, 2)


@lie("the tour's steps are not the marked pairs")
def length_of_a_shorter_cycle():
    return LINE, toured(LINE, [0, 1], [(0, 1), (1, 1), (2, 1), (3, 1)])


@lie("the circuit does not use exactly the tree and the matching")
def longer_tour_beside_the_true_tree_and_matching():
    return LINE, toured(LINE, [0, 2, 1, 3], [(0, 1), (2, 1), (1, 1), (3, 1)])


@abuse("the circuit does not use exactly the tree and the matching", Code.CHECK_FAILED)
def circuit_with_the_same_low_ends_and_the_same_high_ends():
    return LINE, toured(LINE, [0, 1, 3, 2], [(0, 1), (1, 1), (3, 1), (2, 1)])


@lie("the circuit does not use exactly the tree and the matching")
def matching_on_nodes_that_are_not_odd(monkeypatch):
    monkeypatch.setattr(prover, "lightest_perfect", lambda graph, odd: lightest_perfect(graph, ~odd))
    monkeypatch.setattr(prover, "euler_circuit", lambda graph, edges: np.arange(4))
    return LINE, LINE.sheets()


def with_a_heavier_matching(monkeypatch):
    """The tree is a star, so all four nodes are odd. Edges 0 and 5 weigh 4, and edges 1 and 4 weigh 3."""
    problem = Problem("tsp", [(0, 1), (0, 2), (0, 3), (1, 2, 2), (1, 3, 2), (2, 3, 3)], shape=UNDIRECTED)
    monkeypatch.setattr(
        prover, "lightest_perfect", lambda graph, odd: (np.array([0, 5]), lightest_perfect(graph, odd)[1])
    )
    return problem, problem.sheets()


@lie("the matching's weight is not the duals' bound")
def heavier_matching_with_the_best_duals(monkeypatch):
    return with_a_heavier_matching(monkeypatch)


@lie("a toured graph is not complete")
def parallel_edge_and_loop_stand_in_for_a_missing_edge(monkeypatch):
    problem = on_a_line((0, 2, 2, -1), (0, 1, 5), (1, 1, 1))
    monkeypatch.setattr(prover, "_gap", lambda graph: np.zeros(4, np.bool_))
    return problem, problem.sheets()


@lie("a toured graph has a negative weight")
def lower_bound_above_the_tour():
    problem = Problem("tsp", [(1, 2, -1)], shape=UNDIRECTED)
    sheets = Problem("tsp", [(1, 2, 1)], shape=UNDIRECTED).sheets()
    _, nodes, edges, merges, *_ = sheets
    for row in [*nodes.rows, *edges.rows, *merges.rows]:
        row |= {name: -value for name, value in row.items() if name.endswith(("weight", "dual"))}
    return problem, sheets


@lie("the missing edge does not have two ends")
def node_is_apart_from_itself():
    return LINE, Draft(LINE, tsp.WITH_GAP, tsp.INCOMPLETE).label(apart=[1, 0, 0, 0]).sheets()


@abuse("the missing edge does not have two ends", Code.CHECK_FAILED)
def three_nodes_apart():
    problem = Problem("tsp", [(0, 1), (0, 2), (0, 3)])
    return problem, Draft(problem, tsp.WITH_GAP, tsp.INCOMPLETE).label(apart=[0, 1, 1, 1]).sheets()


@lie("the missing edge is there")
def complete_graph_called_incomplete():
    return LINE, Draft(LINE, tsp.WITH_GAP, tsp.INCOMPLETE).label(apart=[1, 0, 0, 1]).sheets()


@lie("no edge has a negative weight")
def free_edge_as_an_excuse():
    problem = on_a_line((0, 1, 0))
    return problem, Draft(problem, tsp.PLAIN, tsp.NEGATIVE).sheets()


@lie("no edge has a negative weight")
def deleted_edge_and_loop_as_an_excuse():
    problem = on_a_line((0, 1, -1, -1), (2, 2, -1))
    return problem, Draft(problem, tsp.PLAIN, tsp.NEGATIVE).sheets()
