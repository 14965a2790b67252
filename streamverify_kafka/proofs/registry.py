"""The provers by kind and by mode; see `checks.registry`."""

from collections.abc import Callable, Generator
from functools import cache, partial
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any, cast

from streamverify_kafka.checks.modes.memory.program import Program
from streamverify_kafka.checks.query import Query
from streamverify_kafka.checks.registry import BUILT_IN, PROOF_ENTRY_POINTS
from streamverify_kafka.proofs.modes.memory import prove_run
from streamverify_kafka.proofs.parts.channel import Channel
from streamverify_kafka.proofs.parts.graph import Graph
from streamverify_kafka.proofs.parts.listing import Declined, Listing
from streamverify_kafka.proofs.parts.prover import Prove, Prover

MODES = ("short", "tradeoff")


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


def find_mode(mode: str) -> Callable[[Prover, Graph, Any, Channel], Generator[Listing, None, bool]]:
    """Loaded on first use, since a replay may need neither numba nor FLINT."""
    return import_module(f"streamverify_kafka.proofs.modes.{mode}.mode").attempt  # type: ignore[no-any-return]
