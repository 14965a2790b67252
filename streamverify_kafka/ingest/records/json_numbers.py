"""Numbers in JSON, read from their own digits: one at a time, or a column at once.

Each `Raw` here is the text of one complete, well-formed JSON value. Null and absent both mean 1.
"""

import re
from collections.abc import Sequence

import msgspec
import numpy as np
from msgspec import Raw

from streamverify_kafka.algebra.columns import Ints, Mask
from streamverify_kafka.ingest.fixed_point import add_decimals, drop_decimals
from streamverify_kafka.ingest.weights import parse_weight

ABSENT = Raw(b"null")

_MAX_DIGITS = 18  # always fits in 64 bits
_PLAIN = re.compile(rb'"?(-?[0-9]{1,18}(?:\.[0-9]{1,18})?)"?|null')
_TOO_LONG = b"0" * (_MAX_DIGITS + 1)
_decode_string = msgspec.json.Decoder(str).decode


def number(raw: Raw, decimals: int, path: str) -> tuple[int, bool]:
    """The number in units of 10^-decimals, and whether it was rounded. Raises ValueError with the cause."""
    if raw == ABSENT:
        return 10**decimals, False
    text = bytes(raw)
    if len(text) + decimals <= _MAX_DIGITS and text.isdigit():
        return int(text) * 10**decimals, False
    try:
        quoted = text.startswith(b'"')
        return parse_weight(_decode_string(text) if quoted else text.decode(errors="replace"), decimals)
    except (msgspec.DecodeError, ValueError) as error:
        raise ValueError(f"field {path!r}: {error}") from None


def number_column(raws: Sequence[Raw], decimals: int) -> tuple[Ints, Mask, Mask]:
    """Units, where they were rounded, and where both are meaningless and `number` must be asked."""
    count = len(raws)
    if raws[0] is ABSENT and raws.count(ABSENT) == count:
        return np.full(count, 10**decimals, np.int64), np.zeros(count, bool), np.zeros(count, bool)
    text = _plain_numbers(raws)
    characters = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(characters == ord(","))
    points = np.flatnonzero(characters == ord("."))
    starts = np.concatenate(([0], ends[:-1] + 1))
    places = np.zeros(count, np.int64)
    owners = slice(None) if len(points) == count else np.searchsorted(ends, points)
    places[owners] = ends[owners] - points - 1
    doubtful = ends - starts - (places > 0) - (characters[starts] == ord("-")) > _MAX_DIGITS
    places[doubtful] = 0

    digits = np.fromstring(text.replace(b".", b""), np.int64, count, sep=",")
    units, overflows = add_decimals(digits, np.maximum(decimals - places, 0))
    rounded = np.zeros(count, bool)
    if places.max() > decimals:
        units, rounded = drop_decimals(units, np.maximum(places - decimals, 0))
    return units, rounded, doubtful | overflows


def _plain_numbers(raws: Sequence[Raw]) -> bytes:
    """One `-?digits[.digits],` for each value. Anything else becomes a number too long to be believed."""
    text = b",".join(raws)
    # The only JSON values made of these characters are null and numbers with no exponent.
    if text.translate(None, b"0123456789.-,nul"):
        matches = map(_PLAIN.fullmatch, raws)
        text = b",".join([(match[1] or b"1") if match else _TOO_LONG for match in matches])
    return text.replace(b"null", b"1") + b","
