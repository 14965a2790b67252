"""A reader's request to the provers for a committed table. docs/provers/tables.md describes the exchange."""

from typing import Annotated

import msgspec

from streamverify_kafka.wire.messages import MAX_QUESTION_BYTES
from streamverify_kafka.wire.solution import PART_MAGIC

# It has the form of a solution's rows under a tag that nobody draws, so every verifier passes over it.
PREFIX = PART_MAGIC + b"table-request-v1"


class TableRequest(msgspec.Struct, frozen=True, kw_only=True):
    id: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{32}\Z")]
    partition: Annotated[int, msgspec.Meta(ge=0)]  # of the annotations topic, for the reply
    digests: Annotated[list[str], msgspec.Meta(max_length=8)]  # the first that the prover has

    def to_bytes(self) -> bytes:
        return PREFIX + msgspec.json.encode(self)

    @classmethod
    def from_bytes(cls, data: bytes) -> "TableRequest | None":
        if not data.startswith(PREFIX) or len(data) > MAX_QUESTION_BYTES:
            return None
        try:
            return msgspec.json.decode(data[len(PREFIX) :], type=cls)
        except (ValueError, RecursionError):
            return None
