"""A query whose check is to run its algorithm, holding none of the algorithm's memory.

The prover sends the steps of its own run twice. The first time, `image` and `history` show that they are
a faithful memory's, which started with the stream's graph. Only when those balances are settled does the
algorithm start. Each block must then hash into the chain before any of it is used, and each step that the
algorithm takes must be the next one listed before it gets a value. The steps so far being its own, that
value is the true one. By induction this is the very run that real memory would give, and so is its answer.

Sending the steps once would be sound too, but the algorithm would then compute on unchecked values, and
one such as `range(value)` or `1 << value` can hold the verifier for as long as a liar likes.

The algorithm runs in a greenlet, so that it can be plain Python and still wait for the next chunk.
"""

import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from hashlib import sha256
from typing import Any, Generic, TypeAlias, TypeVar

from greenlet import GreenletExit, getcurrent, greenlet

from streamverify_kafka.checks.modes.memory.history import BLOCK_STEPS, STEPS, chain, read_history, step_bytes
from streamverify_kafka.checks.modes.memory.image import read_image
from streamverify_kafka.checks.modes.memory.view import WORD, Memory, TableColumns
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output, Witness
from streamverify_kafka.checks.query import Params, Query
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import NODE, Table

DEFAULT_STEPS = 10_000_000
LINK = Table("link", {"word_0": WORD, "word_1": WORD, "word_2": WORD, "word_3": WORD})
_MAX_EXITS = 1000
_RESERVED = {"nodes", "edges", "over_deleted", "table", "truncated", "missing", "assumes"}

P = TypeVar("P", bound=Params)
StepLimit: TypeAlias = Callable[[int, int], int]


def memory_query(
    kind: str,
    summary: str,
    algorithm: Callable[[Memory, P], Mapping[str, Any]],
    params: type[P],
    *,
    table: TableColumns | None = None,
    steps: StepLimit = lambda nodes, edges: DEFAULT_STEPS,
    directed_only: bool = False,
    ignores_weights: bool = False,
) -> Query[P]:
    """A query made of one deterministic algorithm. It serves as the check and as the prover."""
    columns, output = dict(table or {}), None
    if not set(columns.values()) <= {"node", "amount", "integer"}:
        raise ValueError(f'each column of the table of {kind} must be "node", "amount" or "integer"')
    if columns:
        rows = Table("result", {name: NODE if held == "node" else WORD for name, held in columns.items()})
        output = Output(kind, rows, columns, lambda sent: [sent[name] for name in columns])
    program = Program(algorithm, steps, columns, output)
    return Query(
        kind,
        summary,
        params,
        program,
        [output] if output else [],
        directed_only=directed_only,
        ignores_weights=ignores_weights,
    )


@dataclass(frozen=True)
class Program(Generic[P]):
    algorithm: Callable[[Memory, P], Mapping[str, Any]]
    steps: StepLimit
    columns: TableColumns
    output: Output | None

    def answer(self, memory: Memory, params: P) -> Answer:
        """Run the algorithm. An answer that no verdict could hold fails here, and so on the prover first."""
        answer = self.algorithm(memory, params)
        if not isinstance(answer, Mapping) or "value" not in answer:
            raise TypeError('the algorithm must return a dict with a "value"')
        for field, value in answer.items():
            if type(field) is not str or field in _RESERVED:
                raise TypeError(f"the answer cannot have a field {field!r}; choose another name")
            if value is not None and type(value) not in (bool, int, str, Decimal, Witness):
                raise TypeError(
                    f"the answer's {field!r} is a {type(value).__name__}; it must be None, a bool, an int, "
                    "a str, or come from memory.amount, memory.name or memory.names"
                )
        missing = [name for name, node in memory.found.items() if node is None]
        return {**answer, "missing": missing} if memory.found else dict(answer)

    async def __call__(self, annotation: Annotation, params: P) -> Answer:
        await read_image(annotation)
        nodes, edges = annotation.facts["nodes"], annotation.facts["edges"]
        head = await read_history(annotation, self.steps(nodes, edges))
        annotation.settle()

        tape = _Playback(annotation)
        memory = Memory(tape, annotation.shape, nodes, edges, self.columns)
        answer = await _rerun(annotation, head, lambda: self.answer(memory, params))
        if self.output:
            annotation.publish(self.output)
            async for _ in annotation.rows(self.output.table, tape.rows):
                pass
            sent = annotation.output and annotation.output.summary()["digest"]
            require(sent == tape.emitted.hexdigest(), "the full table is not the algorithm's")
        return answer


class _Pause(Enum):
    NEEDS_BLOCK = auto()
    OTHER_STEP = auto()


class _Playback:
    """The verifier's tape. It reports by pausing, because an algorithm could catch an exception."""

    def __init__(self, annotation: Annotation) -> None:
        self.id_of = annotation.node
        self.emitted, self.rows = sha256(), 0  # as `TableDigest` hashes them
        self._steps: Iterator[tuple[int, ...]] = iter(())
        self._exits = 0

    def read(self, address: int) -> int:
        listed, writes, value = next(self._steps, None) or self._refill()
        if listed != address or writes:
            self._pause(_Pause.OTHER_STEP)
        return value

    def write(self, address: int, value: int) -> None:
        if (next(self._steps, None) or self._refill()) != (address, 1, value):
            self._pause(_Pause.OTHER_STEP)

    def emit(self, row: list[int]) -> None:
        self.emitted.update(struct.pack(f"<{len(row)}q", *row))
        self.rows += 1

    def _refill(self) -> tuple[int, ...]:
        while (step := next(self._steps, None)) is None:
            self._steps = struct.iter_unpack("<3q", self._pause(_Pause.NEEDS_BLOCK))
        return step

    def _pause(self, why: _Pause) -> bytearray:
        """Dropping a paused run raises GreenletExit here. Steps in `finally` blocks then get the same.

        An algorithm that keeps on catching it is left paused for good, which beats spinning.
        """
        if 0 < self._exits < _MAX_EXITS:
            self._exits += 1
            raise GreenletExit
        try:
            block: bytearray = getcurrent().parent.switch(why)
        except GreenletExit:
            self._steps, self._exits = iter(()), self._exits + 1
            raise
        return block


async def _rerun(annotation: Annotation, link: bytes, algorithm: Callable[[], Answer]) -> Answer:
    def outcome() -> Answer | str:
        try:
            return algorithm()
        except (Exception, SystemExit) as bug:  # the prover would have met it too, and has the traceback
            return type(bug).__name__

    # Nothing that the greenlet holds leads back to it, so it is unwound when a rejected check is dropped.
    run = greenlet(outcome)
    said = run.switch()
    while not run.dead:
        require(said is not _Pause.OTHER_STEP, "a step is not the one that the algorithm takes")
        block = bytearray()
        if said is _Pause.NEEDS_BLOCK:
            # No block hashes to the chain's end, so the algorithm cannot get past the history.
            rest = struct.pack("<4q", *(await annotation.one_row(LINK)).values())
            async for rows in annotation.rows(STEPS, BLOCK_STEPS):
                block += step_bytes(rows.address, rows.writes, rows.value)
            require(chain(rest, block) == link, "the steps are not those of the history")
            link = rest
        run.parent = getcurrent()
        said = run.switch(block)
    require(not isinstance(said, str), "the algorithm itself fails on this graph", at=said)
    return dict(said)
