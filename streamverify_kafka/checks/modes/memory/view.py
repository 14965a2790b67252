"""The memory as an algorithm sees it: the graph, arrays of its own, and ways to state an answer.

Prover and verifier run this same code over different tapes, so they take the same steps. It keeps no
cell: every value comes from the tape when it is asked for.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from heapq import merge
from itertools import groupby, islice
from operator import index as as_int
from typing import Literal, Protocol, TypeAlias

from streamverify_kafka.checks.parts.answers import MAX_WITNESS_NODES, Witness, in_user_units
from streamverify_kafka.wire.tables import Range
from streamverify_kafka.wire.updates import Shape

# An address is an array's number followed by an index of this many bits.
INDEX_BITS = 40
MAX_ARRAYS = 256
# The graph's arrays, which can only be read. The algorithm's own follow them.
IDS, LIST_ENDS, HEADS, WEIGHTS, COUNTS, FIRST_OWN = (number << INDEX_BITS for number in range(6))
ADDRESS = Range(0, FIRST_OWN + (MAX_ARRAYS << INDEX_BITS) - 1)
WORD = Range(-(2**63), 2**63 - 1)

TableColumns: TypeAlias = Mapping[str, Literal["node", "amount", "integer"]]


class TooLarge(OverflowError):
    """The graph's numbers are beyond a cell. That is a limit, and no bug of the algorithm's."""


class Tape(Protocol):
    def read(self, address: int) -> int: ...
    def write(self, address: int, value: int) -> None: ...
    def emit(self, row: list[int]) -> None: ...
    def id_of(self, name: str) -> int: ...


def _word(value: int, where: str) -> int:
    value = as_int(value)
    if not WORD.least <= value <= WORD.most:
        raise TooLarge(f"a value in {where!r} does not fit in 64 bits; use fewer decimals")
    return value


class Array:
    """Cells of 64-bit integers. Each read and each write is one step."""

    def __init__(self, tape: Tape, name: str, start: int, size: int, fill: int = 0) -> None:
        self._tape, self._name, self._start, self._size = tape, name, start, size
        self._fill = fill  # cells start at 0, so they are stored XOR this

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[int]:
        return map(self.__getitem__, range(self._size))

    def __getitem__(self, index: int) -> int:
        return self._tape.read(self._address(index)) ^ self._fill

    def __setitem__(self, index: int, value: int) -> None:
        self._tape.write(self._address(index), _word(value, self._name) ^ self._fill)

    def _address(self, index: int) -> int:
        if not 0 <= index < self._size:
            raise IndexError(f"{self._name}[{index}] is outside its {self._size} cells")
        return self._start + as_int(index)


class Arc:
    """One way along an edge. `node` is the far end; each use of `weight` or `count` is a step."""

    def __init__(self, tape: Tape, place: int) -> None:
        self._tape, self._place = tape, place
        self.node = tape.read(HEADS + place)

    @property
    def weight(self) -> int:
        return self._tape.read(WEIGHTS + self._place)

    @property
    def count(self) -> int:
        return self._tape.read(COUNTS + self._place)


class Adjacent:
    """The far ends of some arcs: rising and each once. `in` is a binary search."""

    def __init__(self, tape: Tape, *lists: range) -> None:
        self._read = tape.read
        self._lists = [range(HEADS + places.start, HEADS + places.stop) for places in lists]
        self.arcs = sum(map(len, lists))  # parallel ones included

    def __iter__(self) -> Iterator[int]:
        return (node for node, _ in groupby(merge(*(map(self._read, cells) for cells in self._lists))))

    def __contains__(self, node: int) -> bool:
        for cells in self._lists:
            place = bisect_left(cells, node, key=self._read)
            if place < len(cells) and self._read(cells[place]) == node:
                return True
        return False


class Memory:
    """Nodes are the numbers from 0 to `nodes` - 1, in id order. docs/extending.md describes the rest."""

    def __init__(self, tape: Tape, shape: Shape, nodes: int, edges: int, table: TableColumns) -> None:
        self.nodes, self.edges, self.directed = nodes, edges, shape.directed
        self.found: dict[str, int | None] = {}  # what `node` was asked, and said
        self._tape, self._table, self._decimals = tape, table, shape.weight_decimals
        self._ids = Array(tape, "nodes", IDS, nodes)
        self._arrays = 0

    def array(self, name: str, size: int, fill: int = 0) -> Array:
        """A new array. Cells cost nothing until they are used."""
        if not 0 <= size <= 1 << INDEX_BITS:
            raise TooLarge(f"the array {name!r} would have {size} cells; the limit is 2^{INDEX_BITS}")
        if self._arrays == MAX_ARRAYS:
            raise ValueError(f"{name!r} is one array more than {MAX_ARRAYS}; make arrays outside loops")
        start = FIRST_OWN + (self._arrays << INDEX_BITS)
        self._arrays += 1
        return Array(self._tape, name, start, size, _word(fill, name))

    def node(self, name: str) -> int | None:
        """The node that a parameter names. If there is none, the answer lists the name as `missing`."""
        if name not in self.found:
            wanted = self._tape.id_of(name)
            place = bisect_left(range(self.nodes), wanted, key=self._id)
            self.found[name] = place if place < self.nodes and self._id(place) == wanted else None
        return self.found[name]

    def arcs(self, node: int) -> Iterator[Arc]:
        """The arcs out of a node, by far end and then by weight."""
        return (Arc(self._tape, place) for place in self._list(node, inward=False))

    def arcs_into(self, node: int) -> Iterator[Arc]:
        return (Arc(self._tape, place) for place in self._list(node, inward=True))

    def successors(self, node: int) -> Adjacent:
        return Adjacent(self._tape, self._list(node, inward=False))

    def predecessors(self, node: int) -> Adjacent:
        return Adjacent(self._tape, self._list(node, inward=True))

    def neighbors(self, node: int) -> Adjacent:
        """Whatever the direction."""
        ways = (False, True) if self.directed else (False,)
        return Adjacent(self._tape, *(self._list(node, inward=inward) for inward in ways))

    def amount(self, units: int) -> int | Decimal:
        """For the answer: a weight, or a sum of weights, in the user's units."""
        return in_user_units(as_int(units), self._decimals)

    def name(self, node: int) -> Witness:
        """For the answer: a node's proved name."""
        return Witness.of_node(self._id(node))

    def names(self, nodes: Iterable[int]) -> Witness:
        """For the answer: a list of proved names, cut short like any other witness."""
        rest = iter(nodes)
        ids = [self._id(node) for node in islice(rest, MAX_WITNESS_NODES)]
        return Witness(ids, len(ids) + sum(1 for _ in rest))

    def emit(self, *cells: int) -> None:
        """Add a row to the full table."""
        if len(cells) != len(self._table) or not cells:
            raise TypeError(f"emit got {len(cells)} values, but the table's columns are {list(self._table)}")
        columns = zip(self._table.items(), cells, strict=True)
        self._tape.emit(
            [self._ids[cell] if held == "node" else _word(cell, name) for (name, held), cell in columns]
        )

    def _id(self, node: int) -> int:
        return self._ids[node] % 2**64

    def _list(self, node: int, *, inward: bool) -> range:
        if not 0 <= node < self.nodes:
            raise IndexError(f"there is no node {node} among {self.nodes}")
        number = 2 * as_int(node) + (inward and self.directed)
        start = self._tape.read(LIST_ENDS + number - 1) if number else 0
        return range(start, self._tape.read(LIST_ENDS + number))
