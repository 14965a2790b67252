"""Untrusted: the prover without Kafka, for the file commands and the Python API. It loads the solvers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from streamverify_kafka.api.installed import require_solvers

require_solvers()  # before the imports, any of which may need one

from streamverify_kafka.api.questions import require_one_message
from streamverify_kafka.checks.modes.tradeoff.mode import TERMS, size_warning
from streamverify_kafka.checks.parts.solutions import OBJECTION
from streamverify_kafka.errors import InputError
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.prover.tally import merge
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.wire.solution import Part
from streamverify_kafka.wire.updates import Updates


def annotate(
    task: Task,
    updates: Iterable[Updates],
    refusal: str | None = None,
    *,
    solution: Iterable[Part] = (),
    on_objection: Callable[[str], None] | None = None,
    on_warning: Callable[[str], None] | None = None,
    challenges: deque[list[int]] | None = None,
) -> Iterator[bytes]:
    """Reads every update now, and solves when the first chunk is asked for.

    A prover that declines says so in a chunk; or, given a `refusal`, in an `InputError` that begins with it.
    """
    if challenges is None:
        require_one_message(task)
    unchanged = merge(task.shape, []).edge_list(task.shape)
    channel = Channel(deque() if challenges is None else challenges, unchanged)
    question, graph = task.question, WindowGraph.of(task.shape, updates)
    parts = list(solution) if question.solution else None

    def refuse(excuse: Declined) -> None:
        if refusal is not None:
            raise InputError(f"{refusal}: {excuse}") from None

    def listings() -> Iterator[Listing]:
        terms = 0
        try:
            for listing in graph.listings(
                question.kind, question.params, question.proof, task.max_proof_size, parts, channel
            ):
                if on_objection and listing.table is OBJECTION and listing.texts:
                    on_objection(listing.texts[0].decode(errors="replace"))
                terms += len(listing) * (listing.table.name == TERMS) if listing.columns else 0
                yield listing
            if on_warning and (warning := size_warning(terms, len(graph.tally.low))):
                on_warning(warning)
        except Declined as excuse:
            refuse(excuse)
            raise

    return encode_attempt(listings(), bytes(16), bytes(8), max_size=task.max_proof_size, on_too_large=refuse)
