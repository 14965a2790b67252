"""A base: all that the verifier keeps of the tables that it has checked for one case of one query."""

from hashlib import sha256

import msgspec

from streamverify_kafka.checks.modes.incremental.committed import EMPTY
from streamverify_kafka.checks.parts.annotation import Balance
from streamverify_kafka.checks.parts.replay import Replay

ID_BYTES = 16


class Base(msgspec.Struct, frozen=True, array_like=True):
    """It is a true statement about one multiset of edges, so it never goes stale."""

    case: str = ""
    nodes: bytes = EMPTY  # the three roots
    edges: bytes = EMPTY
    names: bytes = EMPTY
    # Secret, like the fingerprints among them. Each is a signed integer of 32 bytes.
    totals: dict[str, bytes] = {}
    balances: list[tuple[Balance, bytes]] = []  # those that a walk's table has yet to settle
    verdict: str | None = None  # the one that made it

    @property
    def id(self) -> bytes:
        """A prover can work this out, and so tell whether it has the same tables."""
        roots = (sha256(part).digest() for part in (self.case.encode(), self.nodes, self.edges, self.names))
        return sha256(b"".join(roots)).digest()[:ID_BYTES]

    def __repr__(self) -> str:
        return f"<Base {self.id.hex()}>"

    def __rich_repr__(self) -> list[tuple[str, str]]:
        return [("id", self.id.hex())]


def case_of(replay: Replay) -> str:
    """No two cases of a kind have the same node table."""
    return ",".join(replay.node_table.columns)


def packed(number: int) -> bytes:
    return number.to_bytes(32, signed=True)


def unpacked(number: bytes) -> int:
    return int.from_bytes(number, signed=True)
