"""A kind's prover, as it is handed to the modes and parts that may not import it."""

import sys
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import NamedTuple, TypeAlias

from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.proofs.parts.size import Estimate

# Takes the graph and the parameters, and for an interactive query a `Channel`.
Prove: TypeAlias = Callable[..., Iterable[Listing | Estimate]]


class Prover(NamedTuple):
    prove: Prove

    @property
    def module(self) -> ModuleType:
        """Where a kind keeps what it has for other modes, and for other systems' solutions."""
        return sys.modules[self.prove.__module__]
