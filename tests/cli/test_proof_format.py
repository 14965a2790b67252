"""A proof written from docs/provers/ alone, with none of the package's code, must be accepted."""

import struct
from hashlib import blake2b, sha256
from pathlib import Path

import zstandard


def column(values):
    words = b"".join(struct.pack("<Q", value % 2**64) for value in values)
    planes = (struct.pack("<I", len(values)) + words[place::8] for place in range(8))
    return struct.pack("<BQB", 0, 0, 8) + b"".join(planes)


def table(name, rows, text=b""):
    head = struct.pack("<BIB", len(name), len(rows), len(rows[0])) + name
    return 1, head + b"".join(map(column, zip(*rows, strict=True))) + text


def write_proof(bodies):
    chunks = [
        b"SVA\x01" + bytes(24) + struct.pack("<IB", sequence, kind) + body
        for sequence, (kind, body) in enumerate(bodies)
    ]
    Path("proof").write_bytes(b"SVPROOF\x01" + b"".join(struct.pack("<I", len(c)) + c for c in chunks))


def test_a_proof_from_the_manual(run):
    digest = blake2b(b"ann", digest_size=32).digest()
    ann = int.from_bytes(digest[:8], "little") | 2**63
    Path("graph").write_text("source,target,weight\nann,1,2.5\n1,2,-1\n1,2,-1\n")
    one, two, source = (1, 1, 25), (2, 1, 15), (ann, 1, 0)  # id, reached, distance
    bodies = [
        table(b"case", [(0,)]),
        table(b"nodes", [(*one, 2, 1, 1), (*two, 1, 2, 0), (*source, 1, 0, 1)]),
        table(b"edges", [(*one, *two, 0, -10, 2, 2), (*one, *source, 1, 25, 1, 1)]),
        table(b"names", [(1, 3)], b"ann"),
        (2, b""),
    ]
    write_proof(bodies)

    result = run("verify graph shortest_paths --source ann --annotation proof --json")
    assert result.answer["table"]["digest"] == sha256(struct.pack("<6Q", 1, 25, 2, 15, ann, 0)).hexdigest()
    assert result.verdict["proof"]["names_digest"] == sha256(digest).hexdigest()


def test_a_walk_in_two_chunks_with_a_compressed_column(run):
    Path("graph").write_text("300 302\n302 301\n301 300\n")
    # The ids 300 and 302, as a base and one zstd plane of differences.
    plane = zstandard.compress(bytes([0, 2]))
    start = struct.pack("<BIB", 5, 2, 1) + b"cycle" + struct.pack("<BQBI", 1, 300, 1, len(plane)) + plane
    bodies = [
        table(b"case", [(1,)]),
        table(b"nodes", [(node, 2, 1) for node in (300, 301, 302)]),
        table(b"edges", [(300, 301, 1, 1, 1, 1), (300, 302, 0, 1, 1, 1), (301, 302, 1, 1, 1, 1)]),
        (0, start),
        table(b"cycle", [(301,)]),
        (1, struct.pack("<BIB", 5, 0, 2) + b"names" + 2 * column([])),
        (2, b""),
    ]
    write_proof(bodies)
    assert run("verify graph dag --annotation proof --json").answer["cycle"] == ["300", "302", "301"]
