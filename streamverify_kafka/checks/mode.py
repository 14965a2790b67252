"""A mode: one way to prove a kind's answer. Each is a folder in `modes`, and a kind lists those that it has.

A mode runs a check, perhaps the replay's own, after giving the annotation another `Source`. It may fall back
to the replay. What it needs from earlier windows comes in a `Supply`, and what it leaves goes out in the
`Ending`, to be kept only if the attempt is accepted.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.ledger import Stakes
from streamverify_kafka.checks.parts.names import Names
from streamverify_kafka.wire.updates import Shape

INCREMENTAL = "incremental"

Check = Callable[[Annotation, Any], Awaitable[Answer]]


@dataclass
class Supply(Stakes):
    """What the verifier has for one request. A mode that keeps something adds to it."""

    updates_since: int = 0  # since the window that it comes from


@dataclass(frozen=True)
class Ending:
    answer: Answer
    fallback: str | None = None  # why it was a replay
    kept: Any = field(default=None, repr=False)
    warning: str | None = None  # how the settings made the proof costly
    base: str | None = None  # the verdict that it builds on
    names: Names = field(default_factory=Names, repr=False)  # how the table of names follows


class Mode:
    """This one is the replay."""

    name: ClassVar[str] = "replay"
    live: ClassVar[bool] = False  # whether the prover must answer challenges
    exact = True  # if not, the prover has a choice of values, and could pick one to suit a false claim

    def lack(self, shape: Shape) -> str | None:
        """Why it cannot even be asked for."""
        return None

    async def run(self, annotation: Annotation, replay: Check, params: Any, supply: Supply) -> Ending:
        return Ending(await replay(annotation, params))


@dataclass
class Unavailable(Mode):
    """A replay that stands in for the mode that was asked for, and says why."""

    why: str

    async def run(self, annotation: Annotation, replay: Check, params: Any, supply: Supply) -> Ending:
        return Ending(await replay(annotation, params), self.why)
