"""The prover of every checked-memory query: it runs the algorithm on real memory, and lists the steps."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.checks.modes.memory.history import (
    BLOCK_STEPS,
    CELLS,
    CHAIN_END,
    HISTORY,
    RUN,
    STEPS,
    chain,
    step_bytes,
)
from streamverify_kafka.checks.modes.memory.image import ARC_CELLS, ARCS, REPLAY
from streamverify_kafka.checks.modes.memory.program import LINK, Program
from streamverify_kafka.checks.modes.memory.view import (
    FIRST_OWN,
    IDS,
    INDEX_BITS,
    LIST_ENDS,
    Memory,
    TooLarge,
)
from streamverify_kafka.checks.query import Params
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing, one_row
from streamverify_kafka.proofs.parts.size import Estimate
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.tables import Table

_INDEX_MASK = (1 << INDEX_BITS) - 1
# Low on purpose: a regular run compresses well, and a proof that would fit should not be declined.
_BYTES_A_STEP = 1


@dataclass
class Image:
    """The graph's adjacency lists, as `checks.modes.memory.image` lays them out."""

    arcs: dict[str, Ints]
    lengths: Ints

    @classmethod
    def of(cls, graph: Graph) -> "Image":
        directed, source, target = graph.shape.directed, graph.source.astype(np.int64), graph.target
        back = np.flatnonzero((source != target) | directed)
        lists = np.concatenate([2 * source, 2 * target[back].astype(np.int64) + directed])
        heads = np.concatenate([target, source[back]])
        edge = np.concatenate([np.arange(graph.edges), back])
        order = np.lexsort([graph.weight[edge], heads, lists])
        arcs = {"list": lists[order], "head": heads[order]}
        arcs |= {"weight": graph.weight[edge[order]], "count": graph.count[edge[order]]}
        return cls(arcs, np.bincount(lists, minlength=2 * graph.nodes))


class _OutOfSteps(BaseException):
    """Not an `Exception`, so that an algorithm's own handlers let it pass."""


class Recorder:
    """The prover's tape."""

    def __init__(self, graph: Graph, image: Image, limit: int) -> None:
        self.graph, self.image = graph, image
        self.history, self.rows = array("q"), array("q")  # row after row
        self.cells: dict[int, tuple[int, int]] = {}  # value and time, by address
        self.now = 0
        self._limit, self._emitted = limit, 0
        fixed = [graph.ids.view(np.int64), np.cumsum(image.lengths), *map(image.arcs.__getitem__, ARC_CELLS)]
        self._fixed = [np.ascontiguousarray(column, np.int64).data for column in fixed]

    def read(self, address: int) -> int:
        if address < FIRST_OWN:
            value, time = self._fixed[address >> INDEX_BITS][address & _INDEX_MASK], 0
        else:
            value, time = self.cells.get(address, (0, 0))
            self.cells[address] = value, self.now + 1
        self.log(address, 0, value, 0, time)
        return value

    def write(self, address: int, value: int) -> None:
        self.log(address, 1, value, *self.cells.get(address, (0, 0)))
        self.cells[address] = value, self.now

    def log(self, *step: int) -> None:
        self.now += 1
        if self.now > self._limit:
            raise _OutOfSteps
        self.history.extend(step)

    def emit(self, row: list[int]) -> None:
        self._emitted += 1
        if self._emitted > self._limit:
            raise _OutOfSteps
        self.rows.extend(row)

    def id_of(self, name: str) -> int:
        self.graph.find(name)  # declines if another name has this id
        return node_id(name)


def prove_run(program: Program[Any], graph: Graph, params: Params) -> Iterator[Listing | Estimate]:
    limit = program.steps(graph.nodes, graph.edges)
    tape = Recorder(graph, Image.of(graph), limit)
    try:
        program.answer(Memory(tape, graph.shape, graph.nodes, graph.edges, program.columns), params)
    except _OutOfSteps:
        raise Declined(f"the query takes over its {limit:,} steps; ask about a smaller graph") from None
    except TooLarge as beyond:
        raise Declined(str(beyond)) from None
    yield Estimate(_BYTES_A_STEP * tape.now)
    yield from list_run(program, tape)


def list_run(program: Program[Any], tape: Recorder) -> Iterator[Listing]:
    history = _columns(HISTORY, tape.history)
    yield from _list_image(tape.graph, tape.image, history["address"])

    yield one_row(RUN, steps=tape.now)
    blocks = [
        {name: column[start : start + BLOCK_STEPS] for name, column in history.items()}
        for start in range(0, tape.now, BLOCK_STEPS)
    ]
    links = [CHAIN_END]
    for block in reversed(blocks):
        yield Listing(HISTORY, block)
        links.append(chain(links[-1], step_bytes(block["address"], block["writes"], block["value"])))
    addresses = np.fromiter(tape.cells, np.int64, len(tape.cells))
    order = np.argsort(addresses)
    final = np.fromiter(tape.cells.values(), np.dtype((np.int64, 2)), len(order))[order]
    yield Listing(CELLS, {"address": addresses[order], "value": final[:, 0], "time": final[:, 1]})

    for block, rest in zip(blocks, reversed(links[:-1]), strict=True):
        yield one_row(LINK, **dict(zip(LINK.columns, np.frombuffer(rest, "<i8").tolist(), strict=True)))
        yield Listing(STEPS, block)
    if program.output:
        yield Listing(program.output.table, _columns(program.output.table, tape.rows))


def _list_image(graph: Graph, image: Image, addresses: Ints) -> Iterator[Listing]:
    def reads(first: int, cells: int) -> Ints:
        return np.bincount(addresses[(first <= addresses) & (addresses < first + cells)] - first, None, cells)

    list_reads = reads(LIST_ENDS, 2 * graph.nodes)
    yield from graph.replay(
        REPLAY,
        place=np.arange(graph.nodes),
        outs=image.lengths[::2],
        ins=image.lengths[1::2],
        id_reads=reads(IDS, graph.nodes),
        outs_reads=list_reads[::2],
        ins_reads=list_reads[1::2],
    )
    arcs = len(image.arcs["list"])
    yield Listing(ARCS, image.arcs | {f"{name}_reads": reads(at, arcs) for name, at in ARC_CELLS.items()})


def _columns(table: Table, cells: "array[int]") -> dict[str, Column]:
    rows = np.frombuffer(cells, np.int64).reshape(-1, len(table.columns))
    return {name: rows[:, place].view(held.dtype) for place, (name, held) in enumerate(table.columns.items())}
