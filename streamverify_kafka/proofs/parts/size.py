"""The limit on a proof's size, as a prover meets it."""

from dataclasses import dataclass

from streamverify_kafka.proofs.parts.listing import Declined
from streamverify_kafka.wire.sizes import show_size


@dataclass(frozen=True)
class Estimate:
    """The bytes that the whole proof is expected to take, once encoded.

    A prover whose proof can outgrow the graph yields one among its listings before it does the work, and
    again whenever it knows better. Over the limit, it is not resumed and the request is declined.
    """

    bytes: int


def too_large(estimate: int, limit: int) -> Declined:
    return Declined(
        f"the proof would take an estimated {show_size(estimate)} or more, and the limit is "
        f"{show_size(limit)}; ask about a smaller graph, or raise max_proof_size (--max-proof-size)"
    )
