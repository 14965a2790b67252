"""Live liars about matchings and assignments."""

from dataclasses import replace

from streamverify_kafka.checks.blossoms import Blossom
from streamverify_kafka.checks.max_weight_matching import SHARED, sharing
from streamverify_kafka.checks.short.opening import CHANGES, OPENING
from streamverify_kafka.checks.short.sumcheck import REPLY
from tests.core.lies import lie
from tests.core.lies.short import listing_only, short
from tests.core.problem import Problem, Sheet


def certificate_without(problem: Problem, hidden: tuple) -> dict[str, Sheet]:
    """The honest tables for the graph that lacks this edge."""
    sheets = replace(problem, updates=[edge for edge in problem.updates if edge != hidden]).sheets()[:-1]
    return {sheet.table.name: sheet for sheet in sheets if sheet.table not in (OPENING, CHANGES, REPLY)}


def shared_in(tables: dict[str, Sheet]) -> Blossom:
    return Blossom(**tables[SHARED.name].rows[0])


@lie("the shared blossom is not among the blossoms")
def shared_blossom_with_a_dual_that_the_bound_leaves_out():
    problem = short("max_weight_matching", [(0, 1, 2), (1, 2, 2), (0, 2, 2), (0, 2, 9)], nodes=3)
    tables = certificate_without(problem, (0, 2, 9))
    tables[SHARED.name].rows[0]["dual"] = 18
    return problem, listing_only(list(tables.values()), sharing(shared_in(tables)))
