"""The prover's trees, beside a dictionary, and through the verifier's own patch."""

import numpy as np
import pytest

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.checks.mode import Supply
from streamverify_kafka.checks.modes.incremental.committed import Committed, words
from streamverify_kafka.checks.modes.incremental.patch import PART_ROWS, Patch
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.ledger import Ledger
from streamverify_kafka.proofs.modes.incremental.edit import Changes, Edit
from streamverify_kafka.proofs.modes.incremental.sending import patch_listings
from streamverify_kafka.proofs.modes.incremental.tree import Shelf, Tree
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.wire.chunks import parse_chunk
from streamverify_kafka.wire.sketch import Sketch
from streamverify_kafka.wire.tables import AMOUNT, NODE, Table
from streamverify_kafka.wire.updates import Shape

PAIRS = Committed(Table("pairs", {"id": NODE, "value": AMOUNT}), ["id"])


def edited(tree: Tree, changes: dict) -> Edit:
    columns = {
        "id": np.array([*changes], np.uint64),
        "value": np.array([each or 0 for each in changes.values()]),
    }
    return Edit.of(tree, Changes(words(PAIRS.columns, columns), np.array([*changes.values()], bool)))


def root_after(edit: Edit) -> bytes:
    secret, patch = Fingerprinter(bytes(32)), Patch(PAIRS, edit.old.root)

    async def read():
        async for _ in patch.rows(Annotation(secret, Shape(), Sketch(), Ledger(secret, 0, Supply())), 10**6):
            pass

    reading = read()
    with pytest.raises(StopIteration):
        for chunk in None, *map(parse_chunk, encode_attempt(patch_listings(edit), bytes(16), bytes(8))):
            reading.send(chunk)
    return patch.root


def test_a_tree_grows_and_empties_and_its_earlier_versions_stay_whole():
    random, table, tree, versions = np.random.default_rng(1), {}, Tree(Shelf(PAIRS)), []
    for added, gone in (0, 0), (5, 0), (3 * PART_ROWS, 0), (0, 0), (50, 50), (10, 0.99), (0, 1.0), (40, 0):
        going = random.permutation([*table])[: int(gone * len(table)) if isinstance(gone, float) else gone]
        changes = dict.fromkeys([*going.tolist(), 2**64 - 1])
        changes |= {key: key % 7 - 9 for key in random.integers(0, 10**5, added).tolist()}
        edit = edited(tree, changes)
        table = {key: value for key, value in (table | changes).items() if value}
        tree = edit.new
        assert root_after(edit) == root_after(Edit.whole(tree)) == tree.root
        versions = [*versions[-1:], (tree, table)]
        for each, expected in versions:
            assert list(zip(*each.columns().values(), strict=True)) == sorted(expected.items())
            assert each.rows == len(expected)


def test_what_no_tree_holds_is_used_again():
    tree = edited(Tree(Shelf(PAIRS)), dict.fromkeys(range(2000), 1)).new
    sizes = []
    for value in range(2, 12):
        tree = edited(tree, dict.fromkeys(range(0, 2000, 7), value)).new
        sizes.append(len(tree.shelf.holders))
    assert sizes[2] == sizes[-1]


def test_a_change_that_changes_nothing_opens_no_page():
    """Queries that lag behind one another move the live graph back and forth, which leaves many such."""
    tree = edited(Tree(Shelf(PAIRS)), dict.fromkeys(range(0, 2000, 2), 1)).new
    alone, padded = edited(tree, {500: 2}), edited(tree, {0: 1, 500: 2, 777: None, 1998: 1})
    assert padded.step.tolist() == alone.step.tolist() and padded.new.root == alone.new.root
