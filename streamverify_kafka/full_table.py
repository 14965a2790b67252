"""Trusted: the full table behind an accepted verdict.

The verdict holds a digest of the table's rows and one of the names. The chunks come from where the prover
can write, so they are read once, and no row is offered until both digests match. What is kept meanwhile
is at most the verdict's number of rows, and one name for each node in them.
In an incremental verdict, the digests of the nodes and the names are those of trees; see `trees`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids
from streamverify_kafka.checks.mode import INCREMENTAL
from streamverify_kafka.checks.modes.incremental.committed import COMMITTED_NAMES, Committed, committed_nodes
from streamverify_kafka.checks.parts.answers import Output, TableDigest, in_user_units
from streamverify_kafka.checks.parts.names import NAMES, NameDigest
from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.errors import InputError, StreamverifyError
from streamverify_kafka.trees import Gathering, Page, open_patch, rows_of
from streamverify_kafka.wire.chunks import Chunk, Kind, decode_rows, parse_chunk, table_name
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.rejection import Code, Rejected, well_formed
from streamverify_kafka.wire.released import warnings_of
from streamverify_kafka.wire.tables import Rows, Table
from streamverify_kafka.wire.verdict import InputWarning, Verdict

Cell: TypeAlias = str | int | Decimal
_Parts: TypeAlias = list[Sequence[Column]]
_PAGES_A_PART = 2000


class TableMismatch(StreamverifyError):
    """The chunks do not hold the table that the verifier accepted. Exit status 1."""


class FullTable:
    """Made by `full_table`. In its rows, node names are strings and amounts are in the user's units."""

    def __init__(self, output: Output, parts: _Parts, names: Mapping[int, bytes], decimals: int) -> None:
        self.warnings: list[InputWarning] = []  # why these rows may not be about the graph that was meant
        self.name = output.name
        self.columns = tuple(output.columns)
        self.meanings = tuple(output.columns.values())
        self._parts = parts
        self._names = names
        self._decimals = decimals

    def __len__(self) -> int:
        return sum(len(part[0]) for part in self._parts)

    def __iter__(self) -> Iterator[tuple[Cell, ...]]:
        for part in self._parts:
            yield from zip(*map(self._cells, self.meanings, part), strict=True)

    def _cells(self, meaning: str, column: Column) -> Sequence[Cell]:
        values: list[int] = column.tolist()
        if meaning == "node":
            return [str(node) if node < FIRST_TEXT_ID else self._names[node].decode() for node in values]
        if meaning == "amount" and self._decimals:
            return [in_user_units(units, self._decimals) for units in values]
        return values


def full_table(
    verdict: Verdict, chunks: Iterable[bytes], gather: Callable[[Gathering], None] | None = None
) -> FullTable:
    """`chunks` are those of the accepted attempt, in order. `gather` finds the trees that it only patches.

    Raises `InputError` if the verdict has no table, and `TableMismatch` if the chunks do not hold it.
    """
    output, summary = promised(verdict)
    with as_mismatch(verdict):
        if verdict.proof.mode == INCREMENTAL:
            parts, names = _read_trees(verdict, chunks if gather else list(chunks), gather)
        else:
            remaining = map(parse_chunk, chunks)
            parts = _read_rows(remaining, output, summary)
            names = _read_names(remaining, text_ids(output, parts), verdict.proof.names_digest)
    table = FullTable(output, parts, names, verdict.weight_decimals)
    table.warnings += warnings_of(verdict)
    return table


@contextmanager
def as_mismatch(verdict: Verdict) -> Iterator[None]:
    try:
        yield
    except Rejected as fault:
        raise TableMismatch(
            f"the annotation is not the one that verdict {verdict.id} accepted: {fault.detail}; ask again"
        ) from None


def promised(verdict: Verdict) -> tuple[Output, Mapping[str, Any]]:
    if not verdict.accepted or verdict.answer is None:
        raise InputError(f"verdict {verdict.id} is a reject, so it has no table")
    summary = verdict.answer.get("table")
    if not isinstance(summary, dict) or type(summary.get("rows")) is not int:
        raise InputError(f"verdict {verdict.id} has no table: its whole answer is in the verdict")
    for output in find_query(verdict.kind).outputs if verdict.kind in kinds() else ():
        if (output.name, list(output.columns)) == (summary.get("name"), summary.get("columns")):
            return output, summary
    raise InputError(
        f"verdict {verdict.id} has a table of {verdict.kind!r} that is unknown here; "
        "install the same release and plug-ins as the verifier has"
    )


def _rows_of(chunks: Iterator[Chunk], table: Table) -> Iterator[Rows]:
    """Other tables are passed over: the digests, and not the order of chunks, are what is trusted."""
    for chunk in chunks:
        if table_name(chunk) == table.name:
            if rows := decode_rows(chunk, table):
                yield rows
            if chunk.kind == Kind.LAST_ROWS:
                return
    raise Rejected(Code.MALFORMED, f"it stops before the end of its {table.name!r} table")


def _read_rows(chunks: Iterator[Chunk], output: Output, summary: Mapping[str, Any]) -> _Parts:
    digest, count = TableDigest(output), 0
    parts: _Parts = []
    for rows in _rows_of(chunks, output.table):
        columns = digest.add(rows)
        count += len(columns[0])
        well_formed(count <= summary["rows"], "it has too many rows", at=f"over {summary['rows']}")
        if len(columns[0]):
            parts.append([column.copy() for column in columns])  # a view would keep its whole chunk
    well_formed(digest.summary()["digest"] == summary.get("digest"), "its rows have another digest")
    return parts


def text_ids(output: Output, parts: _Parts) -> Ids:
    """In rising order."""
    found = [
        column[column >= FIRST_TEXT_ID].astype(np.uint64, copy=False)
        for part in parts
        for meaning, column in zip(output.columns.values(), part, strict=True)
        if meaning == "node"
    ]
    return np.unique(np.concatenate([np.empty(0, np.uint64), *found]))


def _read_names(chunks: Iterator[Chunk], wanted: Ids, stated: str | None) -> dict[int, bytes]:
    digest = NameDigest()
    names: dict[int, bytes] = {}
    for rows in _rows_of(chunks, NAMES):
        ids = digest.add(rows)
        if len(wanted):
            texts = rows.texts()
            used = np.flatnonzero(wanted.take(np.searchsorted(wanted, ids), mode="clip") == ids)
            names.update(zip(ids[used].tolist(), [texts[row] for row in used], strict=True))
    well_formed(digest.hex() == stated, "its names have another digest")
    well_formed(len(names) == len(wanted), "a node in its rows has no name")
    return names


def digest_in(verdict: Verdict, committed: Committed) -> str:
    stated = (
        verdict.proof.names_digest if committed is COMMITTED_NAMES else promised(verdict)[1].get("digest")
    )
    return str(stated)


def most_rows(verdict: Verdict, committed: Committed) -> int:
    """Names outlast their edges, so only the updates bound them."""
    return (
        2 * verdict.window.updates if committed is COMMITTED_NAMES else (verdict.answer or {}).get("nodes", 0)
    )


def names_in(pages: Sequence[Page]) -> dict[int, bytes]:
    texts = (text for page in pages for text in page.texts)
    return dict(zip(rows_of(COMMITTED_NAMES, pages).id.tolist(), texts, strict=True))


def _read_trees(
    verdict: Verdict, chunks: Iterable[bytes], gather: Callable[[Gathering], None] | None
) -> tuple[_Parts, dict[int, bytes]]:
    def pages(committed: Committed, wanted: list[int] | None = None) -> list[Page]:
        table = Gathering(committed, digest_in(verdict, committed), wanted)
        if gather:
            gather(table)
        else:
            table.take(open_patch(chunks, committed, most_rows(verdict, committed)))
        return table.pages()

    output, summary = promised(verdict)
    if output.table.name == "nodes":
        held = pages(nodes := committed_nodes(output.table))
        batches = (held[at : at + _PAGES_A_PART] for at in range(0, len(held), _PAGES_A_PART))
        parts = [output.select(rows_of(nodes, batch)) for batch in batches]
    else:  # a walk, which is sent whole
        parts = _read_rows(map(parse_chunk, chunks), output, summary)
    # The verifier has seen to it that each text id in an accepted table has a name.
    return parts, names_in(pages(COMMITTED_NAMES, text_ids(output, parts).tolist()))
