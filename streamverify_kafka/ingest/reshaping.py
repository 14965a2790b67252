"""How stated names and weights become the graph's, alike for records, files and a caller's rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from streamverify_kafka.ingest.weights import shifted
from streamverify_kafka.wire.names import folded

MAX_WEIGHT_SHIFT = 100


@dataclass(frozen=True)
class Reshaping:
    """False if it changes nothing. Its methods raise ValueError with the cause."""

    prefixes: tuple[str, str] = ("", "")
    fold_case: bool = False
    weight_shift: int = 0

    def __bool__(self) -> bool:
        return any(self.prefixes) or self.fold_case or self.weight_shift != 0

    def name(self, end: int, parts: Sequence[str]) -> str:
        """`end` is 0 for a source and 1 for a target. Escapes keep ("a/b", "c") apart from ("a", "b/c")."""
        if not all(parts):
            raise ValueError("a node name is empty" if len(parts) == 1 else "a part of a node name is empty")
        if len(parts) > 1:
            parts = [part.replace("\\", "\\\\").replace("/", "\\/") for part in parts]
        name = self.prefixes[end] + "/".join(parts)
        return folded(name) if self.fold_case else name

    def weight(self, text: str) -> str:
        return shifted(text, self.weight_shift) if self.weight_shift else text
