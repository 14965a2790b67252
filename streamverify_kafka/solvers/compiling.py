"""Compiling a loop with numba, which takes a while to load."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    try:
        return cast(F, njit(cache=True, nogil=True)(function))
    except RuntimeError:  # there is nowhere to write the cache, as in a read-only container
        return cast(F, njit(nogil=True)(function))
