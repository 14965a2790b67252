"""Lying provers, each of which only one check catches. Every module here is found and run.

A lie is a function named after the attack, which may take pytest fixtures. It returns a `Problem` and a
proof: a list of `Sheet`s, or for a fault of format a list of chunks or the bytes of a proof file.
In place of a proof it may return a `Prover`, which is played live; see `problem.editing`.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from streamverify_kafka.wire.rejection import Code


@dataclass(frozen=True)
class Lie:
    tell: Callable
    fault: str
    code: Code
    misleads: bool


def lie(fault: str, code: Code = Code.CHECK_FAILED) -> Callable[[Callable], Lie]:
    """Without the check that reports this fault, a wrong answer is accepted."""
    return lambda tell: Lie(tell, fault, code, misleads=True)


def abuse(fault: str, code: Code = Code.MALFORMED) -> Callable[[Callable], Lie]:
    """No wrong answer is at stake, but without the check the proof is accepted or the verifier crashes."""
    return lambda tell: Lie(tell, fault, code, misleads=False)


def all_lies() -> dict[str, Lie]:
    return {
        f"{module.name}.{name}": value
        for module in pkgutil.iter_modules(__path__)
        for name, value in vars(import_module(f"{__name__}.{module.name}")).items()
        if isinstance(value, Lie)
    }
