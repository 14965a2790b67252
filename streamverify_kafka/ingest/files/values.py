"""One field's text as a value. Each function raises ValueError with the cause."""

import re
from collections.abc import Iterable

from streamverify_kafka.ingest.times import FIRST_MILLISECONDS, iso_time
from streamverify_kafka.ingest.weights import parse_weight
from streamverify_kafka.wire.updates import MAX_DELTA

TIME_LIMIT = 10**14

_NUMERIC = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*([eE][+-]?[0-9]+)?")
_FLOAT = re.compile(r"[0-9]{1,18}[.,]0{1,20}|[0-9]([.,][0-9]{1,20})?[eE]\+(0?[0-9]|1[0-7])")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_FORTRAN = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[eEdD]([+-]?[0-9]{1,6}))?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_EPOCH_TIME = re.compile(r"(-?[0-9]{1,30})(?:[.,]([0-9]*))?")
# What programs and people write where they have no number.
_NO_VALUE = re.compile(
    r"(?i)nan|na|n/a|null|none|nil|undefined|unknown|missing|error|true|false|inf(inity|inite|ty)?"
    r"|(un|not[ _]?)reach(able|ed)|no[ _]?path"
)
_OPS = {"insert": 1, "add": 1, "+": 1, "delete": -1, "remove": -1, "-": -1}


def is_numeric(text: str) -> bool:
    return _NUMERIC.fullmatch(text) is not None


def is_word(text: str) -> bool:
    """Whether this may name a column of numbers, and is not a number that is missing or spoilt."""
    return text[:1].isalpha() and not is_numeric(text.split()[-1]) and not _NO_VALUE.fullmatch(text)


def is_whole_float(text: str) -> bool:
    return _FLOAT.fullmatch(text) is not None and not parse_weight(text.replace(",", "."), 0)[1]


def fortran_number(text: str) -> str:
    """For formats that know no commas in a number, and may write its exponent with a D."""
    number = _FORTRAN.fullmatch(text)
    if number is None:
        cure = "; write a decimal point, and no separators of thousands" * ("," in text)
        raise ValueError(f"{text[:40]!r} is not a finite decimal number{cure}")
    return f"{number[1]}e{number[2]}" if number[2] else text


def shows_decimal_comma(numbers: Iterable[str]) -> bool | None:
    """What those numbers that can be read only one way agree on."""
    votes = {_own_mark(text) for text in numbers if is_numeric(text)} - {None}
    return votes.pop() if len(votes) == 1 else None


def _own_mark(text: str) -> bool | None:
    last = max(text.rfind(","), text.rfind("."))
    if last < 0 or _EITHER_WAY.fullmatch(text):
        return None
    # A mark that occurs twice separates thousands.
    return (text[last] == ",") == (text.count(text[last]) == 1)


def with_point(text: str, decimal_comma: bool | None, point_in_doubt: bool) -> str:
    """The number with a decimal point and no separators of thousands."""
    if ("," not in text and "." not in text) or not is_numeric(text):
        return text
    if decimal_comma is None:
        decimal_comma = _own_mark(text)
        if decimal_comma is None and ("," in text or point_in_doubt):
            raise ValueError(
                f"{text} may be a fraction or thousands; pass --decimal-comma or --decimal-point"
            )
    number = text.translate(_SWAP_MARKS) if decimal_comma else text
    if "," in number and not _GROUPED.fullmatch(number):
        mark, flag = ("comma", "--decimal-point") if decimal_comma else ("point", "--decimal-comma")
        raise ValueError(f"{text[:40]} is not a number with a decimal {mark}; correct it, or pass {flag}")
    return number.replace(",", "")


def parse_delta(delta: str | None, op: str | None) -> int:
    sign = 1 if op is None else _OPS.get(op.lower())
    if sign is None:
        raise ValueError(f"the op {str(op)[:40]!r} is neither insert nor delete")
    if delta is None:
        return sign
    try:
        value, rounded = parse_weight(delta, 0)
    except ValueError:
        value, rounded = 0, True
    if rounded or abs(value) > MAX_DELTA:
        raise ValueError(f"the delta {delta[:40]!r} is not a whole number from -{MAX_DELTA} to {MAX_DELTA}")
    if op is not None and value * sign <= 0:
        raise ValueError(f"the op {op!r} contradicts the delta {value}")
    return value


def parse_time(text: str | None) -> int:
    """Epoch milliseconds, with anything finer cut off. A time without a zone is in UTC."""
    if text is None:
        raise ValueError("the time is missing")
    if number := _EPOCH_TIME.fullmatch(text):
        whole = int(number[1])
        if abs(whole) >= TIME_LIMIT:
            raise ValueError(f"the time {text[:40]} is too large for epoch seconds or milliseconds")
        if abs(whole) >= FIRST_MILLISECONDS:
            return whole
        return int(number[1] + (number[2] or "")[:3].ljust(3, "0"))
    try:
        return iso_time(text)
    except ValueError:
        raise ValueError(
            f"the time {text[:40]!r} is not epoch seconds, milliseconds or ISO 8601 (2024-01-31T09:30:00Z)"
        ) from None
