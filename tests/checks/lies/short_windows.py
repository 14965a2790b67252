"""Lies in a later window, whose secret point a replay of an earlier one has evaluated."""

from contextlib import contextmanager
from dataclasses import dataclass

from streamverify_kafka.algebra.fingerprint import PRIME, Fingerprinter
from streamverify_kafka.checks.modes.short.mode import OPENING, PointSupply
from streamverify_kafka.prover.tally import merge
from streamverify_kafka.verifier.attempt import Attempt
from streamverify_kafka.wire.chunks import parse_chunk
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.sketch import sketch_updates
from streamverify_kafka.wire.updates import Shape
from tests.checks.lies import lie
from tests.checks.lies.vectors import moment
from tests.checks.problem import Game, Problem, Sheet, as_columns, encode

PATH = [(0, 1), (1, 2), (2, 3)]
TO_A_TRIANGLE = [(2, 3, 1, -1), (0, 2)]


@dataclass
class Later(Problem):
    """The earlier window ended after `earlier` of the updates."""

    proof: str = "short"
    earlier: int = 0

    def __post_init__(self) -> None:
        replayed = Problem(self.kind, self.updates[: self.earlier], self.params, self.shape).sheets()
        self._replay = encode([Sheet(OPENING, [{"short": 0}]), *replayed])

    @contextmanager
    def _seeded_verifier(self):
        with super()._seeded_verifier() as verifier:
            key, updates = verifier._key, as_columns(self.updates[: self.earlier])
            sketch = sketch_updates(Fingerprinter(key), self.shape, updates)
            attempt = Attempt(key, self.task, sketch, PointSupply(renew=1))
            *_, accepted = (attempt.feed(parse_chunk(chunk)) for chunk in self._replay)
            verifier.supply = PointSupply(
                pool=accepted.kept,
                updates_since=len(self.updates) - self.earlier,
                changed=(verifier.sketch.edges - sketch.edges) % PRIME,
            )
            yield verifier


def triangle(earlier: int) -> Later:
    return Later("bipartite", PATH + TO_A_TRIANGLE, shape=Shape(nodes=4), earlier=earlier)


@lie("the listed changes are not the stream's", Code.FINGERPRINT_MISMATCH)
def nothing_has_changed():
    return triangle(earlier=3), lambda game: game.honest(PATH)


@lie("the last round does not match the stream")
def true_changes_and_the_old_answer():
    def prover(game: Game):
        shape = game.problem.shape
        game.channel.changes = merge(shape, [as_columns(TO_A_TRIANGLE)]).edge_list(shape)
        return game.honest(PATH)

    return triangle(earlier=3), prover


@lie("the last round does not match the stream")
def other_edges_than_were_replayed():
    return triangle(earlier=5), lambda game: game.honest(PATH)


@lie("the stated entries do not match the stream")
def replayed_entries_are_forgotten():
    problem = moment("short")
    later = Later(problem.kind, problem.updates, problem.params, problem.shape, earlier=len(problem.updates))
    return later, lambda game: game.honest([])
