"""The simulation with secret points, and a prover that answers challenges."""

from collections import Counter
from collections.abc import Iterator
from itertools import count

from streamverify_kafka.algebra.fingerprint import Fingerprinter
from streamverify_kafka.config import Config
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.tally import merge
from streamverify_kafka.verifier.checkpoints import STATE_LABEL, JudgeState, unpack
from streamverify_kafka.verifier.points import WindowPoints
from streamverify_kafka.verifier.sketcher import Sketcher, blank
from streamverify_kafka.wire.messages import Challenge, Partition, Request
from tests.checks.problem import as_columns
from tests.checks.truth import Update
from tests.verifier.world import KEYS, World, configure

NODES = 8


def configure_short(names=("first",), pool: int = 2, **window) -> Config:
    settings = configure((), {"nodes": NODES}, **window)
    query = {"kind": "triangles", "proof": "short", "params": {"pool": pool, "round_variables": 3}}
    queries = [{"name": name, **query} for name in names]
    return Config.model_validate(
        {**dict(settings), "kafka": {"bootstrap.servers": "unused"}, "queries": queries}
    )


class LiveWorld(World):
    def __init__(self, config: Config, partitions: int = 1) -> None:
        super().__init__(config, partitions=0)
        self.state = self.vault.seal(STATE_LABEL, self.judge.state())  # the salt
        self.challenges: list[Challenge] = []
        self._attempts = count()
        for _ in range(partitions):
            self.add_partition()

    def stored_state(self) -> JudgeState:
        return unpack(self.vault.open(STATE_LABEL, self.state), JudgeState)

    def new_sketcher(self, partition: Partition, origin: int = 0) -> Sketcher:
        resume = self.latest_checkpoint(partition) or blank(partition, origin)
        points = WindowPoints(self.plan, KEYS.fingerprint, self.stored_state().salt)
        secret = Fingerprinter(KEYS.fingerprint)
        return Sketcher(self.plan, secret, self.reader, resume, points if self.plan.folded_queries else None)

    def reconfigure(self, config: Config) -> None:
        """Only the sketchers restart."""
        self.config, self.plan = config, config.plan()
        self.sketchers = {partition: self.new_sketcher(partition) for partition in self.logs}

    def _updates(self, spans) -> list[Update]:
        return [each.content for each in self.records_of(spans) if isinstance(each.content, Update)]

    def proof(self, request: Request, attempt: int = 0) -> Iterator[bytes]:
        """Each chunk is made once the judge has heard the one before."""
        updates, channel, shape = self._updates(request.spans), Channel(), request.shape
        if request.since is not None:
            undone = [each._replace(delta=-each.delta) for each in self._updates(request.since)]
            channel.changes = merge(shape, [as_columns(updates + undone)]).edge_list(shape)
        graph, own = WindowGraph.of(shape, [as_columns(updates)]), next(self._attempts).to_bytes(8)
        self.sent[request.id] = []
        listings = graph.listings(request.kind, request.params, request.proof, channel=channel)
        for chunk in encode_attempt(listings, bytes.fromhex(request.id), own):
            if not chunk:  # the judge no longer answers
                return
            yield chunk
            new = self.judge.outbox.challenges
            self.challenges += new
            channel.challenges += [each.values for each in new if each.attempt == own.hex()]
            new.clear()

    def interrupt(self, request: Request) -> None:
        """Play an attempt until the judge has shown all that it will, and leave out the end marker."""
        for chunk in self.proof(request):
            if b"names" in chunk:
                return
            self.hear([chunk])

    def modes(self) -> list[str]:
        """Of each verdict on a window with records that was not a repeat."""
        return [
            each.reason.code if each.reason else each.proof.mode
            for each in self.verdicts
            if each.window.records and not (each.proof and each.proof.repeats)
        ]

    def audit(self) -> None:
        """Every verdict is true, and no secret was shown twice."""
        for verdict in self.verdicts:
            self.confirm(verdict)
        shown = Counter(value for each in self.challenges if each.number > 1 for value in each.values)
        assert max(shown.values()) == 1
