"""A matrix file, opened, with that of its vector if it has one. No digit is lost unless a flag says so."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from pathlib import Path

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import formats, operand
from streamverify_kafka.ingest.files.decimals import Extent
from streamverify_kafka.ingest.files.graph import GraphFile, extents
from streamverify_kafka.ingest.files.layout import Block, Layout
from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Progress, Text
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.updates import Shape

Part = tuple[Text, Layout]


def open_matrix(
    path: Path,
    options: FileOptions = FileOptions(),  # noqa: B008 (it is frozen)
    vector: Path | None = None,
    *,
    needs_vector: bool = False,
) -> GraphFile:
    """`vector` is the file of x. Of the options, only those about encodings and numbers apply to it."""
    options.check()
    if options.undirected or options.vectors or options.nodes is not None:
        raise InputError(
            "--undirected, --nodes and --vectors are not for a matrix; x is given by --vector FILE"
        )
    text = Text(path, options.encoding)
    layout = formats.detect_matrix(text, options)
    parts = [(text, layout)]
    if vector is not None:
        other = Text(vector, options.encoding)
        own = FileOptions(decimal_comma=options.decimal_comma, comments=options.comments)
        parts.append((other, operand.layout(other, own, layout.size[1] if layout.size else None)))
    elif needs_vector and (layout.size or layout.blocks):
        raise text.error(None, "this format holds no vector x to multiply by; pass --vector FILE")

    extent = _extent(parts) if options.decimals is None else Extent(options.decimals)
    decimals = extent.decimals(additive=True)
    remark = f" (rounded from {extent.places}, to keep the largest in range)" * (decimals < extent.places)
    shape = Shape(directed=True, weight_decimals=decimals, additive=True, matrix=True)
    notes = [_describe(text, layout), f"{decimals} decimal{'s' * (decimals != 1)}{remark}", "matrix"]
    if vector is None:
        return GraphFile(text, layout, shape, "; ".join(notes))
    notes.append(f"x from {parts[1][0].name} ({_describe(*parts[1])})")
    return _WithVector(parts[0], parts[1], shape, "; ".join(notes))


def _describe(text: Text, layout: Layout) -> str:
    return "; ".join([layout.notes[0], *["gzipped"] * text.gzipped, text.encoding, *layout.notes[1:]])


def _extent(parts: Sequence[Part]) -> Extent:
    """One file's whole numbers must leave room for the other's decimals."""
    found = (each for part in parts for each in extents(*part, whole_too=len(parts) > 1))
    return reduce(or_, found, Extent())


class _WithVector(GraphFile):
    def __init__(self, matrix: Part, vector: Part, shape: Shape, description: str) -> None:
        super().__init__(*matrix, shape, description)
        self._vector = vector
        self.size += vector[0].size
        self.guesses += vector[0].guesses

    def blocks(
        self, *, with_times: bool = False, progress: Progress | None = None, hashed: bool = True
    ) -> Iterator[Block]:
        text, layout = self._vector
        first, last = 1, 0
        for block in super().blocks(with_times=with_times, progress=progress, hashed=hashed):
            updates = block.updates
            if updates.object is not None and self._layout.size is None:
                if (updates.object == Object.X).any():
                    raise self._text.error(None, "this has entries of x of its own; leave out --vector")
                columns = updates.target[updates.object == Object.A]
                first, last = int(columns.min(initial=first)), int(columns.max(initial=last))
            yield block
        # A numbered vector would silently miss columns that have names, or that count from 0.
        if layout.size and self._layout.size is None and (first, last) != (1, layout.size[1]):
            if last >= FIRST_TEXT_ID:
                raise text.error(
                    None, "the matrix's columns have names, so give the vector as name,amount rows"
                )
            raise operand.mismatch(text, layout.size[1], f"the matrix has the columns {first} to {last}")
        done = self._text.size
        advance = None if progress is None else lambda size: progress(done + size)
        yield from GraphFile(text, layout, self.shape, "").blocks(progress=advance)
