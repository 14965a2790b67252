from streamverify_kafka.checks.kinds import max_matching, max_weight_matching
from streamverify_kafka.checks.parts.blossoms import BLOSSOMS, MAX_DUAL
from streamverify_kafka.wire.updates import MAX_WEIGHT
from tests.checks.draft import Draft
from tests.checks.lies import lie
from tests.checks.problem import UNDIRECTED, Problem, Sheet

NONE = (0, 0, 0)
FIELDS = ("start", "size", "dual")


def matching(problem: Problem, replay, pairs: list[tuple], **labels: list[int]) -> list[Sheet]:
    """Marks the lightest edge of each pair."""
    ends = {str(end) for pair in pairs for end in pair}
    flags = [int(node in ends) for node in problem.truth.nodes]
    sheets = Draft(problem, replay).label(matched=flags, **labels).sheets()
    for pair in pairs:
        next(row for row in sheets[1].rows if (row["low_id"], row["high_id"]) == pair)["matched"] = 1
    return sheets


def largest(edges: list[tuple], pairs: list[tuple], classes: list[int], **labels: list[int]):
    problem = Problem("max_matching", edges, shape=UNDIRECTED)
    return problem, matching(problem, max_matching.REPLAY, pairs, **{"class": classes}, **labels)


def heaviest(
    edges: list[tuple], pairs: list[tuple], duals: list[int], parents=None, named=(), shape=UNDIRECTED
):
    """Positions are in id order, and a blossom is (start, size, dual)."""
    problem, parents = Problem("max_weight_matching", edges, shape=shape), parents or {}
    nodes, listed, names = matching(
        problem, max_weight_matching.REPLAY, pairs, dual=duals, blossom_position=list(range(len(duals)))
    )
    for edge, blossom in zip(listed.rows, named, strict=False):
        edge |= {f"blossom_{field}": value for field, value in zip(FIELDS, blossom, strict=True)}
    rows = [
        dict(zip(FIELDS, blossom, strict=True))
        | {f"parent_{field}": value for field, value in zip(FIELDS, parent, strict=True)}
        | {"inner": sum(child[1] - 1 for child in parents if parents[child] == blossom)}
        | {"edges": named.count(blossom)}
        for blossom, parent in parents.items()
    ]
    return problem, [nodes, listed, Sheet(BLOSSOMS.table, rows), names]


# The middle edge alone is a matching that no edge can be added to, but the outer two are better.
PATH, MIDDLE = [(0, 1, 2), (1, 2, 3), (2, 3, 2)], [(1, 2)]


@lie("a matched node is not the end of exactly one matched edge")
def node_matched_twice():
    return largest([(0, 1), (0, 2), (0, 3)], [(0, 1), (0, 2)], [0] * 4, size=[4, 0, 0, 0])


@lie("a matched node is not the end of exactly one matched edge")
def node_matched_to_itself():
    return heaviest([(0, 0, 5)], [(0, 0)], [10])


@lie("the matching is not as large as its bound")
def smaller_matching_with_the_true_classes():
    return largest(PATH, MIDDLE, [0] * 4, size=[4, 0, 0, 0])


@lie("a class does not have its stated size")
def smaller_matching_with_a_class_counted_short():
    return largest(PATH, MIDDLE, [0] * 4, size=[3, 0, 0, 0])


@lie("an edge joins two classes")
def smaller_matching_with_too_small_a_barrier():
    return largest(PATH, MIDDLE, [0, 0, 2, 3], barrier=[0, 1, 0, 0], size=[1, 0, 1, 1])


@lie("the matching's weight is not the duals' bound")
def lighter_matching_with_the_true_duals():
    return heaviest(PATH, MIDDLE, [1, 3, 3, 1])


@lie("the matching's weight is not the duals' bound")
def lighter_of_two_parallel_edges():
    return heaviest([(0, 1, 2), (0, 1, 3)], [(0, 1)], [3, 3])


@lie("the matching's weight is not the duals' bound")
def bound_that_wraps_to_zero():
    return heaviest(PATH, [], [2**62] * 4)


@lie("the matching's weight is not the duals' bound")
def blossom_whose_share_wraps_to_zero():
    whole = (0, 8, 2**62)
    return heaviest(PATH, [], [0] * 4, {whole: NONE}, [whole] * 3)


@lie("the duals do not cover an edge")
def lighter_matching_with_duals_of_its_own_weight():
    return heaviest(PATH, MIDDLE, [0, 3, 3, 0])


@lie("the duals do not cover an edge")
def heaviest_possible_edge_missed_by_one_unit():
    edges = [(0, 1, MAX_WEIGHT - 1), (1, 2, MAX_WEIGHT)]
    return heaviest(edges, [(0, 1)], [0, MAX_DUAL - 3, 0])


@lie("a node's dual is negative")
def leaves_pay_for_their_centre():
    return heaviest([(0, 1, 1), (0, 2, 1)], [], [4, -2, -2])


@lie("a blossom's own dual is negative")
def blossom_pays_for_its_parent():
    whole, part = (0, 3, 2), (0, 2, 0)
    return heaviest([(0, 1, 1), (1, 2, 1)], [], [0] * 3, {whole: NONE, part: whole}, [whole] * 2)


@lie("a matched node is not the end of exactly one matched edge")
def unmatched_node_flagged_for_one_matched_twice():
    problem, sheets = largest([(0, 1), (0, 2), (0, 3)], [(0, 1), (0, 2)], [0] * 4, size=[4, 0, 0, 0])
    sheets[0].rows[3]["matched"] = 1
    return problem, sheets


@lie("a class does not have its stated size")
def member_counted_in_another_class():
    return largest(PATH, MIDDLE, [0] * 4, size=[3, 1, 0, 0])


@lie("an edge joins two classes")
def edge_falls_to_a_lesser_class():
    return largest(PATH, MIDDLE, [0, 0, 3, 2], barrier=[0, 1, 0, 0], size=[1, 0, 1, 1])


@lie("a node's dual is negative")
def leaves_pay_one_unit_each():
    return heaviest([(0, 1, 1), (0, 2, 1), (0, 3, 1)], [], [3, -1, -1, -1])


@lie("a blossom's own dual is negative")
def blossoms_pay_one_unit_each():
    whole = (0, 3, 2)
    parents = {whole: NONE, (0, 2, 1): whole, (1, 2, 1): whole}
    return heaviest([(0, 1, 1), (1, 2, 1)], [], [0] * 3, parents, [whole] * 2)
