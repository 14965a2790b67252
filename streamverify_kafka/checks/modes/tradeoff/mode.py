"""An attempt in `tradeoff` mode. It begins with the prover saying whether it must replay after all."""

from dataclasses import dataclass
from typing import Any

from streamverify_kafka.checks.mode import Check, Ending, Mode, Supply
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.wire.banks import obstacle
from streamverify_kafka.wire.rejection import well_formed
from streamverify_kafka.wire.tables import FLAG, Table
from streamverify_kafka.wire.updates import Shape

GUARANTEED_BITS = 40
OPENING = Table("opening", {"tradeoff": FLAG})
TERMS = "terms"  # the name of every table that lists a polynomial
MOST_TERMS = 50_000_000  # in one table; a few bytes can stand for a whole chunk of them


@dataclass(frozen=True)
class Tradeoff(Mode):
    name = "tradeoff"
    check: Check

    def lack(self, shape: Shape) -> str | None:
        cure = 'set it in [input], as in verifier_memory = "64kB"'
        return f"a tradeoff proof needs verifier_memory; {cure}" if shape.verifier_memory is None else None

    async def run(self, annotation: Annotation, replay: Check, params: Any, supply: Supply) -> Ending:
        fallback = obstacle(annotation.shape)
        if not (await annotation.one_row(OPENING))["tradeoff"]:
            unsuitable = "the prover found that the stream allows no tradeoff proof"
            return Ending(await replay(annotation, params), fallback or unsuitable)
        well_formed(fallback is None, "this stream allows no tradeoff proof", at=fallback)
        annotation.ledger.guarantee = GUARANTEED_BITS
        answer = await self.check(annotation, params)
        return Ending(answer, warning=size_warning(annotation.counted[TERMS], annotation.sketch.updates))


def size_warning(terms: int, entries: int) -> str | None:
    if terms <= entries:
        return None
    return (
        f"the polynomials have {terms} terms, and a replay would list at most {entries} entries; "
        "raise verifier_memory (--verifier-memory), or use the replay proof"
    )
