"""Untrusted: the prover without Kafka, for the file commands and the Python API. It loads the solvers."""

from collections.abc import Iterable, Iterator

from streamverify_kafka.errors import InputError
from streamverify_kafka.proofs.listing import Declined, Listing
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.wire.updates import Updates


def annotate(task: Task, updates: Iterable[Updates], refusal: str | None = None) -> Iterator[bytes]:
    """Reads every update now, and solves when the first chunk is asked for.

    A prover that declines says so in a chunk; or, given a `refusal`, in an `InputError` that begins with it.
    """
    question, graph = task.question, WindowGraph.of(task.shape, updates)

    def listings() -> Iterator[Listing]:
        try:
            yield from graph.listings(question.kind, question.params, question.proof)
        except Declined as excuse:
            if refusal is None:
                raise
            raise InputError(f"{refusal}: {excuse}") from None

    return encode_attempt(listings(), request=bytes(16), attempt=bytes(8))
