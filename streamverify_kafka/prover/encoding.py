"""Writing tables as chunks: the other half of `wire.chunks`."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count

import numpy as np
import zstandard

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.proofs.parts.listing import PAUSE, Declined, Listing
from streamverify_kafka.proofs.parts.size import too_large
from streamverify_kafka.wire import chunks
from streamverify_kafka.wire.chunks import Kind
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.sizes import MOST_BYTES

_SAMPLE_BYTES = 2048
_WORTHWHILE = 0.7


def encode_attempt(
    listings: Iterable[Listing],
    request: bytes,
    attempt: bytes,
    chunk_rows: int = chunks.MAX_ROWS,
    *,
    max_size: int = MOST_BYTES,
    on_too_large: Callable[[Declined], None] = lambda excuse: None,
) -> Iterator[bytes]:
    """The chunks of one attempt. If `listings` raises `Declined`, the last one says why.

    So it does in place of a chunk that would pass `max_size`, which the verifier would hold against us.
    Empty bytes are no chunk: they say that the proof waits for a challenge.
    """
    size, numbers = 0, count()
    for part in _bodies(listings, chunk_rows):
        if part is None:
            yield b""
            continue
        sequence, (kind, body) = next(numbers), part
        size += chunks.HEADER.size + len(body)
        if size > max_size and kind <= Kind.END:
            on_too_large(excuse := too_large(size, max_size))
            yield (
                chunks.HEADER.pack(chunks.MAGIC, request, attempt, sequence, Kind.DECLINED)
                + str(excuse).encode()
            )
            return
        yield chunks.HEADER.pack(chunks.MAGIC, request, attempt, sequence, kind) + body


def _bodies(listings: Iterable[Listing], chunk_rows: int) -> Iterator[tuple[Kind, bytes] | None]:
    packer = zstandard.ZstdCompressor(level=1)
    try:
        for listing in listings:
            yield from [None] if listing is PAUSE else _table(listing, chunk_rows, packer)
    except Declined as excuse:
        kind = Kind.NO_INPUT if excuse.code == Code.INPUT_UNAVAILABLE else Kind.DECLINED
        yield kind, str(excuse).encode(errors="replace")[: chunks.MAX_EXCUSE_BYTES]
    else:
        yield Kind.END, b""


def _table(listing: Listing, step: int, packer: zstandard.ZstdCompressor) -> Iterator[tuple[Kind, bytes]]:
    start, total = 0, len(listing)
    while True:
        end = min(start + step, total)
        if wide := [name for name, held in listing.table.columns.items() if held.wide]:
            words = max(_words(listing.columns[name][start:end]) for name in wide)
            step = min(step, chunks.MAX_WORDS // words)
            end = min(start + step, total)
        body = _rows(listing, slice(start, end), packer)
        if chunks.HEADER.size + len(body) > chunks.MAX_CHUNK_BYTES:
            step = max((end - start) * chunks.MAX_CHUNK_BYTES * 7 // (8 * len(body)), 1)
            continue
        yield Kind.LAST_ROWS if end == total else Kind.ROWS, body
        if end == total:
            return
        start = end


def _rows(listing: Listing, part: slice, packer: zstandard.ZstdCompressor) -> bytes:
    table = listing.table
    pieces = [chunks.TABLE_HEADER.pack(len(table.name), part.stop - part.start, len(table.columns))]
    pieces.append(table.name.encode())
    for name, held in table.columns.items():
        values = listing.columns[name][part].astype(held.dtype, copy=False)
        pieces += (_wide_column if held.wide else _column)(values, packer)
    return b"".join([*pieces, *listing.texts[part]])


def _words(values: Column) -> int:
    return max(int(values.max(initial=0)), ~int(values.min(initial=0))).bit_length() // 64 + 1


def _wide_column(values: Column, packer: zstandard.ZstdCompressor) -> Iterator[bytes]:
    words = _words(values)
    yield bytes([words - 1])
    if words == 1:
        yield from _column(values.astype(np.int64), packer)
        return
    data = b"".join(int(value).to_bytes(8 * words, "little", signed=True) for value in values)
    for word in np.frombuffer(data, "<i8").reshape(-1, words).T:
        yield from _column(word.copy(), packer)


def _column(values: Column, packer: zstandard.ZstdCompressor) -> Iterator[bytes]:
    least, most = (int(values.min()), int(values.max())) if len(values) else (0, 0)
    if least == most:
        yield chunks.COLUMN_HEADER.pack(0, least % 2**64, 0)
        return
    rising = bool((values[:-1] <= values[1:]).all())
    offsets = values.view(np.uint64) - np.uint64(least % 2**64)
    if rising:
        offsets = np.diff(offsets, prepend=np.uint64(0))
    planes = (int(offsets.max()).bit_length() + 7) // 8
    yield chunks.COLUMN_HEADER.pack(rising, least % 2**64, planes)
    digits = offsets.astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)
    for place in range(planes):
        plane = _packed(digits[:, place].tobytes(), packer)
        yield chunks.LENGTH.pack(len(plane)) + plane


def _packed(plane: bytes, packer: zstandard.ZstdCompressor) -> bytes:
    """A plane of full length is read as it stands, which beats a small saving in bytes."""
    sample = plane[:_SAMPLE_BYTES]
    if len(plane) > 2 * len(sample) and len(packer.compress(sample)) > _WORTHWHILE * len(sample):
        return plane
    return min(plane, packer.compress(plane), key=len)
