"""A caller's parameters as plain numbers, so that equal settings compare and serialise alike."""

from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real

from streamverify_kafka.errors import InputError


def _shown(value: object) -> str:
    if isinstance(value, int) and abs(value) >= 10**40:
        return "a number of over 40 digits"
    return repr(value)[:60] if isinstance(value, (Real, Decimal, str)) else f"of type {type(value).__name__}"


def integer(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{name} is {_shown(value)}; it must be an integer from {least} to {most}")


def number(name: str, value: object, least: float, most: float) -> float:
    if isinstance(value, (Real, Decimal)) and not isinstance(value, bool):
        with suppress(OverflowError, ValueError):
            if least <= float(value) <= most:
                return float(value) + 0.0  # -0.0 would serialise differently
    raise InputError(f"{name} is {_shown(value)}; it must be a number from {least:g} to {most:g}")


def relative_error(value: object) -> float:
    return number("epsilon", value, 1e-6, 1)


def failure_chance(value: object) -> float:
    return number("failure", value, 1e-9, 0.25)
