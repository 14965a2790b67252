"""Lies about what a base stands for. Each patch is a true one, to tables that are no certificate."""

from streamverify_kafka.checks.kinds import components, dag, shortest_path
from streamverify_kafka.checks.parts import distances
from streamverify_kafka.checks.parts.replay import LABELS
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft, name_sheet
from tests.checks.lies import abuse, lie
from tests.checks.lies.names import NOT_THE_NAMES, collide, hash_names_by
from tests.checks.patches import KEEP, NEW_INNER, NEW_PAGE, Patching, between
from tests.checks.problem import Problem, Sheet

NOT_THE_EDGES = "the listed edges are not the stream's", Code.FINGERPRINT_MISMATCH
NOT_THE_STEPS = "a walk's steps are not the marked edges"
NOT_OPENED = "the patch does not open the name of a node in the answer"

LINE = Patching("components", [(1, 2), (2, 3)])
RING = Patching("dag", [(1, 2), (2, 3), (3, 1)])


def told(problem: Patching, tables: list[Sheet]) -> tuple[Patching, list[Sheet]]:
    problem = problem.drafted(tables)
    return problem, problem.sheets()


@abuse("the patch builds on a base that this query does not have")
def another_querys_base():
    own, other = (Patching("bfs", [(1, 2)], {"source": source}) for source in "12")
    return own.then(), other.then().sheets()


@abuse("the patch builds on a base that this query does not have")
def base_that_a_later_one_has_replaced():
    return LINE.then((3, 4)).then(), LINE.then((3, 4)).sheets()


@abuse("the patch builds on another case's base")
def ring_patched_onto_the_ranks():
    """The other case's trees are kept whole, so their rows never show."""
    ranked, loop = Patching("dag", [(1, 2)]), Patching("dag", [(3, 3)])
    problem = ranked.then((3, 3)).drafted(loop.tables)
    kept = {name: ranked.forms[name].summary(ranked.trees[name]) for name in ("nodes", "edges")}
    scripts = {name: [(KEEP, kept[name]), (NEW_PAGE, loop.trees[name]), (NEW_INNER, 2)] for name in kept}
    return problem, problem.sheets(on=ranked, **scripts)


@lie(*NOT_THE_EDGES)
def last_windows_tables_kept_whole():
    return told(LINE.then((2, 3, 1, -1)), LINE.tables)


@lie(*NOT_THE_EDGES)
def ranks_from_before_the_ring_brought_back():
    ranked = Patching("dag", [(1, 2)])
    return told(ranked.then((2, 1)).then(), ranked.tables)


@lie(*NOT_THE_EDGES)
def over_deleted_edge_left_out():
    return told(LINE.then((1, 3, 1, -1)), LINE.tables)


@lie(LABELS.fault)
def node_relabelled_with_one_edge_left_as_it_was():
    """Node 2 rises above 3 for the new edge, while the edge from 2 to 3 still shows its old rank."""
    line = Patching("dag", [(1, 2), (2, 3)])
    line = line.drafted(Draft(line, dag.RANKED, 0).label(rank=[0, 1, 2]).sheets())
    problem = line.then((3, 2))
    tables = Draft(problem, dag.RANKED, 0).label(rank=[0, 3, 2]).sheets()
    tables[2].rows[1] = line.tables[2].rows[1]
    return told(problem, tables)


@lie(LABELS.fault)
def node_kept_after_its_last_edge_has_gone():
    line = Patching("dag", [(1, 2), (2, 3)])
    problem = line.then((2, 3, 1, -1))
    case, _, edges, names = problem.tables
    return told(problem, [case, line.tables[1], edges, names])


@lie("an edge joins two components")
def new_edge_between_kept_components():
    pairs = Patching("components", [(1, 2), (3, 4)])
    problem = pairs.then((2, 3))
    draft = Draft(problem, components.REPLAY).label(root=[1, 1, 3, 3], size=[2, 0, 2, 0])
    return told(problem, draft.chain(components.TREE, 1, 2).chain(components.TREE, 3, 4).sheets())


@lie("a component's size is not its number of nodes")
def largest_kept_after_a_split():
    problem = LINE.then((2, 3, 1, -1))
    draft = Draft(problem, components.REPLAY).label(root=[1, 1], size=[3, 0])
    return told(problem, draft.chain(components.TREE, 1, 2).sheets())


@lie("a configured node is not listed")
def configured_node_removed():
    three = Patching("components", [(0, 1)], shape=Shape(nodes=3))
    return told(three.then(), Problem("components", [(0, 1)]).sheets())


@abuse("a patched table has too many rows")
def absent_edges_kept_as_the_window_shrinks():
    busy = Patching("dag", [(1, 2), (2, 3), (2, 3, 1, -1)])
    tables = Draft(busy, dag.RANKED, 0).label(rank=[0, 1]).with_edge(2, 3, count=0).sheets()
    return told(busy.drafted(tables).then(updates=[(1, 2)]), tables)


@lie(NOT_THE_STEPS)
def ring_shown_again_after_its_edge_was_deleted():
    problem = RING.then((2, 3, 1, -1))
    return told(problem, Draft(problem, dag.CYCLIC, 1).walk(dag.CYCLE, 1, 2, 3).sheets())


@lie(NOT_THE_STEPS)
def kept_marks_walked_the_wrong_way_round():
    *tables, walk, names = RING.tables
    return told(RING.then(), [*tables, Sheet(walk.table, walk.rows[::-1]), names])


@lie("the cycle is not negative")
def ring_kept_after_its_weight_has_risen():
    ring = Patching("shortest_paths", [(1, 2, 1), (2, 1, -2)], {"source": "1"}, Shape(additive=True))
    problem = ring.then((1, 2, 1))
    draft = Draft(problem, distances.WITH_CYCLE, 1).walk(distances.APPROACH, 1)
    return told(problem, draft.walk(distances.CYCLE, 1, 2).sheets())


@lie("the path's weight is not the target's distance")
def path_kept_after_a_shortcut():
    problem = Patching("shortest_path", [(1, 2, 5), (2, 3, 5)], {"source": "1", "target": "3"}).then(
        (1, 3, 7)
    )
    draft = Draft(problem, shortest_path.REPLAY, 0).label(reached=[1, 1, 1], distance=[0, 5, 7])
    return told(problem, draft.walk(shortest_path.PATH, 1, 2, 3).sheets())


@lie("the source is not reached")
def source_arrives_and_the_target_is_kept_unreached():
    problem = Patching("shortest_path", [(2, 3)], {"source": "1", "target": "3"}).then((1, 2))
    return told(problem, Draft(problem, shortest_path.REPLAY, 0).sheets())


@lie(NOT_OPENED)
def name_left_in_a_kept_subtree_so_that_its_id_shows():
    problem = Patching("dag", [("alice", "alice")]).then()
    return problem, problem.sheets(names=[(KEEP, problem.trees["names"])])


@lie(NOT_OPENED)
def another_name_opened_in_its_place():
    problem = Patching("dag", [("alice", "alice"), ("bob", 1)]).then()
    tree = problem.trees["names"]
    return problem, problem.sheets(
        names=between(tree, tree, [row for (row,) in tree if row["text"] == b"bob"])
    )


@lie(NOT_OPENED)
def the_least_text_id_left_unnamed(monkeypatch):
    hash_names_by(monkeypatch, lambda name: bytes(32))
    problem = Patching("dag", [("alice", "alice")]).then()
    return problem, problem.sheets(names=[(KEEP, problem.trees["names"])])


@lie(*NOT_THE_NAMES)
def name_kept_after_a_namesake_has_taken_its_place(monkeypatch):
    collide(monkeypatch)
    earlier = Patching("dag", [("alice", "alice")])
    return told(earlier.then(updates=[("mallory", "mallory")]), earlier.tables)


@lie("a key is repeated or out of order where two subtrees meet")
def namesake_added_beside_a_kept_name(monkeypatch):
    collide(monkeypatch)
    problem = Patching("components", [("alice", 1)]).then(("mallory", 2))
    merged = Problem("components", [("alice", 1), ("alice", 2)])
    return told(problem, [*merged.sheets()[:-1], name_sheet(problem)])


@lie("a name in the query shares its id with another node")
def namesake_of_the_source_arrives_in_a_later_window(monkeypatch):
    collide(monkeypatch)
    problem = Patching("bfs", [(1, 2)], {"source": "mallory"}).then(("alice", 1))
    return told(problem, Problem("bfs", problem.updates, {"source": "alice"}).sheets())
