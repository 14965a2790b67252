"""How an annotation in `tradeoff` mode begins: the prover says whether it must replay after all."""

from collections.abc import Awaitable, Callable
from typing import Any

from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.wire.banks import obstacle
from streamverify_kafka.wire.rejection import well_formed
from streamverify_kafka.wire.tables import FLAG, Table

Check = Callable[[Annotation, Any], Awaitable[Answer]]

OPENING = Table("opening", {"tradeoff": FLAG})
TERMS = "terms"  # the name of every table that lists a polynomial
MOST_TERMS = 50_000_000  # in one table; a few bytes can stand for a whole chunk of them


async def check_either(
    annotation: Annotation, tradeoff: Check, replay: Check, params: Any
) -> tuple[Answer, str | None]:
    """The answer, and why a replay gave it."""
    fallback = obstacle(annotation.shape)
    if not (await annotation.one_row(OPENING))["tradeoff"]:
        unsuitable = "the prover found that the stream allows no tradeoff proof"
        return await replay(annotation, params), fallback or unsuitable
    well_formed(fallback is None, "this stream allows no tradeoff proof", at=fallback)
    annotation.tradeoff = True
    return await tradeoff(annotation, params), None


def size_warning(terms: int, entries: int) -> str | None:
    if terms <= entries:
        return None
    return (
        f"the polynomials have {terms} terms, and a replay would list at most {entries} entries; "
        "raise verifier_memory (--verifier-memory), or use the replay proof"
    )
