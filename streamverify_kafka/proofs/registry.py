"""The provers by kind; see `checks.registry`."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib import import_module
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from streamverify_kafka.checks.memory.program import Program
from streamverify_kafka.checks.query import Query
from streamverify_kafka.checks.registry import BUILT_IN, PROOF_ENTRY_POINTS
from streamverify_kafka.proofs.graph import Graph
from streamverify_kafka.proofs.listing import Declined, Listing
from streamverify_kafka.proofs.memory import prove_run
from streamverify_kafka.proofs.size import Estimate

if TYPE_CHECKING:
    from streamverify_kafka.proofs.short.forms import ShortProof

# Takes the graph and the parameters, and for an interactive query a `Channel`.
Prove: TypeAlias = Callable[..., Iterable[Listing | Estimate]]


@cache
def find_prover(kind: str) -> Prove:
    if kind in BUILT_IN:
        prove = import_module(f"streamverify_kafka.proofs.{kind}").prove
    elif kind in entry_points(group=PROOF_ENTRY_POINTS).names:
        prove = entry_points(group=PROOF_ENTRY_POINTS)[kind].load()
    else:
        raise Declined(f"this prover has no query {kind!r}")
    if isinstance(prove, Query) and isinstance(prove.check, Program):  # a checked-memory query proves itself
        return partial(prove_run, prove.check)
    return cast(Prove, prove)


def find_tradeoff_prover(kind: str) -> Callable[[Graph, Any], Iterable[Listing] | None]:
    """The `prove_tradeoff` beside the kind's `prove`. It gives None if the graph allows no such proof."""
    return cast(Callable[..., Any], import_module(find_prover(kind).__module__).prove_tradeoff)


def find_short_prover(kind: str) -> Callable[[Graph, Any], "ShortProof | None"]:
    """The `prepare_short` beside the kind's `prove`, or else the same certificate on few edges."""
    from streamverify_kafka.proofs.short.forms import on_listed_edges  # numba takes a while to load

    prove = find_prover(kind)
    return getattr(
        import_module(prove.__module__),
        "prepare_short",
        lambda graph, params: on_listed_edges(graph, lambda selecting: prove(selecting, params)),
    )
