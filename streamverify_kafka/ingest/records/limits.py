"""Limits on one record. They decide what the graph is, so they are constants and not settings."""

import numpy as np

from streamverify_kafka.algebra.columns import Column

MAX_RECORD_BYTES = 8 << 20
MAX_DEPTH = 128
MAX_VALUES = 1 << 18  # in a record that is decoded whole
MAX_ITEMS = 10_000  # in the list that `each` names
# Valid JSON of this size is within both limits, and invalid JSON cannot exhaust the stack.
SHORT_JSON_BYTES = 2 * MAX_DEPTH

_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'"[]{},')


def check_size(value: bytes) -> None:
    if len(value) > MAX_RECORD_BYTES:
        raise ValueError(f"the record has {len(value)} bytes; the limit is {MAX_RECORD_BYTES}")


def check_depth(json: bytes) -> None:
    """Call before parsing. The parser's own limit is the stack, which differs from caller to caller."""
    if len(json) <= SHORT_JSON_BYTES or json.count(b"{") + json.count(b"[") <= MAX_DEPTH:
        return
    marks = _structure(json)
    brackets = marks[marks != ord(",")]
    steps = np.where((brackets == ord("{")) | (brackets == ord("[")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise ValueError(f"the record is nested more than {MAX_DEPTH} levels deep")


def check_values(json: bytes) -> None:
    """Call before building every value: each takes many times its bytes."""
    if len(json) > MAX_VALUES and len(_structure(json)) > MAX_VALUES:
        raise ValueError(f"the record has more than {MAX_VALUES} commas and brackets")


def _structure(json: bytes) -> Column:
    """The brackets and commas outside strings."""
    unescaped = json.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    outside: Column = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    return outside
