"""Solutions that speak of "z", which is no node, but whose digest is made to resemble a node's."""

from hashlib import blake2b

from streamverify_kafka.checks.parts.solutions import NAME_ROSTER
from streamverify_kafka.wire.names import name_digest
from streamverify_kafka.wire.rejection import Code
from tests.checks.lies import abuse
from tests.checks.lies.names import hash_names_by
from tests.solutions.liar import Solved, sheet

OTHER_NAME = abuse("a name in the solution is not the graph's", Code.CHECK_FAILED)
OTHER_ROSTER = abuse("the roster of names is not the stream's", Code.FINGERPRINT_MISMATCH)
B = name_digest(b"b")


def forge(monkeypatch, **digests: bytes) -> None:
    hash_names_by(
        monkeypatch, lambda name: digests.get(name.decode(), blake2b(name, digest_size=32).digest())
    )


def hops(*wrong: tuple):
    return Solved("bfs", [("a", "b")], {"source": "a"}, rows=[("a", 0), ("b", 1)]).passing_off(wrong)


def impostor(monkeypatch, word: int, true: bytes = B):
    """With "z" in place of "b". Their digests differ in this word alone."""
    forge(monkeypatch, b=true, z=true[: 8 * word] + bytes(8) + true[8 * word + 8 :])
    return hops(("a", 0), ("z", 1))


@OTHER_NAME
def name_with_the_id_of_one_node_and_the_rest_of_another(monkeypatch):
    forge(monkeypatch, z=name_digest(b"a")[:8] + B[8:])
    asked, sheets = hops(("z", 0), ("b", 1))
    for row in sheet(sheets, NAME_ROSTER).rows:
        row["uses"] = 2 * (row["text"] == b"b")
    return asked, sheets


@OTHER_NAME
def name_with_another_second_word(monkeypatch):
    return impostor(monkeypatch, 1)


@OTHER_NAME
def name_with_another_third_word(monkeypatch):
    return impostor(monkeypatch, 2)


@OTHER_NAME
def name_with_another_fourth_word(monkeypatch):
    return impostor(monkeypatch, 3)


def impostor_passed_off_as_a_number(monkeypatch, first_word: bytes):
    asked, sheets = impostor(monkeypatch, 1, first_word + B[8:])
    next(row for row in sheet(sheets, NAME_ROSTER).rows if row["text"] == b"b")["uses"] = 0
    return asked, sheets


@OTHER_NAME
def name_that_shares_the_least_text_id(monkeypatch):
    return impostor_passed_off_as_a_number(monkeypatch, bytes(8))


@OTHER_NAME
def name_that_shares_the_greatest_text_id(monkeypatch):
    return impostor_passed_off_as_a_number(monkeypatch, b"\xff" * 8)


@OTHER_ROSTER
def name_that_shares_an_id_in_the_roster(monkeypatch):
    asked, sheets = impostor(monkeypatch, 1)
    next(row for row in sheet(sheets, NAME_ROSTER).rows if row["text"] == b"b")["text"] = b"z"
    return asked, sheets


def with_roster(unreached: int | str, rows: list[dict]):
    """No names have the fingerprint 0, so under any key these two lies miss on opposite sides."""
    asked = Solved("bfs", [(unreached, 1)], {"source": "1"}, rows=[(1, 0)])
    sheets = asked.sheets()
    sheet(sheets, NAME_ROSTER).rows = rows
    return asked, sheets


@OTHER_ROSTER
def only_name_left_out_of_the_roster():
    return with_roster("a", [])


@OTHER_ROSTER
def name_in_the_roster_of_a_stream_without_any():
    return with_roster(2, [{"mentions": 1, "length": 1, "text": b"z", "uses": 0}])
