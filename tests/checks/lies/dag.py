from streamverify_kafka.checks.kinds.dag import RANKED
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.lies import abuse, lie
from tests.checks.problem import Problem


@lie("an edge does not rise in rank")
def cycle_hidden_at_one_rank():
    problem = Problem("dag", [(1, 2), (2, 1)])
    return problem, Draft(problem, RANKED, case=0).label(rank=[5, 5]).sheets()


@lie("an edge does not rise in rank")
def back_edge_ranked_as_if_it_ran_forward():
    problem = Problem("dag", [(1, 2), (2, 3), (3, 1)])
    return problem, Draft(problem, RANKED, case=0).label(rank=[0, 1, 2]).sheets()


@abuse("a node on no edge has a rank", Code.CHECK_FAILED)
def isolated_node_given_a_rank():
    problem = Problem("dag", [(0, 1)], shape=Shape(nodes=3))
    return problem, Draft(problem, RANKED, case=0).label(rank=[0, 1, 5]).sheets()
