"""Chunks written byte by byte, apart from the prover's encoder."""

import struct
from collections.abc import Iterable


def chunk(kind: int, body: bytes = b"") -> bytes:
    return b"SVA\x01" + bytes(28) + bytes([kind]) + body


def renumbered(chunks: Iterable[bytes]) -> list[bytes]:
    return [data[:28] + struct.pack("<I", number) + data[32:] for number, data in enumerate(chunks)]


def table(name: str, rows: int, *columns: bytes) -> bytes:
    return struct.pack("<BIB", len(name), rows, len(columns)) + name.encode() + b"".join(columns)


def column(base: int, *planes: bytes, differences: int = 0) -> bytes:
    header = struct.pack("<BQB", differences, base, len(planes))
    return header + b"".join(struct.pack("<I", len(plane)) + plane for plane in planes)
