"""What the parts of one run share."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from benchmarks.graphs import Drift, power_law_updates, with_text_names
from benchmarks.ingest_timing import Preloaded, preload
from tests.broker import LocalKafka
from tests.kafka.pipeline import now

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
    _named: dict[tuple[int, bool], tuple[Drift, str]] = field(default_factory=dict)
    long_ago: int = field(default_factory=lambda: now() - 3_600_000)

    @cached_property
    def address(self) -> str:
        """Of a real broker, which starts when a part first asks for it."""
        return str(self.cleanup.enter_context(LocalKafka(_BROKER)).address)

    def packed(self, updates: int) -> Preloaded:
        if updates not in self._packed:
            self._packed[updates] = preload(self.address, self.folder, power_law_updates(updates), "packed")
        return self._packed[updates]

    def named(self, edges: int, acyclic: bool) -> tuple[Drift, str]:
        """A graph before any change, and a topic that holds it with text names, stamped `long_ago`."""
        if (edges, acyclic) not in self._named:
            drift = Drift.of(edges, acyclic)
            blocks = map(with_text_names, drift.stream.updates())
            loaded = preload(self.address, self.folder, blocks, "packed", self.long_ago)
            self._named[edges, acyclic] = drift, loaded.topic
        return self._named[edges, acyclic]
