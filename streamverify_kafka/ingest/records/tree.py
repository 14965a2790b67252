"""A record decoded whole, whatever its encoding, and the names and exact numbers in it.

A tree is made of dict, list, str, bytes, int, bool, None and the types below; never of a float.
Every function here raises ValueError with the cause.
"""

from base64 import b64decode
from collections.abc import Callable
from typing import Any, TypeAlias

import msgspec
import numpy as np

from streamverify_kafka.ingest.records.nodes import Name, quoted
from streamverify_kafka.ingest.weights import parse_weight, shifted

_MAX_DECIMAL_BYTES = 128
_MAX_SCALE = 99_999

Decode: TypeAlias = Callable[[bytes], Any]


class Text(str):
    """A string that its schema calls one, so it is not bytes in base64."""


class Digits(msgspec.Struct, frozen=True, gc=False):
    """A number with a fraction or an exponent, as written."""

    text: str


def double(value: float) -> Digits:
    """The shortest decimal that identifies it, so 0.1 is the same weight in every encoding."""
    return Digits(repr(value))


def single(value: float) -> Digits:
    """As `double`, for 32 bits."""
    return Digits(np.format_float_scientific(np.float32(value), unique=True))


def decimal(unscaled: str | bytes, scale: object) -> dict[str, Any]:
    """In the shape that Debezium's VariableScaleDecimal and Confluent's Protobuf decimal already have."""
    return {"scale": scale, "value": unscaled}


def is_decimal(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() - {"precision"} == {"scale", "value"}


def at(tree: Any, path: str) -> Any:
    """What a dotted path leads to, or None."""
    for key in path.split("."):
        if not isinstance(tree, dict):
            return None
        tree = tree.get(key)
    return tree


def is_null(tree: Any, path: str) -> bool:
    """A field that is absent is not null: its name is more likely misspelt."""
    for key in path.split("."):
        if not isinstance(tree, dict) or key not in tree:
            return False
        if (tree := tree[key]) is None:
            return True
    return False


def name(value: Any, path: str) -> Name:
    if isinstance(value, str):
        return str(value)
    if type(value) is int:
        return value
    if is_decimal(value):  # how a NUMERIC key arrives
        whole, fractional = number(value, 0, path)
        if not fractional:
            return whole
    fault = "is absent or null" if value is None else "is neither text nor an integer"
    raise ValueError(f"field {path!r} {fault}; check the [input] fields")


def number(value: Any, decimals: int, path: str, shift: int = 0) -> tuple[int, bool]:
    """The number in units of 10^-decimals, and whether it was rounded. None stands for 1."""
    if value is None:
        return 10**decimals, False
    try:
        return parse_weight(shifted(digits(value), shift) if shift else digits(value), decimals)
    except ValueError as error:
        raise ValueError(f"field {path!r}: {error}") from None


def digits(value: Any) -> str:
    if isinstance(value, Digits):
        return value.text
    if isinstance(value, str) or type(value) is int:
        return str(value)
    if isinstance(value, bytes):
        raise ValueError("these are bytes, and the schema gives no scale; declare the field a decimal")
    if not is_decimal(value):
        raise ValueError("this is not a number")
    unscaled, scale = value["value"], value["scale"]
    if isinstance(unscaled, str):
        try:
            unscaled = b64decode(unscaled, validate=True)
        except ValueError:
            raise ValueError(f"the decimal {quoted(unscaled)} is not base64") from None
    if not isinstance(unscaled, bytes) or len(unscaled) > _MAX_DECIMAL_BYTES:
        raise ValueError(f"a decimal's value must be at most {_MAX_DECIMAL_BYTES} bytes")
    if type(scale) is not int or abs(scale) > _MAX_SCALE:
        raise ValueError(f"a decimal's scale must be an integer within {_MAX_SCALE} of zero")
    return f"{int.from_bytes(unscaled, 'big', signed=True)}e{-scale}"
