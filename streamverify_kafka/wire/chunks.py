"""Annotation chunks, read from untrusted bytes. docs/provers/protocol.md gives the layout.

Lengths are settled before anything is allocated, and ranges before anything is computed. What a chunk
expands to is at most MAX_ROWS rows of the table that the verifier itself expects.
"""

import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import zstandard

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.wire.rejection import Code, Rejected, well_formed
from streamverify_kafka.wire.tables import NODE, Rows, Table

MAGIC = b"SVA\x01"
MAX_ROWS = 2**15
MAX_CHUNK_BYTES = 2**19
MAX_EXCUSE_BYTES = 1000
MAX_WORDS = 2**16  # in one wide column of one chunk

HEADER = struct.Struct("<4s16s8sIB")  # magic and version, request, attempt, sequence number, kind
TABLE_HEADER = struct.Struct("<BIB")  # bytes in the table's name, rows, columns
COLUMN_HEADER = struct.Struct("<BQB")  # 1 if the values are differences, base, byte planes
LENGTH = struct.Struct("<I")


class Kind(IntEnum):
    ROWS = 0
    LAST_ROWS = 1  # of this table
    END = 2
    DECLINED = 3
    NO_INPUT = 4


@dataclass(frozen=True)
class Chunk:
    request: bytes
    attempt: bytes
    sequence: int
    kind: Kind
    body: memoryview


def addressee(data: bytes) -> bytes:
    """The id of the request that these bytes claim to answer, without looking any further."""
    return data[4:20]


def parse_chunk(data: bytes) -> Chunk:
    well_formed(len(data) <= MAX_CHUNK_BYTES, "a chunk is too large", at=f"{len(data)} > {MAX_CHUNK_BYTES}")
    reader = _Reader(memoryview(data))
    magic, request, attempt, sequence, kind = HEADER.unpack(reader.take(HEADER.size))
    well_formed(magic == MAGIC, "a chunk is not in annotation format 1")
    well_formed(kind <= max(Kind), "a chunk is of an unknown kind", at=kind)
    return Chunk(request, attempt, sequence, Kind(kind), reader.rest)


def table_name(chunk: Chunk) -> str | None:
    if chunk.kind > Kind.LAST_ROWS:
        return None
    reader = _Reader(chunk.body)
    size, _, _ = TABLE_HEADER.unpack(reader.take(TABLE_HEADER.size))
    return bytes(reader.take(size)).decode("ascii", "replace")


def row_count(chunk: Chunk) -> int:
    """How many rows decoding this chunk could give, without decoding it."""
    if chunk.kind > Kind.LAST_ROWS:
        return 0
    rows: int = TABLE_HEADER.unpack(_Reader(chunk.body).take(TABLE_HEADER.size))[1]
    return min(rows, MAX_ROWS)


def decode_rows(chunk: Chunk, table: Table) -> Rows:
    found = table_name(chunk)
    well_formed(found == table.name, "a table is out of place", at=f"got {found!r}, wanted {table.name!r}")
    reader = _Reader(chunk.body)
    name_size, rows, width = TABLE_HEADER.unpack(reader.take(TABLE_HEADER.size))
    reader.take(name_size)
    well_formed(rows <= MAX_ROWS, "a chunk has too many rows", at=f"{rows} > {MAX_ROWS}")
    well_formed(rows > 0 or chunk.kind == Kind.LAST_ROWS, "a chunk is empty but does not end its table")
    wanted = len(table.columns)
    well_formed(width == wanted, "a table has the wrong columns", at=f"got {width}, wanted {wanted}")
    unpacker = zstandard.ZstdDecompressor()
    columns = {}
    for name, allowed in table.columns.items():
        if allowed.wide:
            columns[name], surely_within = _wide_column(reader, rows, unpacker), False
        else:
            words, base, spread = _column(reader, rows, unpacker)
            columns[name] = words.view(allowed.dtype)
            # Values are base + offset modulo 2^64, so a base in range with room for the spread settles it.
            surely_within = (
                allowed == NODE or (base - allowed.least) % 2**64 + spread <= allowed.most - allowed.least
            )
        well_formed(
            rows == 0
            or surely_within
            or allowed.least <= int(columns[name].min()) <= int(columns[name].max()) <= allowed.most,
            "a value is out of range",
            at=f"{table.name}.{name}",
        )
    text = bytes(reader.take(int(columns["length"].sum()))) if table.text else b""
    well_formed(not reader.rest, "bytes follow a chunk's last column")
    return Rows(columns, text)


class _Reader:
    def __init__(self, data: memoryview) -> None:
        self.rest = data

    def take(self, size: int) -> memoryview:
        well_formed(size <= len(self.rest), "a chunk is cut short")
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken


def _column(reader: _Reader, rows: int, unpacker: zstandard.ZstdDecompressor) -> tuple[Column, int, int]:
    """The words, their base, and a bound on what was added to it. Sums may wrap at 64 bits."""
    differences, base, planes = COLUMN_HEADER.unpack(reader.take(COLUMN_HEADER.size))
    well_formed(differences <= 1 and planes <= 8, "a column has an unknown encoding")
    if planes == 0 and not differences:
        return np.full(rows, base, np.uint64), base, 0
    width = 1 << max(planes - 1, 0).bit_length()  # the narrowest integer type that holds them
    digits = np.zeros((rows, width), np.uint8)
    for place in range(planes):
        (size,) = LENGTH.unpack(reader.take(LENGTH.size))
        plane = reader.take(size)
        digits[:, place] = np.frombuffer(plane if size == rows else _inflate(plane, rows, unpacker), np.uint8)
    narrow = digits.view(f"<u{width}").reshape(rows)
    spread = int(narrow.max(initial=0)) * (rows if differences else 1)
    values: Column = narrow.astype(np.uint64, copy=False)
    if differences:
        np.cumsum(values, out=values)
    if base:
        values += np.uint64(base)
    return values, base, spread


def _wide_column(reader: _Reader, rows: int, unpacker: zstandard.ZstdDecompressor) -> Column:
    """Two's complement, as a column for each 64-bit word, lowest first."""
    words = reader.take(1)[0] + 1
    well_formed(rows * words <= MAX_WORDS, "a wide column has too many words", at=f"{rows} rows of {words}")
    parts = [_column(reader, rows, unpacker)[0] for _ in range(words)]
    if words == 1:
        return parts[0].view(np.int64).astype(object)
    numbers = np.stack(parts, axis=1).astype("<u8", copy=False).view(f"V{8 * words}").ravel().tolist()
    return np.array([int.from_bytes(number, "little", signed=True) for number in numbers], object)


def _inflate(frame: memoryview, size: int, unpacker: zstandard.ZstdDecompressor) -> bytes:
    try:
        # The library allocates whatever size the frame declares, so that is the number to check.
        declared = zstandard.frame_content_size(frame)
        well_formed(declared == size, "a column has the wrong length", at=f"got {declared}, wanted {size}")
        return unpacker.decompress(frame, allow_extra_data=False)
    except zstandard.ZstdError:
        raise Rejected(Code.MALFORMED, "a column is not a valid zstd frame") from None
