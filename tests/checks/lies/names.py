from dataclasses import replace
from hashlib import blake2b

from streamverify_kafka.wire import names
from streamverify_kafka.wire.rejection import Code
from tests.checks.draft import name_sheet
from tests.checks.lies import abuse, lie
from tests.checks.problem import Problem

NOT_THE_NAMES = "the listed names are not the stream's", Code.FINGERPRINT_MISMATCH


def hash_names_by(monkeypatch, function) -> None:
    """Put a function from a name's bytes to its digest in place of BLAKE2b."""

    class Hash:
        def __init__(self, name=b"", digest_size=None):
            self.name = name

        def copy(self):
            return Hash(self.name)

        def update(self, more):
            self.name += more

        def digest(self):
            return function(self.name)

    monkeypatch.setattr(names, "blake2b", Hash)


def collide(monkeypatch) -> None:
    """Give "alice" and "mallory" one id, while the rest of their digests still differ."""

    def weakened(name: bytes) -> bytes:
        return blake2b(name.replace(b"mallory", b"alice")).digest()[:8] + blake2b(name).digest()[8:32]

    hash_names_by(monkeypatch, weakened)


@lie(*NOT_THE_NAMES)
def names_withheld_so_that_ids_show():
    problem = Problem("dag", [("alice", "alice")])
    sheets = problem.sheets()
    sheets[-1].rows.clear()
    return problem, sheets


@lie(*NOT_THE_NAMES)
def witness_renamed_to_a_colliding_name(monkeypatch):
    collide(monkeypatch)
    return Problem("dag", [("alice", "alice")]), Problem("dag", [("mallory", "mallory")]).sheets()


@lie(*NOT_THE_NAMES)
def deletion_under_a_colliding_name_hides_an_edge(monkeypatch):
    collide(monkeypatch)
    return Problem("dag", [("alice", "alice"), ("mallory", "mallory", 1, -1)]), Problem("dag", []).sheets()


@lie("two names share an id, or are out of order")
def colliding_names_merged_into_one_node(monkeypatch):
    collide(monkeypatch)
    problem = Problem("components", [("alice", 1), ("mallory", 2)])
    merged = Problem("components", [("alice", 1), ("alice", 2)])
    return problem, [*merged.sheets()[:-1], name_sheet(problem)]


@lie("a name in the query shares its id with another node")
def missing_source_answered_as_its_namesake(monkeypatch):
    collide(monkeypatch)
    problem = Problem("bfs", [("alice", 1)], {"source": "mallory"})
    return problem, replace(problem, params={"source": "alice"}).sheets()


@lie("a name in the query shares its id with another node")
def missing_source_answered_as_a_namesake_that_sorts_later(monkeypatch):
    collide(monkeypatch)
    problem = Problem("bfs", [("mallory", 1)], {"source": "alice"})
    return problem, replace(problem, params={"source": "mallory"}).sheets()


@abuse(*NOT_THE_NAMES)
def name_invented_for_a_stream_of_numbers():
    problem = Problem("dag", [(1, 2)])
    return problem, [*problem.sheets()[:-1], name_sheet(Problem("dag", [("alice", 1)]))]
