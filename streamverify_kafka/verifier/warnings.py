"""Warnings: a proof is about the graph that was read, and these say why another may have been meant."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from streamverify_kafka.wire.verdict import WarningCode


@dataclass(frozen=True)
class Expectations:
    """What the settings say about the input. The defaults are those of a file."""

    tolerate: Mapping[WarningCode, int] = field(default_factory=dict)
    dead_letters: str | None = None
    weight_field: str | None = None  # only if the user has named one
    debezium: bool = False
    old_reading: bool = False
