"""What the sketches share: cells in the field that are a linear function of the stream.

The function depends only on the parameters and the seed. So deletions cancel, order does not matter, and
the cells of a stream are exactly the sums of the cells of its parts.

Stored form: the mark, the header's length as a u32, the header in JSON, the cells as u64, and a BLAKE2b
checksum of all that. Integers are little-endian. The hashes and the sizing rules are part of the format.
"""

import json
from abc import ABC, abstractmethod
from copy import copy
from hashlib import blake2b
from itertools import chain, islice
from typing import Any, ClassVar, Self

import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.algebra.field import Elements, P, add, draw, times
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.python.edges import Block, Edges, blocks
from streamverify_kafka.sketches.parameters import integer
from streamverify_kafka.wire.updates import Shape

MAX_BYTES = 2**30

_MARK, _VERSION = b"SVL", 1
_HEADER_START, _CHECKSUM_BYTES = 8, 16


def add_at(cells: Elements, places: Column, values: Elements) -> None:
    """Adds fewer than 2^29 values to their cells, by halves so that no sum wraps. Places may repeat."""
    distinct, slot = np.unique(places, return_inverse=True)
    low, high = np.zeros((2, len(distinct)), np.uint64)
    np.add.at(low, slot, values & np.uint64(2**32 - 1))
    np.add.at(high, slot, values >> np.uint64(32))
    cells[distinct] = add(cells[distinct], add(low, times(high, 2**32)))


def refuse_rounding(block: Block, shape: Shape) -> None:
    if block.rounded:
        what = "an amount" if shape.vectors else "a weight"
        raise InputError(
            f"{what} has more than weight_decimals = {shape.weight_decimals} decimals; "
            "round it, or raise weight_decimals"
        )


def _checksum(data: bytes | memoryview) -> bytes:
    return blake2b(data, digest_size=_CHECKSUM_BYTES).digest()


class LinearSketch(ABC):
    _KIND: ClassVar[str]
    _TO_SHRINK: ClassVar[str]

    def __init__(self, parameters: dict[str, Any], seed: int, shape: Shape, cells: int) -> None:
        """`parameters` are the subclass's keywords but for the seed, in forms that JSON keeps."""
        self._parameters = {**parameters, "seed": integer("seed", seed, 0, 2**256 - 1)}
        if 8 * cells > MAX_BYTES:
            raise InputError(
                f"these settings need {8 * cells:,} bytes, above the limit of {MAX_BYTES:,}; "
                f"{self._TO_SHRINK}"
            )
        self._shape = shape
        self._cells: Elements = np.zeros(cells, np.uint64)

    def _draw(self, purpose: str, count: int) -> list[int]:
        return draw(self._parameters["seed"].to_bytes(32, "little"), f"{self._KIND} {purpose}", count)

    @abstractmethod
    def _fold(self, cells: Elements, block: Block) -> None:
        """Adds the block to the cells, or raises `InputError` before changing any."""

    def update(self, updates: Edges) -> None:
        """Adds insertions and deletions. If one of them is bad, none is added."""
        rest = blocks(updates, self._shape)
        first = list(islice(rest, 2))
        # A later block may be bad, so several go into a copy. A small update must not cost one.
        cells = self._cells.copy() if len(first) > 1 else self._cells
        for block in chain(first, rest):
            self._fold(cells, block)
        self._cells = cells

    def merge(self, other: Self) -> None:
        """Adds the other sketch's stream to this one's. The other is unchanged."""
        if not isinstance(other, LinearSketch) or other._KIND != self._KIND:
            raise InputError(f"cannot merge {type(other).__name__} into {type(self).__name__}")
        if differing := [name for name, own in self._parameters.items() if other._parameters[name] != own]:
            raise InputError(
                f"the sketches differ in {' and '.join(differing)}; "
                "make every part with the same parameters and seed"
            )
        self._cells = add(self._cells, other._cells)

    def __add__(self, other: Self) -> Self:
        if not isinstance(other, LinearSketch):
            return NotImplemented
        both = copy(self)
        both.merge(other)
        return both

    def __copy__(self) -> Self:
        """With cells of its own, as `update` changes them in place."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _cells=self._cells.copy())
        return twin

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LinearSketch):
            return NotImplemented
        alike = (self._KIND, self._parameters) == (other._KIND, other._parameters)
        return alike and np.array_equal(self._cells, other._cells)

    def __repr__(self) -> str:
        keywords = ", ".join(f"{name}={value}" for name, value in self._parameters.items())
        return f"{type(self).__name__}({keywords})"

    @property
    def nbytes(self) -> int:
        """The size of the cells. It does not change with the stream."""
        return self._cells.nbytes

    def to_bytes(self) -> bytes:
        header = json.dumps({"kind": self._KIND, "parameters": self._parameters}).encode()
        start = _MARK + bytes([_VERSION]) + len(header).to_bytes(4, "little")
        body = start + header + self._cells.astype("<u8", copy=False).tobytes()
        return body + _checksum(body)

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview) -> Self:
        if not isinstance(data, (bytes, bytearray, memoryview)):
            raise InputError(f"a stored sketch is bytes, not {type(data).__name__}")
        view = memoryview(bytes(data))
        if len(view) <= len(_MARK) or view[: len(_MARK)] != _MARK:
            raise InputError("these bytes are not a stored sketch; pass what to_bytes() returned")
        if (version := view[len(_MARK)]) != _VERSION:
            raise InputError(
                f"the stored sketch has version {version}, and this release reads {_VERSION}; "
                "read it with the release that wrote it"
            )
        body = view[:-_CHECKSUM_BYTES]
        if _checksum(body) != view[-_CHECKSUM_BYTES:]:
            raise InputError("the stored sketch is damaged or cut short: its checksum fails; make it again")
        header_end = _HEADER_START + int.from_bytes(body[len(_MARK) + 1 : _HEADER_START], "little")
        sketch = cls._from_header(bytes(body[_HEADER_START:header_end]))
        if (size := len(body) - header_end) != sketch.nbytes:
            raise InputError(
                f"the stored sketch has {size} bytes of cells, not {sketch.nbytes}; make it again"
            )
        sketch._cells[:] = np.frombuffer(body[header_end:], "<u8")
        if sketch._cells.max() >= P:
            raise InputError("the stored sketch has a cell outside the field; make it again")
        return sketch

    @classmethod
    def _from_header(cls, text: bytes) -> Self:
        try:
            header = json.loads(text)
            if (kind := header["kind"]) == cls._KIND:
                return cls(**header["parameters"])
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError("the stored sketch has a malformed header; make it again") from None
        except InputError as error:
            raise InputError(f"in the stored sketch, {error}") from None
        raise InputError(
            f"the stored sketch is of kind {kind!r:.40}, not {cls._KIND!r}; use that kind's class"
        )
