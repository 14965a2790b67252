"""An interactive prover that the test controls. It always asks for a short proof, and may stop half way."""

import secrets

from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire.chunks import Kind, parse_chunk
from streamverify_kafka.wire.messages import CHALLENGE_KEY, Challenge, Request, Span, decode
from tests.checks.problem import as_columns
from tests.kafka.hostile import Puppet
from tests.kafka.pipeline import Pipeline, eventually
from tests.kafka.recompute import Log


def challenges(run: Pipeline) -> list[Challenge]:
    records = run.records(f"{run.name}.requests")
    return [decode(each.value(), Challenge) for each in records if each.key() == CHALLENGE_KEY]


class LivePuppet(Puppet):
    def __init__(self, run: Pipeline, log: Log) -> None:
        super().__init__(run)
        self._log = log

    def _updates(self, spans: list[Span], sign: int = 1) -> list[tuple]:
        return [
            (*update[:3], sign * update[3])
            for span in spans
            for offset, update in self._log.updates[span.place]
            if span.start <= offset < span.end
        ]

    def play(self, request: Request, rounds: int | None = None, *, end: bool = True) -> list[list[int]]:
        """One honest attempt, abandoned after `rounds` challenges or before its end marker. Returns them."""
        shape, updates = request.shape, self._updates(request.spans)
        changes = WindowGraph.of(
            shape, [as_columns(updates + self._updates(request.since or request.spans, -1))]
        )
        channel, attempt, heard = Channel(changes=changes.tally.edge_list(shape)), secrets.token_bytes(8), []
        window = WindowGraph.of(shape, [as_columns(updates)])
        listings = window.listings(request.kind, request.params, request.proof, channel=channel)

        def next_challenge() -> list[Challenge]:
            self.listen()
            return [
                each for each in self.challenges if (each.attempt, each.number) == (attempt.hex(), len(heard))
            ]

        for chunk in encode_attempt(listings, bytes.fromhex(request.id), attempt):
            if chunk:
                self.send([chunk] if end or parse_chunk(chunk).kind != Kind.END else [])
                continue
            heard.append(eventually(next_challenge, "a challenge")[0].values)
            if len(heard) == rounds:
                break
            channel.challenges.append(heard[-1])
        return heard
