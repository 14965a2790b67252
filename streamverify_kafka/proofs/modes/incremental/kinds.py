"""Each kind's cases: case 0 has labels, and case 1, if there is one, has the walks that refute them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from streamverify_kafka.checks.kinds import bipartite, components, dag, shortest_path
from streamverify_kafka.checks.parts import distances
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.parts.walk import Walk
from streamverify_kafka.proofs.modes.incremental.components import Components
from streamverify_kafka.proofs.modes.incremental.distances import Distances, Hops, Path
from streamverify_kafka.proofs.modes.incremental.labels import Labels
from streamverify_kafka.proofs.modes.incremental.ranks import Ranks
from streamverify_kafka.proofs.modes.incremental.sides import Sides
from streamverify_kafka.wire.tables import Table

LABELLED, REFUTED = range(2)


@dataclass(frozen=True)
class Case:
    replay: Replay
    walks: Sequence[Walk] = ()


@dataclass(frozen=True)
class Kind:
    labels: type[Labels]
    cases: Sequence[Case]
    opening: Table | None = None  # says which case follows


_NEGATIVE = Case(distances.WITH_CYCLE, [distances.APPROACH, distances.CYCLE])

KINDS: Mapping[str, Kind] = {
    "components": Kind(Components, [Case(components.REPLAY)]),
    "dag": Kind(Ranks, [Case(dag.RANKED), Case(dag.CYCLIC, [dag.CYCLE])], dag.HAS_CYCLE),
    "bipartite": Kind(
        Sides, [Case(bipartite.SIDED), Case(bipartite.CYCLIC, [bipartite.CYCLE])], bipartite.HAS_ODD_CYCLE
    ),
    "bfs": Kind(Hops, [Case(distances.WITH_TREE)]),
    "shortest_paths": Kind(Distances, [Case(distances.WITH_TREE), _NEGATIVE], distances.HAS_NEGATIVE_CYCLE),
    "shortest_path": Kind(
        Path, [Case(shortest_path.REPLAY, [shortest_path.PATH]), _NEGATIVE], distances.HAS_NEGATIVE_CYCLE
    ),
}
