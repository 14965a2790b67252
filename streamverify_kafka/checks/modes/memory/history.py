"""A list of steps in which every read gives what was last written. No algorithm is involved yet.

Each step on an array of the algorithm's takes out a note (address, value, time) and puts in one with its
own time. The `cells` table puts in each address's first note, with value and time 0, and takes out its
last. Addresses strictly rise there, so each has one first note. The balance says that every note is taken
exactly once, and a step may only take one from the past. So an address's earliest step can only take the
first note, the next only what that one left, and so on.

The steps come in blocks, last block first, and are hashed into a chain. Its head is all that is kept, and
lets `program` believe the blocks one by one when they come again, first block first.
"""

from hashlib import sha256

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.checks.modes.memory.image import GRAPH_READS
from streamverify_kafka.checks.modes.memory.view import ADDRESS, FIRST_OWN, WORD
from streamverify_kafka.checks.parts.annotation import Annotation, Balance
from streamverify_kafka.checks.parts.order import Increasing
from streamverify_kafka.wire.rejection import require
from streamverify_kafka.wire.tables import COUNT, FLAG, Rows, Table

BLOCK_STEPS = 2**14
CHAIN_END = bytes(32)

RUN = Table("run", {"steps": COUNT})
STEPS = Table("steps", {"address": ADDRESS, "writes": FLAG, "value": WORD})
HISTORY = Table("history", {**STEPS.columns, "old": WORD, "time": COUNT})
CELLS = Table("cells", {"address": ADDRESS, "value": WORD, "time": COUNT})
NOTES = Balance("memory", "a read does not give what was written")


def step_bytes(address: Column, writes: Column, value: Column) -> bytes:
    return np.column_stack([address, writes, value]).astype("<i8", copy=False).tobytes()


def chain(rest: bytes, block: bytes | bytearray) -> bytes:
    """The link for a block, given the link for all that follows it."""
    return sha256(rest + block).digest()


async def read_history(annotation: Annotation, limit: int) -> bytes:
    """Returns the head of the chain. It means nothing until the balances are settled."""
    steps = (await annotation.one_row(RUN))["steps"]
    require(steps <= limit, "the run passes its step limit", at=f"{steps} > {limit}")
    link = CHAIN_END
    for start in reversed(range(0, steps, BLOCK_STEPS)):
        block, time = bytearray(), start
        async for rows in annotation.rows(HISTORY, min(BLOCK_STEPS, steps - start)):
            _steps(annotation, rows, time)
            block += step_bytes(rows.address, rows.writes, rows.value)
            time += len(rows)
        link = chain(link, block)

    order = Increasing()
    async for cells in annotation.rows(CELLS, steps):
        require(order.continues(cells.address), "a cell of the final memory is repeated or out of order")
        annotation.add(NOTES, [cells.address, np.zeros_like(cells.value), np.zeros_like(cells.time)])
        annotation.remove(NOTES, [cells.address, cells.value, cells.time])
    return link


def _steps(annotation: Annotation, rows: Rows, time: int) -> None:
    """`time` is that of the step before these."""
    in_graph = rows.address < FIRST_OWN
    annotation.remove(GRAPH_READS, [rows.address[in_graph], rows.value[in_graph]])
    own, now = rows.where(~in_graph), time + 1 + np.flatnonzero(~in_graph)
    require(own.time < now, "a step finds a value that is not from the past")
    annotation.remove(NOTES, [own.address, np.where(own.writes, own.old, own.value), own.time])
    annotation.add(NOTES, [own.address, own.value, now])
