import networkx as nx
import numpy as np

from streamverify_kafka.checks.kinds.diameter import REPLAY, SEARCHES, TREE
from streamverify_kafka.checks.parts import powers
from streamverify_kafka.wire.rejection import Code
from tests.checks.draft import Draft
from tests.checks.lies import abuse, lie
from tests.checks.problem import UNDIRECTED, Problem, Sheet
from tests.checks.search_draft import count_by, search_rows, search_sheets

PATH = Problem("diameter", [(1, 2), (2, 3)])
# Node 2 has an arc to node 1, which reaches little, and is itself three hops from node 5.
FORK = Problem("diameter", [(2, 1), (2, 3), (3, 4), (4, 5)])
FORK_BOUNDS = [0, 1, 2, 1, 0]
SHORTCUTS = Problem("diameter", [(1, 2), (2, 1), (1, 3)])


def by_searches(problem, roots, bound, defers, anchor=None, branch=None, root_bound=None):
    """The searches themselves are true. `branch` is a (parent, child)."""
    arcs = nx.relabel_nodes(problem.truth.arcs, int)
    trees = {
        root: {
            node: (len(path) - 1, path[-2] if path[1:] else None, len(path) - 1)
            for node, path in nx.single_source_shortest_path(arcs, root).items()
        }
        for root in roots
    }
    pairs, steps = search_rows(problem, trees)
    anchor = anchor or sorted(arcs)
    for pair in pairs:
        root, node = pair["root"], pair["node"]
        pair["root_bound"] = root_bound or bound[root - 1]
        pair["anchored"] = int(anchor[node - 1] == root and not defers[node - 1])
    draft = Draft(problem, REPLAY, case=0).label(bound=bound, defers=defers, anchor=anchor)
    draft.label(found=count_by(pairs, "node", problem), finds=count_by(pairs, "root", problem))
    *replay, names = (draft.chain(TREE, *branch) if branch else draft).sheets()
    return problem, [*replay, *search_sheets(SEARCHES, pairs, steps), names]


@lie("a bound is above the longest distance that was found")
def search_from_a_central_node_only():
    return by_searches(PATH, [2], [2, 1, 0], [1, 0, 1])


@lie("a node defers to a bound that is no smaller")
def end_of_a_path_bounded_like_its_neighbour():
    return by_searches(PATH, [2], [1, 1, 0], [1, 0, 1])


@lie("a node defers to a bound that is no smaller")
def leaves_defer_against_the_listed_direction():
    return by_searches(Problem("diameter", [(1, 2), (1, 3)], shape=UNDIRECTED), [1], [1, 0, 0], [0, 1, 1])


@lie("a node is not found by its anchor's search")
def root_without_a_search():
    return by_searches(PATH, [2], [1, 1, 0], [0, 0, 1])


@lie("a node is not found by its anchor's search")
def anchor_in_another_strong_component():
    return by_searches(FORK, [1, 3], FORK_BOUNDS, [0, 0, 0, 1, 1], [1, 1, 3, 4, 5], branch=(1, 2))


def with_anchored(proof, root: int, node: int):
    _, (*_, pairs, _, _) = proof
    (pair,) = (pair for pair in pairs.rows if (pair["root"], pair["node"]) == (root, node))
    pair["anchored"] = 1
    return proof


@lie("a node is not found by its anchor's search")
def root_found_only_by_another_search():
    return with_anchored(by_searches(SHORTCUTS, [1], [1, 1, 0], [0, 0, 1]), 1, 2)


@lie("a node is not found by its anchor's search")
def anchor_finds_another_node_instead():
    problem = Problem("diameter", [*FORK.updates, (1, 6)])
    proof = by_searches(problem, [1, 3], [1, 2, 2, 1, 0, 0], [0, 0, 0, 1, 1, 1], [1, 1, 3, 4, 5, 6], (1, 2))
    return with_anchored(proof, 1, 6)


@lie("a node has not its parent's anchor")
def parent_with_a_greater_anchor():
    problem = Problem("diameter", [(2, 6), (2, 3), (3, 4), (4, 5), *((1, node) for node in range(2, 7))])
    return by_searches(problem, [1, 3], [1, 1, 2, 1, 0, 0], [0, 0, 0, 1, 1, 1], [1, 1, 3, 4, 5, 6], (6, 2))


@lie("a node has not its parent's anchor")
def parent_that_does_not_reach_its_child():
    problem = Problem("diameter", [(2, 1), (2, 3), (3, 4), (4, 5), *((6, node) for node in range(1, 6))])
    anchors = [1, 6, 3, 4, 5, 6]
    return by_searches(problem, [3, 6], [*FORK_BOUNDS, 1], [1, 0, 0, 1, 1, 0], anchors, branch=(1, 2))


@lie("a tree does not start at its anchor")
def anchored_without_a_way_to_the_anchor():
    return by_searches(SHORTCUTS, [1], [1, 1, 0], [0, 0, 1], [1, 1, 3])


@lie("a tree does not start at its anchor")
def anchored_without_a_way_to_a_greater_anchor():
    return by_searches(Problem("diameter", [(1, 2), (2, 1), (2, 3)]), [2], [1, 1, 0], [0, 0, 1], [2, 2, 3])


@lie("a node's bound is not above its parent's")
def way_to_the_anchor_not_counted():
    problem, sheets = by_searches(SHORTCUTS, [1], [1, 1, 0], [0, 0, 1], [1, 1, 3], branch=(1, 2))
    away, back, _ = sheets[2].rows
    away["tree"], back["tree"] = 0, -1
    return problem, sheets


# Node 1 reaches all in two hops, and node 2 needs three.
LOLLIPOP = Problem("diameter", [(1, 3), (2, 1), (3, 4)])


@lie("a search goes beyond its root's bound")
def root_bounded_below_its_own_search():
    return by_searches(LOLLIPOP, [1], [1, 2, 1, 0], [0, 1, 1, 1])


@lie("the pairs and the node table disagree about a root's bound")
def root_with_two_bounds():
    return by_searches(LOLLIPOP, [1], [1, 2, 1, 0], [0, 1, 1, 1], root_bound=2)


@lie("the pairs and the node table disagree about a root's bound")
def root_borrows_the_bound_of_another_node():
    problem, sheets = by_searches(LOLLIPOP, [1], [1, 2, 1, 0], [0, 1, 1, 1], root_bound=2)
    root, other, *_ = sheets[1].rows
    root["finds"], other["finds"] = 0, root["finds"]
    return problem, sheets


IDENTITY = np.identity(3, int)
ONE_HOP = IDENTITY + np.eye(3, k=1, dtype=int)
TWO_HOPS = np.sign(ONE_HOP @ ONE_HOP)


def product(left, right, result=None) -> Sheet:
    result = left @ right if result is None else result
    rows = [
        {"node": node + 1, "other": other + 1}
        | {"left": int(left[other, node]), "right": int(right[node, other])}
        | {"product": int(result[node, other])}
        for node, other in np.ndindex(3, 3)
    ]
    return Sheet(powers.PRODUCT, rows)


def by_powers(hops: int, *products: Sheet):
    *replay, names = Draft(PATH, powers.REPLAY, case=1).sheets()
    return PATH, [*replay, Sheet(powers.HOPS, [{"hops": hops}]), *products, names]


@lie("a pair is farther apart than the diameter")
def products_stopped_early():
    return by_powers(1, product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP))


@lie("no pair is as far apart as the diameter")
def products_carried_on_too_long():
    settled = product(ONE_HOP, TWO_HOPS)
    return by_powers(3, product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP), settled, settled)


@lie("a matrix is not the product of its factors")
def far_pair_erased():
    return by_powers(1, product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP, np.tril(ONE_HOP @ ONE_HOP, 1)))


@lie("a matrix is not the product of its factors")
def far_pair_hidden_where_rows_and_columns_keep_their_sums():
    moved = ONE_HOP @ ONE_HOP + np.array([[0, 1, -1], [0, -1, 1], [0, 0, 0]])
    return by_powers(1, product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP, moved))


@lie("a product has the wrong left factor")
def last_hop_not_taken():
    return by_powers(1, product(ONE_HOP, IDENTITY), product(IDENTITY, ONE_HOP))


@lie("a product has the wrong right factor")
def far_pair_slipped_in_between_products():
    return by_powers(1, product(ONE_HOP, IDENTITY), product(ONE_HOP, TWO_HOPS))


@abuse("a matrix entry is repeated or out of order", Code.CHECK_FAILED)
def entries_shuffled():
    """A node listed in two places would lose terms of the product; the limit on rows also stops that."""
    last = product(ONE_HOP, TWO_HOPS)
    last.rows.reverse()
    return by_powers(2, product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP), last)


@abuse("a matrix entry is repeated or out of order", Code.CHECK_FAILED)
def entry_listed_twice():
    last = product(ONE_HOP, TWO_HOPS)
    last.rows[-3]["other"] = last.rows[-2]["other"]  # the first of these is all zeros
    return by_powers(2, product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP), last)


@abuse("a matrix has more rows than the graph has nodes")
def empty_rows_to_waste_time():
    last = product(ONE_HOP, TWO_HOPS)
    last.rows[-3] = dict.fromkeys(last.rows[0], 0) | {"node": 4}
    last.rows.sort(key=lambda row: row["node"])
    return by_powers(2, product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP), last)


@abuse("the graph has too many nodes for matrix products")
def products_chosen_to_waste_time(monkeypatch):
    monkeypatch.setattr(powers, "MAX_NODES", 2)
    return by_powers(2, product(ONE_HOP, IDENTITY), product(ONE_HOP, ONE_HOP), product(ONE_HOP, TWO_HOPS))
