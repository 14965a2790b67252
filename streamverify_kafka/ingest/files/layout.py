"""What the formats hand to the two reading paths, and what those hand back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from streamverify_kafka.algebra.columns import Ints
from streamverify_kafka.ingest.files.text import Lines, Progress
from streamverify_kafka.wire.updates import Shape, Updates


class Row(NamedTuple):
    """One update as it is written. None is a field that the file does not have."""

    line: int
    source: str
    target: str
    weight: str | None = None
    delta: str | None = None
    op: str | None = None
    time: str | None = None
    object: str | None = None  # in a matrix stream, where a row or column that it lacks is ABSENT
    key: str | None = None  # of the record that `load` makes


ROLES = Row._fields[1:-2]
ABSENT = "0"
LEFT_OUT = Row(0, "", "")  # this very object stands for a row that --where leaves out


@dataclass(frozen=True)
class Grid:
    """A format's promise to the fast path: a line of `width` plain fields is the row that `columns` picks."""

    delimiter: str
    width: int
    columns: Mapping[str, int]
    fixed: tuple[int, str] | None = None  # a column, and the text that it must hold for the promise to apply
    marks: tuple[str, ...] = ()  # no promise is made where these occur
    text: bool = False  # the promise extends to fields of text, less the space around them,
    header: str | None = None  # unless a source has this name


@dataclass(frozen=True)
class Layout:
    notes: list[str]  # for the description
    start: int  # the first line that `rows` reads
    rows: Callable[[Lines], Iterator[Row]]
    grid: Grid | None = None
    weighted: bool = False
    number: str = "weight"  # what messages call it
    has_times: bool = False
    has_keys: bool = False
    mapped: bool = False  # the weights of `rows` are not as the file spells them
    undirected: bool = False  # the file says so itself
    decimal_comma: bool | None = False  # None: each number must show which it has
    advice: str = ""  # what to add to the message about a bad field
    counts: tuple[int, int] | None = None  # a first row that may be a count of nodes and rows, not an edge
    edges: int | None = None  # how many the file says that it has
    largest_id: int | None = None  # likewise
    source: str | None = None
    target: str | None = None
    # In place of `rows`, for a format whose lines are not edges. Its weights are whole, or among `numbers`.
    blocks: Callable[[Shape, Progress | None], Iterator["Block"]] | None = None
    numbers: Callable[[], Iterator[Row]] = lambda: iter(())
    fits: Callable[[Updates], bool] = lambda _: True  # whether `rows` would let these lines pass as they are
    # The last step, for a format in which an update depends on its place in the file, or stands for two.
    arrange: Callable[[Iterator["Block"]], Iterator["Block"]] = lambda blocks: blocks
    size: tuple[int, int] | None = None  # the rows and columns that a matrix says it has


@dataclass(frozen=True)
class Block:
    updates: Updates
    times: Ints | None  # epoch milliseconds, if the file has them and they were asked for
    rounded: int  # updates whose weight had more decimals than the shape
    keys: list[bytes] | None = None
    filtered: int = 0  # rows that --where left out
