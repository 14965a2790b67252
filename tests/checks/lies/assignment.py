from streamverify_kafka.checks.kinds.assignment import (
    CROWDED,
    CROWDED_SOURCES,
    CROWDED_TARGETS,
    PERFECT,
    PRICED,
)
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import Problem

# 1-3 with 2-4 weighs 3, and the other assignment 7.
SQUARE = Problem("assignment", [(1, 3, 1), (1, 4, 3), (2, 3, 4), (2, 4, 2)])
# Here they weigh 2 and 3.
CLOSE = Problem("assignment", [(1, 3, 1), (1, 4, 2), (2, 3, 1), (2, 4, 1)])
FORK = Problem("assignment", [(1, 3, 1), (2, 3, 1)])
ONE_EACH = "a flagged node does not have exactly one marked edge in that role"


def marked(problem: Problem, draft: Draft, **marks: list[int]):
    """Marks are in the order of the replay."""
    sheets = draft.sheets()
    for name, values in marks.items():
        for row, value in zip(sheets[2].rows, values, strict=True):
            row[name] = value
    return problem, sheets


def square(matched: list[int], prices: list[int], paired=(1, 1, 1, 1), problem=SQUARE):
    draft = Draft(problem, PRICED, PERFECT).label(
        is_source=[*paired[:2], 0, 0],
        is_target=[0, 0, *paired[2:]],
        source_price=[*prices[:2], 0, 0],
        target_price=[0, 0, *prices[2:]],
    )
    return marked(problem, draft, matched=matched)


def crowded(problem, member, neighbour, shows_member, shows_neighbour, case=CROWDED_SOURCES):
    draft = Draft(problem, CROWDED, case).label(member=member, neighbour=neighbour)
    return marked(problem, draft, shows_member=shows_member, shows_neighbour=shows_neighbour)


@lie("an edge is lighter than the prices of its ends")
def heavier_assignment_with_prices_that_it_meets():
    return square([0, 1, 1, 0], [3, 4, 0, 0])


@lie("an assigned edge is heavier than its ends' prices")
def heavier_assignment_with_the_true_prices():
    return square([0, 1, 1, 0], [1, 2, 0, 0])


@lie("a source or a target has no partner")
def dear_pair_left_out():
    return square([1, 0, 0, 0], [1, 2, 0, 0], paired=(1, 0, 1, 0))


@lie("a source or a target has no partner")
def only_the_smaller_side_paired():
    problem = Problem("assignment", [(1, 2, 0), (1, 3, 0)])
    draft = Draft(problem, PRICED, PERFECT).label(is_source=[1, 0, 0], is_target=[0, 1, 0])
    return marked(problem, draft, matched=[1, 0])


@lie(ONE_EACH)
def one_target_for_two_sources():
    draft = Draft(FORK, PRICED, PERFECT).label(
        is_source=[1, 1, 0], is_target=[0, 0, 1], source_price=[1, 1, 0]
    )
    return marked(FORK, draft, matched=[1, 1])


@lie(ONE_EACH)
def node_paired_twice_as_a_source_and_never_as_a_target():
    problem = Problem("assignment", [(1, 2, 0), (2, 3, 0), (2, 4, 0), (1, 5, 0)])
    draft = Draft(problem, PRICED, PERFECT).label(is_source=[1, 1, 0, 0, 0], is_target=[0, 1, 1, 1, 1])
    return marked(problem, draft, matched=[0, 1, 1, 1])


@lie(ONE_EACH)
def target_passed_off_as_a_source_with_no_neighbour():
    return crowded(SQUARE, [0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0])


@lie("a neighbour of the crowded set is left out")
def two_sources_said_to_share_one_target():
    return crowded(SQUARE, [1, 1, 0, 0], [0, 0, 1, 0], [1, 0, 1, 0], [1, 0, 0, 0])


@lie("a neighbour of the crowded set is left out")
def two_targets_said_to_share_one_source():
    return crowded(SQUARE, [0, 0, 1, 1], [1, 0, 0, 0], [1, 1, 0, 0], [1, 0, 0, 0], CROWDED_TARGETS)


@lie("the crowded set has enough neighbours")
def as_many_neighbours_as_members():
    return crowded(SQUARE, [1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [1, 1, 0, 0])


@lie("a listed neighbour is shown by no member's edge")
def stranger_among_the_neighbours():
    problem = Problem("assignment", [(1, 4), (2, 4), (3, 4), (5, 6)])
    return crowded(problem, [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 0, 1], [1, 1, 1, 0], [1, 0, 0, 1])


@lie(ONE_EACH)
def one_source_takes_both_targets():
    return square([1, 1, 0, 0], [0, -1, 1, 3])


@lie("an edge is lighter than the prices of its ends")
def heavier_by_one_with_a_price_one_too_high():
    return square([0, 1, 1, 0], [2, 1, 0, 0], problem=CLOSE)


@lie("an assigned edge is heavier than its ends' prices")
def heavier_by_one_with_the_true_prices():
    return square([0, 1, 1, 0], [1, 1, 0, 0], problem=CLOSE)
