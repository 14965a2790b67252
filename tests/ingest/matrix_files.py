"""A matrix file's totals, by name."""

from collections import defaultdict
from fractions import Fraction

from streamverify_kafka.ingest.files import FileOptions, open_matrix
from streamverify_kafka.ingest.matrices import WITH_COLUMN, WITH_ROW, name_of
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.names import node_id
from tests.fuzz.targets import assert_guarantees


def totals(path, vector=None, **options) -> dict[tuple[str, ...], Fraction]:
    """Keys are like ("A", row, column), ("c", column) and ("offset",)."""
    file = open_matrix(path, FileOptions(**options), vector)
    found = defaultdict(Fraction)
    for block in file.blocks():
        updates = block.updates
        assert_guarantees(updates)
        names = {node_id(name): name for name in updates.mentions}
        columns = (updates.object, updates.source, updates.target, updates.weight, updates.delta)
        for member, row, column, amount, delta in zip(*(each.tolist() for each in columns), strict=True):
            assert (member in WITH_ROW or row == 0) and (member in WITH_COLUMN or column == 0)
            ends = [row] * (member in WITH_ROW) + [column] * (member in WITH_COLUMN)
            key = (name_of(Object(member)), *(names.get(end, str(end)) for end in ends))
            found[key] += Fraction(amount * delta, 10**file.shape.weight_decimals)
    return dict(found)


def stated(text: str) -> dict[tuple[str, ...], Fraction]:
    """The same, from a text like "A r x 1.5; offset 2"."""
    return {tuple(words[:-1]): Fraction(words[-1]) for words in map(str.split, text.split(";")) if words}
