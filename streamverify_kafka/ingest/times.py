"""Times as epoch milliseconds, with anything finer cut off. A bad one raises ValueError."""

import re
from datetime import UTC, datetime, timedelta
from decimal import ROUND_DOWN, Context, Decimal

from streamverify_kafka.ingest.weights import is_number

# As seconds this is the year 5138, and as milliseconds 1973.
FIRST_MILLISECONDS = 10**11

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ZONELESS_EPOCH = _EPOCH.replace(tzinfo=None)
_MILLISECOND = timedelta(milliseconds=1)
_CUTTING = Context(rounding=ROUND_DOWN, Emin=-(10**7), Emax=10**7)
_REGION = re.compile(r"(?<=[0-9Z])\[[\w/+-]{1,64}\]$")  # Java writes it after the offset


def iso_time(text: str) -> int:
    """A time without a zone is in UTC."""
    moment = datetime.fromisoformat(text.upper().removesuffix(" UTC"))
    return (moment - (_EPOCH if moment.tzinfo else _ZONELESS_EPOCH)) // _MILLISECOND


def any_time(text: str) -> int:
    """ISO 8601, or a count since 1970 whose size shows its unit, from seconds to nanoseconds."""
    if not is_number(text):
        try:
            return iso_time(_REGION.sub("", text[:200]))
        except ValueError:
            raise ValueError(
                f"{text[:40]!r} is not an epoch time or ISO 8601 (2024-01-31T09:30:00Z)"
            ) from None
    for places in (0, 3, 6, 9):
        if Decimal(text).copy_abs() < FIRST_MILLISECONDS * 10**places:
            return int(Decimal(text).scaleb(3 - places, _CUTTING))
    raise ValueError(f"{text[:40]} is too large for epoch nanoseconds")
