"""A graph file, opened: its shape, how it is read, and its updates block by block."""

from collections.abc import Iterator
from functools import reduce
from operator import or_
from pathlib import Path

from msgspec import UNSET, structs

from streamverify_kafka.ingest.files import fast, formats, general
from streamverify_kafka.ingest.files.decimals import Extent, may_hold_fraction
from streamverify_kafka.ingest.files.layout import Block, Layout
from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Lines, Progress, Text
from streamverify_kafka.wire.updates import Shape

_FEWEST_COUNTED_ROWS = 1000  # in a smaller file, a first edge may equal the row count by chance
_SPARE_LINES = 100  # blank lines and comments among counted rows


class GraphFile:
    """Made by `open_graph`. A bad line raises InputError there, or when `blocks` reaches it."""

    def __init__(self, text: Text, layout: Layout, shape: Shape, description: str) -> None:
        self._text = text
        self._layout = layout
        self.shape = shape
        self.description = description
        self.source = layout.source
        self.target = layout.target
        self.has_times = layout.has_times
        self.size = text.size
        self.guesses = text.guesses

    def blocks(
        self, *, with_times: bool = False, progress: Progress | None = None, hashed: bool = True
    ) -> Iterator[Block]:
        """The updates in the file's order, from its start. `progress` gets the bytes on disk read so far.

        Unless `hashed`, a graph's names are checked but its ids and mentions mean nothing.
        """
        count, declared = 0, self._layout.edges
        for block in self._layout.arrange(self._read(with_times and self.has_times, progress, hashed)):
            count += len(block.updates)
            yield block
        if declared is not None and count != declared:
            raise self._text.error(
                None, f"the 'p' line promises {declared} edges, but there are {count}; is the file complete?"
            )

    def _read(self, with_times: bool, progress: Progress | None, hashed: bool) -> Iterator[Block]:
        text, layout = self._text, self._layout
        if layout.blocks is not None:
            yield from layout.blocks(self.shape, progress)
            return
        chunks = text.chunks(layout.start, progress)
        for chunk in chunks:
            if not layout.has_keys and (
                block := fast.read_block(
                    chunk.data, layout, self.shape, with_times, hashed or self.shape.matrix
                )
            ):
                yield block
                continue
            rows = layout.rows(Lines(chunk, chunks))
            yield from general.read_blocks(text, layout, rows, self.shape, with_times)


def open_graph(
    path: Path,
    options: FileOptions = FileOptions(),  # noqa: B008 (it is frozen)
    key: str | None = None,
) -> GraphFile:
    """`key` is the name or the number of a column that gives each block its `keys`."""
    options.check()
    text = Text(path, options.encoding)
    layout = formats.detect(text, options, key)
    if key is not None and not layout.has_keys:
        raise text.error(None, f"this is {layout.notes[0]}, to which --key does not apply; leave it out")
    decimals, remark = options.decimals, ""
    if decimals is None:
        extent = reduce(or_, extents(text, layout), Extent())
        decimals = extent.decimals(options.additive or options.vectors)
        remark = f" (rounded from {extent.places})" if decimals < extent.places else ""
    shape = Shape(not (options.undirected or layout.undirected), decimals, options.nodes, options.additive)
    shape = structs.replace(shape, fold_case=options.fold_case or UNSET)
    if options.vectors:
        shape = Shape(True, decimals, options.dimension, additive=True, vectors=True)

    notes = [layout.notes[0], *["gzipped"] * text.gzipped, text.encoding, *layout.notes[1:]]
    unweighted = "every amount is 1" if shape.vectors else "no weights"
    notes.append(f"{decimals} decimal{'s' * (decimals != 1)}{remark}" if layout.weighted else unweighted)
    way = "directed" if shape.directed else "undirected" + " as the file says" * layout.undirected
    notes.append("vectors" if shape.vectors else way)
    graph = GraphFile(text, layout, shape, "; ".join(notes))
    if layout.counts is not None and _is_count(text, layout.start, graph, *layout.counts):
        raise text.error(
            layout.start,
            f"{layout.counts[1]} is the number of rows below, so this looks like a count and not an edge; "
            f"pass --skip-lines {layout.start}, or --no-header if it is an edge",
        )
    return graph


def extents(text: Text, layout: Layout, *, whole_too: bool = False) -> Iterator[Extent]:
    """Of one part of the file after another. A file of whole numbers needs none for its own sake."""
    delimiter = layout.grid.delimiter if layout.grid else None
    fractions = (may_hold_fraction(data, delimiter) for _, data in text.chunks(layout.start))
    if layout.blocks:
        yield general.measure(text, layout, layout.numbers())
    elif layout.weighted and (whole_too or layout.mapped or any(fractions)):
        chunks = text.chunks(layout.start)
        for chunk in chunks:
            found = fast.measure(chunk.data, layout)
            yield found or general.measure(text, layout, layout.rows(Lines(chunk, chunks)))


def _is_count(text: Text, start: int, graph: GraphFile, nodes: int, rows: int) -> bool:
    """Whether just `rows` rows follow the first, none of which has a node of that name."""
    if rows < _FEWEST_COUNTED_ROWS or not nodes // 2 <= rows <= nodes * nodes:
        return False
    # Counting lines is far cheaper than reading them, and settles nearly every file.
    last = None
    for last in text.chunks(start):
        if last.line - start > rows + _SPARE_LINES:
            return False
    if last is None or last.line - start + last.data.count(b"\n") <= rows:
        return False
    count = mentions = 0
    for block in graph.blocks():
        count += len(block.updates)
        mentions += int((block.updates.source == rows).sum() + (block.updates.target == rows).sum())
    return count == rows + 1 and mentions == 1
