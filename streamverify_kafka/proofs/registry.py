"""The provers by kind; see `checks.registry`."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib import import_module
from importlib.metadata import entry_points
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from streamverify_kafka.checks.modes.memory.program import Program
from streamverify_kafka.checks.query import Query
from streamverify_kafka.checks.registry import BUILT_IN, PROOF_ENTRY_POINTS
from streamverify_kafka.proofs.modes.memory import prove_run
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.proofs.parts.size import Estimate

if TYPE_CHECKING:
    from streamverify_kafka.proofs.modes.short.forms import ShortProof

# Takes the graph and the parameters, and for an interactive query a `Channel`.
Prove: TypeAlias = Callable[..., Iterable[Listing | Estimate]]
# These two give None if the graph allows no such proof.
ProveTradeoff: TypeAlias = Callable[[Graph, Any], Iterable[Listing] | None]
PrepareShort: TypeAlias = Callable[[Graph, Any], "ShortProof | None"]


@cache
def find_prover(kind: str) -> Prove:
    if kind in BUILT_IN:
        prove = import_module(f"streamverify_kafka.proofs.kinds.{kind}").prove
    elif kind in entry_points(group=PROOF_ENTRY_POINTS).names:
        prove = entry_points(group=PROOF_ENTRY_POINTS)[kind].load()
    else:
        raise Declined(f"this prover has no query {kind!r}")
    if isinstance(prove, Query) and isinstance(prove.check, Program):  # a checked-memory query proves itself
        return partial(prove_run, prove.check)
    return cast(Prove, prove)


def find_tradeoff_prover(kind: str) -> ProveTradeoff:
    """The `prove_tradeoff` beside the kind's `prove`."""
    return cast(ProveTradeoff, _module_of(kind).prove_tradeoff)


def find_short_prover(kind: str) -> PrepareShort:
    """The `prepare_short` beside the kind's `prove`, or else the same certificate on few edges."""
    return getattr(_module_of(kind), "prepare_short", partial(_prepare_on_listed_edges, find_prover(kind)))


def _module_of(kind: str) -> ModuleType:
    return import_module(find_prover(kind).__module__)


def _prepare_on_listed_edges(prove: Prove, graph: Graph, params: Any) -> "ShortProof | None":
    from streamverify_kafka.proofs.modes.short.forms import on_listed_edges  # numba takes a while to load

    return on_listed_edges(graph, lambda selecting: prove(selecting, params))
