"""What the parts of one run share."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from benchmarks.graphs import power_law_updates
from benchmarks.ingest_timing import Preloaded, preload
from tests.broker import LocalKafka

# So that two verifiers share the partitions from the start.
_BROKER = {"group.initial.rebalance.delay.ms": "1000"}


@dataclass
class Bench:
    edges: int  # every size follows from it
    runs: int
    real: Path | None
    chart: Path | None
    folder: Path
    cleanup: ExitStack
    _packed: dict[int, Preloaded] = field(default_factory=dict)

    @cached_property
    def address(self) -> str:
        """Of a real broker, which starts when a part first asks for it."""
        return str(self.cleanup.enter_context(LocalKafka(_BROKER)).address)

    def packed(self, updates: int) -> Preloaded:
        if updates not in self._packed:
            self._packed[updates] = preload(self.address, self.folder, power_law_updates(updates), "packed")
        return self._packed[updates]
