"""No patch, however false, gets a reader to show a wrong row or name."""

from collections import Counter
from copy import deepcopy
from pathlib import Path
from random import Random

import networkx as nx
import numpy as np
import pytest

from streamverify_kafka.changes import patched_changes
from streamverify_kafka.checks.modes.incremental.committed import ADDED, REMOVED, digest_of, words
from streamverify_kafka.checks.modes.incremental.patch import PART_ROWS, Step
from streamverify_kafka.full_table import TableMismatch, full_table, most_rows
from streamverify_kafka.proofs.modes.incremental.edit import Changes, Edit
from streamverify_kafka.proofs.modes.incremental.rows import name_columns
from streamverify_kafka.proofs.modes.incremental.sending import patch_listings
from streamverify_kafka.trees import open_patch
from streamverify_kafka.wire.table_requests import PREFIX, TableRequest
from tests.checks.lies.names import collide
from tests.checks.problem import Sheet, encode
from tests.verifier.test_incremental import QUERIES, A, Churn, after, tiny_pages, world_of  # noqa: F401

EDGES = [(f"acct-{n // 2}", f"acct-{n}", n) for n in range(1, 12)]
MORE = [(A, "acct-9", 1), ("acct-9", "new", 2)]
STEPS, KEPT, NODES = 1, 2, 3  # among the sheets of a `bfs` proof


def hops(edges):
    return nx.single_source_shortest_path_length(nx.DiGraph([each[:2] for each in edges]), A)


def present(world):
    counts = Counter()
    for record in world.records_of(world.verdicts[-1].window.offsets):
        counts[record.content[:3]] += record.content[3]
    return +counts


def difference(old, new):
    return {(node, old.get(node), new.get(node)) for node in {*old, *new} if old.get(node) != new.get(node)}


class Two:
    """A first proof, and a patch on it."""

    def __init__(self, first=EDGES, second=MORE):
        self.world = world_of({"kind": "bfs", "source": A}, reading={"directed": True})
        self.base, self.verdict = (after(self.world, *edges)["bfs"] for edges in (first, second))
        self.first, self.patch = (
            self.world.sent[each.proof.location.request] for each in (self.base, self.verdict)
        )

    def changes(self, sheets):
        return patched_changes(self.verdict, self.base, encode(sheets))

    def table(self, *proofs):
        def gather(table):
            for sheets in proofs:
                table.take(
                    open_patch(encode(sheets), table.committed, most_rows(self.verdict, table.committed))
                )

        return dict(full_table(self.verdict, [], gather))


def spoiled(sheets):
    """Each cell changed, each text changed, and each row dropped or repeated, outside the edges."""
    for number, sheet in enumerate(sheets):
        for at, row in enumerate(sheet.rows if sheet.table.name != "edges" else ()):
            cells = [{name: value + 1} for name, value in row.items() if name not in ("text", "length")]
            cells += [{"text": b"X" + row["text"][1:]}] if "text" in row else []
            for rows in [[], [row, row], *([row | cell] for cell in cells)]:
                changed = Sheet(sheet.table, [*sheet.rows[:at], *rows, *sheet.rows[at + 1 :]])
                yield [*sheets[:number], changed, *sheets[number + 1 :]]


def test_a_spoiled_patch_gives_the_truth_or_nothing():
    two, old, new = Two(), hops(EDGES), hops(EDGES + MORE)
    assert set(two.changes(two.patch)) == difference(old, new) != set()
    assert two.table(two.patch, two.first) == new
    assert dict(full_table(two.base, encode(two.first))) == old
    readers = [
        (two.patch, lambda sheets: set(two.changes(sheets)), difference(old, new)),
        (two.patch, lambda sheets: two.table(sheets, two.first), new),
        (two.first, lambda sheets: two.table(two.patch, sheets), new),
    ]
    for honest, read, truth in readers:
        refused = 0
        for sheets in Random(1).sample(list(spoiled(honest)), 40):
            try:
                assert read(sheets) == truth
            except TableMismatch:
                refused += 1
        assert refused > 2


@pytest.mark.parametrize(
    ("table", "change", "cell", "whose"),
    [
        ("nodes", REMOVED, {"distance": 7}, "base"),
        ("nodes", ADDED, {"distance": 7}, "verdict"),
        ("names", REMOVED, {"text": b"acct-X"}, "base"),
        ("names", ADDED, {"text": b"acct-X"}, "verdict"),
    ],
)
def test_each_side_must_have_its_verdicts_root(table, change, cell, whose):
    two = Two()
    sheets = deepcopy(two.patch)
    rows = [row for sheet in sheets if sheet.table.name == table for row in sheet.rows]
    next(row for row in rows if row["change"] == change and row.get("length", 6) == 6).update(cell)
    with pytest.raises(TableMismatch, match=f"{table} are not those of verdict {getattr(two, whose).id}"):
        two.changes(sheets)


def test_a_tree_left_under_the_root_cannot_pass_its_rows_off_as_changed():
    two = Two()
    sheets = deepcopy(two.patch)
    sheets[STEPS].rows.append({"step": Step.NEW_PAGE, "size": 1})
    sheets[NODES].rows.append(sheets[NODES].rows[0] | {"id": 5, "change": ADDED})
    two.verdict.answer["nodes"] += 1
    with pytest.raises(TableMismatch, match="several trees"):
        two.changes(sheets)


def test_a_table_with_a_subtree_withheld_is_not_shown():
    two = Two()
    with pytest.raises(TableMismatch, match="does not hold the accepted table"):
        two.table(two.patch)


@pytest.mark.parametrize(
    ("place", "lie", "fault"),
    [
        (NODES, lambda rows: rows * 50, "longer than the verdict's table"),
        (STEPS, lambda rows: rows * 500, "longer than the verdict's table"),
        (STEPS, lambda rows: rows[:1] * (PART_ROWS + 1), "too many rows"),
        (KEPT, lambda rows: rows[1:], "do not use up"),
        (STEPS, lambda rows: [{"step": Step.NEW_INNER, "size": 1}, *rows], "more children"),
    ],
)
def test_a_patch_out_of_shape_is_refused(place, lie, fault):
    two = Two()
    sheets = deepcopy(two.patch)
    sheets[place].rows = lie(sheets[place].rows)
    with pytest.raises(TableMismatch, match=fault):
        two.table(sheets, two.first)


def test_a_patch_that_opens_too_few_names_leaves_the_changes_to_the_whole_tables(monkeypatch):
    nearer = [(A, "acct-2", 1)]  # and all below it, whose names have no new mention
    two = Two(second=nearer)
    assert set(two.changes(two.patch)) == difference(hops(EDGES), hops(EDGES + nearer))
    honest = Edit.of
    monkeypatch.setattr(Edit, "of", lambda tree, changes, shown=None: honest(tree, changes))
    two = Two(second=nearer)
    assert two.changes(two.patch) is None


def test_a_row_that_stays_while_its_id_passes_to_another_name_is_not_taken_as_unchanged(monkeypatch):
    collide(monkeypatch)
    two = Two([(A, "alice", 1)], [(A, "bob", 1)])
    names = two.world.versions[two.base.proof.location.request].names
    row = words(names.committed.columns, name_columns([b"mallory"], np.array([1])))
    renamed = Edit.of(names, Changes(row, np.array([True]), [b"mallory"]))
    nodes = Edit.of(
        two.world.versions[two.base.proof.location.request].nodes, Changes(row[:0], np.empty(0, bool))
    )
    # The second patch stands for the edges, which a reader passes over.
    sheets = [Sheet.of(each) for edit in (nodes, nodes, renamed) for each in patch_listings(edit)]
    proof = two.base.proof.model_copy(update={"names_digest": digest_of(renamed.new.root)})
    two.verdict = two.base.model_copy(update={"proof": proof})
    assert two.changes(sheets) is None


def test_the_changes_add_up_to_the_table():
    world, churn = world_of(*QUERIES[:5], reading={"directed": True}), Churn(Random(0), False, False)
    verdicts, proofs, tables, patched = {}, {}, {}, 0
    for _ in range(12):
        for query, verdict in after(world, churn(), churn()).items():
            summary = verdict.answer.get("table")
            if verdict.proof.repeats or not summary or len(summary["columns"]) != 2:
                continue
            chunks = encode(world.sent[verdict.proof.location.request])
            proofs[query] = [chunks, *(proofs[query] if verdict.proof.base else ())]

            def gather(table, chain=proofs[query]):
                for each in chain:
                    if not table.complete:
                        table.take(open_patch(each, table.committed, 100))

            table = dict(full_table(verdict, chunks, gather))
            assert len(table) == summary["rows"]
            if query == "shortest_paths":
                graph = nx.MultiDiGraph()
                graph.add_node(A)
                graph.add_weighted_edges_from((str(a), str(b), weight) for a, b, weight in present(world))
                assert {A: 0} | table == nx.single_source_dijkstra_path_length(graph, A)
            if verdict.proof.base:
                changes = patched_changes(verdict, verdicts[verdict.proof.base], chunks)
                if changes is not None:
                    assert set(changes) == difference(tables[query], table)
                    patched += 1
            verdicts[verdict.id], tables[query] = verdict, table
    assert patched > 15


def test_a_stored_table_request_opens_and_the_judge_passes_over_it():
    stored = (Path(__file__).parents[1] / "samples" / "table-request-v1.bin").read_bytes()
    assert TableRequest.from_bytes(stored) == TableRequest(id="ab" * 16, partition=3, digests=["cd" * 32])
    for junk in (b"", stored[:-1], stored[len(PREFIX) :], PREFIX + b"\xff", stored.replace(b":3", b":-3")):
        assert TableRequest.from_bytes(junk) is None
    judge = world_of({"kind": "components"}).judge
    judge.on_question(stored, 0)
    assert (judge.outbox.junk, judge.outbox.verdicts, judge.state().questions) == (0, [], [])
