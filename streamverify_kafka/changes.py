"""Trusted: the rows in which the tables of two verdicts differ."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from streamverify_kafka.checks.modes.incremental.committed import (
    ADDED,
    COMMITTED_NAMES,
    REMOVED,
    Committed,
    committed_nodes,
    digest_of,
)
from streamverify_kafka.checks.parts.answers import Output
from streamverify_kafka.errors import InputError
from streamverify_kafka.full_table import (
    Cell,
    FullTable,
    as_mismatch,
    digest_in,
    most_rows,
    names_in,
    promised,
    text_ids,
)
from streamverify_kafka.trees import Page, open_patch, rows_of
from streamverify_kafka.wire.rejection import well_formed
from streamverify_kafka.wire.released import warnings_of
from streamverify_kafka.wire.verdict import InputWarning, Verdict

Change: TypeAlias = tuple[str, Cell | None, Cell | None]


class Changes:
    """Yields (node, before, after), with None where the node has no row."""

    columns = "node", "before", "after"

    def __init__(
        self, verdict: Verdict, since: Verdict | None, old: FullTable | None, new: FullTable | None
    ) -> None:
        """The tables may leave out rows that they have in common."""
        output = keyed_output(verdict)
        self.name, self.since = output.name, since.id if since else None
        self.meanings = ("node", *[list(output.columns.values())[1]] * 2)
        self.warnings: list[InputWarning] = list(warnings_of(verdict))
        before: dict[Cell, Cell] = {row[0]: row[1] for row in old or ()}
        paired = ((node, before.pop(node, None), after) for node, after in new or ())
        self._rows: list[Change] = [(str(node), was, now) for node, was, now in paired if was != now]
        self._rows += [(str(node), was, None) for node, was in before.items()]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Change]:
        return iter(self._rows)


def keyed_output(verdict: Verdict) -> Output:
    output, _ = promised(verdict)
    if output.table.name != "nodes" or list(output.columns.values())[:-1] != ["node"]:
        raise InputError(
            f"the table of verdict {verdict.id} is {output.name!r}, and changes are only for a table "
            "of one value for each node; read the whole table instead"
        )
    return output


def patched_changes(verdict: Verdict, base: Verdict, chunks: Sequence[bytes]) -> Changes | None:
    """From the verdict's patch alone. None if that does not open all the names that it takes.

    Each side must have its own verdict's root. They share the kept subtrees, so only their pages differ.
    """
    output, sides = keyed_output(verdict), ((base, REMOVED), (verdict, ADDED))
    nodes = committed_nodes(output.table)
    with as_mismatch(verdict):
        old, new = (output.select(rows_of(nodes, _pages(chunks, nodes, *side))) for side in sides)
        old_names, new_names = (names_in(_pages(chunks, COMMITTED_NAMES, *side)) for side in sides)
    if any(new_names.get(node, name) != name for node, name in old_names.items()):
        return None  # an id has passed to another name, so rows that look the same are not
    _, in_old, in_new = np.intersect1d(old[0], new[0], assume_unique=True, return_indices=True)
    same = old[1][in_old] == new[1][in_new]

    def table(
        columns: Sequence[np.ndarray], common: np.ndarray, names: Mapping[int, bytes]
    ) -> FullTable | None:
        parts: list[Sequence[np.ndarray]] = [[np.delete(column, common) for column in columns]]
        named = all(node in names for node in text_ids(output, parts).tolist())
        return FullTable(output, parts, names, verdict.weight_decimals) if named else None

    before, after = table(old, in_old[same], old_names), table(new, in_new[same], new_names)
    return None if before is None or after is None else Changes(verdict, base, before, after)


def _pages(chunks: Sequence[bytes], committed: Committed, verdict: Verdict, side: int) -> list[Page]:
    opened = open_patch(chunks, committed, most_rows(verdict, committed), side)
    well_formed(
        digest_of(opened.root) == digest_in(verdict, committed),
        f"its {committed.table.name} are not those of verdict {verdict.id}",
    )
    return list(opened.pages.values())
