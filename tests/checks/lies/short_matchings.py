"""Live liars about matchings and assignments."""

from dataclasses import replace

from streamverify_kafka.checks.kinds import max_matching
from streamverify_kafka.checks.kinds.assignment import CROWDED_BY_CASE, CROWDED_SOURCES, CROWDED_TARGETS
from streamverify_kafka.checks.kinds.max_weight_matching import SHARED, sharing
from streamverify_kafka.checks.modes.short.mode import CHANGES, OPENING
from streamverify_kafka.checks.modes.short.sumcheck import REPLY
from streamverify_kafka.checks.parts.blossoms import NO_BLOSSOM, Blossom
from streamverify_kafka.wire.rejection import Code
from tests.checks.draft import Draft
from tests.checks.lies import abuse, lie
from tests.checks.lies.assignment import crowded
from tests.checks.lies.matchings import heaviest
from tests.checks.lies.short import adding, halving, listing_only, short
from tests.checks.problem import Problem, Prover, Sheet

NOT_AMONG = "the shared blossom is not among the blossoms"
UNLISTED = "an edge that is not listed breaks the certificate"
TRIANGLE, ODD = [(1, 2, 2), (1, 3, 2), (2, 3, 2)], Blossom(start=1, size=3, dual=4)


def certificate_without(problem: Problem, hidden: tuple) -> dict[str, Sheet]:
    """The honest tables for the graph that lacks this edge."""
    sheets = replace(problem, updates=[edge for edge in problem.updates if edge != hidden]).sheets()[:-1]
    return {sheet.table.name: sheet for sheet in sheets if sheet.table not in (OPENING, CHANGES, REPLY)}


def shared_in(tables: dict[str, Sheet]) -> Blossom:
    return Blossom(**tables[SHARED.name].rows[0])


@lie(NOT_AMONG)
def shared_blossom_with_a_dual_that_the_bound_leaves_out():
    problem = short("max_weight_matching", [(0, 1, 2), (1, 2, 2), (0, 2, 2), (0, 2, 9)], nodes=3)
    tables = certificate_without(problem, (0, 2, 9))
    tables[SHARED.name].rows[0]["dual"] = 18
    return problem, listing_only(list(tables.values()), sharing(shared_in(tables)))


def beside_a_triangle(shared: Blossom, hidden: list[tuple], listed: list[tuple] = TRIANGLE):
    """Of nodes 0 to 4, only 1 and 2 are matched. With an edge from 0 or 4, two pairs could be."""
    problem = short("max_weight_matching", [*TRIANGLE, *hidden], nodes=5)
    _, sheets = heaviest(listed, [(1, 2)], [0] * 5, {ODD: NO_BLOSSOM}, [ODD] * len(listed), problem.shape)
    return problem, listing_only([Sheet(SHARED, [shared._asdict()]), *sheets], sharing(shared))


@lie(NOT_AMONG)
def shared_blossom_moved_down():
    return beside_a_triangle(ODD._replace(start=0), [(0, 1, 2)])


@lie(NOT_AMONG)
def shared_blossom_moved_up():
    return beside_a_triangle(ODD._replace(start=2), [(3, 4, 2)])


@lie(NOT_AMONG)
def shared_blossom_stretched():
    return beside_a_triangle(ODD._replace(size=4), [(3, 4, 2)])


@abuse(NOT_AMONG, Code.CHECK_FAILED)
def shared_blossom_shrunk():
    return beside_a_triangle(ODD._replace(size=2), [])


@abuse(NOT_AMONG, Code.CHECK_FAILED)
def shared_blossom_with_less_than_its_dual():
    return beside_a_triangle(ODD._replace(dual=3), [])


def less_one_edge(problem: Problem, prover: Prover):
    """Takes one forbidden edge out of the count, for labels that vary in one bit at each end."""
    return problem, adding(halving(-1, 0, 2), prover)


# These list only the matched edge, so the count is off by just one only if the blossom covers the other two.
@lie(UNLISTED)
def hidden_edge_starts_just_before_the_shared_blossom():
    return less_one_edge(*beside_a_triangle(ODD, [(0, 1, 2)], listed=TRIANGLE[:1]))


@lie(UNLISTED)
def hidden_edge_ends_just_past_the_shared_blossom():
    return less_one_edge(*beside_a_triangle(ODD, [(3, 4, 2)], listed=TRIANGLE[:1]))


def only_edge_hidden_between(classes: list[int]):
    problem = short("max_matching", [(0, 1)], nodes=2)
    draft = Draft(replace(problem, updates=[]), max_matching.REPLAY).label(**{"class": classes}, size=[1, 1])
    return less_one_edge(problem, listing_only(draft.sheets(), max_matching.REPLAY))


@lie(UNLISTED)
def hidden_edge_rises_to_a_greater_class():
    return only_edge_hidden_between([0, 1])


@lie(UNLISTED)
def hidden_edge_falls_to_a_lesser_class():
    return only_edge_hidden_between([1, 0])


def crowded_without_an_edge(case: int, listed: list[tuple], member: list[int], neighbour: list[int]):
    """The hidden edge from 1 to 3 completes an assignment."""
    problem = short("assignment", [*listed, (1, 3)])
    _, sheets = crowded(replace(problem, updates=listed), member, neighbour, [1, 1], [1, 0], case)
    return less_one_edge(problem, listing_only(sheets, CROWDED_BY_CASE[case]))


@lie(UNLISTED)
def hidden_edge_leaves_the_crowded_sources():
    return crowded_without_an_edge(CROWDED_SOURCES, [(0, 2), (1, 2)], [1, 1, 0, 0], [0, 0, 1, 0])


@lie(UNLISTED)
def hidden_edge_enters_the_crowded_targets():
    return crowded_without_an_edge(CROWDED_TARGETS, [(0, 2), (0, 3)], [0, 0, 1, 1], [1, 0, 0, 0])
