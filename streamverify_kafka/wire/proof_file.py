"""A proof file: its magic and version, then each chunk behind its length."""

from collections.abc import Iterable, Iterator
from typing import IO

from streamverify_kafka.wire.chunks import LENGTH, MAX_CHUNK_BYTES
from streamverify_kafka.wire.rejection import well_formed

MAGIC = b"SVPROOF\x01"


def write_proof(chunks: Iterable[bytes], file: IO[bytes]) -> None:
    file.write(MAGIC)
    for chunk in chunks:
        file.write(LENGTH.pack(len(chunk)) + chunk)


def read_proof(file: IO[bytes]) -> Iterator[bytes]:
    well_formed(file.read(len(MAGIC)) == MAGIC, "the file is not a proof in format 1")
    while prefix := file.read(LENGTH.size):
        size = int.from_bytes(prefix, "little")
        # Reading one byte past the limit is enough to refuse a chunk, whatever length it claims.
        chunk = file.read(min(size, MAX_CHUNK_BYTES + 1))
        well_formed(len(prefix) == LENGTH.size and len(chunk) == size, "a chunk is not of its stated length")
        yield chunk
