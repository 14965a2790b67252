"""Where a record names its schema: a zero and a 4-byte id, or a one and a 16-byte GUID.

That comes first in the value, or stands in a header. Protobuf's message indexes follow it in either place.
"""

from collections.abc import Iterable
from typing import TypeAlias
from uuid import UUID

SchemaId: TypeAlias = int | UUID

APICURIO_ADVICE = (
    "apicurio.registry.as-confluent=true, apicurio.registry.headers.enabled=false "
    "and apicurio.registry.use-id=contentId"
)

_HEADER = "__value_schema_id"
_LENGTHS = {b"\0": 5, b"\1": 17}
_UNFRAMED = b"\xff"


def with_schema_id(value: bytes | None, headers: Iterable[tuple[str, object]] | None) -> bytes | None:
    """The value as it would be with the header's schema id in front. The last such header counts.

    `headers` is None if they cannot be read, which makes the record bad.
    """
    header = _UNFRAMED if headers is None else dict(headers).get(_HEADER)
    if value is None or not isinstance(header, bytes):
        return value
    # A broken header must not borrow bytes from the value and so name some other schema.
    return (header if _is_framed(header) else _UNFRAMED) + value


def split(value: bytes) -> tuple[SchemaId, bytes]:
    """Raises ValueError with the cause."""
    if not _is_framed(value):
        raise ValueError(
            f"the record has no schema id, in its first bytes or in a readable {_HEADER} header; "
            "if the topic does not use Schema Registry, remove [input.registry]; "
            f"Apicurio's serializers need {APICURIO_ADVICE}"
        )
    end = _LENGTHS[value[:1]]
    if value[0] == 1:
        return UUID(bytes=value[1:end]), value[end:]
    if value[1] >= 0x80:
        raise ValueError("the record's schema id is negative, which no registry gives out")
    return int.from_bytes(value[1:end], "big"), value[end:]


def _is_framed(data: bytes) -> bool:
    return data[:1] in _LENGTHS and len(data) >= _LENGTHS[data[:1]]
