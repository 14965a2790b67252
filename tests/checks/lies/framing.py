import io

import zstandard

from streamverify_kafka.checks.kinds.dag import RANKED
from streamverify_kafka.wire import chunks
from streamverify_kafka.wire.chunks import MAX_ROWS, Kind
from streamverify_kafka.wire.proof_file import write_proof
from streamverify_kafka.wire.updates import Shape
from tests.checks.draft import Draft
from tests.checks.framing import chunk, column, renumbered, table
from tests.checks.lies import abuse
from tests.checks.problem import Problem

PROBLEM = Problem("dag", [(1, 2), (1, 2)])
CASE = table("case", 1, column(0))


def opening_with(*first: bytes):
    """An honest proof, with these chunks in place of its first."""
    return PROBLEM, renumbered([*first, *PROBLEM.chunks()[1:]])


def proof_file() -> bytearray:
    file = io.BytesIO()
    write_proof(PROBLEM.chunks(), file)
    return bytearray(file.getvalue())


@abuse("a chunk is too large")
def oversized_chunk(monkeypatch):
    problem = Problem("dag", [(f"{node:01024}", 0) for node in range(513)])
    with monkeypatch.context() as unlimited:
        unlimited.setattr(chunks, "MAX_CHUNK_BYTES", 2**30)
        return problem, problem.chunks()


@abuse("a chunk has too many rows")
def few_bytes_that_expand_to_many_rows():
    problem = Problem("dag", [], shape=Shape(nodes=MAX_ROWS + 1))
    return problem, problem.chunks(MAX_ROWS + 1)


@abuse("a table has too many rows")
def table_padded_with_edges_of_count_zero():
    draft = Draft(PROBLEM, RANKED, case=0).label(rank=[0, 1])
    return PROBLEM, draft.with_edge(3, 4, count=0).with_edge(5, 6, count=0).sheets()


@abuse("a chunk is empty but does not end its table")
def stalling_with_empty_chunks():
    return opening_with(chunk(Kind.ROWS, table("case", 0, column(0))), chunk(Kind.LAST_ROWS, CASE))


@abuse("a column has the wrong length")
def compression_bomb():
    return opening_with(chunk(Kind.LAST_ROWS, table("case", 1, column(0, zstandard.compress(bytes(2**22))))))


@abuse("a chunk is not in annotation format 1")
def later_format_version():
    return opening_with(b"SVA\x02" + chunk(Kind.LAST_ROWS, CASE)[4:])


@abuse("a chunk is of an unknown kind")
def unknown_chunk_kind():
    return opening_with(chunk(max(Kind) + 1, CASE))


@abuse("a table is out of place")
def table_of_another_name():
    return opening_with(chunk(Kind.LAST_ROWS, table("edges", 1, column(0))))


@abuse("a table has the wrong columns")
def column_count_misstated():
    return opening_with(chunk(Kind.LAST_ROWS, table("case", 1, column(0), b"")))


@abuse("a table lacks its one row")
def no_certificate_chosen():
    return opening_with(chunk(Kind.LAST_ROWS, table("case", 0, column(0))))


@abuse("a column has an unknown encoding")
def unknown_difference_order():
    return opening_with(chunk(Kind.LAST_ROWS, table("case", 1, column(0, differences=2))))


@abuse("a column has an unknown encoding")
def values_of_nine_bytes():
    return opening_with(chunk(Kind.LAST_ROWS, table("case", 1, column(0, *[b"\0"] * 9))))


@abuse("a chunk is cut short")
def truncated_chunk():
    return opening_with(chunk(Kind.LAST_ROWS, CASE[:-1]))


@abuse("bytes follow a chunk's last column")
def bytes_after_the_last_column():
    return opening_with(chunk(Kind.LAST_ROWS, CASE + b"\0"))


@abuse("a chunk is repeated, missing or out of order")
def sequence_number_used_twice():
    return PROBLEM, [*PROBLEM.chunks()[:-1], chunk(Kind.END)]


@abuse("something follows the last table")
def extra_table_in_place_of_the_end_marker():
    return PROBLEM, renumbered([*PROBLEM.chunks()[:-1], chunk(Kind.LAST_ROWS, CASE)])


@abuse("something follows the last table")
def end_marker_with_a_body():
    return PROBLEM, renumbered([*PROBLEM.chunks()[:-1], chunk(Kind.END, b"\0")])


@abuse("something follows the end marker")
def chunk_after_the_end_marker():
    return PROBLEM, renumbered([*PROBLEM.chunks(), chunk(Kind.END)])


@abuse("the file is not a proof in format 1")
def later_file_version():
    file = proof_file()
    file[7] = 2
    return PROBLEM, bytes(file)


@abuse("a chunk is not of its stated length")
def chunk_claims_gigabytes():
    file = proof_file()
    file[-len(chunk(Kind.END)) - 1] = 0xFF
    return PROBLEM, bytes(file)
