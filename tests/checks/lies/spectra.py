"""Lies about eigenvalues and resistances. Most have a true image of a vector that proves nothing."""

from dataclasses import replace

import numpy as np

from streamverify_kafka.checks.kinds.effective_resistance import CURRENT
from streamverify_kafka.checks.modes.tradeoff.mode import OPENING
from streamverify_kafka.checks.parts.linear.graph import REPLAY
from streamverify_kafka.proofs.modes.tradeoff.products import list_graph_product
from streamverify_kafka.proofs.parts.linear.graph import GraphMatrix
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft, name_sheet
from tests.checks.lies import lie
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import Problem, Sheet

THREE = Shape(nodes=3)
PAIR = Problem("eigenvalue", [(0, 1, 3)])
PATH = Problem("effective_resistance", [(0, 1, 1), (1, 2, 1)], {"source": 0, "target": 2}, THREE)
APART = replace(PATH, updates=[(0, 1, 1)])


def with_vector(problem: Problem, *vector: int, current: int | None = None) -> tuple[Problem, list[Sheet]]:
    """The weights of parallel edges are added up. With a current, the matrix is the Laplacian."""
    graph, tradeoff = WindowGraph.of(problem.shape, [problem.columns]).graph, problem.proof == "tradeoff"
    matrix = GraphMatrix(graph, graph.weight, laplacian=current is not None)
    sheets = [Sheet(OPENING, [{"tradeoff": 1}])] if tradeoff else []
    sheets += [] if current is None else [Sheet(CURRENT, [{"current": current}])]
    tables = map(
        Sheet.of, (list_graph_product if tradeoff else GraphMatrix.tables)(matrix, np.array(vector, object))
    )
    return problem, [*sheets, *tables, name_sheet(problem)]


@lie("the eigenvector is zero")
def zero_vector():
    return with_vector(PAIR, 0, 0)


@lie("the vector is not near enough to an eigenvector")
def any_vector():
    return with_vector(PAIR, 1, 2)


@lie("the vector is not near enough to an eigenvector")
def residual_that_is_small_only_in_other_units():
    return with_vector(replace(PAIR, params={"tolerance": "0.001"}, shape=Shape(weight_decimals=3)), 1, 0)


@lie("the vector is not near enough to an eigenvector")
def least_residual_that_whole_numbers_allow():
    return with_vector(replace(PAIR, updates=[(0, 1, 1)]), 1, 0)


@lie("the edges and the node table disagree about a node")
def edge_that_doubles_the_entries():
    sheets = Draft(PAIR, REPLAY).label(entry=[1, 1], image=[6, 6]).sheets()
    sheets[1].rows[0].update(low_entry=2, high_entry=2)
    return PAIR, sheets


@lie("a product with the matrix is wrong")
def invented_image():
    return PAIR, Draft(PAIR, REPLAY).label(entry=[1, 1], image=[7, 7]).sheets()


@lie("a product with the matrix is wrong")
def heaviest_edge_of_each_chunk_counted():
    problem = replace(PAIR, updates=[(0, 1, 3), (1, 0, 4)])
    return problem, Draft(problem, REPLAY).label(entry=[1, 1], image=[7, 7]).sheets()


@lie("a product with the matrix is wrong")
def invented_row_sums():
    problem = traded(Problem("eigenvalue", [(0, 1, 3)], {"matrix": "laplacian", "near": 0}, Shape(nodes=2)))
    sheets = problem.sheets()
    for row in sheets[1].rows:
        row["strength"] += 1
        row["image"] += row["entry"]
    return problem, sheets


@lie("a tradeoff proof of an eigenvalue has parallel edges")
def both_directions_added_up():
    return with_vector(traded(Problem("eigenvalue", [(0, 1, 3), (1, 0, 3)], shape=THREE)), 1, 1, 0)


@lie("a tradeoff proof of an eigenvalue has parallel edges")
def parallel_edges_in_a_lane_with_another():
    return with_vector(traded(Problem("eigenvalue", [(0, 1, 3), (1, 0, 3), (1, 2, 0)], shape=THREE)), 1, 1, 0)


@lie("a tradeoff proof cannot invert the weights")
def resistances_taken_as_conductances():
    problem = traded(replace(PATH, params=PATH.params | {"weights": "resistance"}))
    return with_vector(problem, 2, 1, 0, current=1)


@lie("a tradeoff proof of a resistance has a negative conductance")
def negative_conductance_left_unlisted():
    return with_vector(traded(replace(PATH, updates=[(0, 1, 1), (1, 2, -2)])), 1, -1, 0, current=2)


@lie("current flows where no path is said to be")
def cut_across_an_edge():
    return with_vector(PATH, 1, 0, 0, current=0)


@lie("the potentials do not part the source from the target")
def level_potentials():
    return with_vector(PATH, 1, 1, 1, current=0)


@lie("the current does not reach the target")
def resistance_between_two_components():
    return with_vector(APART, 10**12, 10**12, 0, current=1)


@lie("the bounds on the resistance are too far apart")
def potentials_that_leak():
    return with_vector(PATH, 200, 110, 0, current=100)


@lie("the bounds on the resistance are too far apart")
def tiny_resistance_within_a_loose_tolerance():
    heavy = [(0, 1, 10**9), (1, 2, 10**9)]
    problem = replace(PATH, updates=heavy, params=PATH.params | {"tolerance": 1})
    return with_vector(problem, 200, 110, 0, current=10**11)
