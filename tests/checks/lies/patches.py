"""Lies about the hash trees. Pages have one row and inner nodes two children, unless a lie says otherwise."""

from dataclasses import replace

from streamverify_kafka.checks.kinds.dag import RANKED
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.lies import abuse, lie
from tests.checks.patches import (
    KEEP,
    NEW_INNER,
    NEW_PAGE,
    NEXT_PART,
    OLD_INNER,
    OLD_PAGE,
    Patching,
    between,
    rows_in,
    tree_of,
)
from tests.checks.problem import encode

NOT_THE_BASE = "a patch is not about the base's table", Code.FINGERPRINT_MISMATCH
ACROSS = "a key is repeated or out of order where two subtrees meet"
WITHIN = "a new page's rows are repeated or out of order"
UNUSED = "a patch's steps do not use up its rows and subtrees", Code.MALFORMED
SEVERAL = "a patch ends with several trees", Code.MALFORMED
TOO_DEEP, TOO_LONG = "a tree is too deep", "a patch is longer than its tables can need"

PAIRS = Patching("components", [(1, 2), (3, 4)])
ARC = Patching("dag", [(1, 2)])
UNCHANGED = PAIRS.then()


def with_nodes(problem: Patching, tree) -> tuple:
    return problem, problem.sheets(nodes=between(problem.base and problem.base.trees["nodes"], tree))


@lie(*NOT_THE_BASE)
def row_changed_inside_a_kept_subtree():
    left, ([third], [fourth]) = PAIRS.trees["nodes"]
    script = [(KEEP, left), (KEEP, ([third], [fourth | {"root": 1}])), (OLD_INNER, 2), (NEW_INNER, 2)]
    return UNCHANGED, UNCHANGED.sheets(nodes=script)


@lie(*NOT_THE_BASE)
def row_changed_and_called_unchanged():
    left, ([third], [fourth]) = PAIRS.trees["nodes"]
    moved = fourth | {"root": 1}
    return UNCHANGED, UNCHANGED.sheets(nodes=between((left, ([third], [moved])), (left, [third, moved])))


@lie(*NOT_THE_BASE)
def peak_of_a_kept_subtree_inflated():
    left, right = PAIRS.trees["nodes"]
    inflated = PAIRS.forms["nodes"].summary(right) | {"peak": 3}
    return UNCHANGED, UNCHANGED.sheets(nodes=[(KEEP, left), (KEEP, inflated), (OLD_INNER, 2), (NEW_INNER, 2)])


@lie(*NOT_THE_BASE)
def subtree_dropped():
    return UNCHANGED, UNCHANGED.sheets(nodes=[(KEEP, PAIRS.trees["nodes"][0])])


@lie(*NOT_THE_BASE)
def whole_table_dropped():
    return UNCHANGED, UNCHANGED.sheets(nodes=[])


@lie(*NOT_THE_BASE)
def subtree_kept_from_the_empty_table():
    nothing = Patching("components", [])
    return nothing, nothing.sheets(nodes=[(KEEP, PAIRS.trees["nodes"])])


@lie(*NOT_THE_BASE)
def subtree_used_twice_once_kept_and_once_removed():
    problem = PAIRS.then((3, 4, 1, -1))
    _, right = PAIRS.trees["nodes"]
    script = [(KEEP, PAIRS.trees["nodes"]), *between(right, None), (OLD_INNER, 2)]
    return problem, problem.sheets(nodes=script)


@lie(*NOT_THE_BASE)
def page_passed_off_as_an_inner_node():
    """The page's one row has the very bytes of a summary, with the same first and last key."""
    problem = Patching("bfs", [], {"source": "0"}, Shape(nodes=1)).then()
    row = [0, 1, 2**63, 0, 0, 0]
    forged = dict(zip(problem.forms["nodes"].kept.columns, row, strict=True))
    return problem, problem.sheets(nodes=[(KEEP, forged), (OLD_INNER, 1)])


@lie(*NOT_THE_BASE)
def another_querys_tables_kept():
    own, other = (Patching("bfs", [(1, 2)], {"source": source}) for source in "12")
    problem = own.then()
    return problem, other.then().sheets(on=own)


@lie(*SEVERAL)
def subtree_dropped_from_the_new_tree_alone():
    left, right = PAIRS.trees["nodes"]
    return UNCHANGED, UNCHANGED.sheets(nodes=[(KEEP, left), (KEEP, right), (OLD_INNER, 2)])


@lie(*SEVERAL)
def subtree_smuggled_in_beneath_the_old_root():
    root = PAIRS.trees["nodes"]
    stranger = [rows_in(root)[0] | {"id": 0, "root": 0, "size": 9}]
    return UNCHANGED, UNCHANGED.sheets(nodes=[(KEEP, stranger), (KEEP, root), (NEW_INNER, 2)])


def _two_ranks() -> tuple[Patching, list[dict]]:
    """A ring of two, whose first node has a row for each of its edges."""
    ranked = ARC.drafted(Draft(ARC, RANKED, 0).label(rank=[0, 1]).sheets())
    problem = ranked.then((2, 1))
    tables = Draft(problem, RANKED, 0).label(rank=[0, 1]).sheets()
    tables[2].rows[1]["low_rank"] = 2
    first, second = tables[1].rows
    return problem.drafted(tables), [first | {"degree": 1}, first | {"degree": 1, "rank": 2}, second]


@lie(WITHIN)
def key_repeated_in_a_page():
    problem, rows = _two_ranks()
    return with_nodes(problem, rows)


@lie(WITHIN)
def key_misordered_in_a_page():
    problem, (low, high, other) = _two_ranks()
    return with_nodes(problem, [low, other, high])


@lie(ACROSS)
def key_repeated_after_a_kept_subtree():
    problem, (kept, again, other) = _two_ranks()
    return with_nodes(problem, ([kept], [again, other]))


@lie(ACROSS)
def key_repeated_before_a_kept_subtree():
    problem, (kept, again, other) = _two_ranks()
    return with_nodes(problem, (([again], [kept]), [other]))


@lie(ACROSS)
def key_misordered_across_the_last_border():
    problem, (kept, again, other) = _two_ranks()
    return with_nodes(problem, ([again], [other], [kept]))


@lie(ACROSS)
def key_hidden_at_the_end_of_a_subtree_of_its_own():
    problem, (kept, again, other) = _two_ranks()
    return with_nodes(problem, (([again], [other]), [kept]))


@lie(ACROSS)
def key_repeated_across_two_parts():
    problem, (low, high, other) = _two_ranks()
    problem = replace(problem, after=None)
    script = [(NEW_PAGE, [low]), NEXT_PART, (NEW_PAGE, [high, other]), (NEW_INNER, 2)]
    return problem, problem.sheets(nodes=script)


@lie(*NOT_THE_BASE)
def keys_of_a_kept_subtree_misstated_to_hide_a_repeat():
    problem, (kept, again, other) = _two_ranks()
    lower = problem.forms["nodes"].summary([kept]) | {"first_id": 0, "last_id": 0}
    script = [(KEEP, lower), (OLD_PAGE, [other | {"degree": 1}]), (OLD_INNER, 2), (NEW_PAGE, [again, other])]
    return problem, problem.sheets(nodes=[*script, (NEW_INNER, 2)])


@lie(ACROSS)
def edge_cancelled_by_a_row_of_its_own():
    """The kept row and a second one, with count -1, add up to the stream's count of 0."""
    problem = ARC.then((1, 2, 1, -1)).drafted(ARC.tables)
    (kept,) = ARC.trees["edges"]
    return problem, problem.sheets(edges=between([kept], ([kept], [kept | {"count": -1}])))


@lie(*UNUSED)
def added_rows_counted_but_put_in_no_page():
    problem = PAIRS.then((5, 6))
    sheets = problem.sheets()
    sheets[1].rows[:] = [{"step": KEEP, "size": 1}]
    return problem, sheets


@lie(*UNUSED)
def removed_rows_counted_but_taken_from_no_page():
    problem = PAIRS.then((3, 4, 1, -1))
    sheets = problem.sheets(nodes=[(KEEP, PAIRS.trees["nodes"])])
    sheets[3].rows += [row | {"change": -1} for row in rows_in(PAIRS.trees["nodes"][1])]
    return problem, sheets


@abuse(*UNUSED)
def subtree_sent_but_not_kept():
    sheets = UNCHANGED.sheets()
    sheets[2].rows *= 2
    return UNCHANGED, sheets


@abuse(*UNUSED)
def more_subtrees_kept_than_sent():
    sheets = UNCHANGED.sheets()
    sheets[2].rows.clear()
    return UNCHANGED, sheets


@abuse("an inner node has more children than there are subtrees")
def inner_node_short_of_a_child():
    return UNCHANGED, UNCHANGED.sheets(nodes=[(KEEP, PAIRS.trees["nodes"]), (NEW_INNER, 2)])


def stacked(count: int, *, old: bool = False) -> tuple[Patching, list[bytes]]:
    """So many pages of one tree wait for their parents at the end of a part."""
    problem = Patching("dag", [], shape=Shape(nodes=count), children=256)
    rows, (page, inner) = problem.tables[1].rows, (OLD_PAGE, OLD_INNER) if old else (NEW_PAGE, NEW_INNER)
    script = [(page, [row]) for row in rows]
    if old:  # the new tree's pages take the same rows, in the same part
        script += between(None, tree_of(rows, 256, 256))
        problem.trees["nodes"] = _comb(rows)
        problem = problem.then()
    script += [NEXT_PART, *((inner, 1 + len(rows[at : at + 255])) for at in range(1, count, 255))]
    return problem, encode(problem.sheets(nodes=script))


def _comb(rows: list[dict]) -> tuple:
    """What `stacked` builds: the last pages are joined first."""
    stack: list = [[row] for row in rows]
    while len(stack) > 1:
        stack[-256:] = [tuple(stack[-256:])]
    return stack[0]


@abuse(TOO_DEEP)
def new_pages_left_to_pile_up():
    return stacked(4097)


@abuse(TOO_DEEP)
def old_pages_left_to_pile_up():
    return stacked(4097, old=True)


def padded(extra: int) -> tuple[Patching, list[bytes]]:
    """The table of nodes takes this much more work than it may: 32 for each of 2 + 2 rows, and 32 more."""
    problem = ARC.then()
    first, second = ARC.trees["nodes"]
    script = [
        (KEEP, first),
        (OLD_PAGE, second),
        (NEW_PAGE, second),
        (OLD_INNER, 2),
        (NEW_INNER, 2),
        NEXT_PART,
    ]
    return problem, encode(problem.sheets(nodes=script + [(NEW_INNER, 1)] * (160 - 7 + extra)))


@abuse(TOO_LONG)
def root_wrapped_again_and_again():
    return padded(1)
