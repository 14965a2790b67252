"""What an interactive prover hears from the verifier."""

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field

from streamverify_kafka.checks.parts.ledger import DEFAULT_ROUND_VARIABLES
from streamverify_kafka.proofs.parts.graph import EdgeList
from streamverify_kafka.proofs.parts.listing import PAUSE, Listing


@dataclass
class Channel:
    challenges: deque[list[int]] = field(default_factory=deque)
    # The net updates since the verifier's points were evaluated; None if it has none, or we cannot tell.
    changes: EdgeList | None = None
    round_variables: int = DEFAULT_ROUND_VARIABLES

    def receive(self) -> Generator[Listing, None, list[int]]:
        """Pauses the proof until the next challenge is there, so that the prover can do other work."""
        while not self.challenges:
            yield PAUSE
        return self.challenges.popleft()
