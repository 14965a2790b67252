from dataclasses import replace

from streamverify_kafka.checks.kinds import components, dag
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import Problem

# Updates that cancel leave room under the row limit for rows that a liar makes up.
ROOM = [(8, 9, 1, 1), (8, 9, 1, -1)]
ONE_EDGE = Problem("dag", [(1, 2), *ROOM])
TWO_CYCLE = Problem("dag", [(1, 2), (2, 1)])
NOT_THE_STREAM = "the listed edges are not the stream's", Code.FINGERPRINT_MISMATCH
LABELS_DISAGREE = "the edges and the node table disagree about a node"


def cyclic() -> Draft:
    return Draft(ONE_EDGE, dag.CYCLIC, case=1)


@lie("an edge is repeated or out of order")
def phantom_edge_listed_again_with_the_opposite_count():
    draft = cyclic().with_edge(1, 2, reversed=1).with_edge(1, 2, reversed=1, count=-1)
    return ONE_EDGE, draft.walk(dag.CYCLE, 1, 2).sheets()


@lie("an edge is repeated or out of order")
def phantom_edge_cancelled_further_down():
    sheets = cyclic().with_edge(1, 1).with_edge(1, 1, count=-1).walk(dag.CYCLE, 1).sheets()
    edges = sheets[2].rows
    edges.append(edges.pop(1))
    return ONE_EDGE, sheets


@lie("an edge is repeated or out of order")
def additive_total_split_over_two_rows():
    problem = Problem(
        "shortest_path", [(1, 2, 3), (1, 2, 4)], {"source": 1, "target": 2}, Shape(additive=True)
    )
    return problem, replace(problem, shape=Shape()).sheets()


@lie("an edge lists its higher end first")
def phantom_edge_cancelled_under_another_spelling():
    draft = cyclic().with_edge(1, 2, reversed=1).with_edge(2, 1, count=-1)
    return ONE_EDGE, draft.walk(dag.CYCLE, 1, 2).sheets()


@lie("a loop is listed as reversed")
def phantom_loop_cancelled_by_its_reverse():
    draft = cyclic().with_edge(1, 1).with_edge(1, 1, reversed=1, count=-1)
    return ONE_EDGE, draft.walk(dag.CYCLE, 1).sheets()


@lie(*NOT_THE_STREAM)
def proof_of_an_earlier_window():
    return TWO_CYCLE, Problem("dag", [(1, 2)]).sheets()


@lie(*NOT_THE_STREAM)
def empty_tables():
    return TWO_CYCLE, Problem("dag", []).sheets()


@lie(*NOT_THE_STREAM)
def deletion_ignored():
    return replace(TWO_CYCLE, updates=[*TWO_CYCLE.updates, (2, 1, 1, -1)]), TWO_CYCLE.sheets()


@lie(*NOT_THE_STREAM)
def over_deletion_hidden():
    return Problem("dag", [(1, 2), (3, 4, 1, -1)]), Problem("dag", [(1, 2)]).sheets()


@lie(*NOT_THE_STREAM)
def additive_total_traded_for_count():
    problem = Problem("shortest_path", [(1, 2, 5)], {"source": 1, "target": 2}, Shape(additive=True))
    return problem, replace(problem, updates=[(1, 2, 1, 3)]).sheets()


@lie("a node is repeated or out of order")
def node_listed_twice_with_two_ranks():
    sheets = Draft(TWO_CYCLE, dag.RANKED, case=0).label(rank=[0, 1]).sheets()
    sheets[1].rows[:1] = [{"id": 1, "rank": rank, "degree": 1} for rank in (0, 2)]
    sheets[2].rows[1]["low_rank"] = 2
    return TWO_CYCLE, sheets


@lie(LABELS_DISAGREE)
def edge_shows_another_rank_than_its_node():
    sheets = Draft(TWO_CYCLE, dag.RANKED, case=0).label(rank=[0, 1]).sheets()
    sheets[2].rows[1]["low_rank"] = 2
    return TWO_CYCLE, sheets


@lie(LABELS_DISAGREE)
def phantom_nodes_joined_by_an_absent_edge():
    draft = Draft(ONE_EDGE, dag.RANKED, case=0).with_nodes(3, 4).label(rank=[0, 1, 0, 1])
    sheets = draft.with_edge(3, 4).sheets()
    sheets[2].rows[1]["count"] = 0
    return ONE_EDGE, sheets


@lie("a listed node is on no edge")
def phantom_node_of_degree_zero():
    problem = replace(ONE_EDGE, kind="components")
    draft = Draft(problem, components.REPLAY).with_nodes(3).label(root=[1, 1, 3], size=[2, 0, 1])
    return problem, draft.chain(components.TREE, 1, 2).sheets()


@lie("a node's id is not below the configured number of nodes")
def isolated_node_replaced_by_a_stranger():
    problem = Problem("components", [(0, 1)], shape=Shape(nodes=3))
    sheets = problem.sheets()
    sheets[0].rows[2] |= {"id": 3, "root": 3}
    return problem, sheets


@lie("a configured node is not listed")
def isolated_node_left_out():
    problem = Problem("components", [(0, 1)], shape=Shape(nodes=3))
    return problem, replace(problem, shape=Shape(nodes=2)).sheets()


@lie("an edge is repeated or out of order")
def phantom_edge_cancelled_where_only_the_weight_rises():
    draft = cyclic().with_edge(1, 1, weight=2).with_edge(1, 1, weight=2, count=-1)
    sheets = draft.walk(dag.CYCLE, 1).sheets()
    edges = sheets[2].rows
    edges.append(edges.pop(1))
    return ONE_EDGE, sheets


@lie(*NOT_THE_STREAM)
def edge_invented_where_all_have_cancelled():
    return Problem("dag", ROOM), Problem("dag", [(1, 1)]).sheets()
