"""The provers by kind; see `checks.registry`."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any, TypeAlias, cast

from streamverify_kafka.checks.memory.program import Program
from streamverify_kafka.checks.query import Query
from streamverify_kafka.checks.registry import BUILT_IN, PROOF_ENTRY_POINTS
from streamverify_kafka.proofs.graph import Graph
from streamverify_kafka.proofs.listing import Declined, Listing
from streamverify_kafka.proofs.memory import prove_run
from streamverify_kafka.proofs.size import Estimate

Prove: TypeAlias = Callable[[Graph, Any], Iterable[Listing | Estimate]]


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
